"""What holdings are grouped by: their rating, sector, maturity band, issuer and kind."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from scenario_trees.errors import InputError, check_number
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.stand_ins import floats_now
from scenario_trees.market.dates import add_months
from scenario_trees.market.ratings import GOVERNMENT, LADDER, letter_grade, notch

BANDS = (1, 3, 5, 7, 10, 20)
CASH, SWAPS, PERPETUAL, NO_SECTOR = "Cash", "Swaps", "Perpetual", "No sector"
_COLUMNS = ("id", "issuer", "rating", "grade", "sector", "band", "kind")


def check_bands(bands: Sequence[float]) -> None:
    words = "bands must be rising numbers of years, as [3, 5, 10] are."
    if not isinstance(bands, list | tuple) or not bands:
        raise InputError(words)
    for edge in bands:
        check_number("Each of bands", edge, 0, 200)
    if (np.diff(bands, prepend=0) <= 0).any():
        raise InputError(words)


def band_names(bands: Sequence[float]) -> list[str]:
    spans = [f"{low:g}-{high:g}y" for low, high in zip([0, *bands], bands, strict=False)]
    return [*spans, f"{bands[-1]:g}y+", PERPETUAL, SWAPS]


def maturity(security: Any) -> date | None:
    """None for a perpetual."""
    return None if security.maturity == date.max else security.maturity


def labelled(securities: Sequence[Any], as_of: date, bands: Sequence[float]) -> pd.DataFrame:
    """A band is by final maturity. It takes in its first day, and not its last."""
    edges = [*(add_months(as_of, round(12 * each)) for each in bands), date.max]
    names, a_year_on = band_names(bands), add_months(as_of, 12)
    grades = {e: letter_grade(e) or e for e in {each.rating or "" for each in securities}}

    def row(each: Any) -> tuple[str, ...]:
        if not isinstance(each, Bond):
            return each.id, *[SWAPS] * (len(_COLUMNS) - 1)
        band = names[bisect_right(edges, each.maturity)]
        rated = each.rating, grades[each.rating]
        kind = _kind(each, as_of, a_year_on)
        return each.id, each.issuer, *rated, each.sector or NO_SECTOR, band, kind

    return pd.DataFrame([*map(row, securities)], columns=_COLUMNS)


def in_order(column: str, values: pd.Series, bands: Sequence[float]) -> list[str]:
    """Ratings from the best, bands from the shortest, and other groups from the largest."""
    found = list(values.sort_values(ascending=False, kind="stable").index)
    if column == "band":
        return sorted(found, key=band_names(bands).index)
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
