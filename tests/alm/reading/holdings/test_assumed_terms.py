"""Calls and loans where a file gives too little, and dates that its own figures show."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

import alm
from alm.reading.holdings.workouts import Workouts, years_to
from scenario_trees.analytics.figures import bond_figures
from tests.wording import noted

TODAY, INVESCO = date(2026, 6, 30), date(2020, 10, 9)
MARKET = alm.Market(TODAY, 0.04, model="fat-tailed")
DUE = date(2034, 3, 15)


def read_one(line, **options):
    usual = {"id": "X", "rating": "BB", "coupon": 6.0, "maturity": DUE, "par": 100, "price": 99.0}
    return alm.read_holdings(pd.DataFrame([usual | line]), TODAY, **options)


def quantlib(coupon, price, end=DUE, redemption=100.0):
    """Yield and modified duration, to a redemption on a coupon date or between two."""
    today, basis = ql.Date.from_date(TODAY), ql.Thirty360(ql.Thirty360.BondBasis)
    days = [date(year, month, 15) for year in range(2026, 2035) for month in (3, 9)]
    schedule = ql.Schedule([ql.Date.from_date(day) for day in [*(e for e in days if e < end), end]])
    bond = ql.FixedRateBond(0, 100, schedule, [coupon / 100], basis, ql.Unadjusted, redemption)
    terms = basis, ql.Compounded, ql.Semiannual
    rate = ql.BondFunctions.bondYield(bond, ql.BondPrice(price, ql.BondPrice.Clean), *terms, today)
    return rate, ql.BondFunctions.duration(bond, rate, *terms, ql.Duration.Modified, today)


@pytest.mark.parametrize("end", [DUE, date(2033, 12, 15), date(2029, 3, 15), date(2026, 8, 15)])
def test_yields_and_durations_to_any_date_are_quantlibs(end):
    bonds = Workouts([alm.Bond("X", "A", 0.06, DUE, price=100.4)], TODAY)
    years = np.array([[years_to(TODAY, end)]])
    found = bonds.yields(years)
    rate, duration = quantlib(6, 100.4, end)
    assert found.item() == pytest.approx(rate, abs=1e-7)
    assert bonds.durations(found, years).item() == pytest.approx(duration, abs=1e-3)


@pytest.mark.parametrize(
    ("line", "prices"),
    [
        ({"call_date": date(2033, 12, 15)}, [100]),
        ({"call_date": date(2029, 3, 15)}, [103, 102, 101, 100]),
        ({"call_date": date(2031, 3, 15)}, [103, 101.5, 100]),
        ({"call_date": date(2029, 3, 15), "rating": "A"}, [100]),
        ({"call_date": date(2029, 3, 15), "seniority": "subordinated"}, [100]),
        (
            {"call_date": "2026-07-30", "maturity": "2030-03-15", "issued": "2022-03-15"},
            [102, 101, 100],
        ),
    ],
)
def test_a_call_without_a_price_takes_its_markets(line, prices):
    assert [price for _, price in read_one(line).bonds[0].calls] == prices


def test_a_published_yield_to_call_gives_the_calls_price():
    call = date(2029, 3, 15)
    line = {"call_date": call, "price": 104.0, "YTC (%)": 100 * quantlib(6, 104, call, 104.5)[0]}
    assert read_one(line).bonds[0].calls[0] == (call, 104.5)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.floats(4, 12), st.floats(0.6, 1.2), st.integers(5, 1500))
def test_an_assumed_call_never_puts_the_yield_to_worst_far_below_that_to_maturity(
    coupon, premium, days
):
    line = {"coupon": coupon, "price": 100 + premium * coupon}
    bonds = read_one(line | {"call_date": date.fromordinal(TODAY.toordinal() + days)}).bonds
    figures = bond_figures(bonds, MARKET)
    assert figures.yield_to_worst[0] > figures.yield_to_maturity[0] - 0.017


def test_a_price_far_above_any_call_price_shows_a_make_whole_call():
    read = read_one({"call_date": "2026-07-30", "price": 120.0})
    assert (read.bonds[0].calls, noted(read, "taken to be make-whole")) == ((), True)


def test_a_stated_call_stands_though_the_price_doubts_it():
    read = read_one({"call_date": "2026-07-30", "call_price": 100, "price": 103.5})
    assert read.bonds[0].calls == ((date(2026, 7, 30), 100),)
    assert noted(read, "priced so far above the stated call")


def published(price, end, redemption=100.0, **changes):
    worst, duration = quantlib(6, price, end, redemption)
    figures = {"YTM (%)": 100 * quantlib(6, price)[0], "YTW (%)": 100 * worst}
    figures |= {"Mod. Duration": duration} | changes
    return {"price": price} | {name: round(e, 2) for name, e in figures.items() if e is not None}


@pytest.mark.parametrize(
    ("price", "end", "redemption"),
    [(112, date(2033, 12, 15), 100), (104, date(2031, 3, 15), 100), (107, date(2029, 3, 15), 103)],
)
def test_a_duration_to_worst_shows_the_call_and_the_yield_its_price(price, end, redemption):
    read = read_one(published(price, end, redemption))
    assert read.bonds[0].calls[0] == (end, pytest.approx(redemption, abs=0.02))
    assert (read.bonds[0].floating, read.inferred) == (None, ("X",))
    assert read_one(published(price, end, redemption), calls="stated").bonds[0].calls == ()


@pytest.mark.parametrize(
    ("end", "redemption"), [(date(2033, 9, 15), 100), (date(2029, 3, 15), 102.2)]
)
def test_a_yield_to_worst_alone_gives_a_call_that_has_that_yield(end, redemption):
    line = published(112, end, redemption, **{"Mod. Duration": None})
    figures = bond_figures(read_one(line).bonds, MARKET)
    assert 100 * figures.yield_to_worst[0] == pytest.approx(line["YTW (%)"], abs=0.015)


@pytest.mark.parametrize("price", [92, 105])
def test_a_yield_to_maturity_on_another_coupon_shows_a_reset_and_its_margin(price):
    """Its last year pays the short rate and a margin of 3%, on ACT/360."""
    reset, rate = date(2033, 3, 15), 100 * ((1.04**0.25 - 1) * 4 + 0.03 * 365 / 360)
    later = (rate - 6) / 2 * (1 + 1.03)
    line = published(price, reset, **{"YTM (%)": 100 * quantlib(6, price, DUE, 100 + later)[0]})
    bond = read_one(line, market=MARKET).bonds[0]
    assert (bond.floating.start, bond.calls) == (reset, ((reset, 100),))
    assert bond.floating.margin == pytest.approx(0.03, abs=0.001)


@pytest.mark.parametrize(
    "line",
    [
        published(104, DUE),
        published(104, DUE, **{"Mod. Duration": quantlib(6, 104)[1] - 0.06}),
        published(104, DUE, **{"YTM (%)": 5.30, "YTW (%)": 5.29}),
        published(104, date(2033, 3, 15)) | {"rating": "GOV"},
        {"price": 104, "Duration": quantlib(6, 104, date(2033, 3, 15))[1]},
    ],
    ids=["exact", "small gap", "stale yields", "government", "model's duration"],
)
def test_no_call_is_invented(line):
    assert read_one(line).bonds[0].calls == ()


def test_a_loan_fund_is_read_as_loans_that_can_be_repaid(write):
    text = "Northern Senior Loan Fund\nid,rating,coupon,maturity,par,price\n"
    text += "A,B,8,2031-06-30,9000,99\nB,B,0,2032-06-30,500,99.5\nC,BB,7,2031-06-30,400,106\n"
    read = alm.read_holdings(write(text + "D,D,9,2029-06-30,300,30\n"), TODAY, market=MARKET)
    loan, unsettled, bond = read.bonds
    assert (loan.calls, loan.seniority) == (((TODAY, 101),), "senior secured")
    assert (unsettled.coupon, unsettled.accrued(TODAY)) == (pytest.approx(0.08), 0)
    assert (bond.floating, bond.calls, read.cash) == (None, (), 90)
    assert noted(read, "as a loan that has not settled")
    assert noted(read, "1 line in default (0.9% of the portfolio)")


@pytest.fixture(scope="module")
def in_2020(shared_data):
    curve = alm.read_curve(shared_data / "curves" / "yield-curve-rates-1990-2024.csv", INVESCO)
    return alm.Market(INVESCO, curve, model="fat-tailed")


def test_no_real_high_yield_bond_has_a_yield_to_worst_below_zero(shared_data, in_2020):
    fund = alm.read_holdings(shared_data / "holdings" / "PHB.csv", INVESCO)
    figures = bond_figures(fund.bonds, in_2020)
    assert sum(bool(bond.calls) for bond in fund.bonds) == 172
    assert figures.yield_to_worst.min() > 0
    assert (figures.yield_to_maturity - figures.yield_to_worst).max() < 0.02


def test_a_real_loan_fund_needs_no_option(field, in_2020):
    fund = alm.read_holdings(field / "holdings" / "BKLN.csv", INVESCO, market=in_2020)
    values = np.array([fund.holdings[bond.id] * bond.price / 100 for bond in fund.bonds])
    assert values.sum() + fund.cash == pytest.approx(4_018_324_949)
    assert values[[bond.floating is not None for bond in fund.bonds]].sum() > 0.97 * values.sum()


def test_real_demand_notes_are_listed_and_given_no_call(field):
    fund = alm.read_holdings(field / "holdings" / "PVI.csv", INVESCO, coupon_unit="percent")
    assert not any(bond.calls for bond in fund.bonds)
    assert noted(fund, "29 bonds (97.5% of the portfolio): demand notes")


def test_a_real_treasury_funds_durations_give_no_calls(field):
    fund = alm.read_holdings(field / "holdings" / "IBTM_holdings_Aug_04_2016.csv", "2016-08-04")
    assert len(fund.published["effective_duration"]) == 17
    assert not any(bond.calls for bond in fund.bonds)
