"""A cost that no portfolio can beat, by Lagrangian relaxation.

Put a price on each shared factor, on each limit and on holding a bond at all. The programme then
falls apart by issuer, and each issuer holds no bond, its best one, or several. The first two cases
are solved exactly. The third is bounded by pricing the issuer's own factors too. Any prices give a
bound, by weak duality. Good ones are found by L-BFGS, with each minimum smoothed.
"""

import numpy as np
from scipy import optimize, special

from models.tracking.sizes import Sizes
from models.tracking.variance import within_one
from models.tracking.weights import Point, Quadratic
from scenario_trees.arrays import Floats, sums_by

_SMOOTHING = ((0.1, 100), (0.02, 120), (0.004, 60))
"""Temperatures, as shares of what a holding is worth, each with its iterations."""


def least_variance(programme: Quadratic, sizes: Sizes, point: Point) -> float:
    """Of any allowed portfolio that does as well as `point` on costs and expected return."""
    plain = programme.without_tail()
    return least_cost(plain, sizes, point) - plain.tilted(point.weights)


def least_cost(programme: Quadratic, sizes: Sizes, point: Point) -> float:
    """Of any portfolio within the rows and the sizes that costs what `point` does to buy."""
    dual = _Lagrangian(programme, sizes, point)
    prices, best = dual.start, dual.value(dual.start, 0.0)[0]
    for share, iterations in _SMOOTHING:
        if not programme.deadline.left:
            break

        def loss(scaled: Floats, heat: float = share * dual.unit) -> tuple[float, Floats]:
            value, gradient = dual.value(scaled * dual.scale, heat)
            return -value / dual.unit, -gradient * dual.scale / dual.unit

        found = optimize.fmin_l_bfgs_b(
            loss, prices / dual.scale, bounds=dual.bounds, maxiter=iterations, maxfun=2 * iterations
        )
        prices = found[0] * dual.scale
        best = max(best, dual.value(prices, 0.0)[0])
    return best


