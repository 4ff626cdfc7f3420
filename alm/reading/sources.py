"""From a text file, a workbook or a DataFrame to rows of cells."""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from scenario_trees.errors import InputError, suggestion

if TYPE_CHECKING:
    import pandas

Source: TypeAlias = "str | os.PathLike[str] | pandas.DataFrame"
Cell: TypeAlias = str | float
"""Trimmed text, or a number that its source stored as one. Stored dates become ISO text."""
HeaderScore: TypeAlias = Callable[[Sequence[str]], int]
"""How much a row looks like the header that a reader wants; zero for not at all."""

MAX_BYTES = 100_000_000
MAX_CELLS = 10_000_000
HEADER_WITHIN = 100

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030"]
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class TooLarge(InputError):
    """A source is beyond the limits of reading cell by cell."""


@dataclass(frozen=True)
class Grid:
    """Every row of a source, so that `rows[0]` is what a spreadsheet calls row 1."""

    name: str
    rows: list[list[Cell]]
    delimiter: str = ""
    notes: tuple[str, ...] = ()


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def find_header(rows: Iterable[Sequence[Cell]], score: HeaderScore) -> tuple[int, int]:
    """The best score among the first rows, and the position of the first row that has it."""
    scores = [score([cell_text(cell) for cell in row]) for row in islice(rows, HEADER_WITHIN)]
    return (max(scores), scores.index(max(scores))) if scores else (0, 0)


def read_grid(source: Source, score: HeaderScore, sheet: str | None, max_rows: int) -> Grid:
    """Load a source. `score` picks the delimiter, or the sheet, under which the header appears."""
    if not isinstance(source, str | os.PathLike):
        return _from_frame(source, max_rows)
    path = Path(source)
    data = _read_bytes(path)
    if data.startswith(_WORKBOOKS):
        return _from_workbook(path.name, data, score, sheet, max_rows)
    if sheet is not None:
        raise InputError(f"{path.name} is a text file, which has no sheets. Leave out sheet.")
    return text_grid(path.name, data, score, max_rows)


def _read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file.")
        with path.open("rb") as file:
            large = path.stat().st_size > MAX_BYTES
            data = b"" if large else file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        near = suggestion(path.name, (each.name for each in path.parent.glob("*")))
        hint = f" {near}" if near.startswith("Did") else ""
        raise InputError(f"{path}: there is no such file.{hint}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}.") from None
    if large or len(data) > MAX_BYTES:
        raise TooLarge(f"{path.name} is larger than the limit of {MAX_BYTES / 1e6:g} MB.")
    return data


def _check_size(name: str, rows: int, cells: int, max_rows: int) -> None:
    if rows > max_rows + HEADER_WITHIN:
        raise TooLarge(f"{name} has {rows:,} rows; the limit is {max_rows:,}.")
    if cells > MAX_CELLS:
        raise TooLarge(f"{name} has {cells:,} cells; the limit is {MAX_CELLS:,}.")


def as_cell(value: Any) -> Cell:
    if isinstance(value, str):
        if not (value.isascii() and value.isprintable()):
            value = " ".join(value.translate(_INVISIBLE).split())
        value = value.strip()
        # Exports write ="007" to keep a spreadsheet from making a number of it.
        return value[2:-1] if value.startswith('="') and value.endswith('"') else value
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, Real) and not isinstance(value, Integral):
        return float(value)
    return "" if value is None else str(value)


def with_index(frame: Any) -> bool:
    """Whether a DataFrame's index says something that its columns do not, and so is read first."""
    names = frame.index.names
    return (any(names) or frame.index.dtype.kind != "i") and not set(names) <= set(frame.columns)


def _from_frame(frame: Any, max_rows: int) -> Grid:
    if not hasattr(frame, "reset_index") or getattr(frame, "ndim", 0) != 2:
        raise InputError(f"Give a file's path or a DataFrame, not {type(frame).__name__}.")
    _check_size("DataFrame", len(frame), frame.size, max_rows)
    if with_index(frame):
        names = [name or "" for name in frame.index.names]
        frame = frame.rename_axis(names).reset_index(allow_duplicates=True)
    body = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Grid("DataFrame", [list(map(as_cell, row)) for row in [list(frame.columns), *body]])


