"""Under risk-neutral drift, discounted prices and income return today's prices."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from scenario_trees.credit.credit import Credit
from scenario_trees.credit.transitions import TransitionMatrix
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.market import Process

DATES = ["6m", "2y", "5y"]
DAYS = np.array([100, 730, 1200, 3650, 10950])


@pytest.fixture
def bonds(today):
    zeros = [Bond(f"{days}d", "GOV", 0, today + timedelta(int(days))) for days in DAYS]
    return [*zeros, Bond("coupons", "GOV", 0.07, "2031-05-20", frequency=12)]


def todays_prices(market, bonds):
    def value(day, cash):
        return cash * market.curve.discount((day - market.as_of).days / 365)

    return [sum(value(*flow) for flow in bond.cash_flows(market.as_of)) for bond in bonds]


@pytest.mark.parametrize("process", [Process(0.009, 0.022), Process(0.02, 0), Process(0.03, 1)])
def test_plain_trees_return_todays_curve_within_sampling_error(
    bonds, market, process, grow, discounted_gains, estimate
):
    market = replace(market, processes={"rate": process})
    tree = grow(bonds, market, DATES, [40_000, 2, 2], "plain")
    mean, error = estimate(tree, discounted_gains(tree))
    assert (np.abs(mean - todays_prices(market, bonds)) < 4 * error).all()


@pytest.mark.parametrize("sampling", ["matched", "standardised"])
def test_trees_with_exact_moments_return_todays_curve(
    bonds, market, sampling, grow, discounted_gains
):
    tree = grow(bonds, market, DATES, [64, 32, 32], sampling)
    mean = tree.probabilities[-1] @ discounted_gains(tree)
    # Only moments beyond the second are out, or when standardised the correlations too. The
    # 30-year zero's log price moves by 0.3, so its convexity is 4.5%: allow 1/100 and 1/30 of it.
    tolerance = {"matched": 4.5e-4, "standardised": 1.5e-3}[sampling]
    assert mean == pytest.approx(todays_prices(market, bonds), rel=tolerance)


def test_payments_within_a_long_period_keep_their_prices(bonds, market, grow, discounted_gains):
    market = replace(market, processes={"rate": Process(0.02, 0.1)})
    tree = grow(bonds, market, ["12y"], [2**15], "matched")
    mean = tree.probabilities[-1] @ discounted_gains(tree)
    # Sobol points over two dimensions leave an error of the order of 1 / 2**15.
    assert mean == pytest.approx(todays_prices(market, bonds), rel=1e-4)


def test_a_risky_bond_discounted_at_the_rate_and_its_spread_keeps_its_price(market, grow, estimate):
    """The tree holds no integral of the spread, so it is summed over 24 monthly dates."""
    market = replace(market, rate_spread_correlation=-0.6)
    bond, credit = Bond("Z", "B", 0, "2032-01-15"), Credit(TransitionMatrix(("B",), [[1, 0]]))
    dates = [f"{months}m" for months in range(1, 25)]
    tree = grow([bond], market, dates, [30_000] + [1] * 23, "plain", credit)
    spreads = [np.broadcast_to(stage.rates[:, 1], 30_000) for stage in tree.stages]
    account = np.exp(np.trapezoid(spreads, [stage.time for stage in tree.stages], axis=0))
    account *= np.prod([stage.cash_growth for stage in tree.stages[1:]], axis=0)
    mean, error = estimate(tree, tree.stages[-1].price[:, 0] / account)
    years = (bond.maturity - market.as_of).days / 365
    assert abs(mean - market.curve.discount(years) * np.exp(-0.05 * years)) < 4 * error


def test_a_price_of_risk_costs_a_bond_its_duration_times_the_drift(market, grow, discounted_gains):
    def mean(price_of_risk):
        processes = {"rate": Process(0.01, 0, price_of_risk=price_of_risk)}
        bond = Bond("Z", "GOV", 0, market.as_of + timedelta(3650))
        tree = grow([bond], replace(market, processes=processes), ["1y", "2y"], [8, 8])
        return tree.probabilities[-1] @ discounted_gains(tree)[:, 0]

    # Its duration runs down from 10 to 8 over the two years, which integrates to 18.
    assert mean(0.3) / mean(0) == pytest.approx(np.exp(-0.3 * 0.01 * 18), rel=1e-12)


def test_a_bond_earns_its_offset_on_top_of_the_cash_rate(still_market, grow, discounted_gains):
    bond = Bond("Z", "GOV", 0, "2033-01-13", price=100 * np.exp(-0.045 * 8))
    tree = grow([bond], still_market(), ["1y", "2y"], [1, 1])
    assert discounted_gains(tree) / tree.stages[0].price == pytest.approx(np.exp(0.01), rel=1e-13)


def test_a_payment_earns_the_real_world_rate_from_its_own_day(market, grow):
    process = Process(0, 0.5, real_world_reversion=0)
    market = replace(market, curve=0.04, processes={"rate": process})
    stage = grow([Bond("Z", "GOV", 0, "2025-10-15")], market, ["3y"], [1]).stages[1]
    # With no pull back, r(t) = f + theta t, where theta = 0.5 f. The drift is summed on a grid.
    flat, paid = np.log(1.04), 273 / 365
    wanted = flat * (3 - paid) + 0.5 * flat * (3**2 - paid**2) / 2
    assert np.log(stage.income[0, 0]) == pytest.approx(wanted, abs=1e-6)
