"""The publisher's own yields, durations and spreads, which a holdings file may give by bond."""

import re
from collections.abc import Mapping
from statistics import median

from alm.reading.tables.numbers import Number
from alm.reading.tables.table import InputTable

YIELDS = {
    "yield": "yield_to_maturity",
    "yield_to_worst": "yield_to_worst",
    "yield_to_call": "yield_to_call",
}
"""The figure that each field gives."""
DURATIONS = ("modified_duration", "effective_duration")
_LEAST_IN_BP = 15
"""No fund's usual spread is as many per cent, so a larger one is in basis points."""


def unit_in_header(header: str) -> str | None:
    """The unit of a rate, as "Margin (bp)" or "YTM %" gives it."""
    words = re.sub("(?<=[a-z])(?=[A-Z])|_", " ", header)
    if re.search(r"\b(bps?|basis points?)\b", words, re.I):
        return "bp"
    return "percent" if re.search(r"%|\b(pct|per ?cent)\b", words, re.I) else None


def read_published(table: InputTable, found: Mapping[str, int]) -> dict[str, dict[int, float]]:
    """By figure and row, with rates as fractions. A cell that cannot be read is no fault."""
    figures = {}
    for field in (field for field in (*YIELDS, *DURATIONS, "oas") if field in found):
        numbers, header = table.hinted_numbers(found[field]), table.written[found[field]]
        if field in DURATIONS:
            figures[field] = {row: number.size for row, number in numbers.items()}
        elif unit := (yield_unit if field in YIELDS else _spread_unit)(header, numbers):
            name = YIELDS.get(field, "spread")
            figures[name] = {row: number.fraction(unit) for row, number in numbers.items()}
        else:
            table.note(f'"{header}" was not used, as it may be in per cent or in basis points.')
    if to_call := figures.get("yield_to_call"):
        # Files write 0 for a bond that has no call.
        figures["yield_to_call"] = {row: each for row, each in to_call.items() if each}
    return {name: values for name, values in figures.items() if values}


def yield_unit(header: str, numbers: Mapping[int, Number]) -> str:
    """A distressed bond may yield over 30%, but few funds' bonds mostly do."""
    sizes = [abs(number.size) for number in numbers.values() if number.size and not number.unit]
    small = median(sizes or [0]) < 0.2 and sum(size >= 0.3 for size in sizes) <= len(sizes) / 20
    return unit_in_header(header) or ("fraction" if small else "percent")


def _spread_unit(header: str, numbers: Mapping[int, Number]) -> str | None:
    sizes = [abs(number.size) for number in numbers.values() if not number.unit]
    return unit_in_header(header) or ("bp" if not sizes or median(sizes) > _LEAST_IN_BP else None)
