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
    projected_interest,
    until_call,
)
from scenario_trees.instruments.stand_ins import floats_now
from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import add_months, years_between

_RESET = 0.25
"""The years of the rate at which a note that is still fixed would float now."""
_SAME_YIELD = 1e-9
"""A call must yield less than maturity by more than this to be the worst."""


@dataclass(frozen=True, eq=False)
class QuotedYields:
    """By bond. A linker's are real, and a figure that does not apply is NaN."""

    worst_dates: Sequence[date | None]
    """None for a perpetual whose worst is never to be called."""
    to_maturity: Floats
    to_worst: Floats
    to_call: Floats
    """To the next call."""
    yield_at_present_rates: Floats
    """To maturity, if a floating coupon's index never moves."""
    modified_duration: Floats
    duration_to_maturity: Floats
    """Modified, for a bond with calls."""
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


class _BondStreams(NamedTuple):
    """All of a bond's streams, and the places among them of those that have a part to play."""

    streams: list[_Redemption]
    """The first is to maturity, and those to calls follow."""
    calls: int
    to_reset: int | None
    at_present_rates: int | None
    frequency: int
    average_life: float
    discount_margin: float


def quoted_yields(
    bonds: Sequence[Bond],
    periods: Sequence[list[CouponPeriod]],
    prices: Floats,
    as_of: date,
    curve: Curve,
) -> QuotedYields:
    """At full `prices` per unit of par. Floating coupons are at the forward rates of `curve`."""
    flat = Curve(np.array([0, _RESET]), curve.log_discount([0, _RESET]))
    found = [
        _streams(*each, as_of, curve, flat) for each in zip(bonds, periods, prices, strict=True)
    ]
    sizes = np.array([len(each.streams) for each in found], dtype=int)
    frequency = np.array([each.frequency for each in found], dtype=float)
    every = _flat([each for own in found for each in own.streams], np.repeat(frequency, sizes))
    rates, durations = every.solve(np.repeat(prices, sizes)) if bonds else (prices, prices)
    rows, worst_dates, start, a_year_on = [], [], 0, add_months(as_of, 12)
    for bond, price, own, size in zip(bonds, prices, found, sizes, strict=True):
        solved = rates[start : start + size].tolist(), durations[start : start + size].tolist()
        discount, start = np.nan, start + size
        if _is_bill(bond, a_year_on):
            solved[0][0], solved[1][0], discount = quote_bill(bond, price, as_of)
        worst, figures = _quoted(own, *solved)
        rows.append((*figures, own.average_life, discount, own.discount_margin, own.frequency))
        worst_dates.append(None if own.streams[worst].endless else own.streams[worst].end)
    return QuotedYields(worst_dates, *np.array(rows, dtype=float).reshape(-1, 10).T)


def _streams(
    bond: Bond, periods: list[CouponPeriod], price: float, as_of: date, curve: Curve, flat: Curve
) -> _BondStreams:
    streams = [_stream(bond, periods, as_of, curve, endless=bond.perpetual)]
    streams += [_stream(bond, until_call(periods, *e), as_of, curve) for e in _calls(bond, as_of)]
    calls, to_reset, at_present, life, margin = len(streams) - 1, None, None, np.nan, np.nan
    if bond.floating:
        floats = floats_now(bond, as_of)
        margin = discount_margin(bond, periods, price, as_of, curve) if floats else np.nan
        at_present = len(streams)
        streams.append(_stream(bond, periods, as_of, None if floats else flat, bond.perpetual))
        if reset := _next_reset(periods):
            to_reset = len(streams)
            streams.append(_stream(bond, until_call(periods, reset, 1.0), as_of, curve))
    if not bond.perpetual:
        repaying = periods if bond.sinking else periods[-1:]
        life = sum(each.repaid * years_between(as_of, each.end) for each in repaying)
    frequency = periods[0].cycle.frequency
    return _BondStreams(streams, calls, to_reset, at_present, frequency, life, margin)


def _quoted(
    own: _BondStreams, rates: list[float], durations: list[float]
) -> tuple[int, list[float]]:
    """The place of the worst stream, and the yields and durations of `QuotedYields`."""
    worst = min(range(own.calls + 1), key=rates.__getitem__)
    worst = worst if rates[worst] < rates[0] - _SAME_YIELD else 0
    modified = durations[worst]
    if own.to_reset is not None and own.streams[own.to_reset].end < own.streams[worst].end:
        modified = durations[own.to_reset]
        if not np.isnan(own.discount_margin):
            # A floater far from par does not return to par when it resets, so it keeps its yield.
            years = own.streams[own.to_reset].times[-1]
            modified = years / (1 + max(rates[worst], 0) * years)
    at_present = np.nan if own.at_present_rates is None else rates[own.at_present_rates]
    to_call, uncalled = (rates[1], durations[0]) if own.calls else (np.nan, np.nan)
    return worst, [rates[0], rates[worst], to_call, at_present, modified, uncalled]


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
    bond: Bond, periods: list[CouponPeriod], as_of: date, curve: Curve | None, endless: bool = False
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
