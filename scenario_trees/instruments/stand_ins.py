"""The plainer bond that stands for one with calls or instalments, where bonds are averaged."""

from dataclasses import replace
from datetime import date, timedelta

from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.schedule import coupon_periods, exercise_dates, is_bullet
from scenario_trees.market.dates import add_months, years_between

PERPETUAL_LIFE = 30
"""In years. A bullet this long has about the duration of a perpetual that is not called."""
_LAST_MONTHS = 0.55
"""In years. A call so near to maturity changes little."""


def floats_now(bond: Bond, as_of: date) -> bool:
    return bond.floating is not None and (bond.floating.start or as_of) <= as_of


def stand_in(bond: Bond, as_of: date) -> Bond:
    """Of the same value, and repaid at once on the date to which the bond trades.

    A floater stays a floater, and keeps any call that is open now. A linked bond stays linked.
    """
    if is_bullet(bond) or bond.maturity <= as_of:
        return bond
    floating, end = bond.floating if floats_now(bond, as_of) else None, _end(bond, as_of)
    open_now = [(as_of, price) for day, price in bond.calls if floating and day <= as_of][-1:]
    plain = replace(
        bond,
        maturity=end,
        issued=None,
        first_coupon=None,
        calls=tuple(open_now),
        call_style="continuous",
        floating=floating and replace(floating, start=None),
        sinking=(),
    )
    if bond.price is None:
        return plain
    return replace(plain, price=bond.price + 100 * (bond.accrued(as_of) - plain.accrued(as_of)))


def _end(bond: Bond, as_of: date) -> date:
    if bond.floating and bond.floating.start and not floats_now(bond, as_of):
        return bond.floating.start
    end = add_months(as_of, 12 * PERPETUAL_LIFE) if bond.perpetual else bond.maturity
    if bond.sinking:
        days = sum(each.repaid * (each.end - as_of).days for each in coupon_periods(bond, as_of))
        end = as_of + timedelta(days=max(round(days), 1))
    if bond.floating or bond.price is None or bond.price <= 100:
        return end
    calls = [e for e in exercise_dates(bond, as_of) if years_between(e[0], end) > _LAST_MONTHS]

    def simple_yield(redemption: tuple[date, float]) -> float:
        price = (bond.price or 100) / 100
        gain = (redemption[1] - price) / years_between(as_of, redemption[0])
        return (bond.coupon + gain) / (redemption[1] + price)

    return min([(end, 1.0), *calls], key=simple_yield)[0]
