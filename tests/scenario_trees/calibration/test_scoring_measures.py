"""The scorecard's measures and verdicts, against cases worked by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from models.risk import cvar, value_at_risk
from scenario_trees.calibration.scoring.chance import judged
from scenario_trees.calibration.scoring.measures import (
    Prediction,
    Tally,
    pinball,
    predicted,
    tail_ratio,
)

NORMAL = norm.ppf((np.arange(20_000) + 0.5) / 20_000)[:, None]


def constant(mean, var, cvar):
    return Prediction(np.array([mean]), np.array([[var]]), np.array([[var]]), np.array([[cvar]]))


def test_ten_forecasts_worked_by_hand():
    """At 75% the tail is 2.5 outcomes: 9, 7 and half of 5, which are 2, 1.5 and 1 tails of 4."""
    losses = np.array([0, 9, -2, 5, 1, 7, 3, np.nan, 0, 1, 2.0])[:, None]
    tally = Tally.of(losses, forecast := constant(1.0, 3.0, 5.0), [0.75])
    assert tally.count.item() == 10
    assert tally.tail_ratio.item() == pytest.approx((2 + 1.5 + 0.5) / 2.5)
    assert tally.breach_rate.item() == 0.3  # A loss that equals the VaR is no breach.
    over, under = 6 + 2 + 4, 3 + 5 + 2 + 3 + 2 + 1
    expected = (0.75 * over + 0.25 * under) / 10
    assert pinball(losses, forecast.var, [0.75]).item() == pytest.approx(expected)


def test_a_family_pools_its_breaches_and_averages_its_portfolios_tail_ratios():
    columns = [[10.0], [30.0], [99.0]], [[1.0], [2.0], [9.0]], [[4.0], [0.0], [9.0]]
    family = Tally(*map(np.array, columns), np.zeros((3, 1))).pooled([0, 1])
    assert (family.tail_ratio.item(), family.breach_rate.item()) == (1.5, 0.1)


@given(st.lists(st.floats(-1, 1), min_size=1, max_size=40), st.floats(0.5, 0.999))
def test_forecasts_and_tail_ratios_use_the_one_definition_of_var_and_cvar(values, confidence):
    losses, chances = np.array(values), np.full(len(values), 1 / len(values))
    confidence = round(confidence, 3)
    found, wanted = predicted(losses[:, None], [confidence]), cvar(losses, chances, confidence)
    assert found.var.item() == value_at_risk(losses, chances, confidence)
    assert found.cvar.item() == pytest.approx(wanted, abs=1e-9)
    assert tail_ratio(losses[:, None], [confidence]).item() == pytest.approx(wanted, abs=1e-9)


@pytest.mark.parametrize("scale", [0.5, 1, 1.5])
def test_a_normal_forecast_of_the_wrong_width_has_the_closed_form_scores(scale):
    forecast = predicted(scale * NORMAL, [0.95])
    tally, at = Tally.of(NORMAL, forecast, [0.95]), scale * norm.ppf(0.95)
    assert tally.tail_ratio.item() == pytest.approx(1 / scale, rel=1e-6)
    assert tally.breach_rate.item() == pytest.approx(norm.sf(at), abs=2e-4)
    loss = pinball(NORMAL, forecast.var, [0.95]).item()
    assert loss == pytest.approx(norm.pdf(at) - at * norm.sf(at) + 0.05 * at, rel=1e-3)
    assert loss >= norm.pdf(norm.ppf(0.95)) * 0.999


@pytest.mark.parametrize(
    ("ratio", "breaches", "horizons", "verdict"),
    [
        (1.0, 10, 40, "not rejected"),
        (1.0, 10, 5, "too few forecasts"),
        (1.19, 10, 40, "may understate risk"),
        (1.0, 30, 40, "understates risk"),
        (2.0, 0, 5, "understates risk"),
        (0.81, 10, 40, "may overstate risk"),
        (0.5, 10, 40, "overstates risk"),
    ],
)
def test_a_verdict_respects_what_a_perfect_model_would_score(ratio, breaches, horizons, verdict):
    random, none = np.random.default_rng(0), np.zeros(1)
    drawn = random.normal(1, 0.1, (1000, 1)), random.binomial(200, 0.05, (1000, 1))
    real = Tally(np.array([200]), np.array([ratio]), np.array([breaches]), none)
    assert judged(real, Tally(np.array([200]), *drawn, none), horizons).verdict == verdict
