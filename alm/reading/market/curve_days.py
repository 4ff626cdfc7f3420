"""One day's curve, from a table with a row for each date and a column for each tenor."""

from collections.abc import Collection, Mapping
from datetime import date

from alm.reading.market.curve_columns import Quotes, headings_of, tenor_columns, warn_of_longer
from alm.reading.market.curve_dates import keep_day
from alm.reading.market.curve_headings import DATES
from alm.reading.market.curve_rows import CurveChoice, keep_named
from alm.reading.market.curve_sheets import CurveSheet
from alm.reading.tables.cells import is_blank, key
from alm.reading.tables.numbers import Number
from scenario_trees.market.dates import time_label
from scenario_trees.words import listed


def from_days(
    table: CurveSheet,
    wanted: CurveChoice,
    mapped: Collection[str],
    as_of: date,
    date_order: str | None,
) -> Quotes:
    headings = headings_of(table, mapped)
    wanted = keep_named(table, [_date_column(table, min(headings, default=0))], wanted)
    own = tenor_columns(table, headings, wanted.type, wanted.column, wanted.rows)
    warn_of_longer(table, own)
    if len(set(own.tenors.values())) < len(own.tenors):
        table.refuse("two columns have the same tenor.")
    blocks: dict[int, dict[int, float]] = {}
    for at, years in own.tenors.items():
        blocks.setdefault(_date_column(table, at), {})[at] = years
    table.note_unused([*own.tenors, *blocks])
    every, rates, days = table.rows, dict[float, Number](), []
    for dates, tenors in blocks.items():
        table.rows = {
            row: cells
            for row, cells in every.items()
            if not all(is_blank(cells[at]) for at in tenors)
        }
        days.append(keep_day(table, dates, as_of, date_order, own.said.monthly, table.known_dates))
        rates |= _rates(table, tenors, days[-1])
    day, publisher = max(days), own.said.publisher
    if blank := [time_label(years) for years in own.tenors.values() if years not in rates]:
        table.note(f"on {day} there is no rate for {listed(blank)}; the other tenors were used.")
    label = ", ".join(filter(None, (publisher and f"{publisher} layout", wanted.rows, own.name)))
    return Quotes(rates, own.said, label, day)


def _rates(table: CurveSheet, tenors: Mapping[int, float], day: date) -> dict[float, Number]:
    """Those in the rows that were kept for `day`."""
    rates = {}
    for at, years in tenors.items():
        if len(set(quoted := list(table.numbers(at).values()))) > 1:
            turned = table.arranged and table.arranged.sources
            where = "two cells" if turned else f"rows {listed(table.rows)}"
            cause = f"{where} give different rates for {day}. Correct the date of one."
            table.problem(cause, None, at)
        if quoted:
            rates[years] = quoted[0]
    return rates


def _date_column(table: CurveSheet, tenor: int) -> int:
    """Series that were pasted side by side each have their own, and their rows need not match."""
    keys = [key(header) for header in table.headers]
    name = next(each for each in DATES if each in keys)
    own = [at for at, each in enumerate(keys) if each == name]
    return max((at for at in own if at < tenor), default=own[0])
