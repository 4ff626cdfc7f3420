"""The one way in for every table: its header, its columns' values, and all that is wrong in it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import TypeVar

from alm.reading.dates import DATE_ORDERS, AmbiguousDate, parse_date, shorthand, shown_order
from alm.reading.numbers import Number, decimal_mark, is_number, parse_number
from alm.reading.sources import Cell, Grid, HeaderScore, Source, cell_text, find_header, read_grid
from scenario_trees.errors import InputError, check_choice

Value = TypeVar("Value")

DECIMAL_WITHIN = 300
_BLANKS = {"", "-", "--", "\u2013", "\u2014", ".", "n/a", "na", "n.a.", "#n/a", "nd", "nan", "null"}
TOTAL = re.compile(r"(grand |sub-? ?)?totals?\b(?!.*(cash|return))|sum:?$|.* total:?$", re.I)
_PROSE = re.compile(r"[#*]|[^\W\d_]{4,}$|.*[^\W\d_]{2}[:.]?\s.*[^\W\d_]{2}|[^\W\d_]{4,}:?\s")
_MATURITY = re.compile(r"maturity|matdate|redemption")
_SHOWN = 50


def key(header: str) -> str:
    """A header without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", header.casefold())


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _BLANKS


def listed(items: Iterable[object], most: int = 6) -> str:
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" * (len(words) > most))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


class Table:
    """The rows under a header. Faults are collected, and `check` raises them together.

    `rows` is keyed by the row number that a spreadsheet shows. Readers take a column at a time,
    as a dictionary by row number that leaves out blank cells and faulty ones.
    """

    def __init__(self, grid: Grid, top: int, decimal: str | None) -> None:
        self.name, self.notes = grid.name, list(grid.notes)
        self.headers = [cell_text(cell) for cell in grid.rows[top]]
        self.title = " ".join(cell_text(cell) for row in grid.rows[:top] for cell in row).strip()
        self.rows: dict[int, list[Cell]] = {}
        self.totals: dict[int, list[Cell]] = {}
        self.empty: list[int] = []
        """Rows that have the header's cells with nothing in them. A blank line has one cell."""
        self.faulty: set[int] = set()
        self._problems: list[tuple[float, str]] = []
        self._decimal, self._delimiter = decimal, grid.delimiter
        self._header = grid.rows[top]
        self._sort_rows(grid.rows, top)

    def _sort_rows(self, rows: list[list[Cell]], top: int) -> None:
        width = len(self.headers)
        figures = (n for n in range(len(rows), top, -1) if any(map(is_number, rows[n - 1])))
        last = next(figures, len(rows))
        skipped = [
            (number, row) for number, row in enumerate(rows[:top], 1) if any(map(cell_text, row))
        ]
        for number, row in enumerate(rows[top + 1 :], top + 2):
            if not (filled := [cell for cell in row if cell != ""]):
                self.empty += [number] * (max(len(row), 1) >= width)
                continue
            padded = [*row, *[""] * (width - len(row))]
            if self._is_total(filled):
                self.totals[number] = padded
                skipped.append((number, row))
            elif self._is_aside(row, filled, at_foot=number > last):
                skipped.append((number, row))
            elif any(cell != "" for cell in row[width:]):
                self.problem(
                    f"it has {len(row)} cells and the header has {width}. Is there a "
                    f'"{self._delimiter}" in a name or a number that is not in quotes?',
                    number,
                )
            else:
                self.rows[number] = padded
        if bonds := [number for number, row in self.totals.items() if self._is_dated(row)]:
            self.rows = dict(sorted((self.rows | {n: self.totals.pop(n) for n in bonds}).items()))
            skipped = [(number, row) for number, row in skipped if number not in bonds]
        if skipped:
            starts = ((n, " ".join(map(cell_text, row)).strip()[:30]) for n, row in skipped)
            rows_named = listed(f'{number} ("{start}")' for number, start in starts)
            self.note(f"titles, totals and remarks were passed over in rows {rows_named}.")

    def _is_dated(self, row: list[Cell]) -> bool:
        """A total has no maturity. A bond of Total SA has one, which may be written as a number.

        Under headers that are not known, it has a date wherever most other rows do. One such
        column would not be enough, as an amount of five digits is also Excel's form of a date.
        """
        dated = {at for at, cell in enumerate(row[: len(self.headers)]) if _is_date(cell)}
        if any(_MATURITY.search(key(self.headers[at])) for at in dated):
            return True
        if not dated or sum(not is_blank(cell) for cell in row) < 4:
            return False
        others = list(self.rows.values())[:100]
        usual = {
            at
            for at in range(len(self.headers))
            if 2 * sum(_is_date(cells[at]) for cells in others) > len(others)
        }
        return bool(usual) and usual <= dated

    def _is_total(self, filled: list[Cell]) -> bool:
        named = TOTAL.match(cell_text(filled[0]))
        return bool(named) and all(is_blank(cell) or is_number(cell) for cell in filled[1:])

    def _is_aside(self, row: list[Cell], filled: list[Cell], at_foot: bool) -> bool:
        return row == self._header or _is_remark(filled, at_foot)

    def note(self, text: str) -> None:
        self.notes.append(f"{self.name}: {text}")

    def problem(self, cause: str, row: int | None = None, column: int | None = None) -> None:
        where = self.name if row is None else f"{self.name}, row {row}"
        if column is not None:
            header = self.headers[column]
            where += f', column "{header}"' if header else f", column {column + 1}"
        if row is not None:
            self.faulty.add(row)
        self._problems.append((row or 0, f"{where}: {cause}"))

    def check(self) -> None:
        """Raise every problem found so far, those of the whole file first and then by row."""
        lines = [text for _, text in sorted(self._problems, key=lambda problem: problem[0])]
        if len(lines) > _SHOWN:
            lines[_SHOWN:] = [f"... and {counted(len(lines) - _SHOWN, 'more problem')}."]
        if lines:
            raise InputError("\n".join(lines))

    def find(self, names: Sequence[str], keys: Sequence[str] | None = None) -> int | None:
        """The column whose header has the first of these keys that is present."""
        keys = keys or [key(header) for header in self.headers]
        for name in names:
            if found := [column for column, each in enumerate(keys) if each == name]:
                if len(found) > 1:
                    self.problem("two columns have this name. Rename one.", None, found[0])
                return found[0]
        return None

    def read(
        self, column: int | None, parse: Callable[[Cell], Value], required: bool = False
    ) -> dict[int, Value]:
        """A column's cells as `parse` reads them. Its InputErrors become the table's problems."""
        values: dict[int, Value] = {}
        if column is None:
            return values
        for row, cells in self.rows.items():
            if not is_blank(cells[column]):
                try:
                    values[row] = parse(cells[column])
                except InputError as error:
                    self.problem(str(error), row, column)
            elif required:
                self.problem("a value is needed here.", row, column)
        return values

    def texts(self, column: int | None, required: bool = False) -> dict[int, str]:
        return self.read(column, cell_text, required)

    def has_numbers(self, column: int) -> bool:
        return any(is_number(cells[column]) for cells in self.rows.values())

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark: as given, as the cells show, or the point if commas part the cells."""
        cells = [cell for row in list(self.rows.values())[:DECIMAL_WITHIN] for cell in row[:40]]
        return self._decimal or decimal_mark(cells) or ("." if self._delimiter == "," else None)

    def numbers(self, column: int | None, required: bool = False) -> dict[int, Number]:
        found = self.read(column, lambda cell: parse_number(cell, self.decimal), required)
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
        self, column: int | None, found: Mapping[int, Number], option: str, unit: str | None
    ) -> dict[int, float]:
        """Rates as fractions. Without `unit`, bare ones must be too large to be fractions."""
        bare = [abs(number.size) for number in found.values() if number.size and not number.unit]
        if bare and unit is None:
            if max(bare) <= 0.5 or sorted(bare)[len(bare) // 2] > 25:
                self.problem(
                    f"the unit of rates such as {max(bare):g} is not clear. "
                    f'Set {option} = "percent" or "fraction".',
                    None,
                    column,
                )
                return dict.fromkeys(found, 0.0)
            unit = "percent"
            self.note(f"rates such as {max(bare):g} were read as per cent ({option}).")
        return {row: number.fraction(unit or "fraction") for row, number in found.items()}

    def date_order(self, columns: Iterable[int | None], given: str | None) -> str | None:
        """The order given, or else the one that the dates in these columns show."""
        if given is not None:
            check_choice("date_order", given, DATE_ORDERS)
        return given or shown_order(text for each in columns for text in self.texts(each).values())

    def dates(
        self, column: int | None, texts: Mapping[int, str], order: str | None, first_year: int
    ) -> dict[int, date]:
        """Dates from a column's `texts`. Two-digit years fall in the century from `first_year`."""
        found, asked, told = {}, False, set()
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


