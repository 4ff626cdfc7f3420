"""The assets that a fund may owe on: its short positions, and whatever is held by notional.

A short position may be kept or bought back. It is never extended, and never becomes a long one.
A swap stays as it is, except at the dates for which a limit bounds its notional.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scenario_trees.arrays import Flags, Floats
from scenario_trees.generation.tree import Tree

NotionalBounds = Mapping[tuple[int, int], tuple[float, float]]
"""The least and most notional, by the positions of a stage and of a swap that it may trade."""

_SLACK = 4.0
"""Variables get bounds this many times wider than any plan needs. So it is the limits that bind,
and that have the shadow prices; and a search for conflicts, which drops them, is still bounded."""


@dataclass(frozen=True)
class Room:
    """(nodes, assets): the bounds on a date's holdings, and the most that can be bought or sold."""

    least: Floats
    most: Floats
    buy: Floats
    sell: Floats


class Signed:
    """Amounts are in shares of initial wealth, and `units` are the opening ones."""

    def __init__(self, tree: Tree, units: Floats, bounds: NotionalBounds, wealth: float) -> None:
        self._tree, self.swaps = tree, tree.by_notional
        self.short: Flags = (units < 0) & ~self.swaps
        self.either: Flags = self.short | self.swaps
        self.traded: Flags = np.zeros((len(tree.stages), len(units)), dtype=bool)
        """(stages, assets): the swaps that may be traded."""
        self._low, self._high = units * self.either, units * self.swaps
        for (stage, asset), (low, high) in bounds.items():
            # Out of sample a tree is grown a stage at a time, so it may not have this one yet.
            self.traded[stage : stage + 1, asset] = True
            self._low[asset] = min(self._low[asset], low / wealth)
            self._high[asset] = max(self._high[asset], high / wealth)
        self._extent = np.maximum(-self._low, self._high)
        self.kept: Flags = self.swaps & ~self.traded.any(axis=0)
        """The swaps that are never traded."""
        self._wide = _SLACK * np.where(self.swaps & ~self.kept, self._extent.clip(1), self._extent)

    def __bool__(self) -> bool:
        return bool(self.either.any())

    def worth(self, stage: int) -> Floats | float:
        """(nodes, assets): the market value of a holding of 1."""
        return np.where(self.swaps, self._tree.stages[stage].price, 1) if self.swaps.any() else 1.0

    def room(self, stage: int, long: Room) -> Room:
        """`long` is what holds for assets that are held long."""
        if not self:
            return long
        wide = self._wide * self._tree.sizes(stage)
        dealt = 2 * wide * self.traded[stage]
        return Room(
            np.where(self.either, -wide, long.least),
            np.where(self.either, wide * self.swaps, long.most),
            np.where(self.swaps, dealt, np.where(self.short, wide, long.buy)),
            np.where(self.either, dealt, long.sell),
        )

    def allowed(self, stage: int, trade: Floats, held: Floats) -> Floats:
        """(nodes, assets): the nearest trades that the rules allow, given what is `held`."""
        long = np.maximum(trade, -held)
        if not self:
            return long
        dealt = trade * (self.traded[stage] & (self._tree.sizes(stage) > 0))
        return np.where(self.swaps, dealt, np.where(self.short, trade.clip(0, -held), long))

    def outgo(self, stage: int) -> Floats:
        """(nodes,): the most that any allowed positions could pay out on the way to a stage."""
        income = self._tree.stages[stage].income[:, self.either]
        least = np.minimum(income * self._low[self.either], income * self._high[self.either])
        return -least.clip(max=0).sum(axis=1)

    def swing(self, stage: int) -> Floats | float:
        """(nodes,): more than the positions could add to, or take from, the rest of the fund."""
        if not self:
            return 0.0
        now = self._tree.stages[stage]
        return (2 * np.abs(now.price) + np.abs(now.income)) @ self._extent
