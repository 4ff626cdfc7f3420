"""The lines of a large text file, a block at a time, and the plain numbers in them."""

import csv
from collections.abc import Callable, Iterator, Sequence
from typing import BinaryIO

import numpy as np

from alm.reading.tables.cells import Cell, as_cell, cell_text
from alm.reading.tables.decoding import stray_note, with_strays
from alm.reading.tables.table import InputTable
from scenario_trees.arrays import Floats

BLOCK_BYTES = 4_000_000

_SWAPS = {".": {}, ",": str.maketrans(",.", ".,"), None: str.maketrans(".", "\x01")}
"""By decimal mark, what makes NumPy accept that mark and refuse the other."""
_PARTS = 16


class NotPlain(Exception):
    """The source needs reading cell by cell. The message says where, if one place is the cause."""


def count_lines(file: BinaryIO, most: int) -> int:
    """The lines from here to the end, or some number above `most`."""
    count, ended = 0, True
    while count <= most and (part := file.read(BLOCK_BYTES)):
        count, ended = count + part.count(b"\n"), part.endswith(b"\n")
    return count + (not ended)


def blocks(table: InputTable, file: BinaryIO, first: int) -> Iterator[tuple[list[int], list[str]]]:
    """Row numbers and lines. A blank line is left out, unless one column makes it an empty cell."""
    while block := file.read(BLOCK_BYTES):
        if len(rest := file.readline(BLOCK_BYTES)) == BLOCK_BYTES:
            raise NotPlain
        numbers, lines = [], []
        for number, line in enumerate((block + rest).removesuffix(b"\n").split(b"\n"), first):
            text = _text(table, line.rstrip(b"\r"))
            if text.count('"') % 2:
                raise NotPlain(f"{table.name}, row {number}: a quotation mark is not closed.")
            if "\0" in text or "\r" in text:
                raise NotPlain(f"{table.name}, row {number}: this is not a line of text.")
            if text or len(table.headers) == 1:
                numbers.append(number)
                lines.append(text)
        first = number + 1
        if lines:
            yield numbers, lines


def _text(table: InputTable, line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        if not any("not valid UTF-8" in note for note in table.notes):
            table.notes.append(stray_note(table.name))
        return with_strays(line)


class Parser:
    """NumPy's parser rounds as Python's does, so both readers give the same bits."""

    def __init__(self, table: InputTable, text_columns: Sequence[int], delimiter: str) -> None:
        self._width, self._delimiter = len(table.headers), delimiter
        self._text_columns = text_columns
        self._swap = _SWAPS[table.decimal]
        self._back = {new: old for old, new in self._swap.items()}

    def parse(self, lines: Sequence[str]) -> tuple[Floats, list[list[str]], list[int]]:
        """(lines, columns) of figures, each column of text, and the places of the lines that are
        not plain. Those have zeros and no text.
        """
        texts: list[list[str]] = [[] for _ in self._text_columns]
        if (block := self._load(lines, texts)) is not None:
            return block, texts, []
        if len(lines) == 1:
            return np.zeros((1, self._width)), [[""] for _ in texts], [0]
        step = -(-len(lines) // _PARTS)
        parts = {at: self.parse(lines[at : at + step]) for at in range(0, len(lines), step)}
        return (
            np.vstack([block for block, _, _ in parts.values()]),
            [[t for _, each, _ in parts.values() for t in each[n]] for n in range(len(texts))],
            [at + place for at, (_, _, untidy) in parts.items() for place in untidy],
        )

    def cells(self, line: str) -> list[Cell]:
        try:
            cells = next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True), [])
        except csv.Error:
            raise NotPlain from None
        return list(map(as_cell, cells))

    def _load(self, lines: Sequence[str], texts: list[list[str]]) -> Floats | None:
        if not all(map(str.strip, lines)):
            return None
        try:
            block = np.loadtxt(
                (line.translate(self._swap) for line in lines) if self._swap else lines,
                delimiter=self._delimiter.translate(self._swap),
                comments=None,
                quotechar='"',
                converters=dict(zip(self._text_columns, map(self._keeper, texts), strict=True)),
                ndmin=2,
                encoding=None,
            )
        except ValueError:
            return None
        return block if block.shape == (len(lines), self._width) else None

    def _keeper(self, texts: list[str]) -> Callable[[str], float]:
        def keep(text: str) -> float:
            texts.append(cell_text(as_cell(text.translate(self._back))))
            return 0.0

        return keep
