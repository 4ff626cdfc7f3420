"""The valuation date of a holdings file that was given none."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from alm.jobs.analyse.settlement import settlement_dates
from alm.reading.holdings.columns import open_holdings
from alm.reading.holdings.lines import date_order_shown
from alm.reading.tables.dates import DATE_ORDERS, day_in_name, parse_date, stated_day
from alm.reading.tables.row_filter import RowFilter
from alm.reading.tables.sources import PATHS, Source
from alm.reading.tables.table import InputTable
from scenario_trees.errors import InputError, check_optional
from scenario_trees.words import WARNING, listed

_ASK = "Give it with --as-of DATE, or as `as_of` in a study or in Python."
_FIRST_YEAR = 1980
"""Of the hundred in which a two-digit year falls."""


def valuation_date(
    source: Source,
    columns: Mapping[str, str] | None,
    sheet: str | None,
    decimal: str | None,
    date_order: str | None,
    where: Mapping[str, Any] | None,
) -> tuple[date, str]:
    """The date, and a note of how it was found. The most direct evidence comes first."""
    check_optional("date_order", date_order, DATE_ORDERS)
    table, found = open_holdings(source, columns or {}, sheet, decimal)
    order = date_order or date_order_shown(table, found)
    RowFilter(where).apply(table, found, order, _FIRST_YEAR)
    if texts := {*table.hints(found.get("position_date")).values()}:
        header = table.written[found["position_date"]].strip()
        return _stated(table, texts, order, f'its column "{header}"')
    if text := stated_day(table.title):
        return _stated(table, {text}, order, "its title")
    days, evidence = settlement_dates(table, found, order)
    named = day_in_name(Path(source).stem) if isinstance(source, PATHS) else None
    near = [day for day in days if named and 0 <= (day - named).days <= 7]
    if len(days) == 1 or near:
        day = (near or days)[0]
        return day, f"{table.name}: the valuation date is {day}, as {evidence} (as_of)."
    if named:
        words = f"the valuation date was taken to be {named}, which only the file's name shows"
        return named, f"{WARNING} {table.name}: {words}. If it is another, give it (as_of)."
    fits = f" Its accrued interest would suit {listed(days[::-1], 4, ' or ')}." * bool(days)
    raise InputError(f"{table.name} does not show its valuation date.{fits} {_ASK}")


def _stated(table: InputTable, texts: set[str], order: str | None, place: str) -> tuple[date, str]:
    try:
        days = sorted({parse_date(text, order, _FIRST_YEAR) for text in texts})
    except InputError as error:
        raise InputError(f"{table.name}, in {place}: {error} Or give as_of (--as-of).") from None
    if len(days) > 1:
        raise InputError(
            f"{table.name} has no one valuation date, as {place} has {listed(days)}. {_ASK} To "
            'read one date\'s lines alone, set where = { position_date = "..." }.'
        )
    return days[0], f"{table.name}: the valuation date is {days[0]}, as {place} says (as_of)."
