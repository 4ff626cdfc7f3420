"""A cell of any source, in the one form that the readers see."""

import re
import unicodedata
from datetime import date
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, TypeAlias

Cell: TypeAlias = str | float
"""Trimmed text, or a number that its source stored as one. Stored dates become ISO text."""

EXCEL_EPOCH = date(1899, 12, 30)
EPOCH_1904 = date(1904, 1, 1)
SERIAL = re.compile(r"(\d{5})([.,]\d+)?")

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_BLANKS = {
    *("", "-", "--", "---", "\u2013", "\u2014", ".", "n/a", "na", "n.a.", "nd", "nan", "null"),
    *("#n/a", "#n/a n/a", "#n/a field not applicable"),
}


class Percentage(float):
    """A fraction that a spreadsheet shows as per cent. As text it would need a decimal mark."""

    @property
    def shown(self) -> float:
        return float(f"{self * 100:.15g}")


class Uncalculated(str):
    """A formula that has no stored value. It stands where a number would, and cannot be read."""

    @property
    def cause(self) -> str:
        return (
            f'"{self[:60]}" is not a value: the formula was never calculated. Open the workbook in '
            "a spreadsheet, recalculate it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) "
            "and save it."
        )


class SerialText(str):
    """Digits that, if they are a date, count days from an `epoch` other than Excel's usual one.

    The cell carries its epoch, so that a reader need not know what kind of workbook it is from.
    """

    epoch: date


class SerialNumber(float):
    """The same, stored as a number."""

    epoch: date


def counted_from(cell: Cell, epoch: date) -> Cell:
    """The cell with its workbook's epoch, if it could be a date's serial number."""
    if type(cell) not in (str, float) or not SERIAL.fullmatch(cell_text(cell)):
        return cell
    serial = SerialText(cell) if isinstance(cell, str) else SerialNumber(cell)
    serial.epoch = epoch
    return serial


_MARKED = (Percentage, Uncalculated, SerialText, SerialNumber)


def as_cell(value: Any) -> Cell:
    if type(value) is not str and isinstance(value, _MARKED):
        return value
    if isinstance(value, str):
        if not (value.isascii() and value.isprintable()):
            value = " ".join(unicodedata.normalize("NFC", value).translate(_INVISIBLE).split())
        value = value.strip()
        # Exports write ="007" to keep a spreadsheet from making a number of it.
        return value[2:-1] if value.startswith('="') and value.endswith('"') else value
    if isinstance(value, float) or (isinstance(value, Real) and not isinstance(value, Integral)):
        return float(value)
    # A database's 1.250 must not be read again with a decimal mark. Whole ones may be ids.
    if isinstance(value, Decimal) and "." in str(value):
        return float(value)
    if isinstance(value, date):
        return value.isoformat()[:10]
    return "" if value is None else str(value)


def cell_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    text = repr(cell).removesuffix(".0")
    if isinstance(cell, SerialNumber):
        text = SerialText(text)
        text.epoch = cell.epoch
    return text


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _BLANKS


def key(header: str) -> str:
    """A header without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", header.casefold())
