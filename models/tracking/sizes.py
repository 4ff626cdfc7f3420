"""The weights that a count of holdings and the least sizes allow."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from models.programme.fund import Setting
from models.tracking.weights import DUST
from scenario_trees.arrays import Floats


@dataclass(frozen=True, eq=False)
class Sizes:
    """In shares of wealth. A weight may be nothing, as it is `held`, or in one of two ranges.

    Those are from `first_buy` up, and from `lowest` to `first_sale`.
    """

    count: int
    held: Floats
    first_buy: Floats
    first_sale: Floats
    lowest: Floats
    lot: Floats

    @classmethod
    def of(cls, setting: Setting, count: int) -> Sizes:
        dealing, par, size = setting.dealing, setting.opening_par, setting.tree.sizes(0)[0]
        per_par, held = size / setting.initial_wealth, setting.opening.units[0] * size
        least_sale, most_sale = dealing.part_sales(par)
        return cls(
            count,
            held,
            held + np.maximum(dealing.least_purchase(par) * per_par, 2 * DUST),
            held - np.maximum(least_sale * per_par, 2 * DUST),
            np.maximum(held - most_sale * per_par, 2 * DUST * (dealing.lot == 0)).clip(0),
            dealing.lot * per_par,
        )

    @property
    def floors(self) -> Floats:
        """The least weight of each security, if it is held at all."""
        floors = np.where(self.held > 0, np.minimum(self.lowest, self.held), self.first_buy)
        return np.where((floors > 2 * DUST) & (self.held >= 0), floors, 0)

    def neighbours(self, weights: Floats) -> tuple[Floats, Floats]:
        """The nearest allowed weights below and above. They are equal at an allowed weight."""
        held, sells = self.held, self.lowest <= self.first_sale
        cases = [
            (weights == held) | (weights == 0) | (weights >= self.first_buy),
            weights > held,
            sells & (weights > self.first_sale),
            sells & (weights >= self.lowest),
            sells,
        ]
        below = np.select(cases, [weights, held, self.first_sale, weights, 0], 0)
        return below, np.select(cases, [weights, self.first_buy, held, weights, self.lowest], held)

    def range_of(self, weights: Floats) -> tuple[Floats, Floats]:
        """The ends of the range that each of these allowed weights lies in."""
        cases = [(weights == self.held) | (weights == 0), weights > self.held]
        low = np.select(cases, [weights, self.first_buy], self.lowest)
        return low, np.select(cases, [weights, np.inf], self.first_sale)
