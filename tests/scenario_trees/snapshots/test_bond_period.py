"""What each bond pays and becomes between two snapshots, against sums worked by hand."""

from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

import alm
from alm import Bond, Snapshot
from scenario_trees.analytics.figures import bond_figures
from scenario_trees.snapshots.events import BondEvent, ExitRules
from scenario_trees.snapshots.period import bond_period

START, END = date(2026, 6, 30), date(2026, 12, 31)
FLAT = alm.Curve.zero(0.04, "continuous")
OTHER = Bond("other", "GOV", 0.04, "2036-06-30", price=100)
SIX = Bond("six", "BBB", 0.06, "2031-03-15", price=100)
OPENING = 1 + 0.06 * 105 / 360
WEAK = replace(SIX, rating="CCC", price=55)


def follow(bond, later=None, end=END, curves=(FLAT, FLAT), rules=None, beside=(), **shown):
    """The period of one bond, which the last snapshot lists as `later`."""
    first = Snapshot(START, [bond, OTHER, *beside], [1, 1, *[1] * len(beside)])
    bonds = [OTHER, later] if later else [OTHER]
    return bond_period(
        [bond], first, Snapshot(end, bonds, [1] * len(bonds), **shown), curves, rules
    )


def valued(bond, day, rate):
    flows = bond.cash_flows(day)
    full = sum(amount * np.exp(-rate * (paid - day).days / 365) for paid, amount in flows)
    return replace(bond, price=100 * (full - bond.accrued(day)))


def test_a_priced_bond_pays_its_coupon_on_its_date_and_goes_on_as_the_snapshot_has_it():
    later = replace(SIX, price=98, rating="BB")
    period = follow(SIX, later)
    assert (period.dates, period.interest.tolist()) == ((date(2026, 9, 15),), [0.03])
    assert period.returns[0] == pytest.approx((0.03 + 0.98 + 0.06 * 106 / 360) / OPENING - 1)
    assert (period.bonds[0] is later, period.events, period.records) == (True, ("priced",), ())


def test_a_coupon_on_a_snapshots_date_is_paid_once():
    bond = replace(SIX, maturity=date(2031, 12, 31))
    assert follow(bond, bond).dates == (END,)
    assert follow(bond, bond).returns[0] == pytest.approx(0.03)


@pytest.mark.parametrize("first", [date(2026, 9, 15), date(2027, 3, 15)])
def test_short_and_long_first_coupons_are_quantlibs(first):
    bond = replace(SIX, issued=date(2026, 6, 10), first_coupon=first, day_count="ACT/ACT")
    days = [ql.Date(e.day, e.month, e.year) for e in (bond.issued, bond.maturity, first)]
    rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
    schedule = ql.Schedule(*days[:2], ql.Period("6M"), *rules, days[2])
    theirs = ql.FixedRateBond(0, 1, schedule, [0.06], ql.ActualActual(ql.ActualActual.ISMA))
    period = follow(bond, bond, end=date(2027, 3, 31))
    assert period.dates[0] == first
    assert period.interest[0] == pytest.approx(theirs.cashflows()[0].amount(), rel=1e-12)


def test_a_sinking_fund_repays_a_share_of_the_par_that_is_now_outstanding():
    bond = replace(SIX, sinking={"2025-09-15": 0.2, "2026-09-15": 0.2})
    period = follow(bond, replace(bond, price=90))
    assert (period.principal[0], period.par_left[0]) == pytest.approx((0.25, 0.75))
    assert period.returns[0] == pytest.approx(
        (0.28 + 0.75 * (0.9 + 0.06 * 106 / 360)) / OPENING - 1
    )


def test_a_floater_pays_its_known_fixing_and_then_one_that_is_estimated_and_listed():
    bond = replace(SIX, frequency=4, day_count="ACT/360", floating=alm.Floating(0.01))
    period = follow(bond, replace(bond, coupon=0.05))
    second = np.expm1(0.04 * 91 / 365) + 0.01 * 91 / 360
    assert period.interest == pytest.approx([0.06 * 92 / 360, second])
    assert [(each.event, each.assumed) for each in period.records] == [("coupon", True)]
    assert follow(bond, bond, end=date(2026, 9, 30)).records == ()
    with pytest.raises(alm.InputError, match="was fixed on 2026-12-15"):
        follow(bond, curves=None)


def test_a_linker_is_refused():
    with pytest.raises(alm.InputError, match="index-linked"):
        follow(replace(SIX, linked=True))


def test_a_corrected_maturity_is_no_gain_or_loss():
    later = replace(SIX, maturity=date(2031, 5, 15))
    assert follow(SIX, later).returns == pytest.approx(follow(SIX, SIX).returns)


