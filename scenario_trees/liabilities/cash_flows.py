"""Streams of fixed and linked payments, and their value at nodes."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.liabilities.indexation import UNBOUNDED, bounded, log_increases
from scenario_trees.liabilities.scheme import Limits, Scheme
from scenario_trees.pension.drivers import Drivers
from scenario_trees.pension.outlooks import Outlook, today

FIXED, LINKED = 0, 1
"""The first two columns of every stream: no increases, and increases without bounds."""

_NEAR = 1e-9


@dataclass(frozen=True, eq=False)
class CashFlows:
    """`amounts` (times, rules) are in today's money, and rise by their rule on each anniversary."""

    drivers: Drivers
    times: Floats
    amounts: Floats
    rules: tuple[Limits, ...]

    @classmethod
    def of(cls, scheme: Scheme, as_of: date, drivers: Drivers) -> "CashFlows":
        """Projected amounts lose the increases that `projected` will give back, and no others."""
        schedules = [part.schedule(as_of) for part in scheme.parts]
        own = [(part.floor, part.cap) for part in scheme.parts]
        rules = ((0.0, 0.0), *dict.fromkeys([UNBOUNDED, *own]))
        times = np.unique(np.concatenate([each for each, _ in schedules]))
        unit = cls(drivers, times, np.ones((len(times), len(rules))), rules)
        expected = unit.projected_by_rule(today(drivers), 0, np.ones((1, len(rules))))
        amounts = np.zeros_like(unit.amounts)
        for part, limits, (due, given) in zip(scheme.parts, own, schedules, strict=True):
            rows, rule = np.searchsorted(times, due), rules.index(limits, LINKED)
            increases = expected[rule][0, rows] if part.money == "projected" else 1
            amounts[rows, FIXED] += given * (1 - part.linked)
            amounts[rows, rule] += given * part.linked / increases
        return replace(unit, amounts=amounts)._only(amounts.sum(axis=1) > 0)

    def between(self, start: float, end: float = np.inf, closed: bool = True) -> "CashFlows":
        """The payments after `start`, up to `end`, which is left out unless `closed`."""
        last = end + (_NEAR if closed else -_NEAR)
        return self._only((self.times > start + _NEAR) & (self.times < last))

    def increased(self, index: Floats, inflation: Floats) -> Floats:
        """Each rule's `index` (nodes, rules) after a year in which prices grew by `inflation`."""
        return index * np.column_stack([bounded(inflation, limits) for limits in self.rules])

    def steps(self, now: float) -> Ints:
        """How many increases each payment has still to get."""
        return np.floor(self.times - now + _NEAR).astype(int)

    def projected_by_rule(self, outlook: Outlook, now: float, index: Floats) -> dict[int, Floats]:
        steps, found = self.steps(now), {}
        for rule in np.flatnonzero(self.amounts.any(axis=0)).tolist():
            found[rule] = np.outer(index[:, rule], self.amounts[:, rule])
            if rule != FIXED:
                logs = log_increases(self.drivers, outlook, self.rules[rule], steps[-1])
                found[rule] *= np.exp(logs[:, steps])
        return found

    def projected(self, outlook: Outlook, now: float, index: Floats) -> Floats:
        """(nodes, times): the payments, with the increases that each node's curves imply."""
        parts = self.projected_by_rule(outlook, now, index).values()
        return sum(parts, np.zeros((len(index), len(self.times))))

    def discounted(self, outlook: Outlook, now: float, index: Floats) -> Floats:
        """(nodes, times): each payment's value on the government curve."""
        discount = np.exp(outlook.log_discount(0, self.times - now))
        return self.projected(outlook, now, index) * discount

    def _only(self, rows: np.ndarray) -> "CashFlows":
        return replace(self, times=self.times[rows], amounts=self.amounts[rows])
