"""Dates in their usual spellings. Whether day or month comes first is never guessed."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, timedelta

from scenario_trees.errors import InputError

DATE_ORDERS = ("dmy", "mdy")

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_TIME = re.compile(r"[t ]\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_FIGURES = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d\d|\d{4})")
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ]+(\d{1,2})[-/. ]+(\d{1,2})|(\d{4})(\d\d)(\d\d)")
_NAMED = (
    re.compile(r"(?P<day>\d{1,2})[-/. ]*(?P<month>[a-z]{3,9})[-/., ]*(?P<year>\d\d|\d{4})"),
    re.compile(r"(?P<month>[a-z]{3,9})[-/. ]*(?P<day>\d{1,2})[-/., ]+(?P<year>\d\d|\d{4})"),
    re.compile(r"(?P<year>\d{4})[-/. ]*(?P<month>[a-z]{3,9})[-/. ]*(?P<day>\d{1,2})"),
)
_SERIAL = re.compile(r"(\d{5})([.,]\d+)?")
_STATED = re.compile(r"\bas (?:of|at):? (\w+[-/. ]+\w+[-/., ]+\d{2,4})\b", re.IGNORECASE)
_EXCEL_EPOCH = date(1899, 12, 30)


class AmbiguousDate(InputError):
    """The day and the month could be either way round."""


def parse_date(text: str, order: str | None = None, first_year: int = 1962) -> date:
    """Read a date. A two-digit year falls in the hundred years from `first_year`."""
    plain = _plain(text)
    try:
        if match := _SERIAL.fullmatch(plain):
            return _EXCEL_EPOCH + timedelta(days=int(match[1]))
        if match := _YEAR_FIRST.fullmatch(plain):
            return date(*(int(part) for part in match.groups() if part))
        if match := _FIGURES.fullmatch(plain):
            first, second, year = int(match[1]), int(match[2]), _year(match[3], first_year)
            day_first = order == "dmy" if order else first > 12
            found = date(year, second, first) if day_first else date(year, first, second)
            if order or first == second or max(first, second) > 12:
                return found
            raise AmbiguousDate(
                f'"{text}" may have the day or the month first. Set date_order = "dmy" or "mdy".'
            )
        for match in filter(None, (pattern.fullmatch(plain) for pattern in _NAMED)):
            month = [name.startswith(match["month"]) for name in _MONTHS].index(True) + 1
            return date(_year(match["year"], first_year), month, int(match["day"]))
    except AmbiguousDate:
        raise
    except ValueError:
        if order and _order_shown(plain) not in (None, order):
            part = "day" if order == "dmy" else "month"
            raise InputError(
                f'"{text}" is not a date with the {part} first (date_order = "{order}").'
            ) from None
    raise InputError(f'"{text}" is not a date.')


def is_date(text: str) -> bool:
    try:
        parse_date(text)
    except InputError as error:
        return isinstance(error, AmbiguousDate)
    return True


def other_day(prose: str, day: date) -> str | None:
    """The date in words such as "as at 31 March 2020", if it cannot be `day`."""
    if not (match := _STATED.search(prose)) or not is_date(match[1]):
        return None
    return None if any(is_day(match[1], order, day) for order in DATE_ORDERS) else match[1]


def is_day(text: str, order: str | None, day: date) -> bool:
    with suppress(InputError):
        return parse_date(text, order) == day
    return False


def shown_order(texts: Iterable[str]) -> str | None:
    """The order that most dates with a day above 12 show, or None if there are none."""
    shown = [order for text in texts if (order := _order_shown(_plain(text)))]
    return max(DATE_ORDERS, key=shown.count) if shown else None


def half_converted(texts: Mapping[int, str]) -> int | None:
    """The first row whose day and month a spreadsheet may have swapped.

    One set to the other order makes dates of the cells with a day up to 12, wrongly, and leaves
    the rest as text.
    """
    plain = {row: _plain(text) for row, text in texts.items()}
    left = [text for text in plain.values() if _FIGURES.fullmatch(text)]
    if not left or not all(map(_order_shown, left)):
        return None
    stored = (
        r for r, text in plain.items() if _YEAR_FIRST.fullmatch(text) or _SERIAL.fullmatch(text)
    )
    days = {row: parse_date(plain[row]) for row in stored if is_date(plain[row])}
    if any(day.day > 12 for day in days.values()):
        return None
    return next((row for row, day in days.items() if day.day != day.month), None)


def shorthand(text: str) -> str | None:
    """What a reader should be told was filled in to make this a date."""
    plain = _plain(text)
    if _SERIAL.fullmatch(plain):
        return "Excel serial numbers"
    return None if re.search(r"\d{4}", plain) else "two-digit years"


def _plain(text: str) -> str:
    if not text.strip("0123456789-/."):
        return text
    text = _WEEKDAY.sub("", _TIME.sub("", " ".join(text.lower().split())))
    return re.sub(r"(?<=\d)(st|nd|rd|th)\b( of)?", "", text).rstrip(",")


def _order_shown(plain: str) -> str | None:
    if (match := _FIGURES.fullmatch(plain)) is None:
        return None
    first, second = int(match[1]), int(match[2])
    return "dmy" if second <= 12 < first <= 31 else "mdy" if first <= 12 < second <= 31 else None


def _year(digits: str, first_year: int) -> int:
    return int(digits) if len(digits) == 4 else first_year + (int(digits) - first_year) % 100
