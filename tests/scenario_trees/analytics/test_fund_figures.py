"""A fund's figures against repricing by hand, and what holds for any bonds."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenario_trees.analytics.figures import bond_figures
from scenario_trees.errors import InputError
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.classes import AssetClass
from scenario_trees.instruments.swaps import InflationSwap, Swap
from scenario_trees.instruments.terms import FREQUENCIES, Floating
from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import DAY_COUNTS, years_between
from scenario_trees.market.market import Market

AS_OF = date(2026, 6, 30)
CURVE = Curve.zero({1: 0.03, 10: 0.04, 30: 0.045}, "continuous")
MARKET = Market(AS_OF, CURVE, model="fat-tailed", inflation=0.025)
SHORT = Bond("short", "NR", 0.04, "2029-03-15", price=99.0)
LONG = Bond("long", "NR", 0.06, "2064-09-01", price=108.0)


@st.composite
def any_bond(draw):
    due = AS_OF + timedelta(days=draw(st.integers(1, 15_000)))
    soon = AS_OF + (due - AS_OF) * draw(st.floats(0.1, 0.9))
    kinds = [{}, {"linked": True}, {"floating": Floating(0.02)}]
    if soon > AS_OF:
        kinds += [{"calls": soon}, {"sinking": {soon: 0.4}}, {"calls": {"2020-01-01": 101}}]
        kinds += [{"calls": soon, "floating": Floating(0.02, start=soon)}]
    return Bond(
        "b",
        "NR",
        draw(st.sampled_from([0.0, 0.00125, 0.05, 0.14])),
        due,
        price=draw(st.floats(20, 160) if due.year > 2027 else st.floats(95, 102)),
        frequency=draw(st.sampled_from(FREQUENCIES)),
        day_count=draw(st.sampled_from(DAY_COUNTS)),
        **draw(st.sampled_from(kinds)),
    )


@settings(max_examples=30)
@given(any_bond())
def test_any_bond_has_finite_figures_and_a_cheaper_one_yields_more(bond):
    found = bond_figures([bond, replace(bond, price=bond.price - 1)], MARKET)
    assert all(np.isfinite(each).all() for each in found.in_means.values())
    assert (found.yield_to_worst <= found.yield_to_maturity).all()
    assert found.yield_to_worst[1] > found.yield_to_worst[0]
    assert found.spread[1] > found.spread[0] or found.notes  # As of a price above its call.
    assert (found.modified_duration > 0).all()


@pytest.mark.parametrize("day_count", DAY_COUNTS)
@pytest.mark.parametrize("frequency", FREQUENCIES)
def test_a_bond_at_par_on_a_coupon_date_yields_its_coupon(day_count, frequency):
    terms = {"price": 100, "frequency": frequency, "day_count": day_count}
    found = bond_figures([Bond("b", "NR", 0.0625, "2041-06-30", **terms)], MARKET)
    # Periods that are counted in actual days are uneven, and so compound a little unevenly.
    uneven = day_count in ("ACT/360", "ACT/365")
    assert found.yield_to_maturity[0] == pytest.approx(0.0625, abs=4e-5 if uneven else 1e-13)


def test_each_key_rate_is_the_loss_from_moving_that_part_of_the_curve_and_they_sum():
    found, step = bond_figures([SHORT, LONG], MARKET, ["1y", "5y", "20y"]), 1e-6
    for place, bond in enumerate(found.securities):
        days, amounts = zip(*bond.cash_flows(AS_OF), strict=True)
        times = np.array([years_between(AS_OF, day) for day in days])
        values = amounts * CURVE.discount(times) * np.exp(-found.spread[place] * times)
        moves = [np.interp(times, [1, 5, 20], each) for each in (*np.eye(3), np.ones(3))]
        *keys, whole = (values @ np.sinh(step * e * times) / step / values.sum() for e in moves)
        assert found.key_rates[place] == pytest.approx(keys, abs=1e-7)
        assert found.effective_duration[place] == pytest.approx(whole, abs=1e-7)
    assert found.tenors == ("1y", "5y", "20y")


def test_cash_dilutes_duration_and_earns_the_short_rate():
    found = bond_figures([LONG], MARKET)
    alone = found.fund([100.0])
    half = found.fund([100.0], cash=alone["market_value"])
    assert half["modified_duration"] == pytest.approx(alone["modified_duration"] / 2)
    assert half["dv01"] == pytest.approx(alone["dv01"])
    assert half["yield"] == pytest.approx((alone["yield"] + 12 * np.expm1(0.03 / 12)) / 2)
    assert bond_figures([], MARKET).fund([], 5.0)["effective_duration"] == 0


def test_a_fund_with_shorts_and_swaps_loses_what_repricing_it_does():
    swaps = Swap("pay", 0.045, "2046-06-30"), InflationSwap("rpi", 0.01, "2036-06-30")
    gilts = [replace(each, rating="GOV", price=None) for each in (SHORT, LONG)]
    par, cash, step = [300.0, -80.0, -120.0, 50.0], 25.0, 1e-4

    def fund(shift):
        curve = Curve(CURVE.times, CURVE.log_discounts - shift * CURVE.times)
        return bond_figures([*gilts, *swaps], replace(MARKET, curve=curve)).fund(par, cash)

    low, worth, high = (fund(each)["market_value"] for each in (-step, 0, step))
    found = fund(0)
    assert found["effective_duration"] == pytest.approx((low - high) / 2 / step / worth, rel=1e-5)
    assert found["dv01"] == pytest.approx((low - high) / 2, rel=1e-5)
    assert found["convexity"] == pytest.approx((low + high - 2 * worth) / step**2 / worth, rel=1e-3)
    assert sum(found["key_rate_durations"].values()) == pytest.approx(found["effective_duration"])
    assert found["spread_duration"] == found["dts"] == 0


def test_a_swap_at_the_market_rate_is_worth_nothing_and_still_has_its_risk_in_money():
    found = bond_figures([Swap("receive", None, "2036-06-30")], MARKET)
    alone, backed = found.fund([1e6]), found.fund([1e6], cash=1e6)
    assert alone["market_value"] == pytest.approx(0, abs=1e-6)
    assert np.isnan(alone["effective_duration"])
    assert alone["dv01"] == backed["dv01"] == pytest.approx(100 * backed["effective_duration"])
    assert 8 < backed["effective_duration"] < 9


def test_a_defaulted_bond_and_one_about_to_mature_do_not_swamp_the_mean_yield():
    odd = [
        Bond("bust", "NR", 0.09, "2026-12-01", price=6),
        Bond("due", "NR", 0.05, "2026-07-02", price=101),
    ]
    found = bond_figures([LONG, *odd], MARKET)
    assert found.yield_to_worst[1] > 30
    assert found.yield_to_worst[2] < -1
    weights = found.value([1000.0, 100.0, 10.0])
    rate = 2 * np.expm1(0.03 / 2)
    wanted = np.average([found.yield_to_worst[0], rate + 0.3, rate - 0.1], weights=weights)
    assert found.fund([1000.0, 100.0, 10.0])["yield"] == pytest.approx(wanted)


def test_a_bond_that_matures_on_the_31st_has_a_yield_on_the_30th():
    market = replace(MARKET, as_of="2026-07-30")
    found = bond_figures([Bond("b", "NR", 0.05, "2026-07-31", price=99.99)], market)
    assert found.yield_to_maturity[0] == pytest.approx((102.5 / 102.49 - 1) * 365)


def test_a_call_price_that_steps_up_is_worst_on_its_last_day():
    bond = Bond(
        "c", "NR", 0.02, "2036-06-30", price=80, calls={"2027-06-30": 85, "2034-06-30": 100}
    )
    assert bond_figures([bond], MARKET).worst_dates == [date(2034, 6, 29)]


@pytest.mark.parametrize("tenors", [[], ["5y", "2y"], ["1y", "12m"], "5y", [0], ["soon"]])
def test_tenors_that_do_not_rise_are_refused(tenors):
    with pytest.raises(InputError, match="tenors"):
        bond_figures([SHORT], MARKET, tenors)


def test_what_is_neither_a_bond_nor_a_swap_is_refused_by_name():
    with pytest.raises(InputError, match='"shares" is neither a bond nor a swap'):
        bond_figures([AssetClass("shares", "growth")], MARKET)