def _from_workbook(
    name: str, data: bytes, score: HeaderScore, sheet: str | None, max_rows: int
) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    def load(title: str, limit: int | None = None) -> list[list[Cell]]:
        found = book.get_sheet_by_name(title)
        if limit is None:
            _check_size(name, found.height, found.height * found.width, max_rows)
        return [list(map(as_cell, row)) for row in found.to_python(False, limit)]

    try:
        if data.startswith(b"PK"):
            parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
            if sum(part.file_size for part in parts) > 5 * MAX_BYTES:
                raise TooLarge(f"{name} unpacks to more than {5 * MAX_BYTES / 1e6:g} MB.")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = book.sheet_names
        if sheet is None:
            visible = SheetVisibleEnum.Visible
            shown = [each.name for each in book.sheets_metadata if each.visible == visible]
            fit = [title for title in shown if find_header(load(title, HEADER_WITHIN), score)[0]]
            if len(fit) > 1:
                raise InputError(
                    f"{name} has such a table on several sheets. Set sheet to one of: "
                    f"{', '.join(fit)}."
                )
            sheet = (fit or shown or titles)[0]
        elif sheet not in titles:
            raise InputError(f'{name} has no sheet "{sheet}". {suggestion(sheet, titles)}')
        return Grid(f'{name}, sheet "{sheet}"' if len(titles) > 1 else name, load(sheet))
    except (
        CalamineError,
        zipfile.BadZipFile,
        OSError,
        IndexError,
        NotImplementedError,
        UnicodeError,
    ) as error:
        raise InputError(
            f"{name} cannot be opened as a workbook: it is damaged, has a password, or is another "
            f"kind of file ({error})."
        ) from None


def text_grid(name: str, data: bytes, score: HeaderScore, max_rows: int) -> Grid:
    text, notes = _decode(name, data)
    text = re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff"))
    if re.match(r"\s*(<[!?a-z]|%PDF|[\[{]\s*[\"{])", text, re.IGNORECASE):
        raise InputError(f"{name} is HTML, XML, JSON or PDF, not a table. Save it as CSV or .xlsx.")
    top = text[:1_000_000]

    def fit(delimiter: str) -> tuple[int, int]:
        lines = csv.reader(io.StringIO(top), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [list(map(as_cell, row)) for row in islice(lines, HEADER_WITHIN)]
        except csv.Error:
            return 0, 0
        return find_header(rows, score)[0], sum(len(row) > 1 for row in rows)

    delimiter = max(",;\t|", key=fit)
    _check_size(name, text.count("\n"), text.count(delimiter), max_rows)
    rows: list[list[Cell]] = []
    try:
        # A quote left open would swallow every later row, and so this last, empty line too.
        lines = io.StringIO(text + "\n\n")
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
            if any(cell.count("\n") and cell.count(delimiter) >= len(row) - 1 > 0 for cell in row):
                _check_swallowed(row, delimiter)
            rows.append(list(map(as_cell, row)))
        if rows[-1]:
            raise csv.Error(rows.pop())
    except csv.Error:
        where = f"{name}, row {len(rows) + 1}"
        raise InputError(f"{where}: a quotation mark is opened and not closed.") from None
    return Grid(name, rows, delimiter, notes)


def _check_swallowed(row: list[str], delimiter: str) -> None:
    """Two stray quotes join the rows between them into one cell, which prose does not resemble."""
    for cell in row:
        tight = re.findall(rf"{re.escape(delimiter)}\S", cell)
        if "\n" in cell and len(tight) >= max(2, len(row) // 2):
            raise csv.Error


def _decode(name: str, data: bytes) -> tuple[str, tuple[str, ...]]:
    encoding = next((code for mark, code in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:200].count(0) > len(data[:200]) / 3:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{name} is cut short or damaged: it is not valid UTF-16.") from None
        text, how = _decode_legacy(data.removeprefix(codecs.BOM_UTF8))
        notes = (f'{name} is not valid UTF-8: {how}. If names look wrong, save it as "CSV UTF-8".',)
    if "\0" in text:
        raise InputError(f"{name} is neither text nor a workbook. Save it as CSV or .xlsx.")
    return text, notes


def _decode_legacy(data: bytes) -> tuple[str, str]:
    """The text, and how it was read."""
    from charset_normalizer import from_bytes

    text = data.decode(errors="replace")
    stray = text.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", text)) >= 2 * stray:
        return text, f"bytes that are no character ({stray}) were replaced"
    # Western European, unless whole words are outside ASCII: a few accents prove nothing.
    words = b" ".join(re.findall(rb"[\x80-\xff]{3}[^\n,;\t]*", data[:1_000_000]))
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best() if words else None
    encoding = best.encoding if best else "cp1252"
    return data.decode(encoding, errors="replace"), f"it was read as {encoding}"
