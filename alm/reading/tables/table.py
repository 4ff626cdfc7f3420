"""The one way in for every table: its header, its columns' values, and all that is wrong in it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import islice
from typing import TypeVar

from alm.reading.tables import row_kinds
from alm.reading.tables.cells import Cell, Uncalculated, cell_text, is_blank
from alm.reading.tables.dates import (
    DATE_ORDERS,
    AmbiguousDate,
    half_converted,
    parse_date,
    shorthand,
    shown_order,
)
from alm.reading.tables.header_map import HeaderMap
from alm.reading.tables.limits import TooLarge, check_size
from alm.reading.tables.numbers import Number, decimal_mark, is_number, parse_number
from alm.reading.tables.other_tables import by_age, of_loans
from alm.reading.tables.sources import Grid, HeaderScore, Source, find_header, first_row, read_grid
from alm.reading.tables.table_head import TableHead
from scenario_trees.errors import InputError, check_optional
from scenario_trees.words import listed

Value = TypeVar("Value")

DECIMAL_WITHIN = 300


class InputTable(TableHead):
    """The rows under a header. Faults are collected, and `check` raises them together.

    `rows` is keyed by the row number that a spreadsheet shows. Readers take a column at a time,
    as a dictionary by row number that leaves out blank cells and faulty ones.
    """

    def __init__(self, grid: Grid, top: int, decimal: str | None) -> None:
        super().__init__(grid.name, list(map(cell_text, grid.rows[top])), grid.notes)
        self.title = " ".join(cell_text(cell) for row in grid.rows[:top] for cell in row).strip()
        self.rows: dict[int, list[Cell]] = {}
        self.totals: dict[int, list[Cell]] = {}
        self.empty: list[int] = []
        """Rows that have the header's cells with nothing in them. A blank line has one cell."""
        self.remarks: list[str] = []
        """The text of each title, heading and footnote, any of which may give a unit."""
        self.headings: dict[int, str] = {}
        """By row, how each remark under the header begins."""
        self._decimal, self._delimiter = decimal, grid.delimiter
        self._implied_decimal = grid.decimal
        self._header = grid.rows[top]
        if cause := by_age(self.headers):
            self.refuse(cause)
        self._sort_rows(grid, top)

    def _sort_rows(self, grid: Grid, top: int) -> None:
        width = len(self.headers)
        rows = list(zip(grid.numbers or range(1, len(grid.rows) + 1), grid.rows, strict=True))
        last = next((n for n, row in rows[:top:-1] if any(map(is_number, row))), rows[-1][0])
        skipped = {number: row for number, row in rows[:top] if any(map(cell_text, row))}
        for number, row in rows[top + 1 :]:
            if row_kinds.is_rule(filled := [cell for cell in row if cell != ""]):
                self.empty += [number] * (max(len(row), 1) >= width)
                continue
            padded = [*row, *[""] * (width - len(row))]
            if self._is_total(filled):
                self.totals[number] = skipped[number] = padded
            elif self._is_aside(row, filled, at_foot=number > last):
                skipped[number] = row
                self.headings |= {number: cell_text(filled[0])} if row != self._header else {}
            elif number == top + 2 and is_blank(row[0]) and row_kinds.gives_units(filled):
                self.problem("this row gives units. Move them into the headers.", number)
            elif any(cell != "" for cell in row[width:]):
                self.problem(
                    f"it has {len(row)} cells and the header has {width}. Is there a "
                    f'"{self._delimiter}" in a name or a number that is not in quotes?',
                    number,
                )
            else:
                self.rows[number] = padded
        spilt = row_kinds.spills_thousands(self.headers, self.rows.values())
        if spilt is not None and self._delimiter == ",":
            cause = "its amounts seem to run on into the next column, which has no name."
            self.problem(f"{cause} Put them in quotes, or name that column.", None, spilt)
        if grid.open_ended:
            self._check_end([(number, len(row)) for number, row in rows if number in self.rows])
        others = list(islice(self.rows.values(), 100))
        totals = self.totals.items()
        if bonds := [n for n, row in totals if row_kinds.is_dated(row, self.headers, others)]:
            self.rows = dict(sorted((self.rows | {n: self.totals.pop(n) for n in bonds}).items()))
        words = {n: " ".join(map(cell_text, skipped[n])).strip() for n in skipped if n not in bonds}
        self.remarks = [text for number, text in words.items() if number not in self.totals]
        if starts := listed(f'{number} ("{text[:30]}")' for number, text in words.items()):
            self.note(f"titles, totals and remarks were passed over in rows {starts}.")

    def _check_end(self, lengths: Sequence[tuple[int, int]]) -> None:
        """A file that breaks off within a number would otherwise give the digits so far."""
        short = [(row, length) for row, length in lengths if length < len(self.headers)]
        if len(lengths) > 1 and short == lengths[-1:]:
            cause = f"the file ends after {short[0][1]} of this row's {len(self.headers)} cells."
            self.problem(f"{cause} Is it cut short?", short[0][0])

    def _is_total(self, filled: list[Cell]) -> bool:
        return row_kinds.is_total(filled)

    def _is_aside(self, row: list[Cell], filled: list[Cell], at_foot: bool) -> bool:
        if row_kinds.lacks_figures(row, filled, next(iter(self.rows.values()), ())):
            return False
        return row == self._header or row_kinds.is_remark(row, filled, len(self.headers), at_foot)

    def keep(self, wanted: Callable[[int, list[Cell]], bool]) -> None:
        """Drop each row that is not `wanted`, going by its number and its cells."""
        self.rows = {row: cells for row, cells in self.rows.items() if wanted(row, cells)}

    def part(self, rows: Iterable[int], name: str) -> "InputTable":
        """Some of its rows, as a table with notes and problems of its own, and no totals."""
        _ = self.decimal  # The other rows may be the only ones to show it.
        part = copy(self)
        part.rows, part.totals = {row: self.rows[row] for row in rows}, {}
        part.call(name)
        return part

    def read(
        self, column: int | None, parse: Callable[[Cell], Value], required: bool = False
    ) -> dict[int, Value]:
        """A column's cells as `parse` reads them. Its InputErrors become the table's problems."""
        values: dict[int, Value] = {}
        if column is None:
            return values
        for row, cells in self.rows.items():
            if isinstance(cell := cells[column], Uncalculated):
                self.problem(cell.cause, row, column)
            elif not is_blank(cell):
                try:
                    values[row] = parse(cell)
                except InputError as error:
                    self.problem(str(error), row, column)
            elif required:
                self.problem("a value is needed here.", row, column)
        return values

    def texts(self, column: int | None, required: bool = False) -> dict[int, str]:
        return self.read(column, cell_text, required)

    def hints(self, column: int | None) -> dict[int, str]:
        """As `texts`, for a column that only informs a choice, and so is never at fault."""
        if column is None:
            return {}
        return {
            row: cell_text(cell)
            for row, cells in self.rows.items()
            if not isinstance(cell := cells[column], Uncalculated) and not is_blank(cell)
        }

    def hinted_numbers(self, column: int | None) -> dict[int, Number]:
        """The cells that are numbers, in a column that is never at fault."""
        found, decimal = {}, self.decimal
        for row in self.hints(column):
            try:
                found[row] = parse_number(self.rows[row][column or 0], decimal)
            except InputError:
                continue
        return found

    def distinct(self, values: Mapping[int, Value], column: int, cause: str) -> dict[Value, int]:
        """The first row of each value. `cause` is that of a repeat, with {value} and {first}."""
        first: dict[Value, int] = {}
        for row, value in values.items():
            if first.setdefault(value, row) != row:
                self.problem(cause.format(value=value, first=first[value]), row, column)
        return first

    def has_numbers(self, column: int) -> bool:
        return any(is_number(cells[column]) for cells in self.rows.values())

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark: as given, as the cells show, or the point if commas part the cells."""
        cells = [cell for row in islice(self.rows.values(), DECIMAL_WITHIN) for cell in row[:40]]
        return self._decimal or decimal_mark(cells) or self._implied_decimal

    def number(self, cell: Cell) -> Number:
        return parse_number(cell, self.decimal)

    def numbers(self, column: int | None, required: bool = False) -> dict[int, Number]:
        found = self.read(column, self.number, required)
        if len(signs := {number.currency for number in found.values()} - {""}) > 1:
            cause = f"it mixes currencies ({listed(sorted(signs))}). Convert the amounts to one."
            self.problem(cause, None, column)
        return found

    def amounts(self, column: int | None, required: bool = False) -> dict[int, float]:
        """Numbers that are not rates, and so have no unit."""
        found = self.numbers(column, required)
        for row in (row for row, number in found.items() if number.unit):
            self.problem(f"an amount is needed, not {found[row].fraction():.2%}.", row, column)
        return {row: number.size for row, number in found.items()}

    def rates(
        self, column: int | None, found: Mapping[Value, Number], option: str, unit: str | None
    ) -> dict[Value, float]:
        """Rates as fractions. Without `unit`, bare ones must be too large to be fractions."""
        bare = [abs(number.size) for number in found.values() if number.size and not number.unit]
        if bare and unit is None:
            if max(bare) <= 0.5 or sorted(bare)[len(bare) // 2] > 25:
                cause = f"the unit of rates such as {max(bare):g} is not clear."
                self.problem(f'{cause} Set {option} = "percent" or "fraction".', None, column)
                return dict.fromkeys(found, 0.0)
            unit = "percent"
            self.note(f"rates such as {max(bare):g} were read as per cent ({option}).")
        return {row: number.fraction(unit or "fraction") for row, number in found.items()}

    def date_order(self, columns: Iterable[int | None], given: str | None) -> str | None:
        """The order given, or else the one that the dates in these columns show."""
        check_optional("date_order", given, DATE_ORDERS)
        return given or shown_order(text for each in columns for text in self.texts(each).values())

    def dates(
        self, column: int | None, texts: Mapping[int, str], order: str | None, first_year: int
    ) -> dict[int, date]:
        """Dates from a column's `texts`. Two-digit years fall in the century from `first_year`."""
        found, asked, told = {}, False, set()
        if (swapped := half_converted(texts)) is not None:
            self.problem(
                "only the dates with a day up to 12 are stored as dates, so a spreadsheet may have "
                "swapped their days and months. Check them, and write all dates one way.",
                swapped,
                column,
            )
        for row, text in texts.items():
            try:
                found[row] = parse_date(text, order, first_year)
            except InputError as error:
                ambiguous = isinstance(error, AmbiguousDate)
                if not (ambiguous and asked):
                    self.problem(str(error), row, column)
                self.faulty.add(row)
                asked |= ambiguous
                continue
            if (form := shorthand(text)) and form not in told:
                told.add(form)
                self.note(f'dates with {form} were read so that "{text}" is {found[row]}.')
        return found


