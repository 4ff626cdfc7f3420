"""Yields and modified durations as the market quotes them. docs/analyse.md has the conventions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import chain
from typing import NamedTuple

import numpy as np

from scenario_trees.analytics.money_market import discount_margin, quote_bill
from scenario_trees.analytics.streams import PaymentStreams
from scenario_trees.arrays import Floats
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.schedule import (
    NOTICE,
    CouponPeriod,
    coupon_periods,
    projected_interest,
    until_call,
)
from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import add_months, years_between

_SAME_YIELD = 1e-9
"""A call must yield less than maturity by more than this to be the worst."""


@dataclass(frozen=True, eq=False)
class QuotedYields:
    """By bond. A linker's are real, and a figure that does not apply is NaN."""

    to_maturity: Floats
    to_worst: Floats
    to_call: Floats
    """To the next call."""
    worst_dates: Sequence[date | None]
    """None for a perpetual whose worst is never to be called."""
    modified_duration: Floats
    average_life: Floats
    discount_yield: Floats
    discount_margin: Floats
    frequency: Floats


class _Redemption(NamedTuple):
    end: date
    times: list[float]
    amounts: list[float]
    simple: bool
    endless: float = 0.0


def quoted_yields(bonds: Sequence[Bond], prices: Floats, as_of: date, curve: Curve) -> QuotedYields:
    """At full `prices` per unit of par. Floating coupons are at the forward rates of `curve`."""
    if not bonds:
        none = np.zeros(0)
        return QuotedYields(none, none, none, (), none, none, none, none, none)
    life, discount, margin, frequency = np.full((4, len(bonds)), np.nan)
    streams, spans, resets = list[_Redemption](), list[tuple[int, int, int]](), dict[int, int]()
    for place, bond in enumerate(bonds):
        periods, start = coupon_periods(bond, as_of), len(streams)
        frequency[place] = periods[0].cycle.frequency
        streams.append(_stream(bond, periods, as_of, curve, endless=bond.perpetual))
        for call in _calls(bond, as_of):
            streams.append(_stream(bond, until_call(periods, *call), as_of, curve))
        redemptions = len(streams)
        if bond.floating and (reset := _next_reset(periods)):
            resets[place] = len(streams)
            streams.append(_stream(bond, until_call(periods, reset, 1.0), as_of, curve))
        spans.append((start, redemptions, len(streams)))
        if bond.floating and (bond.floating.start or as_of) <= as_of:
            margin[place] = discount_margin(bond, periods, prices[place], as_of, curve)
        if not bond.perpetual:
            life[place] = sum(e.repaid * years_between(as_of, e.end) for e in periods if e.repaid)
    sizes = [end - start for start, _, end in spans]
    rates, durations = _flat(streams, np.repeat(frequency, sizes)).solve(np.repeat(prices, sizes))

    worst, a_year_on = [], add_months(as_of, 12)
    for place, (bond, (start, end, _)) in enumerate(zip(bonds, spans, strict=True)):
        if _is_bill(bond, a_year_on):
            rates[start], durations[start], discount[place] = quote_bill(bond, prices[place], as_of)
        lowest = start + int(rates[start:end].argmin())
        worst.append(lowest if rates[lowest] < rates[start] - _SAME_YIELD else start)
    modified = durations[worst]
    for place, reset_stream in resets.items():
        if streams[reset_stream].end < streams[worst[place]].end:
            modified[place] = durations[reset_stream]
        if not np.isnan(margin[place]):
            # A floater far from par does not return to par when it resets, so it keeps its yield.
            years = min(streams[reset_stream].times[-1], streams[worst[place]].times[-1])
            modified[place] = years / (1 + max(rates[worst[place]], 0) * years)
    return QuotedYields(
        to_maturity=rates[[start for start, _, _ in spans]],
        to_worst=rates[worst],
        to_call=np.array([rates[s + 1] if end > s + 1 else np.nan for s, end, _ in spans]),
        worst_dates=[None if streams[each].endless else streams[each].end for each in worst],
        modified_duration=modified,
        average_life=life,
        discount_yield=discount,
        discount_margin=margin,
        frequency=frequency,
    )


def _is_bill(bond: Bond, a_year_on: date) -> bool:
    plain = not (bond.coupon or bond.floating or bond.sinking)
    return plain and bond.maturity <= a_year_on


def _calls(bond: Bond, as_of: date) -> Iterator[tuple[date, float]]:
    """The first day of each call price. While a price holds, the yield is least at one end."""
    calls = [(day, price / 100) for day, price in bond.calls if day > as_of]
    if bond.call_style != "discrete" and len(calls) < len(bond.calls):
        soonest = as_of + NOTICE
        price = [price for day, price in bond.calls if day <= soonest][-1]
        calls = [(soonest, price / 100), *(each for each in calls if each[0] > soonest)]
    for place, (day, price) in enumerate(calls):
        if day < bond.maturity:
            yield day, price
        until, then = calls[place + 1] if place + 1 < len(calls) else (bond.maturity, 1.0)
        if bond.call_style != "discrete" and then > price and day < until < date.max:
            yield until - timedelta(days=1), price


def _next_reset(periods: Sequence[CouponPeriod]) -> date | None:
    return next((each.start for each in periods if each.floats), None)


def _stream(
    bond: Bond, periods: list[CouponPeriod], as_of: date, curve: Curve, endless: bool = False
) -> _Redemption:
    """Time runs as interest accrues, so that a bond at par on a coupon date yields its coupon."""
    first, last = periods[0], periods[-1]
    clock = {first.start: years_between(as_of, max(first.start, as_of))}
    clock[first.start] -= first.cycle.years(first.start, as_of)
    times = []
    for each in periods:
        # A fixed-to-floating note's yield stays on the day count of its fixed coupons.
        years = each.years if each.cycle is first.cycle else first.cycle.years(each.start, each.end)
        clock[each.end] = time = clock[each.start] + years
        times.append(time)
    interest = projected_interest(bond, periods, as_of, curve)
    if endless:
        return _Redemption(date.max, times, interest, False, _last_rate(times, interest))
    if times[-1] <= 0:  # 30/360 counts no time from the 30th to the 31st.
        times = [years_between(as_of, each.end) for each in periods]
    amounts = [paid + each.principal for paid, each in zip(interest, periods, strict=True)]
    return _Redemption(last.end, times, amounts, simple=first.end == last.end)


def _last_rate(times: list[float], interest: list[float]) -> float:
    """A floating rate is kept just above zero, below which a perpetual would have no yield."""
    return max(interest[-1] / (times[-1] - times[-2]), 1e-12)


def _flat(streams: Sequence[_Redemption], frequency: Floats) -> PaymentStreams:
    return PaymentStreams(
        counts=np.array([len(each.times) for each in streams]),
        times=np.fromiter(chain.from_iterable(each.times for each in streams), float),
        amounts=np.fromiter(chain.from_iterable(each.amounts for each in streams), float),
        frequency=frequency,
        simple=np.array([each.simple for each in streams]),
        endless=np.array([each.endless for each in streams]),
    )