def read_table(
    source: Source,
    score: HeaderScore,
    wanted: str,
    *,
    max_rows: int,
    sheet: str | None = None,
    decimal: str | None = None,
    kind: type[Table] = Table,
) -> Table:
    """The table under the row that `score` likes best. `wanted` describes that header."""
    if decimal is not None:
        check_choice("decimal", decimal, ".,")
    grid = read_grid(source, score, sheet, max_rows)
    best, top = find_header(grid.rows, score)
    if not best:
        filled = [[text for text in map(cell_text, row) if text] for row in grid.rows[:30]]
        if not any(filled):
            raise InputError(f"{grid.name} is empty.")
        widest = listed((f'"{text[:40]}"' for text in max(filled, key=len)), 10)
        raise InputError(f"{grid.name}: no row is a header with {wanted}. It has: {widest}.")
    table = kind(grid, top, decimal)
    if not table.rows:
        table.problem("there are no rows under the header.")
        table.check()
    return table


def _is_date(cell: Cell) -> bool:
    try:
        parse_date(cell_text(cell))
    except InputError as error:
        return isinstance(error, AmbiguousDate)
    return True


def _is_remark(filled: list[Cell], at_foot: bool) -> bool:
    """A heading alone in its row, or a footnote, which commas may have cut into a few cells."""
    if len(filled) == 1:
        return bool(_PROSE.match(cell_text(filled[0]))) and not is_number(filled[0])
    return at_foot and len(filled) <= 3 and bool(re.search(r"[\s:]", cell_text(filled[0])))
