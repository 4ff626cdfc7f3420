"""The cells of a sheet that are formatted as per cent, as rows and columns counted from zero.

Such a cell shows 5% and stores 0.05, and Calamine gives only the 0.05. A user who sees 5% and says
that the unit is per cent would then get 0.05%.
"""

import re
import struct
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias
from xml.etree import ElementTree

from alm.reading.tables.workbook_parts import column_number, ods_cells, xlsb_records

Places: TypeAlias = Iterator[tuple[int, int]]

_BUILT_IN = {9: "0%", 10: "0.00%"}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*]')
"""A per cent sign in one of these is shown or made room for, but does not scale the number."""


def in_xlsx(sheet: bytes, styles: bytes) -> Places:
    root = ElementTree.fromstring(styles or b"<none/>")
    formats = root.iterfind("{*}numFmts/{*}numFmt")
    codes = {int(each.get("numFmtId", 0)): each.get("formatCode", "") for each in formats}
    used = (int(each.get("numFmtId", 0)) for each in root.iterfind("{*}cellXfs/{*}xf"))
    if wanted := "|".join(map(str, _scaling(used, codes))):
        cell = rf'<(?:\w+:)?c (?=[^>]*\bs="(?:{wanted})")[^>]*?\br="([A-Z]+)(\d+)"[^>/]*>'
        for found in re.finditer(cell.encode(), sheet):
            yield int(found[2]) - 1, column_number(found[1]) - 1


def in_xls(sheet: Any) -> Places:
    codes = {key: each.format_str or "" for key, each in sheet.book.format_map.items()}
    if wanted := _scaling((each.format_key for each in sheet.book.xf_list), codes):
        for row in range(sheet.nrows):
            columns = range(sheet.row_len(row))
            yield from ((row, at) for at in columns if sheet.cell_xf_index(row, at) in wanted)


def in_xlsb(sheet: bytes, styles: bytes) -> Places:
    codes, used, row = {}, list[int](), 0
    for kind, body in xlsb_records(styles):
        if kind == 44:  # BrtFmt
            codes[struct.unpack_from("<H", body)[0]] = body[6:].decode("utf-16-le")
        elif kind == 617:  # BrtBeginCellXFs. Those before it are of named styles.
            used = []
        elif kind == 47:  # BrtXF
            used += struct.unpack_from("<H", body, 2)
    wanted = _scaling(used, codes)
    for kind, body in xlsb_records(sheet) if wanted else ():
        if kind == 0:  # BrtRowHdr
            (row,) = struct.unpack_from("<I", body)
        elif kind in (2, 5, 9):  # BrtCellRk, BrtCellReal, BrtFmlaNum
            column, style = struct.unpack_from("<II", body)
            if style & 0xFFFFFF in wanted:
                yield row, column


def in_ods(content: bytes, title: str) -> Places:
    for cell, places in ods_cells(content, title) if b'"percentage"' in content else ():
        if any(name.endswith("}value-type") and v == "percentage" for name, v in cell.items()):
            yield from places


def _scaling(used: Iterable[int], codes: Mapping[int, str]) -> set[int]:
    """The styles that show a hundred times the number, given the format that each one uses."""
    every = {**_BUILT_IN, **codes}
    return {at for at, each in enumerate(used) if "%" in _LITERAL.sub("", every.get(each, ""))}
