"""Numbers as people write them: separators, currency signs, brackets, per cent and basis points."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache
from numbers import Real
from typing import NamedTuple

from alm.reading.tables.cells import Percentage, Uncalculated
from scenario_trees.errors import InputError, check_optional

UNITS = {"fraction": 1, "percent": 100, "bp": 10_000}
"""What to divide by to get a fraction."""

CURRENCY = r"(?:US|[AC])?[$£€¥₹]|USD|EUR|GBP|CHF|JPY|CAD|AUD|NZD|SEK|NOK|DKK"
_WRITTEN = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{CURRENCY})? ?(?P<inner>[-+]?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?)(?P<power>e[-+]?[0-9]{1,3})?(?P<late>-?) ?"
    rf"(?:(?P<percent>%|pct|per ?cent)|(?P<bp>bps?)|(?P<after>{CURRENCY}))?",
    re.IGNORECASE,
)
_DIGITS = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}([{other}' ])(?:[0-9]{{2,3}}\2)*[0-9]{{3}})"
        rf"(?:[{mark}]([0-9]*))?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]+)?(?:e-[0-9]+)?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3}){1,5}(\.[0-9]{1,12})?")
_PLAIN_COMMA = re.compile(r"-?[0-9]{1,20}(?:,[0-9]+)?(?:e-[0-9]+)?")
_POINTED = re.compile(r"-?[0-9]{1,20}\.([0-9]{1,2}|[0-9]{4,30})")
_LOOKALIKES = str.maketrans("\u2212\u2013\u2019\u2044", "--'/")


class Number(NamedTuple):
    """A number as written: "5%" has the size 5 and the unit "percent"."""

    size: float
    unit: str | None = None
    currency: str = ""

    def fraction(self, unit: str = "fraction") -> float:
        """The value, taking `unit` if it has none. Dividing would leave 3.55% a bit off 0.0355."""
        divisor = UNITS[self.unit or unit]
        return self.size if divisor == 1 else float(f"{self.size / divisor:.15g}")


def check_unit(unit: str | None, option: str = "unit") -> None:
    check_optional(option, unit, ("percent", "fraction"))


def parse_number(cell: str | float, decimal: str | None = None) -> Number:
    """Read a cell. Without the `decimal` mark, one that reads two ways ("1,250") is refused."""
    if not isinstance(cell, str):
        found = [
            Number(cell.shown, "percent") if isinstance(cell, Percentage) else Number(float(cell))
        ]
    elif decimal == "." and _PLAIN.fullmatch(cell):
        return Number(float(cell))
    elif decimal == "." and _GROUPED.fullmatch(cell):
        return Number(float(cell.replace(",", "")))
    elif decimal == "," and _PLAIN_COMMA.fullmatch(cell):
        return Number(float(cell.replace(",", ".")))
    elif isinstance(cell, Uncalculated):
        raise InputError(cell.cause)
    else:
        readings = _readings(cell)
        if readings and decimal and decimal not in readings:
            raise InputError(f'"{cell}" is not a number where the decimal mark is "{decimal}".')
        found = [readings[decimal]] if readings and decimal else list(set(readings.values()))
    if len(found) > 1:
        low, high = sorted(number.size for number in found)
        raise InputError(f'"{cell}" may be {low:g} or {high:g}. Set decimal = "." or ",".')
    if not found or not math.isfinite(found[0].size):
        raise InputError(f'"{cell}" is not a number.')
    return found[0]


def is_number(cell: str | float) -> bool:
    if not isinstance(cell, str) or isinstance(cell, Uncalculated):
        return True
    return bool(_PLAIN.fullmatch(cell) or _readings(cell))


def decimal_mark(cells: Iterable[str | float]) -> str | None:
    """The mark shown by most of the cells that can be read only one way, if any can."""
    texts = (cell for cell in cells if isinstance(cell, str) and not cell.isdigit())
    readings = (["."] if _POINTED.fullmatch(text) else list(_readings(text)) for text in texts)
    votes = Counter(found[0] for found in readings if len(found) == 1)
    return max(".,", key=lambda mark: votes[mark]) if votes else None


def parse_rate(value: float | str) -> float:
    """A study's rate as a fraction: 0.05, "5%" and "500bp" are the same. Text needs its unit."""
    if isinstance(value, str):
        readings = _readings(value)
        # No rate in per cent runs to thousands, so there a lone comma is a decimal comma.
        marks = ",." if "%" in value and "." not in value else ".,"
        number = next((readings[mark] for mark in marks if mark in readings), None)
        if number and number.unit and math.isfinite(number.size):
            return number.fraction()
    elif isinstance(value, Real) and not isinstance(value, bool) and abs(value) < 1e300:
        return float(value)
    shown = f'"{value}"' if isinstance(value, str) else repr(value)
    raise InputError(f'{shown} is not a rate. Write "5%", "40bp", or 0.05 without quotes.')


@lru_cache(maxsize=16_384)
def _readings(text: str) -> Mapping[str, Number]:
    """The number under each decimal mark that it is valid with."""
    if not any(map(str.isdigit, text)):
        return {}
    # A raised or circled digit marks a footnote, and normalising would join it to the number.
    if not text.isascii() and any(c.isdigit() and not c.isdecimal() for c in text):
        return {}
    text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES).strip()
    if len(text) > 60:
        return {}
    text, brackets = re.subn(r"^([^\d()]*)\(([^()]+)\)([^\d()]*)$", r"\1\2\3", text)
    if (match := _WRITTEN.fullmatch(text)) is None:
        return {}
    signs = "-" * brackets + match["sign"] + match["inner"] + match["late"]
    if len(signs) > 1:
        return {}
    unit = "percent" if match["percent"] else "bp" if match["bp"] else None
    currency = (match["before"] or match["after"] or "").upper()
    readings = {}
    for mark, pattern in _DIGITS.items():
        if parts := pattern.fullmatch(match["digits"]):
            whole = re.sub(r"\D", "", parts[1])
            size = float(f"{signs}0{whole}.{parts[3] or 0}{match['power'] or ''}")
            readings[mark] = Number(size, unit, currency)
    return readings
