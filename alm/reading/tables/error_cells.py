"""The cells of a sheet that hold an error such as #REF!, or a formula that was never calculated.

Calamine gives them as empty, and an empty cell would pass for a bond without a price. Each finder
gives a cell's row and column, counted from zero, and what a spreadsheet shows in it.
"""

import re
import struct
from collections.abc import Iterator
from typing import Any, TypeAlias
from xml.etree import ElementTree

import xlrd

from alm.reading.tables.workbook_parts import ODS_TABLE, column_number, ods_cells, xlsb_records

Found: TypeAlias = Iterator[tuple[int, int, str]]

_ERROR = re.compile(
    rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]* t="e"[^>/]*>(?:<[^>]*>|[^<]*(?=</(?:\w+:)?f>))*?'
    rb"<(?:\w+:)?v>([^<]*)<"
)
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?: s="\d+")?><f>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>'
)
_UNKNOWN = "#ERROR!"


def in_xlsx(sheet: bytes) -> Found:
    errors = _ERROR.findall(sheet) if b' t="e"' in sheet else []
    formulas = _UNCALCULATED.findall(sheet) if b"<f>" in sheet else []
    for letters, row, text in (*errors, *((at, n, b"=" + f) for at, n, f in formulas)):
        yield int(row) - 1, column_number(letters) - 1, text.decode()


def in_xls(sheet: Any) -> Found:
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                yield row, column, _shown(sheet.cell_value(row, column))


def in_xlsb(sheet: bytes) -> Found:
    row = 0
    for kind, body in xlsb_records(sheet):
        if kind == 0:  # BrtRowHdr
            (row,) = struct.unpack_from("<I", body)
        elif kind in (3, 11):  # BrtCellError, BrtFmlaError
            column, code = struct.unpack_from("<I4xB", body)
            yield row, column, _shown(code)


def in_ods(content: bytes, title: str) -> Found:
    if b'value-type="error"' in content or b":formula=" in content:
        for cell, places in ods_cells(content, title):
            if text := _ods_fault(cell):
                yield from ((row, column, text) for row, column in places)


def _ods_fault(cell: ElementTree.Element) -> str:
    kinds = [value for name, value in cell.items() if name.endswith("}value-type")]
    if "error" in kinds:
        return cell.findtext("{*}p") or _UNKNOWN
    # LibreOffice gives no type to a formula whose value is "", but it does give it a paragraph.
    uncalculated = not kinds and cell.find("{*}p") is None
    return cell.get(f"{ODS_TABLE}formula", "").removeprefix("of:") * uncalculated


def _shown(code: int) -> str:
    return str(xlrd.error_text_from_code.get(code, _UNKNOWN))
