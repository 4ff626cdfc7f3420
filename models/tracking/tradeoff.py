"""Each objective as the least variance plus a tilt, and the search for the tilt's price.

With s the tracking error, the least s + w c is the least s^2 + 2 s w c, at the answer's own s. A
CVaR is near k s less the expected return, which is the same with w = 1 / k. The most return within
a limit on risk takes the highest price that the limit allows.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from models.limits.conditions import Condition, RiskCondition
from models.objectives.tracking import MinTrackingError
from models.objectives.wealth import MaxWealth, MinCVaR
from models.solving.linear import Deadline
from models.tracking.pricing import last_within
from models.tracking.rounding import in_lots
from models.tracking.rules import TrackingRules
from models.tracking.scenarios import RelativeReturns
from models.tracking.selection import Selection
from models.tracking.weights import DUST, Point, Quadratic
from scenario_trees.arrays import Floats

_MARGINS = (1e-4, 2e-3, 0.01, 0.03, 0.1)
"""How far inside a limit on risk to aim, until it still holds after rounding."""
_TAIL_STEPS = 12
_HIGHEST_PRICE = 10.0
"""Beyond this the variance plays no part beside the expected return."""


class Tradeoff:
    """`programme` has the tilt of the point that `best` gives."""

    def __init__(self, rules: TrackingRules, deadline: Deadline) -> None:
        self._rules, self._objective, self._sizes = rules, rules.objective, rules.sizes
        self.programme = Quadratic(rules.universe.variance, rules.rows, deadline=deadline)
        self._confidence = next(iter(rules.confidences), None)

    def any_portfolio(self) -> Point:
        """Quickly, to learn whether the limits other than those on risk can be met."""
        if (point := self._selection.relaxed()).missed:
            return point
        if (point := self._selection.thinned(point)).missed:
            point = self._selection.improved(point, until_feasible=True)
        return point if point.missed else self._dealt(point)

    def best(self, start: Floats | None = None) -> Point:
        """It may miss the limits. `start` has weights that are known to keep them."""
        if (point := self._selection.relaxed()).missed:
            return point
        if not isinstance(self._objective, MinTrackingError):
            self._tilt(gains=self._rules.simulation.gains)
        point = self._safest(point, start)
        if point.missed:
            return self._unless_idle(point)
        seeks_return = isinstance(self._objective, MaxWealth)
        if self.usage(point) > 1:
            point = self._within_risk(point)
        if seeks_return and self.usage(point) < 1:
            point = self._boldest(point)
        for margin in _MARGINS:
            if seeks_return or self.usage(point) > 1 - margin:
                point = self._at_the_limit(point, 1 - margin)
            dealt = self._dealt(point)
            if self.usage(dealt) <= 1 or self.usage(point) > 1 - margin / 2:
                break
        return self._unless_idle(dealt)

    def as_it_is(self, weights: Floats) -> Point:
        return self.programme.polished(self.programme.solve(weights, weights))

    def usage(self, point: Point) -> float:
        """Of the limits on risk: 1 where the tightest is just met, and more beyond it."""
        pairs = self._rules.risks.items()
        over = ((self.risk(each, point) - level) / max(abs(level), 1e-6) for each, level in pairs)
        return 1 + max(over, default=-1.0)

    def risk(self, condition: Condition, point: Point) -> float:
        """A CVaR is on scenarios that the weights were not fitted to."""
        if isinstance(condition, RiskCondition):
            return self.cvar(self._rules.simulation.tuning, point, condition.measure.confidence)
        return self.programme.deviation(point.weights)

    def cvar(self, scenarios: RelativeReturns, point: Point, confidence: float) -> float:
        return scenarios.cvar(point.weights, self.programme.rows.cash(point.weights), confidence)

    @property
    def _selection(self) -> Selection:
        return Selection(self.programme, self._sizes)

    def _tilt(self, **changes: Any) -> None:
        self.programme = replace(self.programme, tilt=replace(self.programme.tilt, **changes))

    def _again(self, point: Point) -> Point:
        return self.programme.solve(point.low, point.high, point)

    def _dealt(self, point: Point) -> Point:
        """It keeps the prices of `point`. Those of trades that are fixed in size mean little."""
        if np.count_nonzero(np.abs(point.weights) > DUST) > self._sizes.count:
            return replace(point, missed=max(point.missed, 1.0))
        dealt = in_lots(self.programme, self._selection.settled(point), self._sizes.lot)
        return replace(dealt, duals=point.duals)

    def _unless_idle(self, dealt: Point) -> Point:
        """Trades that gain next to nothing are not worth placing."""
        programme, held = self.programme, self.programme.rows.held
        if not self._rules.allows_no_trade():
            return dealt
        kept = replace(self.as_it_is(held), duals=dealt.duals, missed=0.0)
        slack = 1e-3 * programme.variance.value(programme.active(held))
        worth = not dealt.missed and (dealt.cost < kept.cost - slack or self.usage(kept) > 1)
        return dealt if worth else kept

    def _safest(self, relaxed: Point, start: Floats | None) -> Point:
        """The least tracking error with its costs, or the least CVaR."""
        rows, point = self.programme.rows, relaxed
        starts = [each for each in (start, rows.held) if each is not None and each.any()]
        by_cvar = isinstance(self._objective, MinCVaR)
        by_error = isinstance(self._objective, MinTrackingError)
        priced = by_cvar or (by_error and (starts or np.ptp(rows.cost)))
        if priced and starts:
            # From above, as a price of zero would stay there.
            point = replace(point, weights=starts[-1] / max(starts[-1].sum(), DUST))
        else:
            point = self._selection.thinned(relaxed)
        for _ in range(3 * bool(priced)):
            self._tilt(price=(price := self._price(point, self._deviation(point))))
            point = self._repriced(self._selection.thinned(self._selection.relaxed()))
            if price / 2 <= self.programme.tilt.price <= 2 * price:
                break
        for weights in starts:
            other = self._selection.among(weights != 0)
            point = other if other.beats(point) else point
        point = self._selection.improved(point)
        if self.programme.tilt.price and not point.missed:
            point = self._repriced(point)
        return self._least_cvar(point) if by_cvar and not point.missed else point

    def _within_risk(self, point: Point) -> Point:
        """Give up costs and return, a step at a time, until the limits on risk hold."""
        best, tilt, start = point, self.programme.tilt, self.programme.tilt.price
        for price in (start / 2, start / 5, start / 20, 0.0) if start else ():
            self._tilt(price=price, tail=0.0)
            other = self._selection.improved(self._selection.thinned(self._selection.relaxed()))
            if not other.missed and self.usage(other) < self.usage(best):
                best, tilt = other, self.programme.tilt
            if self.usage(best) <= 1 - _MARGINS[1] or not self.programme.deadline.left:
                break
        if self.usage(best) > 1 and self._confidence is not None:
            gains = self._rules.simulation.gains
            self._tilt(price=2 * self._deviation(best) / self._multiple(best), gains=gains)
            other = self._least_cvar(self._selection.improved(self._again(best)))
            if not other.missed and self.usage(other) < self.usage(best):
                best, tilt = other, self.programme.tilt
        self.programme = replace(self.programme, tilt=tilt)
        return self._at_the_limit(best, 1 - _MARGINS[0], start) if tilt.price < start else best

    def _least_cvar(self, point: Point) -> Point:
        """With few issuers the tail is far from normal, so other choices of bonds are tried.

        They are those with the least variance, and those that the tail's gradient favours.
        """
        best, tilt = self._for_the_tail(point), self.programme.tilt
        for changes in ({"price": 0.0, "tail": 0.0}, {}):
            if not self.programme.deadline.left:
                break
            self._tilt(**changes)
            other = self._for_the_tail(self._selection.improved(self._again(best)))
            if not other.missed and self._tuned(other) < self._tuned(best):
                best, tilt = other, self.programme.tilt
            self.programme = replace(self.programme, tilt=tilt)
        return best

    def _tuned(self, point: Point) -> float:
        assert self._confidence is not None
        return self.cvar(self._rules.simulation.tuning, point, self._confidence)

    def _deviation(self, point: Point) -> float:
        return self.programme.deviation(point.weights)

    def _price(self, point: Point, deviation: float) -> float:
        if isinstance(self._objective, MinTrackingError):
            return 2 * deviation * self._objective.cost_weight
        return 2 * deviation / self._multiple(point)

    def _multiple(self, point: Point) -> float:
        """The CVaR beyond the mean loss, in tracking errors."""
        assert self._confidence is not None
        fit, weights = self._rules.simulation.fit, point.weights
        if (deviation := self._deviation(point)) < 1e-5:
            return 2.0
        mean = fit.probabilities @ fit.losses(weights, self.programme.rows.cash(weights))
        return max(float(self.cvar(fit, point, self._confidence) - mean) / deviation, 0.1)

    def _repriced(self, point: Point) -> Point:
        """Each step lowers the objective, as the square root lies under its tangent."""
        for _ in range(20):
            price, before = self._price(point, self._deviation(point)), self.programme.tilt.price
            if abs(price - before) <= 0.01 * before or not self.programme.deadline.left:
                break
            self._tilt(price=price)
            point = self._again(point)
            if self._deviation(point) < 1e-6:
                break
        return point

    def _for_the_tail(self, point: Point) -> Point:
        """Move the weights down the CVaR's own gradient, for as long as other scenarios agree.

        The variance stands for the curvature. A programme on the scenarios would fit their luck.
        """
        assert self._confidence is not None
        simulation, level, tilt = self._rules.simulation, self._confidence, self.programme.tilt
        best = self._tuned(point), point, tilt
        for step in range(_TAIL_STEPS if self._deviation(point) > 1e-6 else 0):
            if not self.programme.deadline.left:
                break
            weights, programme = point.weights, self.programme
            tail = simulation.fit.tail_gains(weights, programme.rows.cash(weights), level)
            own = 2 * programme.variance.times(programme.active(weights))
            wanted = own + tail * 2 * self._deviation(point) / self._multiple(point)
            self._tilt(tail=programme.tilt.tail + (wanted - programme.tilt.reward) / (step + 4))
            point = self._again(point)
            found = self._tuned(point), point, self.programme.tilt
            best = found if found[0] < best[0] and not point.missed else best
        self.programme = replace(self.programme, tilt=best[2])
        return best[1]

    def _boldest(self, point: Point) -> Point:
        """Choose the bonds again at the price that the limit allows, and keep the best."""
        self._tilt(tail=0.0)
        best = point = self._at_the_limit(self._again(point), 1.0)
        kept = self.programme
        for afresh in (True, True, False):
            if not self.programme.deadline.left:
                break
            selection = self._selection
            point = selection.thinned(selection.relaxed()) if afresh else selection.improved(best)
            point = self._at_the_limit(point, 1.0)
            allowed = not point.missed and self.usage(point) <= 1
            if allowed and (self._gain(point) > self._gain(best) or self.usage(best) > 1):
                best, kept = point, self.programme
            self.programme = kept
        return best

    def _gain(self, point: Point) -> float:
        return float(self._rules.simulation.gains @ point.weights) - self.programme.rows.costs(
            point.weights
        )

    def _at_the_limit(self, point: Point, usage: float, most: float = 0.0) -> Point:
        """At the highest price that keeps within this `usage`. Only the most return raises it."""
        start, tried = self.programme.tilt.price, dict[float, Point]()

        def over(price: float) -> float:
            self._tilt(price=price)
            tried[price] = self._again(point)
            return self.usage(tried[price]) - usage

        highest = _HIGHEST_PRICE if isinstance(self._objective, MaxWealth) else max(start, most)
        guess = min(start or self._deviation(point) + 1e-4, highest)
        price = last_within(over, guess, highest, self.programme.deadline)
        self._tilt(price=price)
        return tried[price]
