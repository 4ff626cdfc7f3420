"""Each kind of bond's price, yield and duration against QuantLib's.

QuantLib makes its own schedules, coupons and times. Both sides are exact, so only the solvers'
error is allowed, unless a test says why not.
"""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from scenario_trees.analytics.figures import bond_figures
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.terms import FREQUENCIES, Floating
from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import DAY_COUNTS
from scenario_trees.market.market import Market

AS_OF = date(2025, 1, 15)
CURVE = Curve.zero({1: 0.035, 3: 0.038, 10: 0.045, 40: 0.047}, "continuous")
MARKET = Market(AS_OF, CURVE, model="fat-tailed")
COUNTERS = {
    "30/360 US": ql.Thirty360(ql.Thirty360.USA),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
    "ACT/360": ql.Actual360(),
    "ACT/365": ql.Actual365Fixed(),
}
TODAY = ql.Date.from_date(AS_OF)


@pytest.fixture(autouse=True)
def _valuation_date():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = TODAY
        yield
    ql.IndexManager.instance().clearHistories()


def schedule(start, end, frequency, first=None):
    return ql.Schedule(
        ql.Date.from_date(start), ql.Date.from_date(end), ql.Period(12 // frequency, ql.Months),
        ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False,
        ql.Date.from_date(first) if first else ql.Date(),
    )  # fmt: skip


def dates_of(bond, until=None):
    start = bond.issued or bond.maturity.replace(year=2020)
    return schedule(start, until or bond.maturity, bond.frequency, bond.first_coupon)


def fixed_twin(bond, until=None, redemption=100.0):
    terms = [bond.coupon], COUNTERS[bond.day_count], ql.Unadjusted, redemption
    return ql.FixedRateBond(0, 100.0, dates_of(bond, until), *terms)


def term_structure(shift=0.0):
    days = [TODAY + round(365 * each) for each in CURVE.times]
    factors = np.exp(CURVE.log_discounts - shift * CURVE.times).tolist()
    return ql.DiscountCurve(days, factors, ql.Actual365Fixed())


def quoted(twin, bond, compounding=ql.Compounded):
    """QuantLib's yield and modified duration at the bond's clean price."""
    terms = COUNTERS[bond.day_count], compounding, bond.frequency
    price = ql.BondPrice(bond.price, ql.BondPrice.Clean)
    rate = ql.BondFunctions.bondYield(twin, price, *terms, TODAY, 1e-13, 200)
    return rate, ql.BondFunctions.duration(twin, rate, *terms, ql.Duration.Modified)


def on_curve(make_twin, spread, shift=0.0):
    """The full price of the twin that is made on a shifted curve, at a z-spread over it."""
    twin = make_twin(ql.YieldTermStructureHandle(term_structure(shift)))
    discount = ql.YieldTermStructureHandle(term_structure(shift + spread))
    twin.setPricingEngine(ql.DiscountingBondEngine(discount))
    return twin.dirtyPrice()


def assert_agrees(bond, make_twin, compounding=ql.Compounded, modified=True):
    ours, twin = (
        bond_figures([bond], MARKET),
        make_twin(ql.YieldTermStructureHandle(term_structure())),
    )
    rate, duration = quoted(twin, bond, compounding)
    assert ours.clean_price[0] == pytest.approx(bond.price, abs=1e-10)
    assert ours.full_price[0] == pytest.approx(bond.price + twin.accruedAmount(), abs=1e-10)
    assert ours.yield_to_maturity[0] == pytest.approx(rate, abs=1e-10)
    if modified:
        assert ours.modified_duration[0] == pytest.approx(duration, abs=1e-8)
    assert_agrees_on_curve(ours, make_twin)


def assert_agrees_on_curve(ours, make_twin):
    """Convexity is over 25bp, which adds a twelfth of (years x 25bp) squared."""
    spread, step = ours.spread[0], 1e-5
    low, price, high = (on_curve(make_twin, spread, each) for each in (-step, 0, step))
    assert price == pytest.approx(ours.full_price[0], abs=1e-8)
    assert ours.effective_duration[0] == pytest.approx((low - high) / 2 / step / price, abs=1e-5)
    curvature = (low + high - 2 * price) / step**2 / price
    assert ours.convexity[0] == pytest.approx(curvature, rel=1e-3, abs=1e-3)
    narrow, wide = (on_curve(make_twin, spread + each) for each in (-step, step))
    assert ours.spread_duration[0] == pytest.approx((narrow - wide) / 2 / step / price, abs=1e-5)


@pytest.mark.parametrize("frequency", FREQUENCIES)
@pytest.mark.parametrize("day_count", DAY_COUNTS)
def test_bullets_agree_on_every_day_count(day_count, frequency):
    for due, price in [("2031-03-10", 103.25), ("2054-11-25", 71.5), ("2027-01-15", 116.0)]:
        bond = Bond("b", "NR", 0.0575, due, price=price, frequency=frequency, day_count=day_count)
        assert_agrees(bond, lambda _, bond=bond: fixed_twin(bond))


@pytest.mark.parametrize("day_count", ["30/360", "ACT/ACT", "ACT/365"])
@pytest.mark.parametrize(
    ("issued", "first"),
    [("2025-01-03", None), ("2024-11-02", "2025-06-20"), ("2024-12-28", "2025-12-20")],
    ids=["short", "long, in its second part", "long, in its first part"],
)
def test_odd_first_coupons_agree(day_count, issued, first):
    terms = {"issued": issued, "first_coupon": first, "day_count": day_count}
    bond = Bond("b", "NR", 0.0575, "2030-06-20", price=101.5, **terms)
    assert_agrees(bond, lambda _: fixed_twin(bond))


@pytest.mark.parametrize("day_count", DAY_COUNTS)
def test_the_last_coupon_period_earns_simple_interest(day_count):
    bond = Bond("b", "NR", 0.08, "2025-04-10", price=100.4, day_count=day_count)
    assert_agrees(bond, lambda _: fixed_twin(bond), ql.Simple)


@pytest.mark.parametrize("frequency", [1, 2])
@pytest.mark.parametrize("price", [38.5, 104.0], ids=["positive yield", "negative yield"])
def test_strips_agree(frequency, price):
    bond = Bond("s", "NR", 0, "2045-05-15", price=price, frequency=frequency, day_count="ACT/ACT")
    assert_agrees(bond, lambda _: fixed_twin(bond))


def test_a_bill_of_under_half_a_year_has_a_simple_yield_and_a_discount_yield():
    bill = Bond("bill", "NR", 0, "2025-04-17", price=98.93, day_count="ACT/365")
    due = ql.Date.from_date(bill.maturity)
    twin = ql.ZeroCouponBond(0, ql.NullCalendar(), 100.0, due, ql.Unadjusted)
    assert_agrees(bill, lambda _: twin, ql.Simple)
    discount = bond_figures([bill], MARKET).particular["discount_yield"][0]
    assert 100 * (1 - discount * ql.Actual360().yearFraction(TODAY, due)) == pytest.approx(98.93)


def test_a_longer_bill_is_reinvested_once_at_its_bond_equivalent_yield():
    """The US Treasury's formula is simple interest for half a year, and again for the rest."""
    ours = bond_figures([Bond("bill", "GOV", 0, "2026-01-08", price=95.9)], MARKET)

    def price(rate):
        simple = ql.InterestRate(rate, ql.Actual365Fixed(), ql.Simple, ql.Annual)
        return 100 * simple.discountFactor(0.5) * simple.discountFactor(358 / 365 - 0.5)

    rate = ours.yield_to_maturity[0]
    assert price(rate) == pytest.approx(95.9, abs=1e-10)
    slope = (price(rate - 1e-6) - price(rate + 1e-6)) / 2e-6
    assert ours.modified_duration[0] == pytest.approx(slope / 95.9, abs=1e-7)


def test_a_sinker_agrees_and_has_its_average_life():
    sinking = {"2024-06-20": 0.2, "2026-06-20": 0.2, "2028-12-20": 0.3}
    bond = Bond("b", "NR", 0.06, "2030-06-20", price=97.0, sinking=sinking)
    dates = dates_of(bond)
    left = [1 - sum(e for day, e in bond.sinking if day <= start.to_date()) for start in dates]
    notionals = [100 * each for each in left[:-1]]
    twin = ql.AmortizingFixedRateBond(
        0, notionals, dates, [0.06], COUNTERS["30/360"], ql.Unadjusted
    )
    assert_agrees(bond, lambda _: twin)
    paid = [(e.date() - TODAY, e.amount()) for e in twin.redemptions() if e.date() > TODAY]
    life = np.average([days / 365 for days, _ in paid], weights=[amount for _, amount in paid])
    assert bond_figures([bond], MARKET).particular["average_life"][0] == pytest.approx(life)


def floating_leg(curve, dates, margin, fixed_now=None):
    index = ql.IborIndex(
        "government", ql.Period(3, ql.Months), 0, ql.USDCurrency(), ql.NullCalendar(),
        ql.Unadjusted, False, ql.Actual360(), curve,
    )  # fmt: skip
    if fixed_now is not None:
        index.addFixing(dates[0], fixed_now - margin, True)
    return ql.IborLeg([100.0], dates, index, ql.Actual360(), ql.Unadjusted, spreads=[margin])


def as_twin(coupons):
    return ql.Bond(0, ql.NullCalendar(), ql.Date(1, 1, 2020), [*coupons])


@pytest.mark.parametrize("price", [100.3, 82.0])
def test_a_floater_agrees_and_its_modified_duration_is_to_its_reset(price):
    terms = {"frequency": 4, "day_count": "ACT/360", "floating": Floating(0.025)}
    bond = Bond("f", "NR", 0.062, "2030-03-10", price=price, **terms)
    dates = schedule(date(2024, 12, 10), bond.maturity, 4)

    def make_twin(curve):
        return as_twin(floating_leg(curve, dates, 0.025, fixed_now=0.062))

    assert_agrees(bond, make_twin, modified=False)
    ours = bond_figures([bond], MARKET)
    level, _ = quoted(fixed_twin(bond), bond)
    assert ours.particular["yield_at_present_rates"][0] == pytest.approx(level, abs=1e-10)
    years = ql.Actual360().yearFraction(TODAY, dates[1])
    assert ours.modified_duration[0] == pytest.approx(years / (1 + ours.yield_to_worst[0] * years))

    curve, margin = term_structure(), ours.particular["discount_margin"][0]
    worth, factor, since = 0.0, 1.0, TODAY
    for flow in make_twin(ql.YieldTermStructureHandle(curve)).cashflows():
        if flow.date() > since:
            forward = curve.forwardRate(since, flow.date(), ql.Actual360(), ql.Simple).rate()
            factor /= 1 + (forward + margin) * ql.Actual360().yearFraction(since, flow.date())
        worth, since = worth + factor * flow.amount(), flow.date()
    assert worth == pytest.approx(ours.full_price[0], abs=1e-9)


def test_a_fixed_to_floating_note_agrees_and_its_modified_duration_is_to_its_reset():
    reset = date(2030, 3, 10)
    bond = Bond("x", "NR", 0.051, "2031-03-10", price=99.1, floating=Floating(0.012, start=reset))
    to_reset = fixed_twin(bond, reset)

    def make_twin(curve):
        floating = floating_leg(curve, schedule(reset, bond.maturity, 4), 0.012)
        return as_twin([*to_reset.cashflows()[:-1], *floating])

    ours = bond_figures([bond], MARKET)
    assert_agrees_on_curve(ours, make_twin)
    assert ours.modified_duration[0] == pytest.approx(quoted(to_reset, bond)[1], abs=1e-8)
    rate, _ = quoted(make_twin(ql.YieldTermStructureHandle(term_structure())), bond)
    assert ours.yield_to_maturity[0] == pytest.approx(rate, abs=1e-10)


def test_a_linker_has_the_real_yield_of_its_real_payments_and_a_nominal_one_at_break_even():
    bond = Bond("i", "GOV", 0.0125, "2034-07-15", price=94.5, day_count="ACT/ACT", linked=True)
    real, duration = quoted(twin := fixed_twin(bond), bond)
    for market in (MARKET, replace(MARKET, inflation=0.025)):
        ours = bond_figures([bond], market)
        assert ours.particular["real_yield"][0] == pytest.approx(real, abs=1e-10)
        assert ours.particular["real_duration"][0] == pytest.approx(duration, abs=1e-8)
        inflation = ours.particular["break_even"][0]
        flows = [
            ql.SimpleCashFlow(e.amount() * (1 + inflation) ** ((e.date() - TODAY) / 365), e.date())
            for e in twin.cashflows()
            if e.date() > TODAY
        ]
        discount = term_structure(ours.spread[0])
        worth = sum(each.amount() * discount.discount(each.date()) for each in flows)
        assert worth == pytest.approx(ours.full_price[0], abs=1e-8)
        terms = ql.ActualActual(ql.ActualActual.ISDA), ql.Compounded, 2, False
        nominal = ql.CashFlows.yieldRate(flows, worth, *terms)
        assert ours.yield_to_worst[0] == pytest.approx(nominal, abs=0.5e-4)  # Leap days.
    assert inflation == pytest.approx(0.025)


@pytest.mark.parametrize("frequency", [1, 2, 4])
def test_a_perpetual_has_the_closed_form_of_its_endless_coupons(frequency):
    """At a yield of 1%, over a third of its value lies beyond the hundredth year."""
    for rate in (0.01, 0.07):
        ahead, growth = 1 / 6, 1 + rate / frequency
        full = 0.03 / frequency * growth ** (1 - ahead * frequency) / (growth - 1)
        clean = 100 * (full - 0.03 * (1 / frequency - ahead))
        terms = {"issued": "2020-03-15", "frequency": frequency}
        ours = bond_figures([Bond("p", "NR", 0.03, "perpetual", price=clean, **terms)], MARKET)
        assert ours.yield_to_maturity[0] == pytest.approx(rate, abs=1e-12)
        assert ours.modified_duration[0] == pytest.approx(
            1 / rate + (ahead - 1 / frequency) / growth
        )
        assert ours.worst_dates == [None]


@pytest.mark.parametrize(
    ("price", "worst"),
    [(112.0, "2027-06-01"), (104.0, "2029-06-01"), (96.0, "2032-06-01")],
    ids=["first call", "par call", "maturity"],
)
def test_the_yield_to_worst_is_the_least_of_quantlibs_yields_to_each_call(price, worst):
    calls = {"2027-06-01": 103.5, "2028-06-01": 101.75, "2029-06-01": 100}
    bond = Bond("c", "NR", 0.07, "2032-06-01", price=price, calls=calls)
    ends = [*bond.calls, (bond.maturity, 100)]
    theirs = {day: quoted(fixed_twin(bond, day, paid), bond) for day, paid in ends}
    day = min(theirs, key=theirs.get)
    ours = bond_figures([bond], MARKET)
    assert ours.worst_dates == [day] == [date.fromisoformat(worst)]
    assert ours.yield_to_worst[0] == pytest.approx(theirs[day][0], abs=1e-10)
    assert ours.modified_duration[0] == pytest.approx(theirs[day][1], abs=1e-8)
    assert ours.yield_to_call[0] == pytest.approx(theirs[ends[0][0]][0], abs=1e-10)
    assert ours.yield_to_maturity[0] == pytest.approx(theirs[bond.maturity][0], abs=1e-10)


@pytest.mark.parametrize(
    ("called", "day", "compounding"),
    [("2032-03-01", date(2032, 3, 1), ql.Compounded), ("2024-06-01", date(2025, 2, 14), ql.Simple)],
    ids=["three months before maturity", "now, with 30 days' notice"],
)
def test_a_call_between_coupons_pays_its_accrued_interest(called, day, compounding):
    bond = Bond("c", "NR", 0.07, "2032-06-01", price=100.9, calls=called)
    dates = [each for each in dates_of(bond) if each.to_date() < day]
    short = ql.Schedule([*dates, ql.Date.from_date(day)], ql.NullCalendar(), ql.Unadjusted)
    twin = ql.FixedRateBond(0, 100.0, short, [0.07], COUNTERS["30/360"], ql.Unadjusted)
    rate, duration = quoted(twin, bond, compounding)
    ours = bond_figures([bond], MARKET)
    assert ours.worst_dates == [day]
    assert ours.yield_to_worst[0] == pytest.approx(rate, abs=1e-10)
    assert ours.modified_duration[0] == pytest.approx(duration, abs=1e-8)
