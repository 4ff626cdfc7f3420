"""Finding a curve's table in a file, whichever way round it is."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from alm.reading.market.curve_dates import KnownDates, with_whole_dates
from alm.reading.market.curve_headings import (
    DATES,
    EIOPA_CORNER,
    INSTANTANEOUS,
    TENORS,
    heading,
    unit_alone,
)
from alm.reading.market.curve_layouts import DATED, Arranged, may_be_header, undated_across
from alm.reading.tables.cells import cell_text, key
from alm.reading.tables.header_map import HeaderMap
from alm.reading.tables.sources import Grid, HeaderScore, Source, sheet_names
from alm.reading.tables.table import InputTable, TableFormat
from scenario_trees.errors import InputError, about
from scenario_trees.market.dates import is_tenor
from scenario_trees.words import listed

MAX_ROWS = 100_000

_WANTED = 'tenor and rate, or with date and two or more tenors such as "6m" and "10y"'
_SERIES_CODE = re.compile(r"[A-Z]{2,}\d[A-Z\d]*")
_ENGLANDS_SHEET = re.compile(r"\d\. .*(spot|fwd|forward)", re.IGNORECASE)
_SURE = 100_000
"""A whole header outscores a part of one by so much that no sheet with a part competes."""


class CurveSheet(InputTable):
    """A table that is rearranged unless its header `serves` as it is.

    Faults are still reported at the row and column where they were written.
    """

    def __init__(
        self,
        grid: Grid,
        top: int,
        decimal: str | None,
        serves: Callable[[Sequence[str]], object],
        alone: bool = True,
    ) -> None:
        """`alone` is False for a history's table, which may hold much besides a curve."""
        grid = replace(grid, rows=with_whole_dates(grid.rows))
        self.arranged: Arranged | None = None
        self.known_dates: KnownDates = {}
        self._numbers = grid.numbers or range(1, len(grid.rows) + 1)
        self._above = [cell_text(cell) for cell in grid.rows[top - 1]] if top else []
        if not serves([cell_text(cell) for cell in grid.rows[top]]):
            with about(grid.name):
                found = (each(grid.rows, alone) for each in (*DATED, *[undated_across] * alone))
                self.arranged = next(filter(None, found), None)
        if own := self.arranged:
            numbers, start = self._numbers, len(self._numbers) + 1
            if own.first is not None:
                self._above = [cell_text(c) for c in grid.rows[max(own.titles, default=0)]]
            below = (
                range(start, start + len(own.rows)) if own.first is None else numbers[own.first :]
            )
            grid = replace(
                grid,
                rows=[*(grid.rows[r] for r in own.titles), own.header, *own.rows],
                numbers=[*(numbers[r] for r in own.titles), 0, *below[: len(own.rows)]],
                open_ended=grid.open_ended and own.first is not None,
            )
            top = len(own.titles)
        super().__init__(grid, top, decimal)
        self._name_dates()
        if own and own.unstated:
            self.note("tenors without a unit were read as years.")

    def caption(self, column: int) -> str:
        """The words that head the block in which a column stands."""
        if self.arranged and self.arranged.first is None:
            return self.arranged.captions.get(column, "")
        return next(filter(None, reversed(self._above[: column + 1])), "")

    def rename(self, columns: HeaderMap) -> None:
        super().rename(columns)
        self._name_dates()

    def problem(self, cause: str, row: int | None = None, column: int | None = None) -> None:
        if row is None or not (self.arranged and self.arranged.sources):
            return super().problem(cause, row, column)
        self.faulty.add(row)
        line, sources = row - len(self._numbers) - 1, self.arranged.sources
        r, at = sources.get((line, column or 0)) or sources[line, 0]
        return super().problem(f"in column {at + 1}, {cause}", self._numbers[r])

    def _name_dates(self) -> None:
        at = self.arranged.dates if self.arranged else None
        if at is not None and key(self.headers[at]) not in DATES:
            self.headers = [*self.headers[:at], "date", *self.headers[at + 1 :]]


