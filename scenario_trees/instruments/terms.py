"""The terms that make a bond more than a bullet: floating coupons, calls and a sinking fund."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Any

from scenario_trees.errors import InputError, check_choice, check_number, check_rate
from scenario_trees.market.dates import as_date, day_count_named

FREQUENCIES = (1, 2, 4, 12)
CALL_STYLES = ("continuous", "discrete")
PERPETUAL = "perpetual"

Dated = tuple[tuple[date, float], ...]
"""Figures by date, earliest first."""


@dataclass(frozen=True)
class Floating:
    """Coupons that pay the government curve's rate for their period, plus a margin.

    The present period's rate is already fixed, and is the bond's `coupon`. There is no floor or
    cap.

    Parameters
    ----------
    margin : float
        A yearly fraction, from -0.05 to 0.25. Add to it any usual gap between the bond's index
        and the government rate.
    start : datetime.date or str, optional
        The date until which a fixed-to-floating note pays its fixed `coupon`. By default the
        bond floats throughout.
    frequency : {1, 2, 4, 12}, optional
        Floating coupons a year. By default it is the bond's, or 4 if there is a `start`.
    day_count : str, optional
        By default it is the bond's, or "ACT/360" if there is a `start`.

    Raises
    ------
    InputError
        If a term is out of range or of the wrong type.

    Examples
    --------
    >>> terms = alm.Floating(0.012, start="2030-03-15")
    >>> alm.Bond("bank", "A", 0.05, "2031-03-15", calls="2030-03-15", floating=terms).describe()
    '5.000% to 2031-03-15; floats at +120bp from 2030-03-15; callable at 100 from 2030-03-15'
    """

    margin: float
    start: date | None = None
    frequency: int | None = None
    day_count: str | None = None

    def __post_init__(self) -> None:
        check_rate("floating: margin", self.margin, -0.05, 0.25)
        if self.start is not None:
            object.__setattr__(self, "start", as_date("floating: start", self.start))
        if self.frequency is not None:
            check_choice("floating: frequency", self.frequency, FREQUENCIES)
            object.__setattr__(self, "frequency", int(self.frequency))
        if self.day_count is not None:
            named = day_count_named("floating: day_count", self.day_count)
            object.__setattr__(self, "day_count", named)


def call_schedule(name: str, given: Any, maturity: date) -> Dated:
    """From a date, which is a call at par, or from clean prices per 100 by date."""
    calls = _dated(name, {given: 100.0} if isinstance(given, str | date) else given)
    for day, price in calls:
        check_number(f"{name} on {day}", price, 10, 200, "Prices are per 100 of par.")
        if day >= maturity:
            raise InputError(f"{name}: {day} is not before the bond matures, on {maturity}.")
    return calls


def sinking_schedule(name: str, given: Any, maturity: date) -> Dated:
    """From shares of the original principal by date."""
    shares = _dated(name, given)
    for day, share in shares:
        check_number(f"{name} on {day}", share, 1e-9, 1, "It is a share of the first principal.")
        if day > maturity:
            raise InputError(f"{name}: {day} is after the bond matures, on {maturity}.")
    early, total = (sum(e for day, e in shares if day < end) for end in (maturity, date.max))
    if total > 1 + 1e-6:
        raise InputError(f"{name} repays {total:.2%} of the principal, which is more than all.")
    if early > 1 - 1e-9:
        last = max(day for day, _ in shares if day < maturity)
        raise InputError(f"{name} repays all by {last}. Make that date the maturity.")
    return shares


def _dated(name: str, given: Any) -> Dated:
    pairs = [*given.items()] if isinstance(given, Mapping) else given
    if (
        isinstance(pairs, str)
        or not isinstance(pairs, Sequence)
        or not all(isinstance(each, tuple | list) and len(each) == 2 for each in pairs)
    ):
        raise InputError(f'{name} must be figures by date, as in {{"2030-06-15": ...}}.')
    for day, figure in pairs:
        check_number(f"{name} on {day}", figure)
    found = sorted((as_date(name, day), float(figure)) for day, figure in pairs)
    for (day, _), (later, _) in pairwise(found):
        if day == later:
            raise InputError(f"{name}: {day} is given twice.")
    return tuple(found)
