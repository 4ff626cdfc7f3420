"""What holdings are grouped by: their rating, sector, maturity band, issuer and kind."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import pandas as pd

from scenario_trees.analytics.bands import NO_SECTOR, PERPETUAL, band_names, band_places
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.stand_ins import floats_now
from scenario_trees.market.dates import add_months
from scenario_trees.market.ratings import GOVERNMENT, LADDER, letter_grade, notch

CASH, SWAPS = "Cash", "Swaps"
_COLUMNS = ("id", "issuer", "rating", "grade", "sector", "band", "kind")


def maturity(security: Any) -> date | None:
    """None for a perpetual."""
    return None if security.maturity == date.max else security.maturity


def labelled(securities: Sequence[Any], as_of: date, bands: Sequence[float]) -> pd.DataFrame:
    ends = (each.maturity if isinstance(each, Bond) else date.max for each in securities)
    places, names = band_places(ends, as_of, bands), band_names(bands)
    a_year_on = add_months(as_of, 12)
    grades = {e: letter_grade(e) or e for e in {each.rating or "" for each in securities}}

    def row(each: Any, place: int) -> tuple[str, ...]:
        if not isinstance(each, Bond):
            return each.id, *[SWAPS] * (len(_COLUMNS) - 1)
        rated = each.rating, grades[each.rating]
        kind = _kind(each, as_of, a_year_on)
        return each.id, each.issuer, *rated, each.sector or NO_SECTOR, names[place], kind

    return pd.DataFrame([*map(row, securities, places)], columns=_COLUMNS)


def in_order(column: str, values: pd.Series, bands: Sequence[float]) -> list[str]:
    """Ratings from the best, bands from the shortest, and other groups from the largest."""
    found = list(values.sort_values(ascending=False, kind="stable").index)
    if column == "band":
        return sorted(found, key=[*band_names(bands), SWAPS].index)
    ranks = {name: rank for rank, name in enumerate((GOVERNMENT, *LADDER))}
    if column in ("rating", "grade"):
        return sorted(found, key=lambda each: ranks.get(notch(each) or each, len(ranks)))
    return found


def _kind(bond: Bond, as_of: date, a_year_on: date) -> str:
    """The term that bears most on its figures, where it has several."""
    if bond.linked:
        return "Index-linked"
    if bond.floating:
        return "Floating" if floats_now(bond, as_of) else "Fixed-to-floating"
    if bond.perpetual:
        return PERPETUAL
    if bond.sinking:
        return "Sinking fund"
    if bond.calls:
        return "Callable"
    if bond.coupon:
        return "Bullet"
    return "Bill" if bond.maturity <= a_year_on else "Zero-coupon"
