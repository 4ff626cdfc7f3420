"""The past shocks to each rating's six-year log spread, and to the slope that all ratings share.

In the fat-tailed model the log of a spread of duration T moves by w(T) y + v(T) u, where y is its
rating's factor and u is the slope. A history shows each class at its own duration.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.calibration.benchmark import FEWEST
from scenario_trees.calibration.classes import Spread
from scenario_trees.calibration.history import History
from scenario_trees.dynamics.spreads import FLOOR, level_loading, slope_loading

_APART = 0.1
"""The least sum of squares of the slope loadings that a rating's level leaves unexplained, for it
to show the slope. Durations of 2 and 4 years just do, and so do 5 and 8."""


@dataclass(frozen=True, eq=False)
class SpreadShocks:
    """A rating's, in each period of the window, scaled to a year."""

    level: Floats
    """The least-squares fit of y alone. NaN where none of its classes has a change."""
    tilt: float
    """How much of u that fit takes in."""
    slope: Floats
    """u times `evidence`."""
    evidence: Floats
    """The weight of its estimate of u, which is zero where its durations are too close."""
    near_zero: bool

    def volatility(self, slope_volatility: float) -> float:
        """That of y, with which the model gives its classes the variance that they had."""
        variance = float(np.nanvar(self.level, ddof=1).round(20))
        return float(np.sqrt(max(variance - (self.tilt * slope_volatility) ** 2, variance / 2)))


def spread_shocks(past: History, spreads: Sequence[Spread]) -> SpreadShocks | None:
    """From the classes of one rating. None if they have too few changes."""
    values = np.column_stack([each.continuous(past) for each in spreads])
    # Near zero a logarithm would make a crisis of one basis point, so it goes on as its tangent.
    logs = np.log(np.maximum(values, FLOOR)) + np.minimum(values / FLOOR - 1, 0)
    changes = np.diff(logs, axis=0) * np.sqrt(past.periods_a_year)
    known, years = np.isfinite(changes), np.array([each.duration for each in spreads])
    if (some := known.any(axis=1)).sum() < FEWEST:
        return None
    changes, w, v = (
        np.nan_to_num(changes),
        known * level_loading(years),
        known * slope_loading(years),
    )
    fit = w / np.where(some, (w * w).sum(axis=1), 1)[:, None]
    tilt = (fit * v).sum(axis=1)
    left = v - tilt[:, None] * w
    left *= (left * left).sum(axis=1, keepdims=True) >= _APART
    return SpreadShocks(
        np.where(some, (fit * changes).sum(axis=1), np.nan),
        float(np.sqrt(np.mean(tilt[some] ** 2))),
        (left * changes).sum(axis=1),
        (left * left).sum(axis=1),
        bool((values < FLOOR).any()),
    )


def slope_volatility(ratings: Mapping[str, SpreadShocks]) -> float | None:
    """From the differences between each rating's own maturities, or None if there are too few."""
    evidence = np.sum([each.evidence for each in ratings.values()], axis=0)
    if np.count_nonzero(evidence) < FEWEST:
        return None
    slope = np.sum([each.slope for each in ratings.values()], axis=0)
    return float(np.std(slope[evidence > 0] / evidence[evidence > 0], ddof=1).round(12))
