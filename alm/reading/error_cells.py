"""The cells of a sheet that hold an error such as #REF!, or a formula that was never calculated.

Calamine gives them as empty, and an empty cell would pass for a bond without a price. Each finder
gives a cell's row and column, counted from zero, and what a spreadsheet shows in it.
"""

import io
import re
import struct
from collections.abc import Iterator
from itertools import product
from typing import TypeAlias
from xml.etree import ElementTree

import xlrd

Found: TypeAlias = Iterator[tuple[int, int, str]]

_ERROR = re.compile(
    rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]* t="e"[^>/]*>(?:<[^>]*>|[^<]*(?=</(?:\w+:)?f>))*?'
    rb"<(?:\w+:)?v>([^<]*)<"
)
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?: s="\d+")?><f>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>'
)
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_UNKNOWN = "#ERROR!"


def column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def in_xlsx(sheet: bytes) -> Found:
    errors = _ERROR.findall(sheet) if b' t="e"' in sheet else []
    formulas = _UNCALCULATED.findall(sheet) if b"<f>" in sheet else []
    for letters, row, text in (*errors, *((at, n, b"=" + f) for at, n, f in formulas)):
        yield int(row) - 1, column_number(letters) - 1, text.decode()


def in_xls(book: bytes, title: str) -> Found:
    options = {"on_demand": True, "ragged_rows": True, "ignore_workbook_corruption": True}
    with xlrd.open_workbook(file_contents=book, logfile=io.StringIO(), **options) as opened:
        sheet = opened.sheet_by_name(title)
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    yield row, column, _shown(sheet.cell_value(row, column))


def in_xlsb(sheet: bytes) -> Found:
    row = 0
    for kind, body in _records(sheet):
        if kind == 0:  # BrtRowHdr
            (row,) = struct.unpack_from("<I", body)
        elif kind in (3, 11):  # BrtCellError, BrtFmlaError
            column, code = struct.unpack_from("<I4xB", body)
            yield row, column, _shown(code)


def xlsb_links(book: bytes) -> Iterator[tuple[str, str]]:
    """Each sheet's title, and the identifier of the link to its part."""
    for kind, body in _records(book):
        if kind == 156:  # BrtBundleSh, whose two texts each follow their length.
            end = 12 + 2 * struct.unpack_from("<I", body, 8)[0]
            yield body[end + 4 :].decode("utf-16-le"), body[12:end].decode("utf-16-le")


def in_ods(content: bytes, title: str) -> Found:
    """One element may stand for a run of equal rows, or of equal cells."""
    if b'value-type="error"' not in content and b":formula=" not in content:
        return
    top, inside = 0, False
    for event, element in ElementTree.iterparse(io.BytesIO(content), ("start", "end")):
        if (event, element.tag) == ("start", f"{_TABLE}table"):
            inside = element.get(f"{_TABLE}name") == title
        elif (event, element.tag) == ("end", f"{_TABLE}table-row"):
            left, rows = 0, int(element.get(f"{_TABLE}number-rows-repeated", 1))
            for cell in element if inside else ():
                columns = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                if text := _ods_fault(cell):
                    places = product(range(top, top + rows), range(left, left + columns))
                    yield from ((row, column, text) for row, column in places)
                left += columns
            top += rows * inside
            element.clear()


def _ods_fault(cell: ElementTree.Element) -> str:
    kinds = [value for name, value in cell.items() if name.endswith("}value-type")]
    if "error" in kinds:
        return cell.findtext("{*}p") or _UNKNOWN
    # LibreOffice gives no type to a formula whose value is "", but it does give it a paragraph.
    uncalculated = not kinds and cell.find("{*}p") is None
    return cell.get(f"{_TABLE}formula", "").removeprefix("of:") * uncalculated


def _shown(code: int) -> str:
    return str(xlrd.error_text_from_code.get(code, _UNKNOWN))


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """In an .xlsb file, a record's type and its size come in bytes of seven bits, lowest first."""
    stream = io.BytesIO(part)

    def number() -> int:
        value = 0
        for shift in range(0, 28, 7):
            (byte,) = struct.unpack("B", stream.read(1))
            value |= (byte & 127) << shift
            if byte < 128:
                break
        return value

    while stream.tell() < len(part):
        kind = number()
        yield kind, stream.read(number())
