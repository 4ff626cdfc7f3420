"""A cell of any source, in the one form that the readers see."""

import re
import unicodedata
from datetime import date
from numbers import Integral, Real
from typing import Any, TypeAlias

Cell: TypeAlias = str | float
"""Trimmed text, or a number that its source stored as one. Stored dates become ISO text."""

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_BLANKS = {
    *("", "-", "--", "\u2013", "\u2014", ".", "n/a", "na", "n.a.", "nd", "nan", "null"),
    *("#n/a", "#n/a n/a", "#n/a field not applicable"),
}


class Percentage(float):
    """A fraction that a spreadsheet shows as per cent. As text it would need a decimal mark."""

    @property
    def shown(self) -> float:
        return float(f"{self * 100:.15g}")


def as_cell(value: Any) -> Cell:
    if isinstance(value, Percentage):
        return value
    if isinstance(value, str):
        if not (value.isascii() and value.isprintable()):
            value = " ".join(unicodedata.normalize("NFC", value).translate(_INVISIBLE).split())
        value = value.strip()
        # Exports write ="007" to keep a spreadsheet from making a number of it.
        return value[2:-1] if value.startswith('="') and value.endswith('"') else value
    if isinstance(value, float) or (isinstance(value, Real) and not isinstance(value, Integral)):
        return float(value)
    if isinstance(value, date):
        return value.isoformat()[:10]
    return "" if value is None else str(value)


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _BLANKS


def key(header: str) -> str:
    """A header without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", header.casefold())
