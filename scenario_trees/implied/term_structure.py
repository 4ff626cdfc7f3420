"""How spreads vary with maturity: as is usual, and then as some bonds' prices show."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from scenario_trees.arrays import Floats, Ints
from scenario_trees.implied.quotes import NARROWEST, BondSpreads

LEVEL_TENOR = 6.0
"""The level of a curve is its zero spread for this many years."""
USUAL_SCATTER = 0.3
"""Of the log spreads of one rating's issuers."""
_USUAL_WITHIN = 0.15
"""Of the log spreads of one issuer's bonds."""
_UNIT = np.log(0.01)
_DEVIATIONS = np.array([0.5, 0.2, 0.18])
"""How far from the usual a market's `slope`, `flattening` and `long_end` are expected to be."""
_LEAST, _MOST = np.array([-1.0, 0.0, -0.5]), np.array([2.0, 0.7, 0.7])
_SLOPES = -1.5, 3.0
"""Within these, forward spreads stay above zero and the curves of two levels do not cross."""
_DEGREES = 4.0


@dataclass(frozen=True)
class TermStructure:
    """One curve for each level L, with zero spreads s(T) = L exp(b rise(T) + long_end tail(T)).

    Here rise(T) = exp(-6 / 5) - exp(-T / 5), tail(T) = 1 - exp(-max(T - 10, 0) / 15), and
    b = slope - flattening ln(L / 100bp). So narrow spreads rise steeply, and distressed ones fall.
    The defaults are those of ICE BofA's six US investment-grade maturity bands, 1997 to 2017.
    """

    slope: float = 0.94
    flattening: float = 0.5
    long_end: float = 0.0

    def spreads(self, level: float, years: ArrayLike) -> Floats:
        """The zero spreads of the curve of this level."""
        rise, tail = _loadings(np.asarray(years, dtype=float))
        return level * np.exp(self._slopes(np.log(level)) * rise + self.long_end * tail)

    def level(self, spread: float, years: float) -> float:
        """That of the curve which has this zero spread at this tenor."""
        return float(np.exp(self._log_levels(np.log(spread), *_loadings(np.array(years)))))

    def log_levels(self, quotes: BondSpreads) -> Floats:
        """Of the curve that each bond lies on."""
        rise, tail = map(quotes.average, _loadings(quotes.times))
        return self._log_levels(np.log(np.maximum(quotes.spread, NARROWEST)), rise, tail)

    def _log_levels(self, logs: Floats, rise: Floats, tail: Floats) -> Floats:
        logs = logs - self.long_end * tail
        unbounded = _UNIT + (logs - _UNIT - self.slope * rise) / (1 - self.flattening * rise)
        return logs - self._slopes(unbounded) * rise

    def _slopes(self, log_levels: Floats) -> Floats:
        return np.clip(self.slope - self.flattening * (log_levels - _UNIT), *_SLOPES)

    @classmethod
    def fit(cls, quotes: BondSpreads, rating: Ints | None = None) -> "TermStructure":
        """The most likely one, starting from the usual, with errors that have Student's t law.

        It compares the bonds of each issuer. If `rating` numbers each issuer's rating, it also
        compares the issuers of each rating. Without ratings that would mistake a fund's short,
        weak bonds for a falling curve.
        """
        usual = np.array([cls.slope, cls.flattening, cls.long_end])
        rise, tail = map(quotes.average, _loadings(quotes.times))
        logs, issuer = np.log(np.maximum(quotes.spread, NARROWEST)), quotes.issuer
        found, evidence = cls(), np.minimum(np.bincount(issuer, quotes.weight), 1)
        for _ in range(20):
            levels = found._log_levels(logs, rise, tail)
            own = quotes.by_issuer(levels, quotes.agreeing(levels, 0.5))
            weights = _weights(levels - own[issuer], quotes.weight, issuer, _USUAL_WITHIN)
            terms = np.column_stack([rise, (_UNIT - own[issuer]) * rise, tail, logs])
            moments = _moments(terms, weights, issuer)
            if rating is not None:
                middle = medians(own, rating)[rating]
                terms[:, 1] = (_UNIT - middle[issuer]) * rise
                means = np.column_stack([quotes.by_issuer(each, weights) for each in terms.T])
                between = _weights(own - middle, evidence, rating, USUAL_SCATTER)
                moments += _moments(means, between, rating)
            precision = moments[:3, :3] + np.diag(_DEVIATIONS**-2)
            best = _within_bounds(precision, moments[:3, 3] + usual / _DEVIATIONS**2)
            found = cls(*best.tolist())
        return found


def medians(values: Floats, group: Ints) -> Floats:
    """By group, of which there are few. NaN for one that is empty."""
    members = (values[group == each] for each in range(group.max() + 1))
    return np.array([np.median(each) if len(each) else np.nan for each in members])


def scatter(errors: Floats, group: Ints, usual: float) -> float:
    """The robust deviation of `errors` about their groups' centres. Few give nearly `usual`."""
    sizes = np.bincount(group)
    shared = sizes[group] > 1
    if not shared.any():
        return usual
    free = len(errors) - np.count_nonzero(sizes)
    own = (1.4826 * np.median(np.abs(errors[shared]))) ** 2 * shared.sum() / free
    return float(np.sqrt((free * own + usual**2) / (free + 1)))


def _loadings(years: Floats) -> tuple[Floats, Floats]:
    rise = np.exp(-LEVEL_TENOR / 5) - np.exp(-years / 5)
    return rise, -np.expm1(-np.maximum(years - 10, 0) / 15)


def _weights(errors: Floats, weights: Floats, group: Ints, usual: float) -> Floats:
    """Those of least squares that make it a step towards the fit with Student's t errors."""
    errors = errors * np.sqrt(weights)
    variance = scatter(errors, group, usual) ** 2
    return weights * (_DEGREES + 1) / (_DEGREES * variance + errors**2)


def _moments(terms: Floats, weights: Floats, group: Ints) -> Floats:
    """Weighted sums of the columns' products, about each group's means."""
    sums = np.column_stack([np.bincount(group, weights * each) for each in terms.T])
    apart = terms - sums[group] / np.bincount(group, weights)[group, None]
    return apart.T @ (weights[:, None] * apart)


def _within_bounds(precision: Floats, target: Floats) -> Floats:
    from scipy.optimize import lsq_linear

    root = np.linalg.cholesky(precision)
    return lsq_linear(root.T, np.linalg.solve(root, target), (_LEAST, _MOST), "bvls").x
