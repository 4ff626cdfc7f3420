"""The rows of a loss table, each of which is a scenario unless it is plainly something else."""

import re
from collections.abc import Sequence

import numpy as np

from alm.reading.losses.columns import ROLES, Columns, Wanted, find_columns
from alm.reading.tables.cells import Cell, cell_text, is_blank, key
from alm.reading.tables.limits import MAX_CELLS
from alm.reading.tables.named_figures import TOTALS
from alm.reading.tables.numbers import Number
from alm.reading.tables.row_kinds import TOTAL
from alm.reading.tables.sources import PATHS, Source
from alm.reading.tables.table import InputTable, TableFormat
from scenario_trees.arrays import Floats
from scenario_trees.words import listed

_SUMMARY = re.compile(
    r"(mean|average|avg|median|expected|min(imum)?|max(imum)?)( loss)?:?$"
    r"|(std\.?( ?dev)?|stdev|standard deviation|count|c?var( ?[\d.]+ ?%?)?):?$",
    re.IGNORECASE,
)
_MOST_FAULTS = 1_000
_BLOCK = 1_000_000
_ZERO = Number(0.0)


class Figures:
    """A loss table as read, and not yet checked. `table` has its header, notes and problems."""

    def __init__(self, table: InputTable, columns: Columns, count: int) -> None:
        self.table, self.columns = table, columns
        self.rows = np.empty(count, dtype=np.int64)
        """Each scenario's row, as a spreadsheet shows it."""
        self.losses: Floats = np.empty((count, len(columns.positions)))
        self.beside: dict[int | None, np.ndarray] = {at: np.empty(count) for at in columns.beside}
        """The other columns: probabilities, the benchmark's losses, and text."""
        self.beside |= {at: np.empty(count, dtype=object) for at in columns.texts}
        self.has_units = False
        """Whether probabilities were written with a unit, and so are already fractions."""

    def by_column(self) -> dict[int, Floats]:
        """Each column of figures, as a view to be filled in."""
        positions = dict(zip(self.columns.positions.values(), self.losses.T, strict=True))
        return positions | {at: self.beside[at] for at in self.columns.beside}


class ScenarioTable(InputTable):
    """Passes over less than other tables do: a row that is dropped changes every probability."""

    def _is_total(self, filled: list[Cell]) -> bool:
        return is_total(cell_text(filled[0])) and super()._is_total(filled)

    def _is_aside(self, row: list[Cell], filled: list[Cell], at_foot: bool) -> bool:
        if cell_text(row[0]) == self.headers[0] and list(map(cell_text, row)) == self.headers:
            return any(re.search(r"[^\d.-]", header) for header in self.headers)
        if not at_foot:
            return False
        # A footnote is a sentence. "Scenario 9" with nothing beside it has lost its figures.
        words = " ".join(map(cell_text, filled))
        prose = words.startswith(("#", "*")) or ":" in words or len(words.split()) > 2
        footnote = prose and not any(map(is_blank, filled))
        return footnote and super()._is_aside(row, filled, at_foot)


def is_total(label: str) -> bool:
    return not label.isdigit() and key(label) in TOTALS


def read_any(source: Source, wanted: Wanted, sheet: str | None) -> Figures:
    """Read cell by cell, in any form that other tables may have."""
    form = TableFormat(wanted.score, "the positions' names", MAX_CELLS, ROLES, kind=ScenarioTable)
    table = form.read(source, wanted.columns.given, sheet, wanted.decimal)
    columns = find_columns(table, wanted.positions)
    return read_cells(table, columns, is_file=isinstance(source, PATHS))


