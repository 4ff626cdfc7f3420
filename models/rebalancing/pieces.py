"""The weights that can be dealt, when a column cannot take every one between its bounds."""

from dataclasses import dataclass

import numpy as np

from models.programme.affine import Affine, totals
from models.programme.problem import Rows
from models.rebalancing.accounts import WeightAccounts
from models.rebalancing.period import AgencySetting
from scenario_trees.arrays import Flags, Floats

_CLOSE, _KEEP, _SHORT, _SELL, _BUY = range(5)
_NEAR = 1e-9
_FINEST = 5e-9
"""A lot under this share of the fund is within a solver's tolerance, and is simply rounded to."""


@dataclass(frozen=True, eq=False)
class Pieces:
    """A column is closed, kept, sold short, sold in part or bought, and each is a range of weights.

    `low` and `high` are (columns, 5), and `low` is above `high` where a range is empty. `step` is
    a lot as a weight, or 0. Only the `ruled` columns need a choice between their ranges.
    """

    low: Floats
    high: Floats
    step: Floats
    current: Floats
    ruled: Flags
    coarse: Flags
    """The columns whose lots a solver must count."""

    @classmethod
    def of(cls, period: AgencySetting, lower: Floats, upper: Floats) -> "Pieces":
        """A column that has a cost is ruled too, so that it is not both bought and sold."""
        current, dealing = period.current, period.terms.dealing
        least = trade = step = zero = np.zeros(len(current))
        ruled = (period.terms.charges > 0) & (lower < current) & (current < upper)
        if dealing:
            par, ruled = np.abs(period.first.par), ruled | dealing.ruled
            least, step = dealing.min_position / par, dealing.lot / par
            trade = np.maximum(dealing.min_trade / par, step)
        far, fall = zero + np.inf, current - trade
        low = np.c_[zero, current, -far, least, np.maximum(least, current + trade)]
        high = np.c_[zero, current, np.minimum(-least, fall), fall, far]
        low, high = np.maximum(low, lower[:, None]), np.minimum(high, upper[:, None])
        low[:, _CLOSE] = np.where(current == 0, np.inf, low[:, _CLOSE])
        low[:, _SHORT] = np.where(lower < 0, low[:, _SHORT], np.inf)
        coarse = step * np.abs(period.sizes) >= _FINEST
        found = cls(low, high, step, current, ruled, coarse)
        for piece in (_SHORT, _SELL, _BUY):
            low[:, piece], high[:, piece] = found.above(low[:, piece]), found.below(high[:, piece])
        empty = low > high + 1e-12
        low[empty], high[empty] = np.inf, -np.inf
        np.minimum(low, high, out=low, where=~empty)
        return found

    @property
    def hull(self) -> tuple[Floats, Floats]:
        """The least and the most weight. The least is infinite if no weight can be dealt."""
        return self.low.min(axis=1), self.high.max(axis=1)

    def above(self, weights: Floats) -> Floats:
        """The nearest weights at or above these that are whole lots from the current ones."""
        return self._in_lots(weights, np.ceil, -1)

    def below(self, weights: Floats) -> Floats:
        return self._in_lots(weights, np.floor, 1)

    def exact(self, weights: Floats) -> Floats:
        """A solver's weights, which are right only to its tolerance, in whole lots and in range."""
        return self._in_lots(weights, np.rint, 0).clip(*self.holding(weights))

    def around(self, weights: Floats) -> tuple[Floats, Floats]:
        """The nearest weights below and above that are in a range. In one, both are the weight."""
        each = weights[:, None]
        under = np.where(self.low <= each + _NEAR, np.minimum(self.high, each), -np.inf).max(axis=1)
        over = np.where(self.high >= each - _NEAR, np.maximum(self.low, each), np.inf).min(axis=1)
        inside = over - under <= 2 * _NEAR
        return np.where(inside, weights, under), np.where(inside, weights, over)

    def holding(self, weights: Floats) -> tuple[Floats, Floats]:
        """The ends of the range that each weight is in: the widest, or else the nearest."""
        each = weights[:, None]
        away = np.maximum(self.low - each, each - self.high).clip(_NEAR)
        width = np.where(away == away.min(axis=1, keepdims=True), self.high - self.low, -np.inf)
        chosen = np.arange(len(weights)), width.argmax(axis=1)
        lower, upper = self.hull
        return (
            np.where(self.ruled, self.low[chosen], lower),
            np.where(self.ruled, self.high[chosen], upper),
        )

    def reach(self, lower: Floats, upper: Floats) -> Floats:
        """The furthest that a weight within these bounds can be from one that can be dealt."""
        order = np.argsort(self.low, axis=1)
        low, high = (np.take_along_axis(each, order, axis=1) for each in (self.low, self.high))
        gaps = low[:, 1:] - np.maximum.accumulate(high, axis=1)[:, :-1]
        widest = np.where(np.isfinite(gaps), gaps, 0).max(axis=1)
        least, most = self.hull
        return np.max([widest / 2, self.step / 2, least - lower, upper - most], axis=0)

    def write(self, accounts: WeightAccounts, lots: bool) -> None:
        """Add a switch for each range within the problem's bounds and, if asked, count the lots."""
        problem, weights, count = accounts.problem, accounts.weights, len(self.current)
        lower, upper = problem.lower[:count], problem.upper[:count]
        low, high = np.maximum(self.low, lower[:, None]), np.minimum(self.high, upper[:, None])
        column, piece = np.nonzero((low <= high + _NEAR) & self.ruled[:, None])
        low, high, ruled = low[column, piece], high[column, piece], np.flatnonzero(self.ruled)
        if not len(ruled):
            return
        sold, current = accounts.sold(), self.current[column]
        switch = Affine.each(problem.add("dealing.range", column.shape, 0, 1, integer=True))

        def chosen(amounts: Floats) -> Affine:
            found: Affine = totals(switch, column, amounts, count)
            return found

        problem.rows["dealing.one_range"] = Rows((chosen(0 * low + 1) - 1)[ruled], equal=True)
        rows = [
            chosen(low) - weights,
            weights - chosen(high),
            sold - chosen((current - low).clip(0)),
            weights - self.current + sold - chosen((high - current).clip(0)),
        ]
        problem.rows["dealing.in_range"] = Rows(Affine.stack([each[ruled] for each in rows]))
        if lots and len(counted := np.flatnonzero(self.coarse)):
            step = self.step[counted]
            ends = ((each - self.current)[counted] / step for each in (lower, upper))
            fewest, most = np.floor(next(ends)).clip(max=0), np.ceil(next(ends)).clip(0)
            whole = problem.add("dealing.lots", counted.shape, fewest, most, integer=True)
            trade = weights - self.current + chosen(current * (piece == _CLOSE))
            problem.rows["dealing.in_lots"] = Rows(trade[counted] - Affine.each(whole, step), True)

    def _in_lots(self, weights: Floats, rounding: np.ufunc, sign: int) -> Floats:
        step = np.where(self.step > 0, self.step, 1)
        lots = rounding((weights - self.current + sign * 1e-11) / step)
        return np.where(self.step > 0, self.current + lots * step, weights)