@dataclass(frozen=True)
class TableFormat:
    """One kind of table: it is under the row that `score` likes best, which `wanted` describes."""

    score: HeaderScore
    wanted: str
    max_rows: int
    fields: Sequence[str] = ()
    """What the option `columns` can map, besides any name that passes `also`."""
    also: Callable[[str], object] | None = None
    kind: Callable[[Grid, int, str | None], InputTable] = InputTable
    sheet_key: str = "sheet"

    def read(
        self,
        source: Source,
        columns: Mapping[str, str] | None,
        sheet: str | None,
        decimal: str | None,
    ) -> InputTable:
        mapped = HeaderMap(columns, self.fields, self.also) if self.fields else None
        check_optional("decimal", decimal, ".,")
        score = mapped.scoring(self.score) if mapped else self.score
        try:
            grid = read_grid(source, score, sheet, self.max_rows, self.sheet_key)
        except TooLarge:
            _refuse_other(*first_row(source))
            raise
        best, top = find_header(grid.rows, score)
        if not best:
            filled = [[text for text in map(cell_text, row) if text] for row in grid.rows[:30]]
            if not any(filled):
                raise InputError(f"{grid.name} is empty.")
            _refuse_other(grid.name, fullest := max(filled, key=len))
            widest = listed((f'"{text[:40]}"' for text in fullest), 10)
            cause = f"no row is a header with {self.wanted}. It has: {widest}."
            raise InputError(f"{grid.name}: {cause}{f' {mapped.hint}' if mapped else ''}")
        check_size(grid.name, 0, (len(grid.rows) - top) * len(grid.rows[top]), self.max_rows)
        table = self.kind(grid, top, decimal)
        if mapped:
            table.rename(mapped)
        if not table.rows:
            table.refuse("there are no rows under the header.")
        return table


def _refuse_other(name: str, headers: Sequence[str]) -> None:
    if cause := by_age(headers) or of_loans(headers):
        raise InputError(f"{name}: {cause}") from None
