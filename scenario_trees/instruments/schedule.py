"""A bond's coupon periods, the dates on which it may be called, and the payments that follow.

Amounts are per unit of the principal that is outstanding on the valuation date. Dates are not
moved for holidays, as interest on bonds accrues between unadjusted dates.
"""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from functools import lru_cache
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import accrual_years, add_months, is_month_end, years_between

PERPETUAL_YEARS = 100
"""A perpetual's payments are listed for this long. Its price then stands for the rest."""
NOTICE = timedelta(days=30)
"""A bond that is callable now is repaid no sooner than this."""
_BY_ACTUAL_DAYS = ("ACT/360", "ACT/365")

Terms = Any
"""A `Bond`, which this module cannot import."""


class Cycle(NamedTuple):
    """Regular dates either side of `anchor`, and how interest accrues between them."""

    anchor: date
    frequency: int
    day_count: str

    def day(self, number: int) -> date:
        return add_months(self.anchor, number * 12 // self.frequency, is_month_end(self.anchor))

    def last_by(self, day: date) -> int:
        months = 12 * (day.year - self.anchor.year) + day.month - self.anchor.month
        number = months * self.frequency // 12
        return number - (self.day(number) > day)

    def years(self, start: date, end: date) -> float:
        """ACT/ACT counts each part of an odd period against the regular one that holds it."""
        if end <= start:
            return 0.0
        if self.day_count != "ACT/ACT":
            return accrual_years(start, end, self.day_count, 0)
        number = self.last_by(start)
        low, high = self.day(number), self.day(number + 1)
        part = (min(end, high) - start).days / ((high - low).days * self.frequency)
        return part + self.years(high, end)


class CouponPeriod(NamedTuple):
    """Interest on `notional` for `years`, paid at `end` with `repaid` of par at `price`.

    If it `floats`, its rate is not yet fixed.
    """

    start: date
    end: date
    years: float
    notional: float
    repaid: float
    floats: bool
    cycle: Cycle
    price: float = 1.0

    @property
    def principal(self) -> float:
        return self.repaid * self.price


def is_bullet(bond: Terms) -> bool:
    return not (bond.calls or bond.floating or bond.sinking or bond.linked or bond.perpetual)


def as_bullet(bond: Terms, as_of: date) -> Terms:
    """Without its calls, and with its present coupon for life. It keeps its full price."""
    plain = replace(bond, calls=(), floating=None)
    if period := next(_whole_periods(bond, as_of), None):
        plain = replace(plain, frequency=period.cycle.frequency, day_count=period.cycle.day_count)
    if bond.perpetual and not bond.issued and (anchor := _perpetual_anchor(bond)):
        since = add_months(anchor, -12 * PERPETUAL_YEARS, is_month_end(anchor))
        plain = replace(plain, issued=since)
    if bond.price is None:
        return plain
    lost = accrued_interest(bond, as_of) - accrued_interest(plain, as_of)
    return replace(plain, price=bond.price + 100 * lost)


def coupon_periods(bond: Terms, as_of: date) -> list[CouponPeriod]:
    """Those that end after `as_of`, by their ends. An instalment between coupons has its own."""
    periods = list(_whole_periods(bond, as_of))
    if not periods:
        return periods
    if bond.sinking:
        periods = _with_instalments(periods, bond, as_of)
    last = periods[-1]
    price = (bond.price or 100) / 100 if bond.perpetual else 1.0
    return [*periods[:-1], last._replace(repaid=last.notional, price=price)]


def periods_until(bond: Terms, as_of: date, day: date) -> list[CouponPeriod]:
    """The `coupon_periods` that end by `day`, without listing the later ones."""
    if bond.sinking or day >= bond.maturity:
        return [each for each in coupon_periods(bond, as_of) if each.end <= day]
    return list(takewhile(lambda each: each.end <= day, _whole_periods(bond, as_of)))


def accrued_interest(bond: Terms, as_of: date) -> float:
    if not (bond.floating or bond.first_coupon or bond.perpetual) and as_of < bond.maturity:
        cycle = Cycle(bond.maturity, bond.frequency, bond.day_count)
        return float(bond.coupon * _years_accrued(cycle, bond.issued, as_of))
    period = next(_whole_periods(bond, as_of), None)
    return float(bond.coupon * period.cycle.years(period.start, as_of)) if period else 0.0


@lru_cache(maxsize=16_384)
def _years_accrued(cycle: Cycle, issued: date | None, as_of: date) -> float:
    """A reader asks this of each bond several times."""
    period = next(_leg(cycle, issued, None, cycle.anchor, as_of, False))
    return period.cycle.years(period.start, as_of)


def exercise_dates(bond: Terms, as_of: date) -> list[tuple[date, float]]:
    """When the issuer may call after `as_of`, with the clean price per unit of par.

    For a continuous call they are the listed dates, the coupon dates, and every third month.
    """
    since = max(as_of, bond.issued or as_of)
    if not bond.calls or bond.call_style == "discrete":
        return [(day, price / 100) for day, price in bond.calls if day > since]
    listed, ends = [day for day, _ in bond.calls], [e.end for e in _whole_periods(bond, as_of)]
    if not ends:
        return []
    first = listed[0] if listed[0] > since else since + NOTICE
    days, quarters = {first, *listed, *ends}, Cycle(ends[-1], 4, bond.day_count)
    if bond.floating is None:
        days.update(map(quarters.day, range(quarters.last_by(first) + 1, 0)))
    return [
        (day, bond.calls[bisect_right(listed, day) - 1][1] / 100)
        for day in sorted(days)
        if first <= day < ends[-1]
    ]


def redemptions(periods: list[CouponPeriod], calls: list[tuple[date, float]]) -> list[CouponPeriod]:
    """What each of `calls` would pay after that day's instalment: all the rest, with interest."""
    found, place, left = [], 0, 1.0
    for day, price in calls:
        while periods[place].end <= day:
            left, place = left - periods[place].repaid, place + 1
        since, cycle = periods[place].start, periods[place].cycle
        years, floats = cycle.years(since, day), periods[place].floats and since < day
        found.append(CouponPeriod(min(since, day), day, years, left, left, floats, cycle, price))
    return found


def until_call(periods: list[CouponPeriod], day: date, price: float) -> list[CouponPeriod]:
    """Those of a bond that is called on `day`."""
    if day >= periods[-1].end:
        return periods
    return [each for each in periods if each.end <= day] + redemptions(periods, [(day, price)])


def projected_interest(
    bond: Terms, periods: list[CouponPeriod], as_of: date, curve: Curve | None
) -> list[float]:
    """Each period's. Floating coupons take the `curve`'s forward rates, or else stay as now."""
    amounts = [bond.coupon * each.years * each.notional for each in periods]
    if curve is None or bond.floating is None:
        return amounts
    times = [years_between(as_of, day) for e in periods for day in (max(e.start, as_of), e.end)]
    logs = curve.log_discount(np.array(times))
    return [
        (rate + bond.floating.margin * each.years) * each.notional if each.floats else fixed
        for each, fixed, rate in zip(
            periods, amounts, np.expm1(logs[::2] - logs[1::2]).tolist(), strict=True
        )
    ]


def projected_flows(bond: Terms, as_of: date) -> list[tuple[date, float]]:
    """Dates and amounts to maturity, with floating coupons as they are now."""
    periods = coupon_periods(bond, as_of)
    flows: dict[date, float] = {}
    for each, interest in zip(periods, projected_interest(bond, periods, as_of, None), strict=True):
        flows[each.end] = flows.get(each.end, 0.0) + each.principal + interest
    return [flow for flow in flows.items() if flow[1]]


def _perpetual_anchor(bond: Terms) -> date | None:
    reset = bond.floating and bond.floating.start
    return bond.first_coupon or reset or (bond.calls and bond.calls[0][0]) or bond.issued


def _whole_periods(bond: Terms, as_of: date) -> Iterator[CouponPeriod]:
    """On a notional of 1, with nothing repaid. The first is the one in which `as_of` lies."""
    end = anchor = bond.maturity
    if bond.perpetual:
        anchor = _perpetual_anchor(bond) or as_of
        years = max(as_of.year, anchor.year) + PERPETUAL_YEARS - anchor.year
        end = add_months(anchor, 12 * years, is_month_end(anchor))
    terms, frequency, day_count = bond.floating, bond.frequency, bond.day_count
    if terms is None or terms.start is None:
        if terms:
            frequency, day_count = terms.frequency or frequency, terms.day_count or day_count
        cycle = Cycle(anchor, frequency, day_count)
        yield from _leg(cycle, bond.issued, bond.first_coupon, end, as_of, terms is not None)
        return
    fixed = Cycle(terms.start, frequency, day_count)
    yield from _leg(fixed, bond.issued, bond.first_coupon, terms.start, as_of, False)
    floating = Cycle(anchor, terms.frequency or 4, terms.day_count or "ACT/360")
    yield from _leg(floating, terms.start, None, end, as_of, True)


def _leg(
    cycle: Cycle, since: date | None, first: date | None, end: date, as_of: date, floats: bool
) -> Iterator[CouponPeriod]:
    """From `since` to `end`. A `first` coupon date off the cycle sets it, so the last is short."""
    if end <= as_of:
        return
    if first and cycle.day(cycle.last_by(first)) != first:
        cycle = cycle._replace(anchor=first)
    number = cycle.last_by(max(as_of, since or as_of))
    start = max(low := cycle.day(number), since or low)
    if first and since and as_of < first:
        number, start = cycle.last_by(first) - 1, since
        low = cycle.day(number)
    equal = cycle.day_count not in _BY_ACTUAL_DAYS
    anchor, months, month_end = cycle.anchor, 12 // cycle.frequency, is_month_end(cycle.anchor)
    while start < end:
        number += 1
        high = add_months(anchor, number * months, month_end)
        stop = high if high < end else end
        regular = equal and start == low and stop == high
        years = months / 12 if regular else cycle.years(start, stop)
        yield CouponPeriod(start, stop, years, 1.0, 0.0, floats and start > as_of, cycle)
        start = low = stop


def _with_instalments(periods: list[CouponPeriod], bond: Terms, as_of: date) -> list[CouponPeriod]:
    opening = 1 - sum(share for day, share in bond.sinking if day <= as_of)
    due = [(day, e / opening) for day, e in reversed(bond.sinking) if as_of < day < bond.maturity]
    found, left = [], 1.0
    for period in periods:
        while due and due[-1][0] < period.end:
            day, share = due.pop()
            years = period.cycle.years(period.start, day)
            found.append(period._replace(end=day, years=years, notional=share, repaid=share))
            left -= share
        share = due.pop()[1] if due and due[-1][0] == period.end else 0.0
        found.append(period._replace(notional=left, repaid=share))
        left -= share
    return found
