"""The factor model against QuantLib, quadrature, Ho and Lee's formula and its own equations."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad, solve_ivp

from scenario_trees.credit.credit import Credit
from scenario_trees.credit.transitions import TransitionMatrix
from scenario_trees.dynamics.factors import Factors
from scenario_trees.dynamics.vasicek import (
    level_integral,
    loading_integral,
    product_integral,
    product_integrals,
)
from scenario_trees.errors import InputError
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.curves import Curve
from scenario_trees.market.market import Market, Process, spread_names

REVERSIONS = [0, 1e-12, 1e-7, 1e-4, 0.022, 0.1249, 0.1251, 0.25, 3, 50]
NO_MIGRATION = Credit(TransitionMatrix(("A",), [[1.0, 0.0]]))
ZEROS = {1: 0.03, 3: 0.036, 10: 0.045, 40: 0.047}


def integral(function, end):
    return quad(function, 0, end, epsabs=0, epsrel=1e-13, limit=200)[0]


def b(a, t):
    return -np.expm1(-a * t) / a if a else t


def ql_curve(spread=0.0):
    start = ql.Date(15, 1, 2025)
    dates = [start + 365 * years for years in (0, *ZEROS)]
    discounts = [1, *(np.exp(-(rate + spread) * years) for years, rate in ZEROS.items())]
    return ql.YieldTermStructureHandle(ql.DiscountCurve(dates, discounts, ql.Actual365Fixed()))


def later_flows(bond, today, time):
    flows = [((day - today).days / 365, amount) for day, amount in bond.cash_flows(today)]
    return [(due, amount) for due, amount in flows if due > time]


def bullets(rating):
    return [
        Bond("zero", rating, 0, "2035-03-01"),
        Bond("short", rating, 0.03, "2026-11-30", frequency=4),
        Bond("long", rating, 0.06, "2054-08-15"),
    ]


@pytest.mark.parametrize("a", REVERSIONS)
def test_kernel_integrals_agree_with_quadrature_at_every_reversion(a):
    for years in (1 / 365, 1, 30):
        wanted = integral(lambda u: b(a, u), years)
        assert loading_integral(a, years) == pytest.approx(wanted, rel=1e-12, abs=0)
        for c in REVERSIONS:
            wanted = integral(lambda u, c=c: b(a, u) * b(c, u), years)
            assert product_integral(a, c, years) == pytest.approx(wanted, rel=1e-12, abs=0)
            pair = product_integrals(np.array([a, c]), years)
            assert (pair[0, 1], pair[1, 0]) == pytest.approx((wanted, wanted), rel=1e-12, abs=0)
            # This one is a difference, which loses six digits at the strongest reversion.
            wanted = integral(lambda u, c=c: b(a, u) * np.exp(-c * u), years)
            assert level_integral(a, c, years) == pytest.approx(wanted, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "process",
    [
        Process(0.009, 0.022),
        Process(0.02, 0.5),
        Process(0.01, 0.1, price_of_risk=0.5),
        Process(1e-7, 0.3, real_world_reversion=0.01),
    ],
    ids=["paper", "strong reversion", "price of risk", "drift far beyond the volatility"],
)
def test_government_prices_at_nodes_agree_with_quantlibs_hull_white(process, today, grow):
    market = Market(today, Curve.zero(ZEROS, "continuous"), processes={"rate": process})
    bonds = bullets("GOV")
    tree = grow(bonds, market, ["6m", "18m", "7y"], [3, 2, 2], "plain")
    model = ql.HullWhite(ql_curve(), process.reversion, process.volatility)
    for stage in tree.stages[1:]:
        for column, bond in enumerate(bonds):
            flows = later_flows(bond, today, stage.time)
            wanted = [
                sum(amount * model.discountBond(stage.time, due, rate) for due, amount in flows)
                for rate in stage.rates[:, 0]
            ]
            # QuantLib takes the forward rate by a finite difference, good to about 1e-12.
            assert stage.price[:, column] == pytest.approx(wanted, rel=1e-10)


@pytest.mark.parametrize("correlation", [-0.6, 0, 0.9])
def test_risky_prices_at_nodes_agree_with_quantlibs_g2(correlation, today, grow):
    processes = {"rate": Process(0.009, 0.022), "A": Process(0.012, 0.2)}
    curve, bonds = Curve.zero(ZEROS, "continuous"), bullets("A")
    market = Market(
        today, curve, {"A": 0.01}, processes=processes, rate_spread_correlation=correlation
    )
    tree = grow(bonds, market, ["6m", "4y"], [3, 3], "plain", NO_MIGRATION)
    model = ql.G2(ql_curve(0.01), 0.022, 0.009, 0.2, 0.012, correlation)
    for stage in tree.stages[1:]:
        # The fitted levels, from Brigo and Mercurio's phi for one factor and for the sum of two.
        t = stage.time
        forward = ql_curve().forwardRate(t, t + 0.1, ql.Continuous).rate()
        rate, spread = 0.009 * b(0.022, t), 0.012 * b(0.2, t)
        levels = [forward + rate**2 / 2, 0.01 + spread**2 / 2 + correlation * rate * spread]
        for column, bond in enumerate(bonds):
            flows = later_flows(bond, today, t)
            wanted = [
                sum(amount * model.discountBond(t, due, list(x)) for due, amount in flows)
                for x in stage.rates - levels
            ]
            assert stage.price[:, column] == pytest.approx(wanted, rel=1e-11)


@pytest.mark.parametrize("a", [0, 1e-14, 1e-10, 1e-7, 1e-4])
def test_prices_tend_to_ho_and_lees_as_reversion_vanishes(a, today, grow):
    market = Market(today, Curve.zero(0.04, "continuous"), processes={"rate": Process(0.01, a)})
    bond = Bond("Z", "GOV", 0, today + timedelta(22 * 365))
    stage = grow([bond], market, ["2y"], [20], "plain").stages[1]
    # On a flat curve, log P(t, T) = -(T - t) r - sigma^2 t (T - t)^2 / 2.
    wanted = -20 * stage.rates[:, 0] - 0.01**2 * 2 * 20**2 / 2
    # The true gap is about a (T - t)^2 (r - f) / 2, with |r - f| under 5%.
    assert np.log(stage.price[:, 0]) == pytest.approx(wanted, abs=12 * a + 1e-14)


def test_a_steps_covariance_agrees_with_quadrature(market):
    market = replace(market, correlations={"rate": {"B": 0.1}}, processes={"B": Process(0.03, 0.7)})
    kernels = [
        lambda u: 0.009 * np.exp(-0.022 * u),
        lambda u: 0.012 * np.exp(-0.0001 * u),
        lambda u: 0.03 * np.exp(-0.7 * u),
        lambda u: 0.009 * b(0.022, u),
    ]
    correlation = [[1, -0.2, 0.1, 1], [-0.2, 1, 0.8, -0.2], [0.1, 0.8, 1, 0.1], [1, -0.2, 0.1, 1]]
    wanted = [[integral(lambda u, f=f, g=g: f(u) * g(u), 2.5) for f in kernels] for g in kernels]
    found = Factors(market, ["A", "B"]).shock_covariance(2.5)
    assert found == pytest.approx(np.array(wanted) * correlation, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    "drift",
    [
        {},
        {"price_of_risk": -0.4},
        {"real_world_reversion": 0.05},
        {"real_world_reversion": 0},
        {"real_world_reversion": 50},
        {"real_world_reversion": 0.6, "price_of_risk": 0.3},
    ],
    ids=str,
)
def test_mean_rates_spreads_and_interest_solve_the_drift_equation(drift, today, grow):
    a, sigma, flat = 0.2, 0.01, np.array([0.04, 0.015])
    process = Process(sigma, a, **drift)
    curve = Curve.zero(flat[0], "continuous")
    market = Market(today, curve, {"A": flat[1]}, processes={"rate": process, "A": process})
    tree = grow(bullets("A"), market, ["1y", "6y"], [8, 8], "matched", NO_MIGRATION)

    def slope(t, y):
        theta = a * flat + sigma**2 * b(2 * a, t)  # Hull and White's, on a flat curve
        pull = theta - drift.get("real_world_reversion", a) * y[:2]
        return [*(pull + drift.get("price_of_risk", 0) * sigma), y[0]]

    interest = 0
    for stage, chance in zip(tree.stages[1:], tree.probabilities[1:], strict=True):
        path = solve_ivp(slope, (0, stage.time), [*flat, 0], "LSODA", rtol=1e-11, atol=1e-13)
        interest += chance @ np.log(stage.cash_growth)
        # The real-world pull is summed over 400 steps: allow a hundredth of a basis point.
        assert [*(chance @ stage.rates), interest] == pytest.approx(path.y[:, -1], abs=1e-6)


def test_real_world_reversion_sets_the_variance_of_scenarios_and_leaves_prices(today, grow):
    def tree(process):
        market = Market(today, 0.04, processes={"rate": process})
        return grow(bullets("GOV"), market, ["1y", "3y"], [6, 6], "matched")

    real = tree(Process(0.01, 0.05, real_world_reversion=0.8))
    variance = np.cov(real.stages[2].rates[:, 0], aweights=real.probabilities[2], ddof=0)
    assert variance == pytest.approx(0.01**2 * (1 - np.exp(-2 * 0.8 * 3)) / (2 * 0.8), rel=1e-10)
    assert (real.stages[0].price == tree(Process(0.01, 0.05)).stages[0].price).all()


def test_notches_without_a_spread_share_their_letters_factor(market):
    scale = ["Aa1", "Aa3", "A2", "Baa1", "Ca"]
    assert Factors(market, scale).names == ("rate", "AA", "A", "BBB", "CCC")
    assert spread_names(market, scale) == ["AA", "AA", "A", "BBB", "CCC"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"as_of": 2025}, "not a date"),
        ({"curve": float("nan")}, "curve: .*finite"),
        ({"spreads": 0.01}, "spreads must be a table"),
        ({"spreads": {"A": 90}}, "spreads.A: .*5% is 0.05"),
        ({"spreads": {"rate": 0.01}}, "names the short rate"),
        ({"spreads": {"A": 0.01}}, "none is given for BBB, B"),
        ({"processes": {"rate": 0.01}}, "must be a Process"),
        ({"processes": {"rates": Process(0, 0)}}, 'Did you mean "rate"'),
        ({"spread_correlation": True}, "finite number"),
        ({"spread_correlation": -0.9}, "cannot all hold at once"),
        ({"correlations": {"A": {"B": 0.1}, "B": 0.1}}, "must be a table"),
        ({"correlations": {"A": {"B": 0.1}, "B": {"A": 0.2}}}, "given twice"),
    ],
)
def test_bad_markets_are_refused(market, change, message):
    with pytest.raises(InputError, match=message):
        Factors(replace(market, **change), ["A", "BBB", "B"])


@pytest.mark.parametrize("terms", [(-0.01, 0.1), (0.9, 0.1), (0.01, -1), (0.01, None), (True, 0)])
def test_bad_processes_are_refused(terms):
    with pytest.raises(InputError, match=r"(volatility|reversion) must be"):
        Process(*terms)


def test_a_custom_rating_needs_its_own_process(today):
    with pytest.raises(InputError, match='"Sound" has no default volatility'):
        Factors(Market(today, 0.04, {"Sound": 0.01}), ["Sound"])
