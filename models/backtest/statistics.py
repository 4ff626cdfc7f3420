"""How a policy did against the index, and whether its ex-ante risk was borne out."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, bdtrc, chdtri, stdtrit

from scenario_trees.arrays import Flags, Floats

SLACK = 1e-6
"""A loss beyond the VaR by less than this, a hundredth of a basis point, is the solver's noise."""


def tracking_error(active: Floats, periods_a_year: float | Floats) -> float:
    """The sample deviation of the fund's return less the index's, scaled to a year.

    For periods of unequal length, `periods_a_year` is one over each one's years. The mean and the
    variance of a period's return are then both taken to grow with its length.
    """
    scaled = _deviations(active, np.ones(len(active)) / periods_a_year)
    return float(np.sqrt(scaled @ scaled / (len(active) - 1))) if len(active) > 1 else np.nan


def deviation_interval(deviation: float, count: int) -> tuple[float, float]:
    """The 95% interval of a deviation measured on `count` normal and independent values."""
    if count < 2:
        return np.nan, np.nan
    low, high = deviation * np.sqrt((count - 1) / chdtri(count - 1, [0.025, 0.975]))
    return float(low), float(high)


def bias_statistic(active: Floats, ex_ante: Floats, years: Floats) -> float:
    """The tracking error of returns that are each divided by their forecast of it. 1 is right."""
    return tracking_error(active / ex_ante, 1 / years)


def mean_with_interval(values: Floats, years: float | Floats = 1.0) -> tuple[float, float, float]:
    """The mean a year, its standard error, and the half-width of its 95% interval by Student's t.

    Active returns run in streaks, so the error is Newey and West's, with Bartlett weights over
    4 (n / 100)^(2/9) lags. A short sample can make that too small, so the plain error is a floor.
    """
    count, lengths = len(values), np.ones(len(values)) * years
    mean, centred = float(values.sum() / lengths.sum()), _deviations(values, lengths)
    if count < 2:
        return mean, np.nan, np.nan
    lags = min(int(4 * (count / 100) ** (2 / 9)), count - 1)
    shared = sum((1 - k / (lags + 1)) * centred[k:] @ centred[:-k] for k in range(1, lags + 1))
    error = float(np.sqrt((centred @ centred + 2 * max(shared, 0)) / (lengths.sum() * (count - 1))))
    return mean, error, error * float(stdtrit(count - 1, 0.975))


def _deviations(values: Floats, years: Floats) -> Floats:
    """Each value less its share of their sum, over the root of its period's length."""
    return np.asarray((values - years * values.sum() / (years.sum() or 1)) / np.sqrt(years))


def levels(returns: Floats) -> Floats:
    """What 1 grew to, from the start."""
    return np.append(1.0, np.cumprod(1 + returns))


def drawdowns(values: Floats) -> Floats:
    """Each value's fall from the highest before it, as a share of that."""
    return np.asarray(1 - values / np.maximum.accumulate(values))


def horizon_losses(wealth: Floats, index: Floats, horizon: int) -> Floats:
    """1 - fund's growth / index's growth over `horizon` periods from each date but the last.

    NaN where the horizon lies beyond the end.
    """
    relative, losses = wealth / index, np.full(len(wealth) - 1, np.nan)
    ahead = relative[horizon:]
    losses[: len(ahead)] = 1 - ahead / relative[: len(ahead)]
    return losses


@dataclass(frozen=True)
class Coverage:
    """The p-values are for the VaR being breached more often, and less often, than forecast."""

    tested: int
    breaches: int
    expected: float
    p_too_many: float
    p_too_few: float


def coverage(breached: Flags, tested: Flags, confidence: float, horizon: int) -> Coverage:
    """An exact test of the breach rate that allows for overlapping horizons.

    One bad month breaches up to `horizon` windows, so the count is not binomial. But windows that
    start `horizon` periods apart share nothing. Each such set gets an exact binomial test, and the
    least p-value is multiplied by the number of sets (Bonferroni), which is valid however the sets
    depend on each other.
    """
    hits, rate = breached & tested, 1 - confidence
    sets = [(int(hits[at::horizon].sum()), int(tested[at::horizon].sum())) for at in range(horizon)]
    if not (sets := [each for each in sets if each[1]]):
        return Coverage(0, 0, 0.0, np.nan, np.nan)
    many = min(float(bdtrc(k - 1, n, rate)) if k else 1.0 for k, n in sets)
    few = min(float(bdtr(k, n, rate)) for k, n in sets)
    count = int(tested.sum())
    return Coverage(
        count, int(hits.sum()), count * rate, min(many * len(sets), 1.0), min(few * len(sets), 1.0)
    )
