"""A period's accounts, and the statistics of a run."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import toeplitz

from models.backtest import statistics
from models.backtest.accounts import book
from models.backtest.policies import Decision


def test_a_switch_worked_by_hand():
    """Selling 1 at 1% leaves 0.99, which buys 0.99 / 1.02 at 2%."""
    costs, returns = np.array([0.01, 0.02]), np.array([0.5, 0.1])
    entry = book(Decision((0.0, 1.0)), np.array([1.0, 0.0]), costs, returns, 0.0)
    assert entry.net == pytest.approx(0.99 / 1.02 * 1.1 - 1, abs=1e-15)
    assert entry.traded == pytest.approx(1 + 0.99 / 1.02, abs=1e-15)
    assert entry.gross == pytest.approx(0.1)


@settings(max_examples=40)
@given(st.integers(0, 10_000), st.booleans())
def test_no_money_is_made_or_lost_but_by_returns_and_costs(seed, hold):
    random = np.random.default_rng(seed)
    held, wanted = random.dirichlet(np.ones(5), 2)[:, :4]
    costs, returns = random.uniform(0, 0.5, 4), random.normal(0, 0.1, 4)
    entry = book(Decision(None if hold else tuple(wanted)), held, costs, returns, 0.01)
    values = (1 - entry.cost) * entry.after
    cash = 1 - held.sum() - (values - held).sum() - costs @ np.abs(values - held)
    assert cash == pytest.approx((1 - entry.cost) * (1 - entry.after.sum()), abs=1e-14)
    assert values @ (1 + returns) + 1.01 * cash == pytest.approx(1 + entry.net, abs=1e-14)
    assert entry.drifted * (1 + entry.net) == pytest.approx(values * (1 + returns), abs=1e-14)
    assert (entry.cost == 0) == hold


def test_the_error_of_a_mean_is_newey_and_wests():
    values = np.convolve(np.random.default_rng(0).normal(size=102), np.ones(3), "valid")
    centred, weights = values - values.mean(), toeplitz(np.maximum(1 - np.arange(100) / 5, 0))
    _, error, reach = statistics.mean_with_interval(values)
    assert error == pytest.approx(np.sqrt(centred @ weights @ centred / (100 * 99)))
    assert reach / error == pytest.approx(1.9842, abs=1e-4)  # Student's t, 99 degrees of freedom.
    alternating = np.tile([1.0, -1.0], 50)
    assert statistics.mean_with_interval(alternating)[1] == pytest.approx(np.sqrt(1 / 99))


def test_drawdowns_and_horizon_losses_by_hand():
    wealth = np.array([1, 1.25, 1.0, 1.5])
    assert statistics.drawdowns(wealth) == pytest.approx([0, 0, 0.2, 0])
    losses = statistics.horizon_losses(wealth, np.array([1, 1, 2.0, 1]), 2)
    assert losses == pytest.approx([0.5, -0.2, np.nan], nan_ok=True)
    assert np.isnan(statistics.horizon_losses(wealth, wealth, 6)).all()


def test_without_overlap_coverage_is_the_basel_binomial_test():
    """Basel's traffic lights: up to 4 exceptions in 250 days at 99% has a chance of 89.22%."""
    tested = np.ones(250, dtype=bool)
    assert statistics.coverage(np.arange(250) < 4, tested, 0.99, 1).p_too_few == pytest.approx(
        0.8922, abs=5e-5
    )
    assert statistics.coverage(np.arange(250) < 5, tested, 0.99, 1).p_too_many == pytest.approx(
        1 - 0.8922, abs=5e-5
    )


def test_the_coverage_test_keeps_its_size_under_overlap_and_still_has_power():
    random, tested = np.random.default_rng(0), np.ones(255, dtype=bool)
    losses = [
        np.convolve(each, np.ones(6), "valid") / 6**0.5 for each in random.normal(size=(600, 260))
    ]

    def rejected(var, horizon):
        tests = (statistics.coverage(each > var, tested, 0.95, horizon) for each in losses)
        return np.mean([test.p_too_many < 0.05 for test in tests])

    assert rejected(1.645, 6) <= 0.05 < 0.1 < rejected(1.645, 1)
    assert rejected(1.645 / 2, 6) > 0.8
