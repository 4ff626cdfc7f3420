"""The level of each rating's spread: from its own issuers, or else from its neighbours."""

from collections.abc import Mapping

import numpy as np

from scenario_trees.arrays import Flags, Floats, Ints
from scenario_trees.implied.quotes import NARROWEST, BondSpreads
from scenario_trees.implied.term_structure import USUAL_SCATTER, TermStructure, medians, scatter
from scenario_trees.market.ratings import LADDER, notch

USUAL_RATIOS = {"AA": 1.23, "A": 1.39, "BBB": 1.63, "BB": 2.09, "B": 1.51, "CCC": 2.02}
"""Of each level to the one before, from ICE BofA's US indices' geometric means, 1997 to 2024.

High-yield indices are the shorter, so each was first brought to six years on the usual curve.
"""
FEWEST_ISSUERS = 3
_RATIO_ERROR = 0.25
"""How far the logarithm of a fund's ratio is expected to be from one of those."""
_LEAST_STEP = 0.2
"""Of the usual step in the log spread between two ratings."""
_TRIMMED = 3.0
"""An issuer this many deviations from its rating's median is left out of the mean."""


def usual_log_level(rating: str) -> float:
    """Over AAA's. Notches are evenly spaced between the grades, and go on so below CCC."""
    places = [LADDER.index(name) for name in ("AAA", *USUAL_RATIOS)]
    logs = np.cumsum(np.log([1, *USUAL_RATIOS.values()]))
    place = LADDER.index(notch(rating) or "")
    beyond = max(place - places[-1], 0) * (logs[-1] - logs[-2]) / 3
    return float(np.interp(place, places, logs) + beyond)


class RatingLevels:
    """By rating, `level` is the six-year spread, and `measured` says that its bonds gave it.

    `rating` and `pools` are by issuer. `usual` are the ratings' `usual_log_level`, and `given` the
    levels that are known.
    """

    def __init__(
        self,
        quotes: BondSpreads,
        shape: TermStructure,
        rating: Ints,
        pools: Flags,
        usual: Floats,
        given: Mapping[int, float],
    ) -> None:
        logs, count = shape.log_levels(quotes), len(usual)
        agreeing = quotes.agreeing(logs, 0.5)
        own, spreads = (quotes.by_issuer(each, agreeing) for each in (logs, quotes.spread))
        sizes = np.where(pools, FEWEST_ISSUERS, 1)
        weights = sizes * np.minimum(np.bincount(quotes.issuer, quotes.weight), 1)
        self._usual, self.level = usual, np.full(count, np.nan)
        self.measured: Flags = np.bincount(rating, sizes, count) >= FEWEST_ISSUERS
        self.reordered: Flags = np.zeros(count, dtype=bool)
        """Whether it was moved to keep the ratings in order."""
        typical = medians(spreads, rating)
        self.below: Flags = np.zeros(count, dtype=bool)
        """Whether most of its issuers yield less than the government curve."""
        for at in np.flatnonzero(self.measured):
            if typical[at] <= 0 and at not in given:
                self.level[at], self.below[at] = typical[at], True
        self.level[list(given)] = list(given.values())
        deviation = scatter(own - medians(own, rating)[rating], rating, USUAL_SCATTER)
        if len(free := np.flatnonzero(self.measured & np.isnan(self.level))):
            means = [_log_mean(own[rating == e], weights[rating == e], deviation) for e in free]
            self._smooth(free, np.array(means), np.bincount(rating, weights)[free] / deviation**2)
        self.anchored = bool((self.level > 0).any())
        """Whether any rating has a level from which to fill in the others."""
        if self.anchored:
            known = np.flatnonzero(self.level > 0)
            shift = np.interp(usual, usual[known], np.log(self.level[known]) - usual[known])
        else:
            shift = np.full(count, _log_mean(own - usual[rating], weights, USUAL_SCATTER))
        self.level = np.where(np.isnan(self.level), np.exp(usual + shift), self.level)
        self._order_negatives(self.measured | np.isin(np.arange(count), [*given]))

    def _order_negatives(self, known: Flags) -> None:
        """They have no logarithm, so the ratios and `_smooth` leave them out of order."""
        for at in np.flatnonzero(self.below):
            better = self.level[:at]
            if (better[known[:at]] > self.level[at]).any():
                self.level[at], self.reordered[at] = better.max(), True
            else:
                self.level[:at] = np.minimum(better, self.level[at])

    def _smooth(self, places: Ints, means: Floats, precision: Floats) -> None:
        """Draws the ratios of thinly held ratings towards the usual, and keeps all in order.

        The unknowns are the first log level and the steps from it, so order is a bound.
        """
        from scipy.optimize import lsq_linear

        steps, count = np.diff(self._usual[places]), len(places)
        grade = np.log([*USUAL_RATIOS.values()]).mean()
        errors = _RATIO_ERROR * np.sqrt(np.maximum(steps, 0.01) / grade)
        sums, root = np.tri(count), np.sqrt(precision)
        rows = np.vstack([root[:, None] * sums, np.eye(count)[1:] / errors[:, None]])
        least = np.append(-np.inf, _LEAST_STEP * steps)
        best = lsq_linear(rows, np.append(root * means, steps / errors), (least, np.inf), "bvls").x
        self.level[places] = np.maximum(np.exp(sums @ best), NARROWEST)
        bound = np.flatnonzero(best <= least + 1e-12)
        self.reordered[places[[*bound, *(bound - 1)]]] = True


def _log_mean(logs: Floats, weights: Floats, deviation: float) -> float:
    """Of the spreads themselves, without outliers.

    Spreads are skewed, so a curve through their median would leave the bonds above it on average,
    and a rating would then default more often than its row of the matrix says.
    """
    middle = np.sort(logs)[len(logs) // 2]
    kept = np.abs(logs - middle) <= _TRIMMED * deviation
    return float(np.log(np.average(np.exp(logs[kept]), weights=weights[kept])))