def test_a_sound_bond_that_matures_is_repaid_at_par():
    period = follow(replace(SIX, maturity=date(2026, 9, 15), price=99.9))
    assert (period.events, period.bonds, period.income[0]) == (("matured",), (None,), 1.03)
    assert not period.records[0].assumed


def test_a_stated_call_pays_its_price_and_accrued_interest_on_its_date():
    period = follow(SIX, events=(BondEvent("six", date(2026, 10, 15), "called", 102),))
    assert period.dates == (date(2026, 9, 15), date(2026, 10, 15))
    assert (period.income[0], period.par_left[0]) == pytest.approx((0.03 + 0.005 + 1.02, 0))


def test_a_vanished_bond_is_taken_as_called_only_if_it_was_priced_near_a_call_that_is_open():
    bond = replace(SIX, calls={"2026-09-15": 103}, price=102.6)
    called = follow(bond)
    assert (called.events, called.records[0].assumed) == (("called",), True)
    assert called.income[0] == pytest.approx(1.06)
    assert follow(replace(bond, price=97)).events == ("unpriced",)
    assert follow(bond, end=date(2026, 8, 31)).events == ("unpriced",)


def test_a_default_stops_the_coupons_and_the_bond_trades_flat():
    period = follow(SIX, defaulted={"six": 35.0})
    assert (period.income[0], period.prices[0], period.bonds[0].rating) == (0, 0.35, "D")
    assert period.returns[0] == pytest.approx(0.35 / OPENING - 1)
    dates = END, date(2027, 6, 30), date(2032, 6, 30)
    shown = ({"six": 35.0}, {"six": 42.0}, {})
    later = [Snapshot(day, [OTHER], [1], defaulted=e) for day, e in zip(dates, shown, strict=True)]
    second = bond_period(period.bonds, *later[:2])
    past_maturity = bond_period(second.bonds, *later[1:])
    assert [*second.returns, *past_maturity.returns, *past_maturity.income] == pytest.approx(
        [0.2, 0, 0]
    )
    assert (second.quoted[0], past_maturity.quoted[0]) == (True, False)


@pytest.mark.parametrize(("day", "paid"), [(date(2026, 9, 15), 0), (date(2026, 9, 16), 0.03)])
def test_a_dated_default_keeps_only_the_coupons_before_it(day, paid):
    period = follow(SIX, events=(BondEvent("six", day, "defaulted", 30),))
    assert (period.income[0], period.prices[0]) == (paid, 0.3)


def test_a_default_with_no_price_is_never_a_gain():
    assert follow(SIX, defaulted={"six": None}).prices[0] == pytest.approx(0.4)
    assert follow(replace(SIX, price=12), defaulted={"six": None}).prices[0] == pytest.approx(0.12)


def test_a_distressed_bond_that_vanishes_is_written_down_or_kept_flat_or_refused():
    period = follow(WEAK, rules=ExitRules(recovery=0.3))
    assert (period.events, period.prices[0], period.income[0]) == (("defaulted",), 0.3, 0)
    assert follow(WEAK, rules=ExitRules(distressed="carry")).returns[0] == pytest.approx(0)
    with pytest.raises(alm.InputError, match="distressed on 2026-06-30, at 55"):
        follow(WEAK, rules=ExitRules(distressed="error"))


@pytest.mark.parametrize("rule", ["default", "carry"])
@pytest.mark.parametrize("curves", [(FLAT, FLAT), None])
def test_a_distressed_bond_is_not_repaid_at_par_unless_an_event_says_so(rule, curves):
    bond, rules = replace(WEAK, maturity=date(2026, 9, 15), price=88), ExitRules(distressed=rule)
    safe = [replace(OTHER, id=f"safe {number}") for number in range(9)]
    period = follow(bond, rules=rules, curves=curves, beside=safe)
    assert (period.income[0], period.prices[0], period.records[0].assumed) == (0, 0.88, True)
    repaid = (BondEvent("six", bond.maturity, "matured"),)
    assert follow(bond, rules=rules, events=repaid).income[0] == 1.03


def test_a_distressed_bond_that_leaves_for_being_short_is_not_written_down():
    period = follow(replace(WEAK, maturity=date(2027, 12, 15), price=75))
    assert (period.events, period.returns[0]) == (("unpriced",), pytest.approx(0))


def test_a_low_price_that_rates_explain_is_no_distress():
    bond = valued(Bond("six", "A", 0.01, "2056-03-15"), START, 0.05)
    assert bond.price < 45
    assert follow(bond).events == ("unpriced",)


