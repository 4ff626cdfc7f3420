"""The option `where`: which of a table's rows are read at all."""

import json
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from numbers import Real
from typing import Any

from alm.reading.tables.cells import Cell, as_cell, cell_text, is_blank, key
from alm.reading.tables.dates import parse_date, shown_order
from alm.reading.tables.numbers import is_number, parse_number
from alm.reading.tables.table import InputTable
from scenario_trees.errors import InputError, check_choice, suggestion
from scenario_trees.words import counted, listed

ROW = "row"
"""Stands for the row's number, in a table that has no column of that name."""
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_EXAMPLE = '{ Fund = "Growth", Type = { not = ["Future"] }, Price = { min = 20 } }'


@dataclass(frozen=True)
class _ColumnTest:
    """What the cells of one column must be. A part that was not given is None."""

    among: list[Any] | None
    but: list[Any]
    least: Any
    most: Any


class RowFilter:
    """Keeps the rows that meet a condition on each of some columns.

    A condition is a value, a list of values, or a table with any of `not`, `min` and `max`.
    """

    def __init__(self, where: Mapping[str, Any] | None, option: str = "where") -> None:
        if not isinstance(where, Mapping | None):
            raise InputError(f"{option} must give values by column, as in {option} = {_EXAMPLE}.")
        self._option, given = option, (where or {}).items()
        self._conditions = {str(k): _condition(f"{option}.{k}", each) for k, each in given}

    def apply(
        self, table: InputTable, fields: Mapping[str, int], order: str | None, first_year: int
    ) -> dict[int, list[Cell]]:
        """Drop the other rows, and return them. `fields` are our own names for the columns."""
        if not self._conditions:
            return {}
        # The rows that are left out may be the only ones to show the decimal mark.
        before, _ = table.rows, table.decimal
        with table.needed():
            columns = {
                name: _column(table, name, fields, self._option) for name in self._conditions
            }
        kept = set(before)
        for name, condition in self._conditions.items():
            at = columns[name]
            cells = {row: str(row) if at is None else each[at] for row, each in before.items()}
            shown = order or shown_order(table.hints(at).values())
            sought = _Sought(table, name, cells, shown, first_year, self._option)
            kept &= sought.meeting(condition)
            if not kept:
                found = listed(dict.fromkeys(f'"{cell_text(cell)}"' for cell in cells.values()), 10)
                table.refuse(f'{self._option} leaves no rows. The column "{name}" has {found}.')
        table.keep(lambda row, _: row in kept)
        return {row: cells for row, cells in before.items() if row not in kept}

    def check(self, table: InputTable, ids: int | None) -> None:
        """As `table.check`. If only a few rows are at fault, say how to read the rest."""
        try:
            table.check()
        except InputError as error:
            rows = sorted(table.faulty)
            if not 0 < len(rows) <= min(len(table.rows) / 2, 20) or table.faulty - set(table.rows):
                raise
            names = table.hints(ids)
            chosen = {names.get(row) for row in rows}
            column, values = ROW, listed(rows, 20)
            if ids is not None and rows == [row for row, name in names.items() if name in chosen]:
                column = json.dumps(table.written[ids], ensure_ascii=False)
                values = listed((json.dumps(names[row], ensure_ascii=False) for row in rows), 20)
            hint = f"To read the other rows without {'it' if len(rows) == 1 else 'these'}, set"
            raise InputError(
                f"{error}\n{hint} where = {{ {column} = {{ not = [{values}] }} }}."
            ) from None


def _condition(name: str, given: Any) -> _ColumnTest:
    if not isinstance(given, Mapping):
        return _ColumnTest(_values(name, given), [], None, None)
    for part in given or [""]:
        check_choice(name, part, ("not", "min", "max"))
    bounds = (_bound(name, given[part]) if part in given else None for part in ("min", "max"))
    return _ColumnTest(None, _values(name, given.get("not", [])), *bounds)


def _values(name: str, given: Any) -> list[Any]:
    values = list(given) if isinstance(given, list | tuple | set | range) else [given]
    if wrong := [each for each in values if not isinstance(each, str | Real | date)]:
        raise InputError(f"{name}: {wrong[0]!r} is not text, a number or a date.")
    return [_day(each) or each for each in values]


def _day(given: Any) -> date | None:
    """A summary stores a study's dates as ISO text, and a rerun must read them alike."""
    if isinstance(given, date | str) and _ISO_DATE.fullmatch(text := cell_text(as_cell(given))):
        with suppress(ValueError):
            return date.fromisoformat(text)
    return None


def _bound(name: str, given: Any) -> float | date:
    if day := _day(given):
        return day
    if isinstance(given, Real | str) and not isinstance(given, bool) and is_number(as_cell(given)):
        return parse_number(as_cell(given), ".").size
    raise InputError(f"{name}: {given!r} is not a number, or a date such as 2030-06-15.")


def _column(table: InputTable, name: str, fields: Mapping[str, int], option: str) -> int | None:
    if name in table.written:
        return table.written.index(name)
    if (at := table.find([key(name)], list(map(key, table.written)))) is not None:
        return at
    if name not in fields and name != ROW:
        hint = suggestion(name, filter(None, table.written))
        table.problem(f'{option} names "{name}", but no column is so named. {hint}')
    return fields.get(name)


@dataclass(frozen=True)
class _Sought:
    """One column's cells by row, to be compared with what the user wrote."""

    table: InputTable
    name: str
    cells: Mapping[int, Cell]
    order: str | None
    first_year: int
    option: str

    def meeting(self, condition: _ColumnTest) -> set[int]:
        rows = set(self.cells) if condition.among is None else self._equal(condition.among)
        rows -= self._equal(condition.but)
        for bound, sign in ((condition.least, 1), (condition.most, -1)):
            if bound is not None:
                sizes = self._read(self._date if isinstance(bound, date) else self._number)
                if blank := sorted(rows - set(sizes)):
                    self.table.warn(
                        f'{self.option} left out {counted(len(blank), "row")} whose "{self.name}" '
                        f"cannot be compared with {bound}: {listed(blank)}."
                    )
                rows &= {r for r, x in sizes.items() if (x >= bound if sign > 0 else x <= bound)}
        return rows

    def _equal(self, values: list[Any]) -> set[int]:
        forms: dict[Any, set[int]] = {}
        kinds = [_text, self._number] + [self._date] * any(isinstance(v, date) for v in values)
        for kind in kinds if values else ():
            for row, form in self._read(kind).items():
                forms.setdefault(form, set()).add(row)
        wanted = [_form(value) for value in values]
        if absent := [
            f'"{v}"' for v, form in zip(values, wanted, strict=True) if form not in forms
        ]:
            self.table.warn(
                f'{self.option} names {listed(absent)}, which no row has for "{self.name}".'
            )
        return set().union(*(forms.get(form, ()) for form in wanted))

    def _read(self, parse: Callable[[Cell], Any]) -> dict[int, Any]:
        """The cells that can be read so."""
        values = {}
        for row, cell in self.cells.items():
            with suppress(InputError):
                values[row] = parse(cell)
        return values

    def _number(self, cell: Cell) -> float:
        return self.table.number(cell).size

    def _date(self, cell: Cell) -> date:
        return parse_date(cell_text(cell), self.order, self.first_year)


def _text(cell: Cell) -> str:
    return "" if is_blank(cell) else " ".join(cell_text(cell).casefold().split())


def _form(value: Any) -> Any:
    """As a cell that equals it is read."""
    if isinstance(value, date):
        return value
    return _text(as_cell(value)) if isinstance(value, str | bool) else float(value)
