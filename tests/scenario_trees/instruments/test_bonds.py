"""Bonds against QuantLib's FixedRateBond. Both are exact, so only rounding error is allowed."""

from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from scenario_trees.errors import InputError
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.terms import FREQUENCIES
from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import DAY_COUNTS, add_months, date_after, is_month_end, time_label
from scenario_trees.market.market import Market

TERMS = {
    "mid-month": (date(2031, 3, 10), None),
    "on a coupon date": (date(2030, 1, 15), None),
    "the 31st": (date(2030, 7, 31), None),
    "end of a short month": (date(2029, 4, 30), None),
    "end of February": (date(2032, 2, 29), None),
    "the 30th, with a February coupon": (date(2029, 8, 30), None),
    "short first coupon": (date(2030, 6, 20), date(2025, 1, 3)),
    "short first coupon at month end": (date(2030, 7, 31), date(2025, 1, 7)),
}


def ql_date(day):
    return ql.Date(day.day, day.month, day.year)


def twin(bond, day_count=None):
    start = bond.issued or add_months(bond.maturity, -480, is_month_end(bond.maturity))
    schedule = ql.Schedule(
        ql_date(start), ql_date(bond.maturity), ql.Period(12 // bond.frequency, ql.Months),
        ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward,
        is_month_end(bond.maturity),
    )  # fmt: skip
    counter = {
        "30/360 US": ql.Thirty360(ql.Thirty360.USA),
        "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
        "30E/360": ql.Thirty360(ql.Thirty360.European),
        "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
        "ACT/360": ql.Actual360(),
        "ACT/365": ql.Actual365Fixed(),
    }[day_count or bond.day_count]
    return ql.FixedRateBond(0, 1.0, schedule, [bond.coupon], counter, ql.Unadjusted)


def twin_flows(bond):
    """QuantLib lets a regular 30/360 coupon vary around February; issuers pay coupon / frequency.

    So regular coupons on those bases come from its ACT/ACT (ICMA) bond, where they are level.
    """
    flows = list(twin(bond).cashflows())
    if bond.day_count.startswith("30"):
        first = 0 if bond.issued is None else 1
        flows[first:] = list(twin(bond, "ACT/ACT").cashflows())[first:]
    return [ql.SimpleCashFlow(flow.amount(), flow.date()) for flow in flows]


@pytest.fixture(params=DAY_COUNTS)
def bonds(request):
    return [
        Bond(
            f"{name} {each}",
            "GOV",
            0.0575,
            due,
            issued=issued,
            frequency=each,
            day_count=request.param,
        )
        for name, (due, issued) in TERMS.items()
        for each in FREQUENCIES
    ]


def test_cash_flows_agree_with_quantlib(bonds, today):
    for bond in bonds:
        wanted = {}
        for flow in twin_flows(bond):
            if (day := flow.date().to_date()) > today:
                wanted[day] = wanted.get(day, 0) + flow.amount()
        assert dict(bond.cash_flows(today)) == pytest.approx(wanted, abs=1e-14), bond.id


def test_accrued_interest_agrees_with_quantlib(bonds, today):
    days = [today, date(2025, 1, 31), date(2025, 2, 28), date(2025, 3, 31), date(2028, 2, 29)]
    for bond in bonds:
        wanted = [twin(bond).accruedAmount(ql_date(day)) / 100 for day in days]
        assert [bond.accrued(day) for day in days] == pytest.approx(wanted, abs=1e-14), bond.id


@settings(max_examples=100)
@given(
    st.dates(date(2024, 1, 1), date(2028, 12, 31)),
    st.integers(1, 4000),
    st.sampled_from(FREQUENCIES),
    st.sampled_from(DAY_COUNTS),
)
def test_accrued_interest_agrees_with_quantlib_on_any_day(day, life, frequency, day_count):
    bond = Bond("X", "A", 0.05, day + timedelta(life), frequency=frequency, day_count=day_count)
    wanted = twin(bond).accruedAmount(ql_date(day)) / 100
    assert bond.accrued(day) == pytest.approx(wanted, abs=1e-14)


@given(st.dates(date(2027, 1, 1), date(2028, 12, 31)), st.sampled_from(["02-28", "08-30", "08-31"]))
def test_no_more_than_a_coupon_accrues_on_us_30_360(day, due):
    assert Bond("X", "A", 0.06, f"2031-{due}", day_count="30/360 US").accrued(day) <= 0.03 + 1e-15


@pytest.mark.parametrize(
    ("text", "day_count"),
    [
        *((text, "30/360 US") for text in ("US 30/360", "30U/360", "30/360 (SIA)", "30/360us")),
        *((text, "30E/360") for text in ("ISMA-30/360", "30/360 ICMA")),
        ("30/360 Bond Basis", "30/360"),
        ("Actual/Actual (ICMA)", "ACT/ACT"),
        ("Actual/365 Fixed", "ACT/365"),
    ],
)
def test_a_day_count_is_known_by_its_usual_names(text, day_count):
    assert Bond("X", "A", 0.05, "2030-01-01", day_count=text).day_count == day_count


def test_prices_today_agree_with_quantlib(bonds, today, grow):
    start = ql_date(today)
    pillars = [start + round(365 * time) for time in (0, 0.2, 2, 5, 30)]
    rates = {"73d": 0.03, "2y": 0.035, "5y": 0.042, "30y": 0.047}
    discounts = [1, *np.exp(-np.array([0.2, 2, 5, 30]) * list(rates.values()))]
    theirs = ql.DiscountCurve(pillars, discounts, ql.Actual365Fixed())
    ours = Market(today, Curve.zero(rates, "continuous"))
    handle = ql.YieldTermStructureHandle(theirs)
    wanted = [ql.CashFlows.npv(twin_flows(bond), handle, False, start, start) for bond in bonds]
    assert grow(bonds, ours, ["1m"], [1]).stages[0].price[0] == pytest.approx(wanted, abs=1e-13)


def test_a_zero_coupon_bond_pays_only_its_principal(today):
    bond = Bond("Z", "A", 0, "2030-01-01")
    assert bond.cash_flows(today) == [(date(2030, 1, 1), 1.0)]
    assert bond.accrued(today) == 0


def test_values_from_a_data_frame_make_the_same_bond(today):
    read = Bond("X", "A", np.float64(0.05), pd.Timestamp("2030-06-15"), frequency=np.float64(2))
    assert read.cash_flows(today) == Bond("X", "A", 0.05, date(2030, 6, 15)).cash_flows(today)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"coupon": float("nan")}, "coupon must be a finite number"),
        ({"coupon": True}, "coupon must be a finite number"),
        ({"coupon": 5}, "5% is 0.05"),
        ({"price": 0}, "per 100 of par"),
        ({"price": "99"}, "price must be a finite number"),
        ({"frequency": 3}, "frequency"),
        ({"frequency": True}, "frequency"),
        ({"day_count": "ACT/356"}, 'Did you mean "ACT/365"'),
        ({"maturity": "13/14/2027"}, "is not a date"),
        ({"maturity": pd.NaT}, "is not a date"),
        ({"issued": "2031-01-01"}, "not before it matures"),
        ({"rating": None}, "rating must be text"),
        ({"issuer": float("nan")}, "issuer must be text"),
        ({"pooled": "no"}, "true or false"),
        ({"issued": "2027-01-01", "sinking": {"2026-09-01": 0.5}}, "not after its issue"),
    ],
)
def test_bad_terms_are_refused_with_the_bonds_name(change, message):
    terms = {"id": "X", "rating": "A", "coupon": 0.05, "maturity": "2030-06-15"}
    with pytest.raises(InputError, match=f'Bond "X".*{message}'):
        Bond(**terms | change)


@pytest.mark.parametrize(
    ("when", "day"),
    [
        ("1m", date(2024, 2, 29)),
        (0.25, date(2024, 4, 30)),
        ("1 year", date(2025, 1, 31)),
        ("365d", date(2025, 1, 30)),
        ("365-day", date(2025, 1, 30)),
        ("2w", date(2024, 2, 14)),
        ("2026-05-01", date(2026, 5, 1)),
        (datetime(2026, 5, 1, 12), date(2026, 5, 1)),
    ],
)
def test_months_follow_the_calendar_and_days_are_counted(when, day):
    assert date_after(date(2024, 1, 31), when) == day


def test_times_are_labelled_as_people_say_them():
    times = [0, 10 / 365, 181 / 365, 546 / 365, 1826 / 365]
    assert list(map(time_label, times)) == ["today", "10d", "6m", "18m", "5y"]
