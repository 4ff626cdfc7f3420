"""Walking the stored forms of a workbook, for what Calamine does not tell."""

import io
import struct
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import xlrd

ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def xls_sheet(book: bytes, title: str) -> Any:
    options = {"on_demand": True, "ragged_rows": True, "ignore_workbook_corruption": True}
    options["formatting_info"] = True
    with xlrd.open_workbook(file_contents=book, logfile=io.StringIO(), **options) as opened:
        return opened.sheet_by_name(title)


def ods_cells(
    content: bytes, title: str
) -> Iterator[tuple[ElementTree.Element, Iterator[tuple[int, int]]]]:
    """Each element and its rows and columns: one may stand for a run of equal rows or cells."""
    top, inside = 0, False
    for event, element in ElementTree.iterparse(io.BytesIO(content), ("start", "end")):
        if (event, element.tag) == ("start", f"{ODS_TABLE}table"):
            inside = element.get(f"{ODS_TABLE}name") == title
        elif (event, element.tag) == ("end", f"{ODS_TABLE}table-row"):
            left, rows = 0, int(element.get(f"{ODS_TABLE}number-rows-repeated", 1))
            for cell in element if inside else ():
                right = left + int(cell.get(f"{ODS_TABLE}number-columns-repeated", 1))
                yield cell, _block(range(top, top + rows), range(left, right))
                left = right
            top += rows * inside
            element.clear()


def _block(rows: range, columns: range) -> Iterator[tuple[int, int]]:
    """Unlike `product`, this costs nothing for the million empty rows that end a sheet."""
    return ((row, column) for row in rows for column in columns)


def xlsb_links(book: bytes) -> Iterator[tuple[str, str]]:
    """Each sheet's title, and the identifier of the link to its part."""
    for kind, body in xlsb_records(book):
        if kind == 156:  # BrtBundleSh, whose two texts each follow their length.
            end = 12 + 2 * struct.unpack_from("<I", body, 8)[0]
            yield body[end + 4 :].decode("utf-16-le"), body[12:end].decode("utf-16-le")


def xlsb_records(part: bytes) -> Iterator[tuple[int, bytes]]:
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
