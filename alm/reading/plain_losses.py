"""Loss tables of plain numbers, read a block at a time into one array.

The first rows go through the reader of all tables, which finds the header, the delimiter and the
decimal mark. Whatever it might read differently further down raises `NotPlain`.
"""

import csv
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from alm.reading.loss_columns import Columns, find_columns
from alm.reading.loss_rows import Figures, ScenarioTable, is_total
from alm.reading.position_values import Positions
from alm.reading.sources import (
    HEADER_WITHIN,
    Grid,
    HeaderScore,
    Source,
    as_cell,
    cell_text,
    find_header,
    read_grid,
    text_grid,
    with_index,
)
from alm.reading.table import DECIMAL_WITHIN, Table, is_blank
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError
from scenario_trees.tree.shape import free_memory

MAX_LOSSES = 200_000_000

_FIRST_ROWS = HEADER_WITHIN + DECIMAL_WITHIN
_BLOCK_BYTES = 4_000_000
_SWAPS = {".": {}, ",": str.maketrans(",.", ".,"), None: str.maketrans(".", "\x01")}
"""By decimal mark, what makes NumPy accept that mark and refuse the other."""


class NotPlain(Exception):
    """The source needs reading cell by cell. The message says where, if one place is the cause."""


def read_plain(
    source: Source, positions: Positions, score: HeaderScore, decimal: str | None
) -> Figures:
    if not isinstance(source, str | os.PathLike):
        found = _from_frame(source, positions, score, decimal)
    else:
        try:
            if not (path := Path(source)).is_file():
                raise NotPlain
            with path.open("rb") as file:
                found = _from_file(path.name, file, positions, score, decimal)
        except OSError:
            raise NotPlain from None
    for texts in found.texts.values():
        if (place := next((p for p, text in enumerate(texts) if is_total(text)), None)) is not None:
            raise NotPlain(f"{found.table.name}, row {found.rows[place]}: this is a total.")
    return found


def _header(grid: Grid, score: HeaderScore, decimal: str | None) -> tuple[Table, int]:
    best, top = find_header(grid.rows, score)
    if not best or not (table := ScenarioTable(grid, top, decimal)).rows:
        raise NotPlain
    return table, top


def _room(name: str, rows: int, columns: Columns) -> Floats:
    count = len(columns.positions)
    size = f"{name} has {rows:,} rows of {count:,} positions"
    if rows * count > MAX_LOSSES:
        raise InputError(f"{size}; the limit is {MAX_LOSSES:,} losses.")
    if (needed := 8 * rows * count) > (free := free_memory()):
        raise InputError(f"{size}, which need {needed / 1e9:.1f} GB; {free / 1e9:.1f} GB is free.")
    return np.empty((rows, count))


def _from_frame(
    frame: Any, positions: Positions, score: HeaderScore, decimal: str | None
) -> Figures:
    if not hasattr(frame, "iloc") or frame.ndim != 2:
        raise NotPlain
    table, top = _header(
        read_grid(frame.iloc[:HEADER_WITHIN], score, None, _FIRST_ROWS), score, decimal
    )
    if top:
        raise NotPlain
    columns = find_columns(table, positions)
    series = [column for _, column in frame.items()]
    if with_index(frame):
        series[:0] = map(frame.index.get_level_values, range(frame.index.nlevels))
    for at in (*columns.positions.values(), *columns.beside):
        if (kind := series[at].dtype).kind not in "fiu":
            raise NotPlain(f'DataFrame, column "{table.headers[at]}": its type is {kind}.')

    def floats(at: int, rows: slice) -> Floats:
        part = series[at].array[rows]
        return np.asarray(part.to_numpy(dtype=float, na_value=np.nan))

    losses = _room(table.name, len(frame), columns)
    for start in range(0, len(frame), 20_000):
        rows = slice(start, start + 20_000)
        for place, at in enumerate(columns.positions.values()):
            losses[rows, place] = floats(at, rows)
    beside: dict[int | None, Floats] = {at: floats(at, slice(None)).copy() for at in columns.beside}
    texts = {
        at: [
            "" if missing else cell_text(as_cell(cell))
            for cell, missing in zip(series[at], series[at].isna(), strict=True)
        ]
        for at in columns.texts
    }
    return Figures(table, columns, np.arange(len(frame)) + 2, losses, beside, texts)


