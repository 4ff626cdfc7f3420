"""VaR and CVaR of a discrete distribution."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.risk import cvar, value_at_risk

LOSSES, CHANCES = np.array([10.0, -5.0, 40.0, 0.0]), np.array([0.15, 0.5, 0.05, 0.3])


@pytest.mark.parametrize(
    ("confidence", "var", "tail_mean"),
    [
        (0.5, -5, (0.15 * 10 + 0.05 * 40) / 0.5),
        (0.8, 0, (0.15 * 10 + 0.05 * 40) / 0.2),
        (0.9, 10, (0.05 * 10 + 0.05 * 40) / 0.1),
        (0.95, 10, 40),
        (0.999999, 40, 40),
    ],
)
def test_cvar_splits_the_boundary_outcome_of_four(confidence, var, tail_mean):
    assert value_at_risk(LOSSES, CHANCES, confidence) == var
    assert cvar(LOSSES, CHANCES, confidence) == pytest.approx(tail_mean, rel=1e-12)


@pytest.mark.parametrize("count", [100, 700, 12_000, 1_000_000])
@pytest.mark.parametrize("percent", [70, 90, 95, 99])
def test_var_is_unmoved_by_rounding_at_the_boundary(count, percent):
    losses, chances = np.arange(1.0, count + 1), np.full(count, 1 / count)
    assert value_at_risk(losses, chances, percent / 100) == count * percent // 100
    assert value_at_risk(losses, chances, percent / 100 + 1e-9) == count * percent // 100 + 1


def test_an_impossible_outcome_is_never_the_var():
    assert value_at_risk(np.array([1.0, 2.0, 99.0]), np.array([0.5, 0.5, 0.0]), 0.999999) == 2


@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.integers(-9, 9), st.integers(1, 9)), min_size=1, max_size=12),
    st.floats(0.5, 0.999),
)
def test_cvar_is_the_least_of_the_rockafellar_uryasev_function(outcomes, confidence):
    losses, weights = np.array(outcomes, dtype=float).T
    chances = weights / weights.sum()
    least = min(z + chances @ (losses - z).clip(0) / (1 - confidence) for z in losses)
    assert cvar(losses, chances, confidence) == pytest.approx(least, abs=1e-9)
