"""The margins of floating coupons: from their column, or from such words as "SOFR + 3.25%"."""

import re
from collections.abc import Collection, Mapping

from alm.reading.holdings.published import unit_in_header
from alm.reading.tables.numbers import Number
from alm.reading.tables.table import InputTable

_QUOTED = re.compile(
    r"(?:(?:sofr|sonia|libor|euribor|[e€]str|t-?bill|bbsw|corra|\w{0,3}ibor)\b[^+%]{0,22}?"
    r"|\b(?:[136]m ?)?[lse] ?)\+ ?(\d*[.,]?\d+) ?(%|bps?)?",
    re.IGNORECASE,
)
_MOST_PER_CENT, _LEAST_BP = 15, 25
"""A larger margin cannot be in per cent, and a column with one this large is in basis points."""


def quoted_margin(text: str) -> float | None:
    """The trade writes "S+325" in basis points and "S+3.25" in per cent, but "S+5" is either."""
    if "+" not in text or not (match := _QUOTED.search(text)):
        return None
    size, unit = float(match[1].replace(",", ".")), (match[2] or "").lower()
    if unit.startswith("bp") or (not unit and size >= _LEAST_BP):
        return Number(size, "bp").fraction()
    clear = unit or (not match[1].isdigit() and size <= _MOST_PER_CENT)
    return Number(size, "percent").fraction() if clear else None


def margins_in_column(
    table: InputTable,
    column: int,
    numbers: Mapping[int, Number],
    unit: str | None,
    coupons: Collection[float],
) -> dict[int, float] | None:
    """As fractions, or None if their unit is not clear. `coupons` are those of the same lines."""
    bare = [abs(number.size) for number in numbers.values() if number.size and not number.unit]
    unit = unit or unit_in_header(table.written[column])
    if bare and unit is None:
        if (unit := _unit_of_sizes(bare, max(coupons, default=1.0))) is None:
            return None
        words = "basis points" if unit == "bp" else "per cent"
        table.note(f"margins such as {max(bare):g} were read as {words} (margin_unit).")
    return {row: number.fraction(unit or "percent") for row, number in numbers.items()}


def _unit_of_sizes(sizes: Collection[float], highest_coupon: float) -> str | None:
    """A Treasury's floater may pay 10bp, and a loan 10%, so small whole numbers show nothing."""
    if max(sizes) >= _LEAST_BP:
        return "bp" if min(sizes) >= 1 and min(sizes) > max(sizes) / 50 else None
    in_hundredths = any(round(10 * size, 6) % 1 for size in sizes)
    varied = len(set(sizes)) > 2 and any(size % 1 for size in sizes)
    fits = 0.5 <= max(sizes) <= min(_MOST_PER_CENT, 100 * highest_coupon + 1)
    return "percent" if fits and (in_hundredths or varied or max(sizes) < 2) else None