def read_cells(table: InputTable, columns: Columns, is_file: bool) -> Figures:
    _settle_empty_rows(table, columns, is_file)
    read, currencies = Figures(table, columns, len(table.rows)), set()
    for at, target in read.by_column().items():
        found = table.numbers(at, required=True)
        with_unit = [row for row, number in found.items() if number.unit]
        if at == columns.probability:
            read.has_units = bool(with_unit)
        else:
            currencies |= {number.currency for number in found.values()} - {""}
            for row in with_unit[:_MOST_FAULTS]:
                table.problem(f"money lost is needed, not {found[row].fraction():.2%}.", row, at)
        target[:] = [found.get(row, _ZERO).fraction() for row in table.rows]
    if len(currencies) > 1:
        table.problem(f"it mixes currencies ({listed(sorted(currencies))}). Convert them to one.")
    for at in columns.texts:
        read.beside[at][:] = [cell_text(cells[at]) for cells in table.rows.values()]
    read.rows[:] = list(table.rows)
    return read


def _settle_empty_rows(table: InputTable, columns: Columns, is_file: bool) -> None:
    """Without a label or a probability to miss, an empty row may be a scenario without figures."""
    first, last = min(table.rows, default=0), max(table.rows, default=0)
    empty = [row for row in table.empty if first < row < last or not is_file]
    if is_file and len(table.headers) > 1 and (after := [row for row in table.empty if row > last]):
        table.note(f"empty rows at the end were passed over: {listed(after)}.")
    if is_file and (columns.labels or columns.probability is not None):
        if empty:
            table.note(f"empty rows were passed over: {listed(empty)}.")
        return
    for row in empty[:_MOST_FAULTS]:
        cause = "a value is needed here. Remove the row if it is not a scenario."
        table.problem(cause, row, next(iter(columns.positions.values())))


def check_rows(found: Figures) -> None:
    """Refuse figures that are not finite, and rows that are not scenarios or not distinct."""
    table, columns = found.table, found.columns
    _check_finite(found, found.losses, list(columns.positions.values()))
    for at in columns.beside:
        _check_finite(found, found.beside[at][:, None], [at])
    for at in columns.unnamed:
        if not all(map(is_blank, found.beside[at])):
            table.problem("it is not empty, so it needs a name.", None, at)
    if columns.labels:
        _check_labels(found)
    if columns.probability is not None:
        chances = found.beside[columns.probability]
        for place in np.flatnonzero((chances < 0) | (chances > 100))[:_MOST_FAULTS]:
            cause = f"a probability must be from 0 to 1 (100%), not {chances[place]:g}."
            table.problem(cause, int(found.rows[place]), columns.probability)
    table.check()
    last = found.losses[-1]
    if len(found.rows) > 10 and last.any() and np.allclose(found.losses[:-1].sum(0), last, 1e-6, 0):
        table.warn(
            f"row {found.rows[-1]} is the sum of the rows above it, and was read as a scenario. "
            "Remove it if it is a total."
        )


def _check_finite(found: Figures, figures: Floats, places: Sequence[int]) -> None:
    step, told = max(1, _BLOCK // len(places)), 0
    for start in range(0, len(figures), step):
        block = figures[start : start + step]
        if (finite := np.isfinite(block)).all():
            continue
        for row, column in np.argwhere(~finite)[:_MOST_FAULTS]:
            size = block[row, column]
            cause = "a value is needed here." if np.isnan(size) else f'"{size}" is not a number.'
            found.table.problem(cause, int(found.rows[start + row]), places[column])
            told += 1
        if told >= _MOST_FAULTS:
            return


def _check_labels(found: Figures) -> None:
    places = found.columns.labels
    first: dict[str, int] = {}
    told = 0
    for place, parts in enumerate(zip(*(found.beside[at] for at in places), strict=True)):
        label = " ".join(parts).strip()
        if not label:
            cause = "the scenario's name or number is needed here."
        elif (earlier := first.setdefault(label, place)) != place:
            cause = f'"{label}" is also in row {found.rows[earlier]}. Each scenario needs its own.'
        elif not label.isdigit() and any(TOTAL.match(p) or _SUMMARY.match(p) for p in parts):
            cause = f'"{label}" may sum up other rows. Remove the row, or rename the scenario.'
        else:
            continue
        found.table.problem(cause, int(found.rows[place]), places[0])
        if (told := told + 1) >= _MOST_FAULTS:
            return
