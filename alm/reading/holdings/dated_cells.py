"""Cells that hold a whole schedule, such as "2028-06-15 @ 102.5; 2029-06-15 @ 100"."""

import math
import re
from datetime import date

from alm.reading.tables.dates import parse_date
from alm.reading.tables.numbers import Number
from scenario_trees.errors import InputError
from scenario_trees.instruments.terms import Dated

_DATE = re.compile(
    r"(?<![\d.])(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?/\d\d?/(?:\d{4}|\d\d)|\d\d?[-.]\d\d?[-.]\d{4}"
    r"|\d\d?[- /]?[a-z]{3,9}[- /]?\d{4}(?![-/])|\d\d?[-/][a-z]{3}[-/]\d\d"
    r"|[a-z]{3,9}\.? \d\d?, ?\d{4}|20\d{6})(?!\d)",
    re.IGNORECASE,
)
_FIGURE = re.compile(r"(\d+(?:[.,]\d+)?|\bpar\b) ?(%)?", re.IGNORECASE)
LOWEST_CALL, HIGHEST_CALL = 50.0, 200.0


def dates_in(text: str) -> list[str]:
    return _DATE.findall(text)


def dated_figures(text: str, order: str | None, first_year: int) -> list[tuple[date, Number]]:
    """By date. Each figure stands after its date, or else each stands before it."""
    pieces = _DATE.split(text)
    days, between = pieces[1::2], [_FIGURE.findall(piece) for piece in pieces[::2]]
    *figures, rest = between if between[0] else [*between[1:], []]
    if not days or rest or any(len(each) != 1 for each in figures):
        raise InputError(
            f'"{text[:60]}" is not a schedule. Give each date one figure, as in "2030-06-15: 60; '
            '2031-06-15: 40".'
        )
    found = sorted(
        (parse_date(day, order, first_year), _number(*each[0]))
        for day, each in zip(days, figures, strict=True)
    )
    if len({day for day, _ in found}) < len(found):
        raise InputError(f'"{text[:60]}" gives a date twice.')
    return found


def _number(digits: str, sign: str) -> Number:
    size = 100.0 if digits.isalpha() else float(digits.replace(",", "."))
    return Number(size, "percent" if sign else "")


def checked_call_price(price: float) -> float:
    if not LOWEST_CALL <= price <= HIGHEST_CALL:
        raise InputError(f"{price:g} is no call price. Write it per 100 of par, as in 102.5.")
    return price


def instalments(figures: list[tuple[date, Number]], unit: str | None) -> Dated:
    """As shares of the original principal. Bare figures need a `unit`, unless they add up."""
    total = sum(number.size for _, number in figures)
    if unit is None and not all(number.unit for _, number in figures):
        whole = {"fraction": 1, "percent": 100}
        unit = next((u for u in whole if math.isclose(total, whole[u], rel_tol=1e-3)), None)
        if unit is None:
            raise InputError(
                "the unit of these instalments is not clear. Write each as a share of the original "
                'principal, as in "2030-06-15: 20%".'
            )
    shares = [(day, number.fraction(unit or "percent")) for day, number in figures if number.size]
    # Thirds and the like are rounded, and may add up to a little over the whole.
    total = sum(share for _, share in shares)
    return tuple((day, share / (total if 1 < total < 1.001 else 1)) for day, share in shares)
