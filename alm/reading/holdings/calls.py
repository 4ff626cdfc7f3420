"""Each bond's calls: as its file states them, or with the prices that its market uses."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import groupby
from typing import NamedTuple

import numpy as np

from alm.reading.holdings.assumed import Assumed
from alm.reading.holdings.demand_notes import is_demand_note
from alm.reading.holdings.positions import Holding
from alm.reading.holdings.workouts import Workouts, years_to
from alm.reading.holdings.yields import is_high_yield
from scenario_trees.implied.quotes import is_junior
from scenario_trees.instruments.schedule import NOTICE, coupon_periods
from scenario_trees.market.dates import add_months, years_between

_Steps = list[tuple[date, float]]

_ONCE = re.compile(r"european|one.?time|once|discrete|date only", re.IGNORECASE)
_ON_COUPONS = re.compile(r"bermud|quarterly|annual|coupon dates?", re.IGNORECASE)
_LOAN_CALL, _DEAREST_CALL = 101.0, 110.0
_SOON = 45
"""Publishers give a bond that is callable now a next call date within so many days."""
_LAST_MONTHS, _LAST_YEAR, _LONGEST_LADDER = 0.55, 1.09, 7.5
"""In years from the call to maturity."""
_BELOW_MATURITY = 0.015
"""The most by which an assumed call price may put the yield to worst below that to maturity."""
CALLABLE = "callable, and valued with the calls (calls)"


class _CallPrices(NamedTuple):
    """Prices from the first call on, before they are compared with the bond's own."""

    steps: _Steps
    fact: str
    """What was assumed, or "" if the file gives every price."""
    firm: bool = True
    """Whether convention leaves little doubt of the prices."""


def with_calls(positions: Sequence[Holding], as_of: date, assumed: Assumed) -> list[Holding]:
    positions, ladders = list(positions), {}
    for at, each in enumerate(positions):
        if each.line.terms.first_call and not each.line.never_called:
            if not is_demand_note(each, as_of):
                ladders[at] = _ladder(each, as_of)
                unpriced = not (each.line.terms.call_price or each.line.terms.call_schedule)
                if unpriced and "yield_to_call" in each.line.published:
                    assumed.inferred.add(each.bond.id)
        elif each.line.loan and (each.bond.price or 0) > _DEAREST_CALL:
            assumed.warn(each.line, "loans priced far above where they could be repaid. Check them")
        elif each.line.loan and not each.line.never_called:
            price = max(_LOAN_CALL, round((each.bond.price or 0) + 0.25, 2))
            positions[at] = replace(each, bond=replace(each.bond, calls=((as_of, price),)))
            assumed.note(each.line, f"loans, taken to be repayable at any time at {_LOAN_CALL:g}")
    called = [positions[at] for at in ladders]
    least = _least_prices(called, list(ladders.values()), as_of)
    for (at, ladder), each, floors in zip(ladders.items(), called, least, strict=True):
        if steps := _believable(each, ladder, floors, assumed):
            positions[at] = _with_steps(each, steps, as_of)
    return positions


def _ladder(position: Holding, as_of: date) -> _CallPrices:
    bond, terms = position.bond, position.line.terms
    at_par = [(terms.par_call_date, 100.0)] if terms.par_call_date else []
    if terms.call_schedule or terms.call_date in (None, terms.par_call_date):
        steps = sorted(dict([*at_par, *terms.call_schedule]).items())
        past = sum(day <= as_of for day, _ in steps)
        return _CallPrices(steps[max(past - 1, 0) :], "")
    assert terms.call_date is not None
    day, price = terms.call_date, terms.call_price
    left = years_between(max(day, as_of), bond.maturity)
    if price is None and "yield_to_call" in position.line.published and bond.price:
        price = _price_at_yield(position, as_of)
    if price is not None:
        stepping = terms.steps_down or terms.call_price is None
        if price <= 100 or not stepping or left <= _LAST_YEAR:
            return _CallPrices([(day, price), *(e for e in at_par if e[0] > day)], "")
        steps = _stepping_down(day, price, bond.maturity, terms.par_call_date)
        return _CallPrices(
            steps, "a call price above par, taken to step down to par by years", False
        )
    soon = (day - as_of).days <= _SOON
    if left <= _LAST_YEAR or not _has_premium_calls(position, left):
        steps = _stepping_down(day, 100.0, bond.maturity, None)
        firm = left <= _LAST_MONTHS or not soon
        return _CallPrices(steps, "a call with no price, taken to be at par", firm)
    first = min(_first_call(position, as_of), day) if soon else day
    steps = _stepping_down(first, 100 + 50 * bond.coupon, bond.maturity, terms.par_call_date)
    now = [price for since, price in steps if since <= day][-1]
    return _CallPrices(
        [(day, now), *(step for step in steps if step[0] > day)],
        "a high-yield call with no price, taken to start at par plus half the coupon and to step "
        "down to par",
        False,
    )


def _has_premium_calls(position: Holding, left: float) -> bool:
    """Investment-grade, municipal and bank capital calls are at par, however early they come."""
    line, bond = position.line, position.bond
    sound = line.ratings and bond.rating != "BBB-" and not is_high_yield(bond.rating)
    capital = bond.floating or is_junior(f"{line.name} {line.seniority}")
    return not (sound or capital or bond.rating == "GOV" or left > _LONGEST_LADDER)


