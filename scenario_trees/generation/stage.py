"""The nodes of a tree at one date, as arrays."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from scenario_trees.arrays import Flags, Floats, Ints
from scenario_trees.dynamics.model import MarketState


@dataclass(frozen=True, eq=False)
class NodeQuotes:
    """What a manager would see at some nodes, from which yields and durations follow."""

    market: MarketState
    price: Floats
    """(nodes, assets). A bond's is per unit of the par that is still outstanding, and has none of
    the tree's corrections."""

    def take(self, nodes: Ints) -> NodeQuotes:
        return NodeQuotes(self.market.take(nodes), self.price[nodes])


@dataclass(frozen=True, eq=False)
class Stage:
    """The nodes at one date. Siblings are neighbours, and arrays have a row per node."""

    time: float
    parent: Ints
    """The parent's position in the stage before."""
    probability: Floats
    """Given the parent."""
    cash_growth: Floats
    price: Floats
    """(nodes, assets), per unit held. Zero once an asset has matured or defaulted. One that is
    held by notional may also be worth zero, or less, while it is `alive`."""
    income: Floats
    """(nodes, assets): cash that arrives at the node per unit held since the parent."""
    liability: Floats | None = None
    index: Floats | None = None
    rating: Ints | None = None
    """(nodes, assets): a position in `Tree.ratings`; one past its end is default, -1 no risk."""
    rates: Floats | None = None
    """(nodes, factors): the short rate and the spreads."""
    names: Any = None
    annuity: Floats | None = None
    """What instalments of 1 at each year's end since the parent have grown to."""
    alive: Flags | None = None
    """(nodes, assets): whether each still runs. Only a tree with assets held by notional has it."""
    quotes: NodeQuotes | None = None
    """Only a tree that was grown has them, at the dates between the root and the horizon."""

    def __len__(self) -> int:
        return len(self.parent)

    def arrays(self) -> Iterator[tuple[str, Any]]:
        for each in fields(self):
            if isinstance(value := getattr(self, each.name), np.ndarray):
                yield each.name, value

    def take(self, nodes: Ints, parent: Ints, probability: Floats) -> Stage:
        """Some of the nodes, under new parents."""
        chosen = {name: value[nodes] for name, value in self.arrays()}
        chosen["quotes"] = self.quotes and self.quotes.take(nodes)
        return replace(self, **{**chosen, "parent": parent, "probability": probability})
