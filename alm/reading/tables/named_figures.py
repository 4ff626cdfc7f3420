"""What the correlation files share: names down the side or along the top, and figures between."""

import re
from collections.abc import Sequence

import numpy as np

from alm.reading.tables.cells import Cell, cell_text, is_blank, key
from alm.reading.tables.numbers import is_number
from alm.reading.tables.row_kinds import is_footnote
from alm.reading.tables.table import InputTable, TableFormat
from scenario_trees.arrays import Floats
from scenario_trees.credit.names import plain_name

TOTALS = ("total", "totals", "sum", "grandtotal", "subtotal")

_NAME = re.compile(r"[0-9]{4,}|(?!#)[^;|]*[^\W\d_][^;|]*")


class NamedTable(InputTable):
    def _is_aside(self, row: list[Cell], filled: list[Cell], at_foot: bool) -> bool:
        """A name beside empty cells lacks its figures, and is not a heading."""
        named = len(row) > len(filled) == 1 and not is_footnote(filled[0])
        return not named and super()._is_aside(row, filled, at_foot)


def under_names(max_rows: int, field: str) -> TableFormat:
    """A table whose header is the names of issuers or indices, and perhaps one `field`."""
    return TableFormat(_count_names, "the names of issuers or indices", max_rows, (field,))


def _count_names(cells: Sequence[str]) -> int:
    """Scores a header of names. The first cell is left out, as every row has a label there."""
    names = (cell for cell in cells[1:] if _NAME.fullmatch(cell) and not is_blank(cell))
    return sum(name.isdigit() or not is_number(name) for name in names)


def row_names(table: InputTable, side: int) -> dict[int, str]:
    """The name in each row. Take these first: a firm such as Total SA rejoins the rows."""
    across = {plain_name(header) for header in table.headers}
    for row, cells in table.totals.items():
        name = cell_text(cells[side])
        if name and (key(name) not in TOTALS or plain_name(name) in across):
            table.rows[row] = cells
            table.note(f'row {row} ("{name}") looks like a total, but was read as a name.')
    table.rows = dict(sorted(table.rows.items()))
    names = {row: cell_text(cells[side]) for row, cells in table.rows.items()}
    first: dict[str, int] = {}
    for row, name in names.items():
        if not plain_name(name):
            table.problem("a name is needed here.", row, side)
        elif (earlier := first.setdefault(plain_name(name), row)) != row:
            table.problem(f'"{name}" is also in row {earlier}.', row, side)
    return names


def named_columns(table: InputTable, columns: Sequence[int]) -> dict[str, int]:
    """These columns by their plain names, each of which must be there and be its own."""
    found: dict[str, int] = {}
    for at in columns:
        if not (name := plain_name(table.headers[at])):
            table.problem("it has figures, so it needs a name.", None, at)
        elif found.setdefault(name, at) != at:
            table.problem("two columns have this name. Rename one.", None, at)
    return found


def figures(table: InputTable, columns: Sequence[int], unit: str | None) -> tuple[Floats, bool]:
    """(rows, columns) with NaN for empty cells, and whether their unit is still unknown.

    Figures with a sign are fractions. So are bare ones under `unit`; without it they are left as
    written, and may not stand beside signed ones.
    """
    values = np.full((len(table.rows), len(columns)), np.nan)
    places = {row: place for place, row in enumerate(table.rows)}
    bare, signed = None, False
    for place, at in enumerate(columns):
        for row, number in table.numbers(at).items():
            values[places[row], place] = number.fraction(unit or "fraction")
            signed |= bool(number.unit and number.size)
            if bare is None and number.size and not number.unit:
                bare = (number.size, row, at)
    if bare and signed and unit is None:
        size, row, at = bare
        cause = f'{size:g} has no % sign, and others do. Set unit = "percent" or "fraction".'
        table.problem(cause, row, at)
    return values, unit is None and not signed
