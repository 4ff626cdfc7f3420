"""The sheets of a workbook, as the values that a spreadsheet shows in them."""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from alm.reading.limits import MAX_CELLS, MAX_UNPACKED_BYTES, TooLarge, check_size
from scenario_trees.errors import InputError

_DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError),
    *(OSError, EOFError, LookupError, RuntimeError, UnicodeError),
)
_DECLARED = re.compile(rb'dimension ref="(?:\w+:)?([A-Z]+)(\d+)"')
_FILLED = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>/]*>')
_ERROR = re.compile(
    rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]* t="e"[^>/]*>(?:<[^>]*>|[^<]*(?=</(?:\w+:)?f>))*?'
    rb"<(?:\w+:)?v>([^<]*)<"
)
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?: s="\d+")?><f>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>'
)
_STRAY = " If the table is smaller, clear the cells far below or beside it."


class Workbook:
    """`titles` are those of all its sheets, and `shown` of the worksheets that are not hidden."""

    def __init__(self, name: str, data: bytes) -> None:
        self._name = name
        with self._opening():
            self._archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
            parts = self._archive.infolist() if self._archive else []
            if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
                limit = f"{MAX_UNPACKED_BYTES / 1e6:g} MB"
                raise TooLarge(f"{name} unpacks to more than the limit of {limit}.")
            # The sizes above are only what the archive says of itself.
            if self._archive and (part := self._archive.testzip()):
                raise zipfile.BadZipFile(f"{part} fails its checksum")
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            self.titles = self._book.sheet_names
            self.shown = [
                each.name
                for each in self._book.sheets_metadata
                if (each.visible, each.typ) == (SheetVisibleEnum.Visible, SheetTypeEnum.WorkSheet)
            ] or [self.titles[0]]

    def name(self, title: str) -> str:
        return f'{self._name}, sheet "{title}"' if len(self.titles) > 1 else self._name

    def top(self, title: str, count: int) -> list[list[Any]]:
        """The first rows of a sheet."""
        with self._opening():
            self._check_extent(title, self._xml(title))
            return self._book.get_sheet_by_name(title).to_python(False, count)

    def rows(self, title: str, max_rows: int) -> list[list[Any]]:
        """Every row from the first.

        Calamine gives an error such as #REF!, or a formula that was never calculated, as an empty
        cell. That would pass for a bond without a price, so they are put back as text.
        """
        with self._opening():
            self._check_extent(title, xml := self._xml(title))
            sheet = self._book.get_sheet_by_name(title)
            height, width = (last + 1 for last in sheet.end or (0, 0))
            check_size(self.name(title), height, height * width, max_rows, _STRAY)
            rows = sheet.to_python(False)
            errors = _ERROR.findall(xml) if b' t="e"' in xml else []
            formulas = _UNCALCULATED.findall(xml) if b"<f>" in xml else []
            for letters, row, text in (*errors, *((at, n, b"=" + f) for at, n, f in formulas)):
                rows += [[] for _ in range(int(row) - len(rows))]
                cells, at = rows[int(row) - 1], _column(letters) - 1
                cells[len(cells) :] = [""] * (at + 1 - len(cells))
                cells[at] = text.decode()
            return rows

    def _check_extent(self, title: str, xml: bytes) -> None:
        """Calamine sets aside memory for every cell up to the farthest one that is filled."""
        declared = _DECLARED.search(xml, 0, 10_000)
        if declared and _column(declared[1]) * int(declared[2]) <= MAX_CELLS:
            return
        # Formats alone can stretch the size that is declared.
        height = width = 0
        for cell in _FILLED.finditer(xml):
            height, width = max(height, int(cell[2])), max(width, _column(cell[1]))
            if height * width > MAX_CELLS:
                raise TooLarge(
                    f"{self.name(title)} reaches {(cell[1] + cell[2]).decode()}; the limit is "
                    f"{MAX_CELLS:,} cells.{_STRAY}"
                )

    def _xml(self, title: str) -> bytes:
        """A sheet of an .xlsx file as it is stored. Other kinds of workbook give nothing."""
        if self._archive is None or "xl/workbook.xml" not in self._archive.namelist():
            return b""
        book, links = (
            ElementTree.fromstring(self._archive.read(part))
            for part in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for sheet in book.iterfind(".//{*}sheet"):
            for attribute, link in sheet.items():
                if sheet.get("name") == title and attribute.endswith("}id"):
                    part = posixpath.normpath(posixpath.join("/xl", targets[link]))
                    return self._archive.read(part.lstrip("/"))
        return b""

    @contextmanager
    def _opening(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            if "limit exceeded" in str(error):
                cause = f"has a sheet beyond the limit of {MAX_CELLS:,} cells."
                raise TooLarge(f"{self._name} {cause}{_STRAY}") from None
            raise InputError(
                f"{self._name} cannot be opened as a workbook: it is damaged, has a password, or "
                f"is another kind of file ({error})."
            ) from None


def _column(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
