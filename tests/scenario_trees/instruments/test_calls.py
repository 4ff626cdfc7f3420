"""Calls on the valuation date and at a later node, against QuantLib's Hull-White tree."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

import alm
from scenario_trees.dynamics.gaussian import GaussianModel
from scenario_trees.dynamics.shifts import ShiftedCurves
from scenario_trees.generation.generator import ScenarioGenerator
from scenario_trees.instruments.schedule import exercise_dates
from scenario_trees.instruments.universe import Universe
from scenario_trees.instruments.valued import value_bonds
from scenario_trees.sampling.draws import Draws

AS_OF, REVERSION, VOLATILITY = date(2026, 6, 30), 0.03, 0.01
CURVE = {"1y": 0.035, "10y": 0.042, "30y": 0.046}
MARKET = alm.Market(AS_OF, CURVE, processes={"rate": alm.Process(VOLATILITY, REVERSION)})
STEPS = {"2028-03-15": 102.5, "2029-03-15": 101.25, "2030-03-15": 100}
BONDS = [
    alm.Bond("one date", "GOV", 0.05, "2036-03-15", calls="2029-03-15", call_style="discrete"),
    alm.Bond("schedule", "GOV", 0.05, "2036-03-15", calls=STEPS),
    alm.Bond("long", "GOV", 0.048, "2046-03-15", calls="2031-03-15"),
    alm.Bond("callable now", "GOV", 0.04, "2031-03-15", calls="2024-03-15"),
    alm.Bond("par call", "GOV", 0.055, "2041-03-15", calls="2040-09-15"),
]


def on_tree(bond, log_discount, as_of=AS_OF, terms=(REVERSION, VOLATILITY)):
    """The full price per unit of par. With 400 steps the tree itself is good to about 0.0003."""

    def day(each):
        return ql.Date(each.day, each.month, each.year)

    ql.Settings.instance().evaluationDate = day(as_of)
    days = np.arange(0, 8000, 20)
    pillars = [day(as_of) + each for each in days.tolist()]
    factors = [1.0, *np.exp(log_discount(days[1:] / 365))]
    curve = ql.YieldTermStructureHandle(ql.DiscountCurve(pillars, factors, ql.Actual365Fixed()))
    issued, plain = ql.Date(15, 3, 2020), ql.Unadjusted
    rule = ql.NullCalendar(), plain, plain, ql.DateGeneration.Backward, False
    schedule, calls = ql.Schedule(issued, day(bond.maturity), ql.Period("6M"), *rule), []
    for when, price in exercise_dates(bond, as_of):
        strike = ql.BondPrice(100 * price, ql.BondPrice.Clean)
        calls.append(ql.Callability(strike, ql.Callability.Call, day(when)))
    basis = ql.Thirty360(ql.Thirty360.BondBasis)
    own = ql.CallableFixedRateBond(
        0, 100, schedule, [bond.coupon], basis, plain, 100, issued, calls
    )
    own.setPricingEngine(ql.TreeCallableFixedRateBondEngine(ql.HullWhite(curve, *terms), 400))
    return own.dirtyPrice() / 100


def shifted(by):
    return lambda years: MARKET.curves["rate"].log_discount(years) - by * years


def durations(valued):
    bond, times, values = valued.rate_exposures()
    return np.bincount(bond, times * values) / valued.prices


@pytest.mark.parametrize("bond", BONDS, ids=lambda bond: bond.id)
def test_price_duration_and_convexity_are_those_of_the_hull_white_tree(bond):
    valued, bump = value_bonds([bond], MARKET), 0.0025
    low, price, high = (on_tree(bond, shifted(each)) for each in (bump, 0, -bump))
    assert valued.prices[0] == pytest.approx(price, abs=3e-4)
    assert durations(valued)[0] == pytest.approx((high - low) / (2 * bump * price), abs=0.04)
    bent = valued.shifted(bump) + valued.shifted(-bump) - 2 * valued.prices
    assert bent[0] / bump**2 == pytest.approx((high + low - 2 * price) / bump**2, abs=15)


def test_the_option_adjusted_spread_is_the_shift_at_which_the_tree_gives_the_price():
    bond = BONDS[1]
    price = 100 * (on_tree(bond, shifted(0.012)) - bond.accrued(AS_OF))
    valued = value_bonds([replace(bond, rating="NR", price=price)], MARKET)
    assert valued.spreads[0] == pytest.approx(0.012, abs=5e-5)
    assert valued.values.sum() == pytest.approx(valued.prices[0], rel=1e-12)


def test_a_spread_that_moves_adds_its_variance_to_that_of_rates():
    processes = {**MARKET.processes, "BB": alm.Process(0.015, REVERSION)}
    market = alm.Market(
        AS_OF, CURVE, {"BB": 0.01}, processes=processes, rate_spread_correlation=-0.3
    )
    whole = np.sqrt(0.01**2 + 0.015**2 - 2 * 0.3 * 0.01 * 0.015)
    wanted = on_tree(BONDS[1], shifted(0.01), terms=(REVERSION, whole))
    found = value_bonds([replace(BONDS[1], rating="BB")], market).prices[0]
    assert found == pytest.approx(wanted, abs=4e-4)


def test_a_users_own_model_is_measured_for_its_volatility():
    class Wrapped(alm.MarketModel):
        def __init__(self, market, ratings):
            super().__init__(market, ratings)
            self.inner = GaussianModel(MARKET)
            self.width = self.inner.width

        def dimensions(self, start, end):
            return self.inner.dimensions(start, end)

        def step(self, state, end, normals):
            return self.inner.step(state, end, normals)

        def log_discount(self, state, curve, ahead):
            return self.inner.log_discount(state, curve, ahead)

    own = value_bonds(BONDS, alm.Market(AS_OF, CURVE, model=Wrapped))
    assert own.prices == pytest.approx(value_bonds(BONDS, MARKET).prices, abs=1e-6)


def test_prices_a_year_on_are_the_trees_on_each_nodes_curve():
    bonds, model = BONDS[:3], GaussianModel(MARKET)
    generator = ScenarioGenerator(Universe(bonds, alm.Credit()), model, (0.0, 1.0))
    normals = np.outer([-2.5, 0.0, 2.5], np.ones(model.dimensions(0, 1))) / np.sqrt(2)
    draws = Draws(np.ones(1), normals, np.zeros((3, 0)), np.zeros((3, 0), int), np.zeros((3, 0, 2)))
    arrival = generator.step(1, generator.start().take(np.zeros(3, int)), draws)
    assert np.ptp(arrival.price[:, 0]) > 0.05
    for node, prices in enumerate(arrival.price):
        state = arrival.nodes.market.take([node])
        curve = lambda years, state=state: state.log_discount("rate", years)[0]  # noqa: E731
        wanted = [on_tree(bond, curve, date(2027, 6, 30)) for bond in bonds]
        assert prices == pytest.approx(wanted, abs=6e-4)


def test_a_stress_values_the_calls_again():
    ((_, instrument),) = Universe(BONDS[:2], alm.Credit()).instruments(GaussianModel(MARKET))
    state = ShiftedCurves(MARKET, (), alm.Inflation(0.02), ()).shifted(np.array([[-0.02, 0, 0]]))
    wanted = [on_tree(bond, shifted(-0.02)) for bond in BONDS[:2]]
    assert instrument.value(state)[0] == pytest.approx(wanted, abs=3e-4)


def test_a_price_that_the_calls_cannot_give_raises_them_and_says_so():
    bond = alm.Bond("dear", "B", 0.0575, "2031-07-15", price=103.5, calls="2025-07-15")
    valued = value_bonds([bond], replace(MARKET, processes={}, model="fat-tailed"))
    assert -0.02 < valued.spreads[0] <= 0
    assert valued.shifted()[0] == pytest.approx(1.035 + bond.accrued(AS_OF), rel=1e-8)
    assert "call prices were raised to fit, per 100 of par: dear by 3." in valued.notes[0]


@settings(max_examples=12)
@given(
    st.floats(0, 0.12),
    st.integers(2027, 2040),
    st.floats(100, 106),
    st.floats(20, 125),
    st.floats(-0.01, 0.08),
    st.sampled_from([None, alm.Floating(0.02), alm.Floating(0.02, "2027-01-15")]),
)
def test_any_call_reprices_its_bond_and_never_widens_its_spread(
    coupon, year, strike, price, rate, floating
):
    terms = {"price": price, "calls": {"2027-01-15": strike}, "floating": floating}
    bond = alm.Bond("any", "BB", coupon, f"{year}-09-15", **terms)
    valued = value_bonds(
        [bond, replace(bond, calls=())],
        alm.Market(AS_OF, rate, model="fat-tailed"),
    )
    assert valued.shifted() == pytest.approx(price / 100 + bond.accrued(AS_OF), rel=1e-8)
    assert valued.spreads[0] <= valued.spreads[1] + 1e-9
    assert valued.shifted(spreads=0.001)[0] < valued.prices[0]


@pytest.mark.parametrize("style", ["continuous", "discrete"])
def test_a_bond_is_not_called_before_it_is_issued(style):
    calls = {"2026-09-15": 100, "2028-03-15": 100}
    terms = {"issued": "2026-12-15", "calls": calls, "call_style": style}
    bond = alm.Bond("forward", "GOV", 0.07, "2036-03-15", **terms)
    assert exercise_dates(bond, AS_OF)[0][0] > bond.issued


@pytest.mark.parametrize(("model", "warned"), [("gaussian", True), ("fat-tailed", False)])
def test_gaussian_spreads_are_said_to_overvalue_a_loans_call(model, warned):
    terms = {"floating": alm.Floating(0.035), "calls": AS_OF, "price": 99.5}
    bonds = [alm.Bond("loan", "B", 0.075, "2033-06-30", **terms), BONDS[2]]
    market = alm.Market(AS_OF, CURVE, {"B": 0.04}, model=model)
    credit = alm.Credit(alm.TransitionMatrix(["B"], [[0.96, 0.04]]))
    notes = alm.build_tree(bonds, market, credit, dates=["3m"], branches=[8]).notes
    assert any("overvalues calls" in note and "1 bond: loan." in note for note in notes) == warned


def test_prices_whose_spreads_pass_through_zero_are_each_met():
    bond = alm.Bond("near zero", "AA", 0.055, "2052-11-30", calls="2026-05-28")
    bonds = [replace(bond, price=price) for price in np.arange(96.9, 97.1, 0.02)]
    valued = value_bonds(bonds, alm.Market(AS_OF, 0.04, {"AA": 0.006}, model="fat-tailed"))
    assert valued.spreads.min() < 0 < valued.spreads.max()
    assert valued.shifted() == pytest.approx(valued.prices, abs=1e-8)


def test_the_papers_spread_volatility_is_left_out_of_a_loans_figures():
    terms = {"floating": alm.Floating(0.035), "calls": {AS_OF: 101}, "frequency": 4, "price": 99.5}
    loan = alm.Bond("loan", "B", 0.07, "2032-06-30", **terms)
    found = value_bonds([loan, replace(loan, calls=())], alm.Market(AS_OF, CURVE, {"B": 0.04}))
    assert found.spreads[0] == pytest.approx(found.spreads[1], abs=1e-6)
