"""How a policy did against the index, and whether its ex-ante risk was borne out."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, bdtrc, stdtrit

from scenario_trees.arrays import Flags, Floats

SLACK = 1e-6
"""A loss beyond the VaR by less than this, a hundredth of a basis point, is the solver's noise."""


def tracking_error(active: Floats, periods_a_year: int) -> float:
    """The sample deviation of the fund's return less the index's, scaled to a year."""
    return float(active.std(ddof=1) * np.sqrt(periods_a_year)) if len(active) > 1 else np.nan


def mean_with_interval(values: Floats) -> tuple[float, float, float]:
    """The mean, its standard error, and the half-width of its 95% interval by Student's t.

    Active returns run in streaks, so the error is Newey and West's, with Bartlett weights over
    4 (n / 100)^(2/9) lags. A short sample can make that too small, so the plain error is a floor.
    """
    count, centred = len(values), values - values.mean()
    if count < 2:
        return float(values.mean()), np.nan, np.nan
    lags = min(int(4 * (count / 100) ** (2 / 9)), count - 1)
    shared = sum((1 - k / (lags + 1)) * centred[k:] @ centred[:-k] for k in range(1, lags + 1))
    error = float(np.sqrt((centred @ centred + 2 * max(shared, 0)) / (count * (count - 1))))
    return float(values.mean()), error, error * float(stdtrit(count - 1, 0.975))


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
