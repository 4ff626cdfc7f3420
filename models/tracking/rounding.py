"""Rounding trades to whole lots, so that every limit still holds."""

from dataclasses import replace

import numpy as np

from models.tracking.weights import Point, Quadratic
from scenario_trees.arrays import Floats, Ints

_MARGINS = (1.0, 0.0, 3.0)
"""How far to keep inside each limit before rounding, in deviations of what rounding does to it."""
_STEPS, _SHORTLIST = 300, 30
_WORTHWHILE = 1e-4


def in_lots(programme: Quadratic, point: Point, lot: Floats) -> Point:
    """`point` has the ends of each weight's range as its bounds. `lot` is in shares of wealth."""
    if not len(places := np.flatnonzero((lot > 0) & (point.low < point.high))):
        return point
    rows, best = programme.rows, None
    noise = np.sqrt(rows.slopes(point.weights)[:, places].power(2) @ lot[places] ** 2 / 12)
    noise[rows.on_cash] = 0
    for margin in _MARGINS:
        inside = replace(programme, rows=replace(rows, right=rows.right - margin * noise))
        start = inside.solve(point.low, point.high, point) if margin else point
        weights = _LotSteps(programme, start, places, lot[places]).rounded()
        low, high = (np.where(lot > 0, weights, each) for each in (point.low, point.high))
        found = programme.polished(programme.solve(low, high, start))
        found = replace(found, low=point.low, high=point.high, duals=point.duals)
        best = found if best is None or found.beats(best) else best
        if not best.missed:
            break
    assert best is not None
    return best


class _LotSteps:
    """The trades at `places`, each of which can step a lot up or down."""

    def __init__(self, programme: Quadratic, start: Point, places: Ints, lot: Floats) -> None:
        self._programme, self._start, self._places, self._lot = programme, start, places, lot
        rows = programme.rows
        self._held, self._weights = rows.held[places], start.weights.copy()
        self._ends = start.low[places] - 1e-6 * lot, start.high[places] + 1e-6 * lot
        self._side = np.where(start.weights < rows.held, -1, 1)[places]
        self._slopes = rows.slopes(start.weights)[:, places]

    def rounded(self) -> Floats:
        """Down, and then up from the largest remainder while cash lasts. Then a lot at a time."""
        places, lot, weights, rows = self._places, self._lot, self._weights, self._programme.rows
        exact = (weights[places] - self._held) / lot
        lots = np.floor(exact + 1e-6)
        outlay = lot * (1 + self._side * rows.cost[places])
        order = np.argsort(lots - exact, kind="stable")
        order = order[(self._held + (lots + 1) * lot <= self._ends[1])[order]]
        lots[order[np.cumsum(outlay[order]) <= (exact - lots) @ outlay + 1e-12]] += 1
        weights[places] = self._held + lots * lot
        for _ in range(_STEPS):
            if not self._step():
                break
        return np.where(np.abs(weights) < 1e-12, 0, weights)

    def _step(self) -> bool:
        """Take the one or two steps that most mend the rows or, if they hold, the cost."""
        programme, rows, variance = self._programme, self._programme.rows, self._programme.variance
        weights, places = self._weights, self._places
        which = np.tile(np.arange(len(places)), 2)
        steps = np.r_[self._lot, -self._lot]
        to = weights[places][which] + steps
        allowed = (self._ends[0][which] <= to) & (to <= self._ends[1][which])
        if not allowed.any():
            return False
        which, steps = which[allowed], steps[allowed]
        at, side = places[which], self._side[which]

        over = rows.excess(weights) - rows.give
        near = np.flatnonzero(over > -2.1 * self._lot.max())
        by_cost = np.outer(rows.by_cost[near], side * rows.cost[at])
        moved, over = (self._slopes[near].toarray()[:, which] - by_cost) * steps, over[near] - 1e-9
        active = programme.active(weights)
        buying, selling = programme.rates(0 * rows.right)
        slope = 2 * variance.times(active)[at] + np.where(side > 0, buying[at], -selling[at])
        curvature = variance.own_variance[at] + (variance.shared[:, at] ** 2).sum(axis=0)
        changes = steps * (slope + steps * curvature)

        # Nearly every single step overspends or underspends, so pairs are picked without that.
        others = ~rows.on_cash[near]
        ranks = np.lexsort((changes, (over[others, None] + moved[others]).clip(0).sum(axis=0)))
        few = np.r_[ranks[steps[ranks] > 0][:_SHORTLIST], ranks[steps[ranks] < 0][:_SHORTLIST]]
        first, second = np.triu_indices(len(few), 1)
        shared = variance.shared[:, at[few]]
        between = (shared.T @ shared + variance.own[at[few]][:, at[few]].toarray())[first, second]
        first, second = few[first], few[second]
        together = changes[first] + changes[second] + 2 * between * steps[first] * steps[second]
        changes = np.r_[changes, together]
        moved = np.hstack([moved, moved[:, first] + moved[:, second]])
        missed, now = (over[:, None] + moved).clip(0).sum(axis=0), over.clip(0).sum()
        best = int(np.lexsort((changes, missed))[0])
        pays = changes[best] < -_WORTHWHILE * variance.value(active) - 1e-18
        if not (missed[best] < now - 1e-12 or (missed[best] <= now and pays)):
            return False
        pair = best - len(steps)
        for each in [best] if pair < 0 else [first[pair], second[pair]]:
            weights[at[each]] += steps[each]
        return True
