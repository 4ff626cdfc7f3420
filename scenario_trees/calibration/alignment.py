"""Putting series of any frequency on a calendar of period ends, using nothing from later on."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.calibration.history import CURVE, History
from scenario_trees.errors import InputError
from scenario_trees.market.dates import add_months, as_date, time_label
from scenario_trees.words import counted

STALE_DAYS = 7
"""A price, rate or spread stands for a period's end if it is at most this old."""
HOLIDAY_DAYS = 4
"""A weekend and its holidays explain a value this old."""
DETAIL_DAYS = 366
"""Durations, maturities and coupons change slowly, and are carried forward this long."""

_EVE = np.datetime64("0000-12-31")
"""The day whose ordinal is zero."""
_DETAILS = ("duration", "maturity", "coupon")


@dataclass(frozen=True)
class Observed:
    """One series as it was read. `field` is one of a history's, or a total-return "level"."""

    field: str
    name: str | float
    source: str
    values: Mapping[date, float]

    @property
    def label(self) -> str:
        if self.field == CURVE:
            return f"the curve at {time_label(float(self.name))}"
        return f'the {self.field} of "{self.name}"'


def month_end(day: date) -> date:
    return add_months(day, 0, month_end=True)


def period_ends(first: date, last: date, months: int) -> tuple[date, ...]:
    """Calendar month or quarter ends from `first` to the one that `last` can stand for."""
    ends, day = [], add_months(first, -first.month % months, month_end=True)
    while (day - last).days <= STALE_DAYS:
        ends.append(day)
        day = add_months(day, months, month_end=True)
    return tuple(ends)


def joined(one: Observed, other: Observed) -> Observed:
    """The same series from two files, which must agree wherever both have it."""
    shared = sorted(one.values.keys() & other.values.keys())
    where = f"{one.source} and {other.source} both give {one.label}"
    for day in shared:
        if abs(one.values[day] - other.values[day]) > 1e-9 * max(abs(one.values[day]), 1):
            raise InputError(
                f"{where}, and differ on {day}: {one.values[day]:g} and {other.values[day]:g}. "
                "Keep one, or part them with `start` and `end`."
            )
    if one.field == "level" and not shared:
        raise InputError(f"{where}, with no date in common to show that they have the same base.")
    sources = f"{one.source} and {other.source}"
    return Observed(one.field, one.name, sources, {**one.values, **other.values})


def aligned(series: Observed, ends: tuple[date, ...], months: int) -> tuple[Floats, list[str]]:
    """The series on `ends`, with levels turned into returns, and what a reader should be told."""
    days = np.array([day.toordinal() for day in sorted(series.values)])
    values = np.array([series.values[day] for day in sorted(series.values)])
    grid = np.array([day.toordinal() for day in ends])
    place = np.searchsorted(days, grid, side="right") - 1
    age = np.where(place < 0, np.inf, grid - days[place])
    if series.field in _DETAILS:
        carried = ((age > STALE_DAYS) & (age <= DETAIL_DAYS)).any()
        note = f"{series.source}: a {series.field} stands until the next, for up to a year."
        return np.where(age <= DETAIL_DAYS, values[place], np.nan), [note] * bool(carried)
    gap = float(np.median(np.diff(days))) if len(days) > 1 else 30.4 * months
    if gap > 45 * months and series.field != "weight":
        raise InputError(
            f"{series.source}: {series.label} has a value about every {gap:.0f} days, which is too "
            f"seldom for periods of {counted(months, 'month')}. Give more dates, or set "
            "`frequency`."
        )
    recent, notes = age <= STALE_DAYS, []
    missed_weekdays = np.busday_count(_EVE + days[place] + 1, _EVE + grid + 1)
    if not recent.any() and ((days > grid[0] - 31) & (days <= grid[-1])).sum() > months:
        raise InputError(
            f"{series.source}: {series.label} has no value in the last {STALE_DAYS} days of any "
            'period. If each value is that of its month\'s end, set dated = "month-end".'
        )
    if gap < 25:
        how = (
            "returns were compounded over" if series.field == "return" else "last value stands for"
        )
        notes.append(f"{series.source} has several dates a month: its {how} each period.")
    if series.field in ("level", "return"):
        # A few days' return in the wrong period can dwarf a tracking error. One may be a holiday.
        if short := [ends[at] for at in np.flatnonzero(recent & (missed_weekdays > 1))]:
            notes.append(
                f"Warning: {series.source}: returns stop two weekdays or more before the end of "
                f"{counted(len(short), 'period')}, first that of {short[0]}. Unless the index and "
                "every class stop on the same days, tracking errors will be far too large."
            )
    elif old := [ends[at] for at in np.flatnonzero(recent & (age > HOLIDAY_DAYS))]:
        notes.append(
            f"{series.source}: {series.label} is {HOLIDAY_DAYS + 1} to {STALE_DAYS} days old at "
            f"{counted(len(old), 'period end')}, first on {old[0]}."
        )
    for at in np.flatnonzero(recent & (grid > days[-1]) & (missed_weekdays > 0) & (gap < 25)):
        notes.append(f"{series.source} stops on {max(series.values)}, which stands for {ends[at]}.")
    holes = [ends[at] for at in np.flatnonzero((grid > days[0]) & (grid < days[-1]) & ~recent)]
    if holes and series.field != "weight":
        notes.append(
            f"{series.source}: {series.label} is missing at {counted(len(holes), 'period end')}, "
            f"first on {holes[0]}."
        )
    if series.field == "return":
        return _compounded(series, days, values, ends, months, gap), notes
    found = np.where(recent, values[place], np.nan)
    if series.field == "level":
        found = np.append(np.nan, found[1:] / found[:-1] - 1)
    return found, notes


def _compounded(
    series: Observed, days: Ints, values: Floats, ends: tuple[date, ...], months: int, gap: float
) -> Floats:
    """A period has a return only if the observations cover all of it."""
    if HOLIDAY_DAYS < gap < 25:
        raise InputError(
            f"{series.source}: {series.label} is given about every {gap:.0f} days, and such "
            "returns straddle month ends. Give daily or monthly returns, or total-return levels."
        )
    found = np.full(len(ends), np.nan)
    for place, end in enumerate(ends):
        edges = add_months(end, -months, month_end=True).toordinal(), end.toordinal()
        first, last = np.searchsorted(days, edges, side="right")
        if last == first or edges[1] - days[last - 1] > STALE_DAYS:
            continue
        if gap < 25:
            whole = np.diff(days[first:last], prepend=edges[0]).max() <= HOLIDAY_DAYS + 3 * (
                first > 0
            )
        else:
            whole = last - first == months // max(round(gap / 30.4), 1)
        if whole:
            found[place] = np.prod(1 + values[first:last]) - 1
    return found


def place_of(history: History, name: str, when: date | str, span: str) -> int:
    """A date within a period could mean its start or its end, so only an end will do."""
    day, dates = as_date(name, when), history.dates
    if day in dates:
        return dates.index(day)
    if not dates[0] < day < dates[-1]:
        raise InputError(f"{name}: {day} is outside the history. {span}")
    after = next(place for place, each in enumerate(dates) if each > day)
    raise InputError(
        f"{name}: {day} is not a period's end. Use {dates[after - 1]} or {dates[after]}."
    )
