"""The past shocks to the fat-tailed model's three rate factors, and their covariance.

A zero rate for T years moves by B(a, T) / T for each unit of a factor, so least squares across
the tenors gives each period's shocks. The factors largely offset one another. So the work is done
on three combinations of them, which are independent standard normals under the model's defaults.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.calibration.benchmark import FEWEST
from scenario_trees.calibration.history import History
from scenario_trees.dynamics.vasicek import loading
from scenario_trees.errors import InputError
from scenario_trees.market.fat_tailed import RATE_FACTORS, FatTailed

LONGER, LEAST_SHARE = 4, 0.5
"""Every move of the curve keeps at least this share of its variance over this many windows. On US
yields since 1962 that lowered the pinball loss of six-month forecasts at 2, 5 and 10 years."""
_VISIBLE = 0.001
"""A combination that moves the quoted rates by less than this a year is lost in their noise."""
_SHOWN = np.array([2.0, 10.0, 30.0])
_COUNT, _USUAL = len(RATE_FACTORS), FatTailed()
ROOT = np.array(_USUAL.rate_volatilities)[:, None] * np.linalg.cholesky(
    [[_USUAL.correlation(one, other) for other in RATE_FACTORS] for one in RATE_FACTORS]
)
"""From the three combinations to the factors."""


@dataclass(frozen=True, eq=False)
class CurveShocks:
    """Both arrays are of the three combinations, scaled to a year."""

    shocks: Floats
    """(periods of the window, 3). NaN where either end of a period has no curve."""
    covariance: Floats
    notes: tuple[str, ...]


def curve_shocks(past: History, window: int, reversions: Sequence[float]) -> CurveShocks | None:
    """None if the window has too few changes in the curve."""
    shocks, unseen = _fitted(past, LONGER * window, reversions)
    if np.isfinite(shocks[-window:, 0]).sum() < FEWEST:
        return None
    recent = _covariance(shocks[-window:], unseen[-window:])
    values, vectors = np.linalg.eigh(LEAST_SHARE * _covariance(shocks, unseen) - recent)
    covariance = recent + (vectors * values.clip(0)) @ vectors.T
    shown = _loadings(reversions, _SHOWN)
    seen, used = (np.sqrt(((shown @ e) * shown).sum(axis=1).clip(0)) for e in (recent, covariance))
    if used.max() > 0.25 or np.diag(ROOT @ covariance @ ROOT.T).max() > 0.25**2:
        raise InputError(
            f"The government curve's volatility up to {past.as_of} is not credible: a yield or a "
            "rate factor would move by over 25% a year. Check its unit, and look for a wrong rate."
        )
    notes = []
    if partly := int((unseen[-window:].trace(axis1=1, axis2=2) > 0.5).sum()):
        notes.append(
            f"In {partly} periods the curve's tenors are too few or too close to show three rate "
            "factors. The moves that they cannot show have at least their default volatility."
        )
    if values[-1] > 1e-12:
        notes.append(
            "Some moves of the curve were calm in the window, and were given half of their "
            f"variance over the last {np.isfinite(shocks[:, 0]).sum()} periods. Zero yields of 2, "
            f"10 and 30 years then move by {_words(used)} a year, in place of {_words(seen)}."
        )
    if (used < (usual := np.linalg.norm(shown, axis=1)) / 2).any():
        notes.append(
            f"Warning: rates were calm. As calibrated, zero yields of 2, 10 and 30 years move by "
            f"{_words(used)} a year, against {_words(usual)} by default. If a central bank held "
            "them still, give more history or state `rate_volatilities`."
        )
    return CurveShocks(shocks[-window:], covariance, tuple(notes))


def _fitted(past: History, periods: int, reversions: Sequence[float]) -> tuple[Floats, Floats]:
    """Each period's shocks, and the projection on the combinations that its tenors do not show.

    A period uses the tenors that both of its ends quote, so one that comes or goes is no shock.
    """
    places = range(len(past.dates))[-periods - 1 :]
    quoted, alike = [frozenset(past.quotes(place)) for place in places], defaultdict(list)
    for row in range(len(places) - 1):
        if tenors := quoted[row] & quoted[row + 1]:
            alike[tenors].append(row)
    shocks = np.full((len(places) - 1, _COUNT), np.nan)
    unseen = np.zeros((len(shocks), _COUNT, _COUNT))
    for tenors, rows in alike.items():
        # Bills follow the central bank, so they are a last resort.
        longer = [each for each in tenors if each >= 1]
        years = np.array(sorted(longer if len(longer) >= _COUNT else tenors))
        ends = {*rows, *(row + 1 for row in rows)}
        logs = {row: past.curve(places[row], tenors).log_discount(years) for row in ends}
        changes = np.array([logs[row] - logs[row + 1] for row in rows]) / years
        left, sizes, right = np.linalg.svd(_loadings(reversions, years), full_matrices=False)
        shown = sizes > _VISIBLE
        shocks[rows] = (changes @ left[:, shown] / sizes[shown]) @ right[shown]
        unseen[rows] = np.eye(_COUNT) - right[shown].T @ right[shown]
    return shocks * np.sqrt(past.periods_a_year), unseen


def _covariance(shocks: Floats, unseen: Floats) -> Floats:
    """What the tenors do not show has its default variance, or more if the rest has."""
    known = np.isfinite(shocks[:, 0])
    seen, hidden = np.cov(shocks[known].T).round(20), unseen[known].mean(axis=0)
    return seen + hidden * max(seen.trace() / max(_COUNT - hidden.trace(), 1), 1)


def _loadings(reversions: Sequence[float], years: Floats) -> Floats:
    """(tenors, 3): how far each zero rate moves for a unit of each combination."""
    return loading(np.array(reversions, dtype=float), years[:, None]) / years[:, None] @ ROOT


def _words(volatilities: Floats) -> str:
    return "{:.2%}, {:.2%} and {:.2%}".format(*volatilities)