def _from_file(
    name: str, file: BinaryIO, positions: Positions, score: HeaderScore, decimal: str | None
) -> Figures:
    grid, lengths = _first_rows(name, file, score)
    table, top = _header(grid, score, decimal)
    columns = find_columns(table, positions)
    file.seek(start := sum(lengths[: top + 1]))
    most = _count_lines(file)
    file.seek(start)
    losses, rows = _room(name, most, columns), np.empty(most, dtype=np.int64)
    beside = {at: np.empty(most) for at in columns.beside}
    parser, done = _Parser(table, columns, grid.delimiter), 0
    for numbers, lines in _blocks(name, file, top + 2):
        if (end := done + len(lines)) > most:
            raise InputError(f"{name} grew while it was being read.")
        block = parser.parse(numbers, lines)
        rows[done:end], losses[done:end] = numbers, block[:, list(columns.positions.values())]
        for at, figures in beside.items():
            figures[done:end] = block[:, at]
        done = end
    if not done:
        raise NotPlain
    if len(table.headers) == 1 and len(gaps := np.flatnonzero(np.diff(rows[:done]) > 1)):
        raise NotPlain(f"{name}, row {rows[gaps[0]] + 1}: a value is needed here.")
    filled: dict[int | None, Floats] = {at: figures[:done] for at, figures in beside.items()}
    return Figures(table, columns, rows[:done], losses[:done], filled, parser.texts)


def _first_rows(name: str, file: BinaryIO, score: HeaderScore) -> tuple[Grid, list[int]]:
    """The start of a text file in which each line is a row, and each line's length in bytes."""
    lines: list[bytes] = []
    while len(lines) < _FIRST_ROWS and (line := file.readline(_BLOCK_BYTES)):
        if b"\0" in line or b"\r" in line.rstrip(b"\r\n") or len(line) == _BLOCK_BYTES:
            raise NotPlain
        lines.append(line)
    try:
        grid = text_grid(name, b"".join(lines).removesuffix(b"\n") + b"\n", score, _FIRST_ROWS)
    except InputError:
        raise NotPlain from None
    if len(grid.rows) != len(lines) + 2:  # A grid ends with two empty rows.
        raise NotPlain(f"{name}: a cell in its first rows runs over several lines.")
    return grid, [len(line) for line in lines]


def _count_lines(file: BinaryIO) -> int:
    count, ended = 0, True
    while part := file.read(_BLOCK_BYTES):
        count, ended = count + part.count(b"\n"), part.endswith(b"\n")
    return count + (not ended)


def _blocks(name: str, file: BinaryIO, first: int) -> Iterator[tuple[list[int], list[str]]]:
    """The lines that are not blank, with their row numbers."""
    while block := file.readlines(_BLOCK_BYTES):
        numbers, lines = [], []
        for number, line in enumerate(block, first):
            try:
                text = line.rstrip(b"\r\n").decode()
            except UnicodeDecodeError:
                raise NotPlain(f"{name}, row {number}: this is not UTF-8.") from None
            if text.count('"') % 2:
                raise NotPlain(f"{name}, row {number}: a quotation mark is not closed.")
            if text:
                numbers.append(number)
                lines.append(text)
        first += len(block)
        if lines:
            yield numbers, lines


class _Parser:
    """NumPy's parser rounds as Python's does, so both readers give the same bits."""

    def __init__(self, table: Table, columns: Columns, delimiter: str) -> None:
        self.table, self.delimiter = table, delimiter
        self.texts: dict[int, list[str]] = {at: [] for at in columns.texts}
        self._swap = _SWAPS[table.decimal]
        self._back = {new: old for old, new in self._swap.items()}

    def parse(self, numbers: Sequence[int], lines: Sequence[str]) -> Floats:
        """(lines, columns), with zeros for the columns of text, which are added to `texts`."""
        if (block := self._load(lines)) is not None:
            return block
        faults = (n for n in range(len(lines)) if self._load(lines[n : n + 1]) is None)
        place = next(faults, 0)
        raise NotPlain(f"{self.table.name}, row {numbers[place]}{self._fault(lines[place])}")

    def _load(self, lines: Sequence[str]) -> Floats | None:
        try:
            block = np.loadtxt(
                [line.translate(self._swap) for line in lines] if self._swap else lines,
                delimiter=self.delimiter.translate(self._swap),
                comments=None,
                quotechar='"',
                converters={at: self._keeper(texts) for at, texts in self.texts.items()},
                ndmin=2,
                encoding=None,
            )
        except ValueError:
            return None
        return block if block.shape == (len(lines), len(self.table.headers)) else None

    def _keeper(self, texts: list[str]) -> Callable[[str], float]:
        def keep(text: str) -> float:
            texts.append(cell_text(as_cell(text.translate(self._back))))
            return 0.0

        return keep

    def _fault(self, line: str) -> str:
        """What is wrong with a line, in words that follow its row number."""
        headers = self.table.headers
        try:
            cells = next(csv.reader([line], delimiter=self.delimiter))
        except csv.Error:
            return ": it cannot be parted into cells."
        if len(cells) != len(headers):
            return f": it has {len(cells)} cells and the header has {len(headers)}."
        for at, cell in enumerate(cells):
            try:
                if at not in self.texts:
                    float(cell.translate(self._swap))
            except ValueError:
                cause = f'"{cell[:40]}" is not a plain number.'
                if is_blank(cell.strip()):
                    cause = "a value is needed here."
                elif self.table.decimal is None:
                    cause += ' Set decimal = "." or ",".'
                return f', column "{headers[at]}": {cause}'
        return ": it is not a row of plain numbers."
