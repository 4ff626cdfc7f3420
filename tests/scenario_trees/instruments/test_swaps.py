"""Swaps against QuantLib's, and against the prices that their simulated payments imply."""

from dataclasses import replace
from datetime import date, timedelta
from functools import cache

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

import alm
from scenario_trees.dynamics.shifts import ShiftedCurves
from scenario_trees.instruments.swaps import swap_payments
from scenario_trees.instruments.universe import Universe
from tests.toys import HoLee

AS_OF = date(2026, 6, 15)
ZEROS = {"1y": 0.03, "5y": 0.037, "10y": 0.042, "40y": 0.046}
MARKET = alm.Market(AS_OF, alm.Curve.zero(ZEROS, "continuous"), inflation={"1y": 0.02, "30y": 0.03})
CURVE = MARKET.curves["rate"]
DAY_COUNTS = {
    "ACT/365": ql.Actual365Fixed(),
    "ACT/360": ql.Actual360(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
}
SWAPS = (
    alm.Swap("par", None, "2036-06-15"),
    alm.Swap("stub", 0.05, "2033-11-20", frequency=2, day_count="30/360"),
    alm.Swap("forward", 0.04, "2041-03-10", start="2027-03-10", frequency=4, day_count="ACT/360"),
    alm.Swap("seasoned", 0.02, "2027-10-01", start="2019-10-01", accrued_floating=0.0235),
)
OTHERS = (
    alm.Swap("zero", 0.04, "2029-01-20", start="2026-09-01", frequency=0),
    alm.InflationSwap("prices", None, "2046-06-15"),
    alm.InflationSwap("ending", 0.02, "2027-12-01", start="2020-12-01", indexation=1.21),
)


def ql_date(day):
    return ql.Date(day.day, day.month, day.year)


def value(swap, market=MARKET, shift=0.0):
    times, amounts = swap_payments(swap, market)
    return float(amounts @ (market.curves["rate"].discount(times) * np.exp(-shift * times)))


@cache
def ql_curve(shift):
    """With a pillar on every day, so that interpolation plays no part."""
    days = np.arange(21 * 365)
    discounts = CURVE.discount(days / 365) * np.exp(-shift * days / 365)
    dates = [ql_date(AS_OF) + day for day in days.tolist()]
    return ql.YieldTermStructureHandle(ql.DiscountCurve(dates, discounts, ql.Actual365Fixed()))


@pytest.fixture
def valuation_date():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = ql_date(AS_OF)
        yield
    ql.IndexManager.instance().clearHistories()


def ql_swap(swap, shift=0.0):
    curve, calendar = ql_curve(shift), ql.NullCalendar()
    index = ql.OvernightIndex("cash", 0, ql.USDCurrency(), calendar, ql.Actual365Fixed(), curve)
    if swap.accrued_floating:
        days = (AS_OF - date(2025, 10, 1)).days
        daily = 365 * ((1 + swap.accrued_floating) ** (1 / days) - 1)
        index.addFixings([ql_date(AS_OF) - n for n in range(1, days + 1)], [daily] * days, True)
    schedule = ql.Schedule(
        ql_date(swap.start or AS_OF), ql_date(swap.maturity), ql.Period(swap.frequency),
        calendar, ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False,
    )  # fmt: skip
    fixed = swap.rate or 0.0, DAY_COUNTS[swap.day_count]
    theirs = ql.OvernightIndexedSwap(ql.Swap.Receiver, 1.0, schedule, *fixed, index)
    theirs.setPricingEngine(ql.DiscountingSwapEngine(curve))
    return theirs


@pytest.mark.parametrize("swap", SWAPS, ids=lambda each: each.id)
@pytest.mark.usefixtures("valuation_date")
def test_price_par_rate_and_sensitivity_are_those_of_quantlibs_overnight_swap(swap):
    legs = swap.legs(AS_OF, CURVE)
    assert legs.par_rate == pytest.approx(ql_swap(swap).fairRate(), abs=1e-11)
    agreed = replace(swap, rate=legs.rate)
    for shift in (0.0, 1e-4, -0.01):
        assert value(swap, shift=shift) == pytest.approx(ql_swap(agreed, shift).NPV(), abs=1e-11)


@pytest.mark.usefixtures("valuation_date")
def test_an_inflation_swap_is_worth_what_quantlibs_is():
    # QuantLib's index is monthly, so every date here is the first of a month.
    as_of, start, end = date(2026, 6, 1), date(2021, 6, 1), date(2036, 6, 1)
    ql.Settings.instance().evaluationDate = today = ql_date(as_of)
    basis, lag = ql.Actual365Fixed(), ql.Period(0, ql.Months)
    prices = ql.ZeroInflationCurve(today, [today, today + 5000], [0.028] * 2, ql.Monthly, basis)
    index = ql.ZeroInflationIndex(
        "prices", ql.CustomRegion("here", "H"), False, ql.Monthly, lag, ql.GBPCurrency(),
        ql.ZeroInflationTermStructureHandle(prices),
    )  # fmt: skip
    index.addFixing(ql_date(start), 100.0)
    index.addFixing(today, 123.0)
    theirs = ql.ZeroCouponInflationSwap(
        ql.Swap.Receiver, 1.0, ql_date(start), ql_date(end), ql.NullCalendar(), ql.Unadjusted,
        DAY_COUNTS["30/360"], 0.03, index, lag, ql.CPI.Flat,
    )  # fmt: skip
    flat = ql.FlatForward(today, 0.04, basis, ql.Compounded, ql.Annual)
    theirs.setPricingEngine(ql.DiscountingSwapEngine(ql.YieldTermStructureHandle(flat)))
    market = alm.Market(as_of, 0.04, inflation=0.028)
    swap = alm.InflationSwap("prices", 0.03, end, start=start, indexation=1.23)
    assert value(swap, market) == pytest.approx(theirs.NPV(), abs=1e-12)
    assert value(replace(swap, rate=theirs.fairRate()), market) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("model", ["gaussian", "fat-tailed", HoLee])
def test_discounted_simulated_values_return_todays_price(model):
    swaps, market = (*SWAPS, *OTHERS), replace(MARKET, model=model)
    if model is HoLee:  # Its cash grows evenly within a step, which is right only on a flat curve.
        market = replace(market, curve=0.04)
    tree = alm.build_tree(swaps, market, dates=["5m", "2y", "3y"], branches=[48, 24, 16])
    today = tree.stages[0].price[0]
    assert today == pytest.approx([value(each, market) for each in swaps], abs=1e-12)
    paid, deflator = np.zeros((1, len(swaps))), np.ones((1, 1))
    for stage, chances in zip(tree.stages[1:], tree.probabilities[1:], strict=True):
        deflator = deflator[stage.parent] / stage.cash_growth[:, None]
        paid = paid[stage.parent] + stage.income * deflator
        # The longest swaps' values have a standard deviation of over a tenth of their notional.
        assert chances @ (paid + stage.price * deflator) == pytest.approx(today, abs=2e-4)
    ended = [each.maturity < date(2029, 6, 15) for each in swaps]
    assert (tree.stages[-1].alive == np.logical_not(ended)).all()
    assert not tree.stages[-1].price[:, ended].any()


@given(
    days=st.integers(20, 4000),
    frequency=st.sampled_from([1, 2, 4, 12]),
    day_count=st.sampled_from(["30/360", "ACT/ACT", "ACT/360"]),
    rate=st.floats(0.001, 0.1),
)
@settings(max_examples=8)
def test_a_bond_less_its_swap_earns_cash_in_every_scenario(days, frequency, day_count, rate):
    terms, end = {"frequency": frequency, "day_count": day_count}, AS_OF + timedelta(days)
    pair = (
        alm.Bond("bond", "GOV", rate, end, issued=AS_OF, **terms),
        alm.Swap("swap", rate, end, **terms),
    )
    market = alm.Market(AS_OF, 0.04, model="fat-tailed")
    tree = alm.build_tree(pair, market, dates=["7m", "2y"], branches=[4, 3])
    for before, stage in zip(tree.stages, tree.stages[1:], strict=False):
        grown = (before.price @ [1, -1])[stage.parent] * stage.cash_growth
        assert (stage.price + stage.income) @ [1, -1] == pytest.approx(grown, abs=1e-10)


def test_a_matured_inflation_swap_pays_the_rise_in_prices_less_the_fixed_growth():
    swap = alm.InflationSwap("prices", 0.02, "2027-06-15", start="2025-06-15", indexation=1.05)
    still = alm.Market(AS_OF, 0.04, inflation=alm.Inflation(0.03, volatility=0))
    still = replace(still, processes={"rate": alm.Process(0, 0)})
    tree = alm.build_tree([swap], still, dates=["2028-06-14"], branches=[1])
    assert tree.stages[1].income[0, 0] == pytest.approx((1.05 * 1.03 - 1.02**2) * 1.04)


def test_a_stress_reprices_swaps_and_does_not_refit_their_rates():
    swaps = SWAPS[0], replace(SWAPS[1], price=3.0), OTHERS[1]
    model = ShiftedCurves(MARKET, (), MARKET.inflation, ())
    state = model.shifted(np.array([[0.01, 0, 0], [0, 0.005, 0]]))
    groups = Universe(swaps, alm.Credit()).instruments(model)
    rates, inflation = np.hstack([each.value(state) for _, each in groups])
    assert rates == pytest.approx([value(each, shift=0.01) for each in swaps])
    years = (swaps[2].maturity - AS_OF).days / 365
    real = CURVE.discount(years) / MARKET.inflation.extended().discount(years)
    assert inflation == pytest.approx([0, 0.03, real * np.expm1(0.005 * years)])


@pytest.mark.parametrize("swap", [*SWAPS[1:], OTHERS[0], OTHERS[2]], ids=lambda each: each.id)
def test_a_market_price_is_matched(swap):
    assert value(replace(swap, price=-1.5)) == pytest.approx(-0.015)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: alm.Swap("s", 4, "2030-01-01"), "5% is 0.05"),
        (lambda: alm.Swap("s", 0.04, "2030-01-01", frequency=3), "frequency"),
        (lambda: alm.Swap("s", 0.04, "2030-01-01", start="2031-01-01"), "not before it matures"),
        (lambda: alm.Swap("s", None, "2030-01-01", price=1.0), "needs its `rate`"),
        (lambda: alm.Swap("s", 0.04, "2026-06-15"), "matured on"),
        (lambda: replace(SWAPS[3], accrued_floating=None), "Give `accrued_floating`"),
        (lambda: replace(SWAPS[0], accrued_floating=0.01), "has accrued nothing"),
        (lambda: replace(SWAPS[3], rate=None), "`rate` that was agreed"),
        (lambda: replace(OTHERS[2], indexation=None), "needs `indexation`"),
        (lambda: replace(OTHERS[2], indexation=121), "It is a ratio"),
        (lambda: replace(OTHERS[1], indexation=1.1), "an earlier `start`"),
        (lambda: replace(OTHERS[1], start="2030-01-01"), "starts later is not modelled"),
    ],
)
def test_terms_that_cannot_be_valued_are_refused(make, cause):
    with pytest.raises(alm.InputError, match=cause):
        value(make())


def test_an_inflation_swap_asks_for_the_markets_inflation():
    market = alm.Market(AS_OF, 0.04)
    with pytest.raises(alm.InputError, match=r'Swap "prices".*`inflation`'):
        value(OTHERS[1], market)
    with pytest.raises(alm.InputError, match=r'Swap "prices".*`inflation`'):
        alm.build_tree([OTHERS[1]], market, dates=["1y"])