def _first_call(position: Holding, as_of: date) -> date:
    """Of a bond that is callable already: two fifths into its life, or five years from its end."""
    bond = position.bond
    life = years_between(bond.issued, bond.maturity) if bond.issued else 10
    years = max(min(round(0.6 * life), 5), math.ceil(years_between(as_of, bond.maturity)))
    return add_months(bond.maturity, -12 * years)


def _stepping_down(first: date, price: float, maturity: date, at_par: date | None) -> _Steps:
    """In equal yearly steps. Later years at par follow, in case the bond's price rules them out."""
    left = years_between(first, maturity)
    count = 1 if left < 2.5 else 2 if left < 4.5 else 3
    if at_par and at_par > first:
        count = max(round(years_between(first, at_par)), 1)
    steps = [
        (add_months(first, 12 * year), round(100 + (price - 100) * max(1 - year / count, 0), 3))
        for year in range(min(math.ceil(left - 0.05), 12) or 1)
    ]
    if at_par and at_par > first:
        steps = [*(step for step in steps if step[0] < at_par), (at_par, 100.0)]
    return steps


def _years(day: date, as_of: date) -> float:
    return years_to(as_of, day if day > as_of else as_of + NOTICE)


def _price_at_yield(position: Holding, as_of: date) -> float | None:
    """That at which the bond has its publisher's yield to call, unless it is no call's price."""
    years = _years(position.line.terms.call_date or as_of, as_of)
    stated = np.array(position.line.published["yield_to_call"])
    price = float(Workouts([position.bond], as_of).redemptions(stated, np.array(years))[0, 0])
    if abs(price - 100) < 0.03 + 0.03 * years:
        return 100.0
    return round(price, 3) if 100 < price <= 101 + 100 * position.bond.coupon else None


def _least_prices(
    positions: Sequence[Holding], ladders: Sequence[_CallPrices], as_of: date
) -> list[list[float]]:
    """For each step, the price below which the yield to that call could not be believed.

    A firm price stands unless the yield to it is negative, and a point below that to maturity.
    """
    if not positions:
        return []
    bonds = Workouts([each.bond for each in positions], as_of)
    own = bonds.yields(bonds.years)
    usual = np.minimum(np.maximum(own - _BELOW_MATURITY, own / 2), own - 0.0025)
    worst = np.array([[e.line.published.get("yield_to_worst", np.nan)] for e in positions])
    floors = np.fmin(np.hstack([usual, np.minimum(own - 0.01, 0)]), worst - 0.001)
    counts = [len(each.steps) for each in ladders]
    rows = np.repeat(np.arange(len(ladders)), counts)
    years = np.array([[_years(day, as_of)] for each in ladders for day, _ in each.steps])
    prices = np.ceil(1000 * bonds.of(rows).redemptions(floors[rows], years)) / 1000
    prices *= np.array([[each.bond.price is not None] for each in positions])[rows]
    least = []
    for ladder, own in zip(ladders, np.split(prices, np.cumsum(counts)[:-1]), strict=True):
        holds = ladder.firm and (not ladder.fact or own[0, 1] <= ladder.steps[0][1])
        least.append(own[:, int(holds)].tolist())
    return least


def _believable(
    position: Holding, ladder: _CallPrices, least: Sequence[float], assumed: Assumed
) -> _Steps:
    """A price that was assumed gives way to the market's. One that was stated is only queried."""
    line, steps = position.line, ladder.steps
    if not ladder.fact:
        if any(low > price + 0.1 for (_, price), low in zip(steps, least, strict=True)):
            assumed.warn(
                line,
                "priced so far above the stated call that the yield to it is negative. Check the "
                "price and the call, or mark a make-whole call in `call_type`",
            )
    elif least[0] > 101 + 100 * position.bond.coupon:
        assumed.note(
            line, "priced so far above any call price that the call was taken to be make-whole"
        )
        return []
    else:
        assumed.note(line, ladder.fact)
        steps = [(day, max(price, low)) for (day, price), low in zip(steps, least, strict=True)]
        if steps != ladder.steps:
            assumed.note(
                line,
                "priced above what the assumed call prices allow, which were raised until the "
                "yield to worst was believable",
            )
        steps = [next(same) for _, same in groupby(steps, key=lambda step: step[1])]
    assumed.note(line, CALLABLE)
    return steps


def _with_steps(position: Holding, steps: _Steps, as_of: date) -> Holding:
    """A bank's note can be called at its reset, and then only in its last months."""
    bond, words = position.bond, f"{position.line.terms.call_type} {position.line.redemption}"
    reset = bond.floating.start if bond.floating else None
    once = [day for day, _ in steps] == [reset] and years_between(steps[0][0], bond.maturity) < 2.1
    discrete = bool(_ONCE.search(words) or _ON_COUPONS.search(words)) or (
        once and not words.strip()
    )
    if _ON_COUPONS.search(words) and not position.line.terms.call_schedule:
        ends = [each.end for each in coupon_periods(bond, as_of)[:-1] if each.end > steps[0][0]]
        steps = [steps[0], *((end, [p for day, p in steps if day <= end][-1]) for end in ends)]
    style = "discrete" if discrete else bond.call_style
    return replace(position, bond=replace(bond, calls=tuple(steps), call_style=style))
