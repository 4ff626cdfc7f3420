"""Dates in their usual spellings. Whether day or month comes first is never guessed."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache

from alm.reading.tables.cells import EXCEL_EPOCH, SERIAL, SerialText, Uncalculated
from alm.reading.tables.months import months_named
from scenario_trees.errors import InputError
from scenario_trees.market.dates import add_months

DATE_ORDERS = ("dmy", "mdy")

_TIME = re.compile(r"[t ]\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_ORDINAL = re.compile(r"(?<=\d)((st|nd|rd|th)\b( of)?|er\b|\.?[\u00ba\u00b0])")
_JOINING = re.compile(r" del? ")
_EASTERN = re.compile(r"(\d{4}) ?[年년] ?(\d{1,2}) ?[月월] ?(\d{1,2}) ?[日일]?")
_FIGURES = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d\d|\d{4})")
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ]+(\d{1,2})[-/. ]+(\d{1,2})|(\d{4})(\d\d)(\d\d)")
_NAMED = (
    re.compile(r"(?P<day>\d{1,2})[-/. ]*(?P<month>[^\W\d_]{3,12})[-/., ]*(?P<year>\d\d|\d{4})"),
    re.compile(r"(?P<month>[^\W\d_]{3,12})[-/. ]*(?P<day>\d{1,2})[-/., ]+(?P<year>\d\d|\d{4})"),
    re.compile(r"(?P<year>\d{4})[-/. ]*(?P<month>[^\W\d_]{3,12})[-/. ]*(?P<day>\d{1,2})"),
)
_STATED = re.compile(r"\bas (?:of|at):? (\w+[-/. ]+\w+[-/., ]+\d{2,4})\b", re.IGNORECASE)
_IN_NAME = re.compile(
    r"(?<![0-9])(?=((?:19|20)\d\d[-_. ]?\d\d[-_. ]?\d\d|\d\d?[-_. ]?[a-z]{3,9}[-_. ]?\d{4}"
    r"|[a-z]{3,9}[-_. ]\d\d?[-_., ]+\d{4}|\d\d?[-_. ]\d\d?[-_. ]\d{4})(?![0-9]))",
    re.IGNORECASE,
)
_MONTH_IN_NAME = re.compile(
    r"(?<![0-9])(?=((?:19|20)\d\d)[-_. ]?(\d\d|[a-z]{3,9})(?![0-9a-z]))"
    r"|(?<![0-9a-z])(?=(\d\d(?=[-_. ])|[a-z]{3,9})[-_. ]?((?:19|20)\d\d)(?![0-9]))",
    re.IGNORECASE,
)


class AmbiguousDate(InputError):
    """The day and the month could be either way round."""


class AmbiguousMonth(InputError):
    """A month's name is cut so short that it could be another's."""


def parse_date(text: str, order: str | None = None, first_year: int = 1962) -> date:
    """Read a date. A two-digit year falls in the hundred years from `first_year`."""
    if isinstance(text, Uncalculated):
        raise InputError(text.cause)
    epoch = text.epoch if isinstance(text, SerialText) else EXCEL_EPOCH
    return _parsed(text, order, first_year, epoch)


@lru_cache(maxsize=16_384)
def _parsed(text: str, order: str | None, first_year: int, epoch: date) -> date:
    """Many bonds share a date, and snapshots list the same bonds again."""
    plain = _plain(text)
    try:
        if match := SERIAL.fullmatch(plain):
            return epoch + timedelta(days=int(match[1]))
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
            if len(months := months_named(match["month"])) > 1:
                either = " or ".join(f"month {month}" for month in months)
                raise AmbiguousMonth(f'"{text}" may be in {either}. Write the month in full.')
            if months:
                return date(_year(match["year"], first_year), months[0], int(match["day"]))
    except (AmbiguousDate, AmbiguousMonth):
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
        return isinstance(error, AmbiguousDate | AmbiguousMonth)
    return True


def stated_day(prose: str) -> str | None:
    """The date in words such as "as at 31 March 2020"."""
    return match[1] if (match := _STATED.search(prose)) and is_date(match[1]) else None


def day_in_name(
    name: str, order: str | None = None, months: bool = False, ask: bool = False
) -> date | None:
    """The date in a file's name. With `months`, a month alone stands for its last day.

    With `ask`, a day and a month that could be either way round raise, and are not passed over.
    """
    for match in _IN_NAME.finditer(name):
        try:
            return parse_date(match[1].replace("_", " "), order)
        except InputError as error:
            if ask and isinstance(error, AmbiguousDate):
                raise
    for match in _MONTH_IN_NAME.finditer(name) if months else ():
        with suppress(InputError):
            first = parse_date(f"{match[1] or match[4]} {match[2] or match[3]} 1")
            return add_months(first, 0, month_end=True)
    return None


def other_day(prose: str, day: date) -> str | None:
    """The `stated_day`, if it cannot be `day`."""
    text = stated_day(prose)
    return None if not text or any(is_day(text, order, day) for order in DATE_ORDERS) else text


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
        r for r, text in plain.items() if _YEAR_FIRST.fullmatch(text) or SERIAL.fullmatch(text)
    )
    days = {row: parse_date(texts[row]) for row in stored if is_date(plain[row])}
    if any(day.day > 12 for day in days.values()):
        return None
    return next((row for row, day in days.items() if day.day != day.month), None)


def shorthand(text: str) -> str | None:
    """What a reader should be told was filled in to make this a date."""
    plain = _plain(text)
    if SERIAL.fullmatch(plain):
        since = f" from {text.epoch.year}" if isinstance(text, SerialText) else ""
        return f"Excel serial numbers{since}"
    return None if re.search(r"\d{4}", plain) else "two-digit years"


@lru_cache(maxsize=4096)
def _plain(text: str) -> str:
    if not text.strip("0123456789-/."):
        return text
    text = _WEEKDAY.sub("", _TIME.sub("", " ".join(text.lower().split())))
    if eastern := _EASTERN.fullmatch(text):
        return "-".join(eastern.groups())
    return _JOINING.sub(" ", _ORDINAL.sub("", text)).rstrip(",")


def _order_shown(plain: str) -> str | None:
    if (match := _FIGURES.fullmatch(plain)) is None:
        return None
    first, second = int(match[1]), int(match[2])
    return "dmy" if second <= 12 < first <= 31 else "mdy" if first <= 12 < second <= 31 else None


def _year(digits: str, first_year: int) -> int:
    return int(digits) if len(digits) == 4 else first_year + (int(digits) - first_year) % 100
