"""Demand notes, whose holder can have par at a week's notice, whatever their final maturity."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

from alm.reading.holdings.assumed import Assumed
from alm.reading.holdings.positions import Holding

_NOTICE = timedelta(days=7)
_NEXT_RESET = 45
"""In days."""


def is_demand_note(position: Holding, as_of: date) -> bool:
    """Its rate is reset weekly, and it is always at par. Its call is the next reset."""
    line, bond = position.line, position.bond
    call = line.terms.first_call
    if not (call and (call - as_of).days <= _NEXT_RESET and 0 < bond.coupon < 0.005):
        return False
    at_par = abs((bond.price or 0) - 100) <= 0.01 + 100 * bond.accrued(as_of)
    return at_par and not bond.floating


def with_puts(positions: Sequence[Holding], as_of: date, assumed: Assumed) -> list[Holding]:
    """Each is repaid at its put, as money funds count it, and keeps its value."""
    positions = list(positions)
    for at, each in enumerate(positions):
        bond = each.bond
        if not is_demand_note(each, as_of) or (bond.maturity - as_of).days <= 366:
            continue
        full = (bond.price or 100.0) + 100 * bond.accrued(as_of)
        # Its value above par is its interest, as its coupon dates are not those of a fixed bond.
        days = min(max(round((full - 100) / 100 / bond.coupon * 365), 0), 350)
        bond = replace(bond, maturity=as_of + _NOTICE, first_coupon=None, issued=None)
        bond = replace(bond, issued=as_of - timedelta(days), frequency=1, day_count="ACT/365")
        bond = replace(bond, price=full - 100 * bond.accrued(as_of))
        terms = replace(each.line.terms, call_date=None, par_call_date=None, call_schedule=())
        line = replace(each.line, terms=terms, call_date="", frequency=1, day_count="ACT/365")
        positions[at] = replace(each, line=line, bond=bond)
        assumed.note(
            line,
            "demand notes, going by a coupon under 0.5%, a price of par and a call within "
            f"{_NEXT_RESET} days. Each was taken to be repaid in a week, at its put (calls)",
        )
    return positions
