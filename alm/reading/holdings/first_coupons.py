"""Long first coupons, which a new bond's market value shows by the interest that is in it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from alm.reading.holdings.assumed import Assumed
from alm.reading.holdings.positions import Holding
from scenario_trees.instruments.schedule import coupon_periods

_LEAST, _WITHIN = 0.1, 0.06
"""In points. A rounded price, and a few days' settlement, put the interest out by the second."""


def with_long_first_coupons(
    positions: Sequence[Holding], as_of: date, assumed: Assumed
) -> list[Holding]:
    """Without this, such a bond would lack the interest up to a coupon date that it skipped."""
    return [_with_first_coupon(each, as_of, assumed) for each in positions]


def _with_first_coupon(position: Holding, as_of: date, assumed: Assumed) -> Holding:
    line, bond = position.line, position.bond
    new = bond.issued and 0 < (as_of - bond.issued).days < 2 * 365 / bond.frequency
    if not (new and line.price and line.par and line.market_value) or line.terms.first_coupon:
        return position
    if bond.first_coupon or bond.floating or bond.linked:
        return position
    shown = 100 * line.market_value / line.par - (bond.price or 0.0)
    if (missing := shown - 100 * bond.accrued(as_of)) < _LEAST:
        return position
    long = replace(bond, first_coupon=coupon_periods(bond, as_of)[0].end)
    if abs(shown - 100 * long.accrued(as_of)) > min(_WITHIN, missing / 3):
        return position
    assumed.note(line, "a long first coupon, as the interest in the market value shows")
    return replace(position, bond=long)
