"""Fixed and linked payments, their value at nodes, and the asset that pays them."""

from dataclasses import dataclass, replace

import numpy as np

from scenario_trees.arrays import Floats, Ints, Own
from scenario_trees.dynamics.model import MarketState
from scenario_trees.instruments.instrument import Advance, CreditEvents, Instrument, Security
from scenario_trees.liabilities.indexation import UNBOUNDED, bounded, log_increases
from scenario_trees.liabilities.scheme import Limits, Scheme
from scenario_trees.market.inflation import INFLATION, Inflation
from scenario_trees.market.market import RATE

FIXED, LINKED = 0, 1
"""The first two columns of all cash flows: no increases, and increases without bounds."""

_NEAR = 1e-9


@dataclass(frozen=True, eq=False)
class CashFlows:
    """`amounts` (times, rules) are before increases, which come by rule on each anniversary."""

    inflation: Inflation
    times: Floats
    amounts: Floats
    rules: tuple[Limits, ...]

    @classmethod
    def of(cls, scheme: Scheme, inflation: Inflation, start: MarketState) -> "CashFlows":
        """Projected amounts lose the increases that `projected` will give back, and no others."""
        schedules = [part.schedule(start.model.market.as_of) for part in scheme.parts]
        own = [(part.floor, part.cap) for part in scheme.parts]
        rules = ((0.0, 0.0), *dict.fromkeys([UNBOUNDED, *own]))
        times = np.unique(np.concatenate([each for each, _ in schedules]))
        unit = cls(inflation, times, np.ones((len(times), len(rules))), rules)
        expected = unit.projected_by_rule(start, unit.opening)
        amounts = np.zeros_like(unit.amounts)
        for part, limits, (due, given) in zip(scheme.parts, own, schedules, strict=True):
            rows, rule = np.searchsorted(times, due), rules.index(limits, LINKED)
            increases = expected[rule][0, rows] if part.money == "projected" else 1
            amounts[rows, FIXED] += given * (1 - part.linked)
            amounts[rows, rule] += given * part.linked / increases
        return replace(unit, amounts=amounts)._only(amounts.sum(axis=1) > 0)

    @property
    def opening(self) -> Floats:
        """(1, rules): each rule's index on the valuation date."""
        return np.ones((1, len(self.rules)))

    def between(self, start: float, end: float = np.inf, closed: bool = True) -> "CashFlows":
        """The payments after `start`, up to `end`, which is left out unless `closed`."""
        last = end + (_NEAR if closed else -_NEAR)
        return self._only((self.times > start + _NEAR) & (self.times < last))

    def year(self, before: MarketState, after: MarketState, index: Floats) -> tuple[Floats, Floats]:
        """Each rule's `index` (nodes, rules) a year on, and that year's payments at its end.

        Only a payment due on the anniversary has that day's increase.
        """
        inflation = after.level(INFLATION) / before.level(INFLATION)
        raised = index * np.column_stack([bounded(inflation, limits) for limits in self.rules])
        due, paid = self.between(before.time, after.time), np.zeros(len(index))
        for time, amounts, late in zip(due.times, due.amounts, due.steps(before.time), strict=True):
            growth = 1 if late else after.model.growth_since(after, np.array([time]))
            paid += (raised if late else index) @ amounts * growth
        return raised, paid

    def steps(self, now: float) -> Ints:
        """How many increases each payment has still to get."""
        return np.floor(self.times - now + _NEAR).astype(int)

    def projected_by_rule(self, state: MarketState, index: Floats) -> dict[int, Floats]:
        steps, found = self.steps(state.time), {}
        index = np.broadcast_to(index, (len(state), len(self.rules)))
        for rule in np.flatnonzero(self.amounts.any(axis=0)).tolist():
            found[rule] = np.outer(index[:, rule], self.amounts[:, rule])
            if rule != FIXED:
                logs = log_increases(self.inflation, state, self.rules[rule], steps[-1])
                found[rule] *= np.exp(logs[:, steps])
        return found

    def projected(self, state: MarketState, index: Floats) -> Floats:
        """(nodes, times): the payments, with the increases that each node's curves imply."""
        parts = self.projected_by_rule(state, index).values()
        return sum(parts, np.zeros((len(state), len(self.times))))

    def discounted(self, state: MarketState, index: Floats) -> Floats:
        """(nodes, times): each payment's value on the government curve."""
        discount = np.exp(state.log_discount(RATE, self.times - state.time))
        return self.projected(state, index) * discount

    def value(self, state: MarketState, index: Floats) -> Floats:
        """(nodes,): that of all the payments still to come, on the government curve."""
        return self.between(state.time).discounted(state, index).sum(axis=1)

    def _only(self, rows: np.ndarray) -> "CashFlows":
        return replace(self, times=self.times[rows], amounts=self.amounts[rows])


class MatchingFunds(Instrument):
    """A unit is the share of the benefits that is worth 1 on the valuation date."""

    def value(self, state: MarketState) -> Floats:
        benefits, whole = self.terms[0].benefits, self.terms[0].whole
        return benefits.value(state, benefits.opening)[:, None] / whole

    def opening(self) -> Own:
        return {"index": self.terms[0].benefits.opening}

    def advance(
        self, before: MarketState, after: MarketState, credit_events: CreditEvents, own: Own
    ) -> Advance:
        benefits, whole = self.terms[0].benefits, self.terms[0].whole
        index, paid = benefits.year(before, after, own["index"])
        price = benefits.value(after, index)[:, None] / whole
        return Advance(price, paid[:, None] / whole, {"index": index})


@dataclass(frozen=True, eq=False)
class MatchingFund(Security):
    """`whole` is the value of all the `benefits`."""

    id: str
    benefits: CashFlows
    whole: float
    rating = None
    instrument = MatchingFunds