def or_part_of_one(score: HeaderScore, *others: Callable[[Sequence[str]], bool]) -> HeaderScore:
    """A score that also finds a header in several rows, or with dates across."""
    tests = may_be_header, *others
    return lambda cells: _SURE * score(cells) or int(any(test(cells) for test in tests))


def _is_dated(cells: Sequence[str]) -> bool:
    """Such a header is found so that the user can be told to map its tenors."""
    return len(cells) > 2 and key(cells[0]) in DATES


def open_curve(
    source: Source,
    type: str | None,
    column: str | None,
    columns: Mapping[str, str] | None,
    sheet: str | None,
    decimal: str | None,
) -> CurveSheet:
    def serves(cells: Sequence[str]) -> bool:
        headers = HeaderMap(columns, ("tenor", "date"), is_tenor).applied(cells)
        return is_history(headers) or _is_plain_list(headers, column, "tenor" in (columns or {}))

    kind = partial(CurveSheet, serves=serves)
    form = TableFormat(
        or_part_of_one(_score, _is_dated), _WANTED, MAX_ROWS, ("tenor", "date"), is_tenor, kind
    )
    chosen = None if sheet else whole_curve_sheet(sheet_names(source), type)
    table = form.read(source, columns, sheet or chosen, decimal)
    assert isinstance(table, CurveSheet)
    if chosen:
        table.note("this sheet was taken, as it has the whole curve (sheet).")
    if name := _series(table.headers):
        raise InputError(
            f"{table.name} is the history of one series, {name}. A curve needs two or more "
            "tenors: put them side by side, under date and their codes or headers such as 2y."
        )
    if not (table.arranged or _score(table.headers)):
        found = listed((f'"{text[:40]}"' for text in table.written if text), 10)
        raise InputError(
            f"{table.name}: no row is a header with {_WANTED}. It has: {found}. Other headers can "
            'be mapped, as in columns = { tenor = "..." } for a list, or columns = { date = "...", '
            '2y = "...", 10y = "..." } for a history.'
        )
    return table


def whole_curve_sheet(titles: Sequence[str], type: str | None) -> str | None:
    """The Bank of England numbers its sheets of spot and forward rates, and their short ends."""
    numbered = [title for title in titles if _ENGLANDS_SHEET.match(title)]
    whole = [title for title in numbered if "short" not in title.lower()]
    fit = [title for title in whole if ("spot" in title.lower()) != (type == INSTANTANEOUS)]
    return fit[0] if len(fit) == 1 and len(whole) > 1 else None


def is_history(headers: Sequence[str]) -> bool:
    """Whether a header has a date and tenors."""
    return _tenors(headers) > 1 and any(key(header) in DATES for header in headers)


def _is_plain_list(headers: Sequence[str], column: str | None, mapped: bool) -> bool:
    """A list may head its rates with their date. `column` then picks among several."""
    if _score(headers) != 2 or any(key(header) in DATES for header in headers):
        return mapped and "tenor" in headers
    others = [key(header) for header in headers if header and key(header) not in TENORS]
    named = bool(column) and any(each.startswith(key(column or "")) for each in others)
    return mapped or named or len(others) == 1


def _tenors(cells: Sequence[str]) -> int:
    return sum(heading(cell) is not None for cell in cells)


def _score(cells: Sequence[str]) -> int:
    if is_history(cells):
        return _tenors(cells) + 1
    keys = [key(cell) for cell in cells if cell]
    named = any(each in TENORS or each == EIOPA_CORNER for each in keys)
    coded = any((own := heading(cell)) and not own.stated for cell in cells)
    units = all(unit_alone(cell) for cell in cells if cell)
    return 2 if named and len(keys) > 1 and not (coded or units) else bool(_series(cells))


def _series(cells: Sequence[str]) -> str:
    """The name in a header of a date and one series, as FRED serves them."""
    names = [cell for cell in cells if cell]
    dated = len(names) == 2 and key(names[0]) in DATES
    coded = dated and (_SERIES_CODE.fullmatch(names[1]) or heading(names[1]))
    return names[1] if coded or names == ["DATE", "VALUE"] else ""
