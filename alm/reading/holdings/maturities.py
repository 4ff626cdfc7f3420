"""When a holdings file's bonds mature and were issued: as dates, or as lengths of time."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import date

from alm.reading.tables.dates import is_date, parse_date
from alm.reading.tables.numbers import is_number
from alm.reading.tables.table import InputTable
from scenario_trees.errors import InputError
from scenario_trees.market.dates import date_after, is_tenor
from scenario_trees.words import counted, listed

MATURITY_UNITS = {"years": "years|yrs|[(]y[)]", "months": "months|mths|[(]m[)]", "days": "days"}
"""Each with the words by which a header gives it."""
_LONGEST_YEARS = 110
_NO_YEAR = range(1900, 2201)
_DATE = r"(?:\d\d?([-/.])(?:\d\d?|[a-z]{3})\1(?:\d\d){1,2}|\d{4}-\d\d-\d\d)"
_IN_A_NAME = re.compile(rf"(?<![\w/.-]){_DATE}(?![\w/-])", re.IGNORECASE)
_RANGE = re.compile(r"[\d/]{6,10} ?[-\u2013] ?[\d/]{6,10}")


def named_date(name: str) -> str:
    """The maturity in such as "ACME 4 1/4 06/15/30", or "" unless one date stands out."""
    found = list(_IN_A_NAME.finditer(name))
    due = [m for m in found if re.search(r"\b(due|mat\w*)\W*$", name[: m.start()], re.I)]
    issued = re.search(r"\b(dtd|dated|issued|call\w*)\W*\d+[-/.]", name, re.I)
    chosen = due or ([] if issued else found)
    return chosen[0][0] if len(chosen) == 1 else ""


def maturities_in_names(
    table: InputTable, column: int | None, order: str | None, as_of: date
) -> dict[int, date]:
    """For a file that has no column of maturities."""
    texts = {row: day for row, name in table.hints(column).items() if (day := named_date(name))}
    if column is None or not texts:
        return {}
    table.note(f"{counted(len(texts), 'bond')} took a maturity from the date in the name.")
    return table.dates(column, texts, order, first_year=as_of.year - 10)


def read_maturities(
    table: InputTable, column: int | None, order: str | None, as_of: date, unit: str | None
) -> dict[int, date]:
    """By row. A perpetual bond has `date.max`."""
    if column is None:
        return {}
    # A line with a range of maturities stands for many pools, and is no one bond.
    texts = {row: t for row, t in table.texts(column).items() if not _RANGE.fullmatch(t)}
    endless = {row: date.max for row, t in texts.items() if re.match("perp|undated", t, re.I)}
    given, unit = unit, unit or _unit_in(table.headers[column])
    lengths = {
        row: text
        for row, text in texts.items()
        if is_tenor(text)
        or (is_number(text) and ((unit == "days" and len(text) < 8) or not is_date(text)))
    }
    if given and not any(map(is_number, lengths.values())):
        table.problem("maturity_unit is for bare numbers, and there are none.", None, column)
    dated = {row: text for row, text in texts.items() if row not in endless and row not in lengths}
    found = table.dates(column, dated, order, first_year=as_of.year - 10)
    found |= _counted_from(table, column, lengths, as_of, unit) | endless
    far = as_of.year + _LONGEST_YEARS
    return {row: date.max if day.year > far else day for row, day in found.items()}


def _unit_in(header: str) -> str | None:
    named = [unit for unit, form in MATURITY_UNITS.items() if re.search(form, header, re.I)]
    return named[0] if len(named) == 1 else None


def _counted_from(
    table: InputTable, column: int, lengths: Mapping[int, str], as_of: date, unit: str | None
) -> dict[int, date]:
    found, unclear = {}, []
    for row, text in lengths.items():
        try:
            size = None if is_tenor(text) else table.number(table.rows[row][column]).size
            if size in _NO_YEAR and unit != "days":
                raise InputError(f'"{text}" is a year without a day. Write the whole date.')
            if size is not None and unit is None:
                unclear.append(row)
            elif size is not None and size < 0:
                raise InputError(f'"{text}" is not a length of time.')
            else:
                found[row] = date_after(as_of, text if size is None else f"{size:f} {unit}")
        except InputError as error:
            table.problem(str(error), row, column)
    if unclear:
        table.problem(
            f'"{lengths[unclear[0]]}" is not a date. If it is the time left to run, set '
            'maturity_unit = "years", "months" or "days".',
            unclear[0],
            column,
        )
        table.faulty.update(unclear)
    if found:
        row = next(iter(found))
        table.note(
            f"maturities were counted from {as_of}, so that "
            f'"{lengths[row]}"{f" ({unit})" * bool(unit)} is {found[row]}. Coupon dates run back '
            "from there."
        )
    return found


def read_issue_dates(
    table: InputTable,
    column: int | None,
    order: str | None,
    as_of: date,
    maturities: Mapping[int, date],
) -> dict[int, date]:
    """One that makes no sense costs at most a part of a coupon, so it gives only a warning."""
    texts = {row: text for row, text in table.hints(column).items() if row in maturities}
    found = {}
    for row, text in texts.items():
        with suppress(InputError):
            if (day := parse_date(text, order, as_of.year - 98)) < maturities[row]:
                found[row] = day
    if unread := [row for row in texts if row not in found and maturities[row] > as_of]:
        assert column is not None
        table.warn(
            f'"{table.written[column]}" gives no clear date before maturity in '
            f'{counted(len(unread), "row")} ({listed(unread)}), such as "{texts[unread[0]]}". '
            "These bonds were taken to be past their first coupon. Check them and date_order."
        )
    return found


def is_placeholder(maturity: date, as_of: date) -> bool:
    """Whether it is one of the dates that systems write for a bond that has no maturity."""
    year, day = maturity.year, (maturity.month, maturity.day)
    decade_end = year % 10 == 9 and day >= (12, 29)
    round_year = year % 50 == 0 and day in ((1, 1), (12, 31))
    usual = decade_end or round_year or (year % 50 == 49 and maturity.day == 29)
    return usual and maturity != date.max and year >= max(2049, as_of.year + 15)


def without_placeholders(
    table: InputTable, maturities: Mapping[int, date], perpetual: Collection[date]
) -> dict[int, date]:
    """The maturities, with `date.max` for those that the user says stand for "perpetual"."""
    if absent := sorted(set(perpetual) - set(maturities.values()) - {date.max}):
        table.warn(f"perpetual_dates has {listed(absent)}, on which no line matures.")
    return {row: date.max if day in perpetual else day for row, day in maturities.items()}
