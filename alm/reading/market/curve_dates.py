"""The dates of a history of curves, and which of them serves for a valuation date."""

import re
from collections.abc import Collection, Sequence
from datetime import date, timedelta

from alm.reading.market.curve_headings import DATES
from alm.reading.tables.cells import Cell, cell_text, key
from alm.reading.tables.dates import is_date, parse_date
from alm.reading.tables.limits import HEADER_WITHIN
from alm.reading.tables.table import InputTable
from scenario_trees.errors import InputError
from scenario_trees.market.dates import add_months

STALE_DAYS = 7
_Dates = dict[int, date]
KnownDates = dict[tuple[object, ...], tuple[_Dates, _Dates, list[str]]]

_MONTH = re.compile(r"(19\d\d|20\d\d)(?:[-/M]|(?=\d\d$))(\d\d?)|(\d\d?)[-/](\d{4})")
_NAMED_MONTH = re.compile(r"[^\W\d_]{3,12}\.?([-/ ,]+\d{4}|-\d\d)|\d{4}[- ][^\W\d_]{3,12}")
_ERA = re.compile(r"([SHR])(\d\d?)\.(\d\d?)\.(\d\d?)")
_ERAS = {"S": 1925, "H": 1988, "R": 2018}


def month_of(text: str) -> date | None:
    """The first day of a month that is written without a day, as "Jun 2026" or "2026-06" is."""
    if found := _MONTH.fullmatch(text):
        whole = f"{found[1] or found[4]}-{found[2] or found[3]}-1"
    elif _NAMED_MONTH.fullmatch(text):
        whole = f"{text} 1" if text[0].isdigit() else f"1 {text}"
    else:
        return None
    try:
        return parse_date(whole)
    except InputError:
        return None


def western(text: str) -> str:
    """Japan's Ministry of Finance counts years from the start of an era: R8.6.30 is in 2026."""
    found = _ERA.fullmatch(text)
    return f"{_ERAS[found[1]] + int(found[2])}-{found[3]}-{found[4]}" if found else text


def is_when(text: str) -> bool:
    """Whether it is a day or a month."""
    return is_date(western(text)) or month_of(text) is not None


def with_whole_dates(rows: list[list[Cell]]) -> list[list[Cell]]:
    """Columns headed Year, Month and perhaps Day become one of dates. A year may be written only
    beside the first of its months.
    """
    for top, header in enumerate(rows[:HEADER_WITHIN]):
        keys = [key(cell) if isinstance(cell, str) else "" for cell in header]
        if "year" not in keys or "month" not in keys or any(each in DATES for each in keys):
            continue
        places = [keys.index(part) for part in ("year", "month", "day") if part in keys]
        joined, year, dated = [*rows[:top], _with_date(header, places, "date")], "", False
        for row in rows[top + 1 :]:
            parts = [
                cell_text(row[at]).removesuffix(".0") if at < len(row) else "" for at in places
            ]
            year = parts[0] or year
            month = month_of(f"{year}-{parts[1]}") if len(row) > max(places) else None
            if month and parts[2:] != [""]:
                row, dated = _with_date(row, places, "-".join([f"{month:%Y-%m}", *parts[2:]])), True
            elif parts[1] and len(row) > max(places):
                row = _with_date(row, places, " / ".join([year, *parts[1:]]))
            joined.append(row)
        return joined if dated else rows
    return rows


def _with_date(row: Sequence[Cell], places: Sequence[int], text: str) -> list[Cell]:
    return [text * (at == places[0]) if at in places else cell for at, cell in enumerate(row)]


def keep_day(
    table: InputTable,
    column: int | None,
    as_of: date,
    date_order: str | None,
    monthly: str | None = None,
    known: KnownDates | None = None,
) -> date:
    """Keep only the rows that serve for `as_of`. `monthly` is what the file says of its months.

    `known` keeps the rows' dates, and the notes on reading them, for a table that serves again.
    """
    known, told = {} if known is None else known, len(table.notes)
    if (rows := (column, date_order, *table.rows)) not in known:
        known[rows] = *_months_and_days(table, column, date_order), table.notes[told:]
    months, days, table.notes[told:] = known[rows]
    if monthly and all(day.day == 1 for day in days.values()):
        months, days = months | days, {}
    ends = {row: add_months(month, 0, month_end=True) for row, month in months.items()}
    day = latest(table, days.values(), as_of) if not ends else None
    day = day or _latest_month(table, ends.values(), days.values(), as_of)
    if monthly == "average":
        table.note(f"its rates are averages over {day:%B %Y}, and not those of one day.")
    every = days | ends
    table.keep(lambda row, _: every[row] == day)
    return day


def _months_and_days(
    table: InputTable, column: int | None, date_order: str | None
) -> tuple[_Dates, _Dates]:
    order = table.date_order([column], date_order)
    with table.needed():
        texts = table.texts(column, required=True)
        months = {row: month for row, text in texts.items() if (month := month_of(text))}
        others = {row: western(text) for row, text in texts.items() if row not in months}
        days = table.dates(column, others, order, first_year=1961)
        if not table.rows:
            table.problem("it has no rates.")
    return months, days


def latest(table: InputTable, days: Collection[date], as_of: date) -> date:
    day = max((each for each in days if each <= as_of), default=None)
    if day is None or (as_of - day).days > STALE_DAYS:
        before = f" The latest before it is {day}." if day and day < max(days) else ""
        raise InputError(
            f"{table.name} has no rates for {as_of} (as_of) or the {STALE_DAYS} days before. It "
            f"runs from {min(days)} to {max(days)}.{before}"
        )
    if day != as_of:
        table.note(f"there are no rates for {as_of}, so those of {day} were used.")
    return day


def _latest_month(
    table: InputTable, ends: Collection[date], days: Collection[date], as_of: date
) -> date:
    """A month's rates are known from its last weekday, and serve until the next month's are."""
    if days:
        return latest(table, [*ends, *days], as_of)
    end = add_months(as_of, 0, month_end=True)
    if as_of < end - timedelta(max(end.weekday() - 4, 0)):
        end = add_months(as_of, -1, month_end=True)
    if end not in ends:
        raise InputError(
            f"{table.name} has no rates for {end:%B %Y}, the last month to end by {as_of} (as_of). "
            f"It runs from {min(ends):%B %Y} to {max(ends):%B %Y}. A month's rates serve from its "
            "last weekday."
        )
    if (as_of - end).days > STALE_DAYS:
        table.warn(
            f"it has a curve for each month, and {end:%B %Y} is the last to end by {as_of} "
            f"(as_of). Its rates were used, and are {(as_of - end).days} days old."
        )
    else:
        table.note(f"the rates of {end:%B %Y} were used for {as_of}.")
    return end