def test_a_bond_that_vanishes_as_its_issuer_defaults_shares_the_loss():
    bond, twin = (replace(SIX, id=name, issuer="Acme") for name in ("six", "twin"))
    period = follow(bond, beside=[twin], defaulted={"twin": 22.0})
    assert (period.events, period.prices[0]) == (("defaulted",), 0.22)
    early = replace(bond, maturity=date(2026, 9, 15))
    events = (BondEvent("twin", date(2026, 11, 1), "defaulted", 22),)
    assert follow(early, beside=[twin], events=events).events == ("matured",)


@pytest.mark.parametrize(("rule", "rate"), [("peers", 0.05 + 0.025), ("spread", 0.05 + 0.015)])
def test_an_unpriced_bond_is_carried_at_its_spread_over_the_new_curve(rule, rate):
    peers = [replace(SIX, id=f"{year}", maturity=date(year, 6, 1)) for year in (2030, 2032, 2034)]
    start = Snapshot(START, [valued(each, START, 0.055) for each in (SIX, *peers)], [1] * 4)
    end = Snapshot(END, [valued(each, END, 0.075) for each in peers], [1] * 3)
    curves = FLAT, alm.Curve.zero(0.05, "continuous")
    period = bond_period(start.bonds[:1], start, end, curves, ExitRules(rule))
    assert period.bonds[0].price == pytest.approx(valued(SIX, END, rate).price, rel=1e-10)
    spread = bond_figures(period.bonds, alm.Market(END, curves[1])).spread[0]
    assert (spread, period.income[0], period.quoted[0]) == (pytest.approx(rate - 0.05), 0.03, False)


def test_a_peer_that_is_about_to_be_called_moves_no_other_bond():
    bond = replace(SIX, issuer="Acme")
    peer = replace(bond, id="peer", calls="2027-01-15", price=103)
    assert follow(bond, replace(peer, price=100.1), beside=[peer]).prices == follow(bond).prices


def test_the_other_rules_keep_the_last_price_or_refuse():
    assert follow(SIX, rules=ExitRules("last-price")).returns == pytest.approx(
        follow(SIX, SIX).returns
    )
    with pytest.raises(alm.InputError, match='"six" has no price on 2026-12-31'):
        follow(SIX, rules=ExitRules("error"))


@settings(max_examples=25)
@given(
    life=st.integers(20, 1500),
    steps=st.lists(st.integers(1, 400), min_size=1, max_size=5),
    frequency=st.sampled_from([1, 2, 4, 12]),
    day_count=st.sampled_from(["30/360", "ACT/ACT", "ACT/360"]),
    sinks=st.booleans(),
)
def test_a_carried_bond_earns_its_yield_and_pays_each_flow_once_however_time_is_cut(
    life, steps, frequency, day_count, sinks
):
    sinking = {START + timedelta(life // 2): 0.3} if sinks else ()
    terms = {"frequency": frequency, "day_count": day_count, "sinking": sinking}
    bond = first = valued(Bond("b", "A", 0.05, START + timedelta(life), **terms), START, 0.05)
    days = [START + timedelta(int(each)) for each in np.cumsum([0, *steps])]
    par, worth, paid = 1.0, 0.0, 0.0
    for start, end in pairwise(Snapshot(day, [OTHER], [1]) for day in days):
        if bond is not None:
            period = bond_period([bond], start, end, (FLAT, FLAT), ExitRules("spread"))
            years = np.array([(day - START).days / 365 for day in period.dates])
            worth += par * (period.interest + period.principal) @ np.exp(-0.05 * years)
            paid += par * period.income[0]
            par, bond = par * period.par_left[0], period.bonds[0]
    worth += par * period.prices[0] * np.exp(-0.05 * sum(steps) / 365)
    assert worth == pytest.approx(first.price / 100 + first.accrued(START), rel=1e-10)
    assert paid == pytest.approx(sum(e for day, e in first.cash_flows(START) if day <= days[-1]))


def test_the_past_holds_nothing_later_and_cannot_be_changed():
    dates = [Snapshot(day, [OTHER], [1], notes=(f"of {day}",)) for day in (END, START)]
    past = alm.Snapshots(dates, notes=["of all"]).until("2026-12-30")
    assert (past.dates, past.notes) == ((START,), ("2026-06-30: of 2026-06-30",))
    with pytest.raises(ValueError, match="read-only"):
        past[0].index[0] = 2
    with pytest.raises(alm.InputError, match="The first is 2026-06-30"):
        past.until("2026-01-01")