class _Lagrangian:
    """Prices are of shared factors, rows, issuers' factors, a second bond, and the count."""

    def __init__(self, programme: Quadratic, sizes: Sizes, point: Point) -> None:
        variance, rows, weights = programme.variance, programme.rows, point.weights
        self._variance, self._rows, self._issuer = variance, rows, variance.issuer
        costs, self._count = rows.costs(weights), min(sizes.count, len(weights))
        self._index = index = variance.index * (1 - costs)
        narrow = np.isin(np.arange(len(rows.right)), within_one(rows.buy.tocsr(), variance.issuer))
        priced = ~narrow | (point.duals > 1e-9 * variance.largest)
        self._buy, self._sell = (each.tocsr()[priced] for each in (rows.buy, rows.sell))
        self._right = (rows.right + rows.by_cost * costs + rows.give)[priced]
        self._rates = programme.rates(0 * point.duals)
        self._fixed = programme.tilted(rows.held)
        self._low = np.where(rows.least < 0, rows.least, np.maximum(sizes.floors, rows.least))
        self._high = np.maximum(rows.ceilings, self._low)
        self._kept = rows.least != 0

        groups = int(variance.issuer.max()) + 1
        self._owner = variance.issuer[variance.local.indices[variance.local.indptr[:-1]]]
        self._pull = variance.own @ index
        self._unheld = sums_by(self._issuer, index * self._pull, groups)
        self._unheld_specific = sums_by(self._issuer, variance.specific * index**2, groups)
        self._order = np.argsort(self._issuer, kind="stable")
        self._starts = np.flatnonzero(np.diff(self._issuer[self._order], prepend=-1))
        self._forced = sums_by(self._issuer, self._kept * 1.0, groups)
        self._alone = np.bincount(self._issuer) < 2

        active, held = programme.active(weights), int(np.count_nonzero(weights))
        self.unit = max(float(active @ (variance.own @ active)) / max(held, 1), 1e-16)
        parts = variance.shared @ active, point.duals[priced], np.zeros(len(self._owner))
        self.start = np.r_[*parts, np.zeros(groups), self.unit * (held >= sizes.count)]
        self._ends = np.cumsum([*map(len, parts), groups])
        signed = np.repeat(
            [True, False, True, False], np.diff([0, *self._ends[:3], len(self.start)])
        )
        self.bounds = [(None if each else 0, None) for each in signed]
        response = (weights != 0) / (2 * variance.own_variance) + 1e-3 / variance.own_variance
        bends = [
            2 + 4 * variance.shared**2 @ response,
            self._buy.power(2) @ response + self._sell.power(2) @ response + 1,
            2 + 4 * variance.local.power(2) @ (response / np.bincount(self._issuer)[self._issuer]),
            np.full(groups, 1 / self.unit),
            [max(held, 1) / self.unit],
        ]
        self.scale = np.sqrt(self.unit / np.concatenate(bends))

    def value(self, prices: Floats, heat: float) -> tuple[float, Floats]:
        """And its gradient. With no `heat` the minima are exact, and there is no gradient."""
        variance, issuer, index, held = self._variance, self._issuer, self._index, self._rows.held
        shared, duals, local, second, (each,) = np.split(prices, self._ends)
        common = 2 * shared @ variance.shared
        rates = self._rates[0] + duals @ self._buy, self._rates[1] + duals @ self._sell
        emptied = rates[0] * (-held).clip(0) + rates[1] * held.clip(0)
        total = self._fixed + emptied.sum() - common @ index - shared @ shared
        total -= duals @ self._right + each * self._count

        single, one = self._best(variance.own_variance, common - 2 * self._pull, rates)
        slope = common + 2 * local @ variance.local - 2 * variance.specific * index
        member, many = self._best(variance.specific.clip(1e-14), slope, rates)
        one = np.where(self._forced[issuer] > self._kept, np.inf, one - emptied + each)
        many += each - emptied - second[issuer]
        heat = max(heat, 1e-9 * self.unit)
        chance = np.where(self._kept, 1, special.expit(-many / heat))
        many = np.where(self._kept, many, -heat * np.logaddexp(0, -many / heat))
        exposed, groups = variance.local @ index, len(second)
        several = self._unheld_specific + 2 * second + sums_by(issuer, many, groups)
        several -= sums_by(self._owner, local * (2 * exposed + local), groups)
        cases = (
            np.where(self._forced > 0, np.inf, self._unheld),
            np.where(self._alone, np.inf, several),
        )
        one += self._unheld[issuer]
        least = np.minimum.reduceat(one[self._order], self._starts)
        least = np.minimum(least, np.minimum(*cases))
        none, several = (np.exp((least - case) / heat) for case in cases)
        one = np.exp((least[issuer] - one) / heat)
        odds = none + several + sums_by(issuer, one, groups)
        total += float((least - heat * np.log(odds)).sum())

        one, several = one / odds[issuer], several / odds
        among = several[issuer] * chance
        cases_held = [(one, single), (among, member), (1 - one - among, 0 * held)]
        bought = sum(share * (weights - held).clip(0) for share, weights in cases_held)
        sold = sum(share * (held - weights).clip(0) for share, weights in cases_held)
        gradient = [
            2 * (variance.shared @ (held + bought - sold - index) - shared),
            self._buy @ bought + self._sell @ sold - self._right,
            2 * (variance.local @ (among * member) - several[self._owner] * (exposed + local)),
            2 * several - sums_by(issuer, among, groups),
            [(one + among).sum() - self._count],
        ]
        return float(total), np.concatenate(gradient)

    def _best(
        self, square: Floats, linear: Floats, rates: tuple[Floats, Floats]
    ) -> tuple[Floats, Floats]:
        """Each security's best weight if it is held, and the cost there."""
        held, found = self._rows.held, []
        for side, rate in zip((1, -1), rates, strict=True):
            weights = -(linear + side * rate) / (2 * square)
            weights = (held + side * (side * (weights - held)).clip(0)).clip(self._low, self._high)
            dealt = rates[0] * (weights - held).clip(0) + rates[1] * (held - weights).clip(0)
            found.append((weights, weights * (square * weights + linear) + dealt))
        (up, buying), (down, selling) = found
        return np.where(buying <= selling, up, down), np.minimum(buying, selling)
