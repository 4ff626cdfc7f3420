"""The states that a bond can be in after migrating, and its prices in them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from scenario_trees.arrays import Floats, Ints, Own


class NodePrices(Protocol):
    """Single issuers' bonds' prices at some nodes, in whichever state they are asked for."""

    @property
    def own(self) -> Own:
        """What to hand on to the next step."""

    def at(self, states: Ints) -> Floats:
        """(nodes, bonds). The price of a defaulted bond means nothing."""

    def each(self, states: Ints, nodes: Ints, bonds: Ints) -> Floats:
        """For a list of cases."""

    def fair(self) -> Floats:
        """(states, nodes, bonds), from which to take expected values."""


@dataclass(frozen=True, eq=False)
class TabledPrices:
    prices: Floats
    own: Own = field(default_factory=dict)

    def at(self, states: Ints) -> Floats:
        return np.take_along_axis(self.prices, np.minimum(states, len(self.prices) - 1)[None], 0)[0]

    def each(self, states: Ints, nodes: Ints, bonds: Ints) -> Floats:
        return self.prices[states, nodes, bonds]

    def fair(self) -> Floats:
        return self.prices


class RatingState:
    """A bond's rating and, if it drops its z-spread on migrating, whether it has.

    States 0 to K - 1 are the ratings with the z-spread. If that is dropped, K to 2K - 1 are the
    ratings without it. Default comes last.
    """

    def __init__(self, curves: Sequence[str], drop: bool) -> None:
        self.ratings, self._drop = len(curves), drop
        self.curves = [(curve, own) for own in (True, False)[: 1 + drop] for curve in curves]
        self.default = len(self.curves)
        self.rating = np.arange(self.default) % self.ratings

    def after(self, state: Ints, rating: Ints) -> Ints:
        if not self._drop:
            return rating
        moved = np.int8(self.ratings) * (rating != state)
        return np.where(rating == self.ratings, np.int8(self.default), rating + moved)

    def matrix(self, by_rating: Floats) -> Floats:
        """Transition matrices (..., ratings, ratings + 1), restated between states."""
        if not self._drop:
            return by_rating
        rows = np.arange(self.default)[:, None]
        wide = np.zeros((*by_rating.shape[:-2], self.default, self.default + 1))
        columns = self.after(rows, np.arange(self.ratings + 1))
        wide[..., rows, columns] = by_rating[..., self.rating, :]
        return wide
