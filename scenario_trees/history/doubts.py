"""Warnings about a history whose every figure is credible, but which does not hang together.

A misdated series, a wrong unit or a price index gives results that look like any others. Returns
that are dated early would even show a policy its future.
"""

from itertools import groupby

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.history.benchmark import FEWEST, regression
from scenario_trees.history.history import CURVE, INDEX, History
from scenario_trees.words import listed

_FEWEST_TO_DATE = 24
_STRONG, _MARGIN = 0.6, 0.4
"""Chance gives such a correlation once in 1,000 series of 24 periods. A curve of monthly averages
moves about as much with one month's returns as with the next's, and so stays within the margin."""
_TINY = 0.001
"""Rates of up to 10% stay below this if their unit is 100 times too small."""
_STILL = 3
"""Rounding can give a return of exactly zero, but not this many in a row."""
_MISFIT, _JUMP, _DRIFT = 0.25, 0.03, 0.01
"""How far the index may stray from its classes: as a share of its volatility, in one period, and
steadily in a year. From 2000 to 2023, four US rating indices give 4%, 0.6% and 0.06%."""


def doubts(history: History) -> list[str]:
    found = [*_against_curve(history), *_tiny(history), *_still(history), *_against_index(history)]
    return [f"Warning: {each}" for each in found]


def _against_curve(history: History) -> list[str]:
    if not (tenors := [each for each in history.names(CURVE) if each >= 1]):
        return []
    falls = -_mean(np.diff([history.values(CURVE, each) for each in tenors], prepend=np.nan))
    found: dict[str, list[str]] = {}
    for name in history.names("return"):
        if when := _misdated(history.values("return", name), falls):
            found.setdefault(when, []).append(name)
    return [
        f"the returns of {', '.join(names)} seem to be dated one period {when}, as they move with "
        f"the government curve of the period {'after' if when == 'early' else 'before'}. "
        "A return is dated at its period's end. Check `dated`, for them and for the curve."
        for when, names in found.items()
    ]


def _against_index(history: History) -> list[str]:
    if not history.classes:
        return []
    index, classes = history.values("return", INDEX), history.by_class("return")
    if when := _misdated(index, _mean(classes.T)):
        return [
            f"the index's returns seem to be dated one period {when}, as they move with the "
            f"classes' of the period {'after' if when == 'early' else 'before'}. Check `dated`, "
            "for the index and for the classes."
        ]
    (whole,) = np.nonzero(np.isfinite(index + classes.sum(axis=1)))
    if len(whole) < FEWEST:
        return []
    misses = (classes @ regression(history, len(index)).weights - index)[whole]
    year, worst, found = history.periods_a_year, int(np.abs(misses).argmax()), []
    error, own = (float(each.std(ddof=1) * np.sqrt(year)) for each in (misses, index[whole]))
    if error > _MISFIT * own or abs(misses[worst]) > _JUMP:
        found.append(
            f"even with hindsight no fixed mix of the classes follows the index. The best misses "
            f"it by {error:.2%} a year, and by {abs(misses[worst]):.2%} in the period to "
            f"{history.dates[whole[worst]]}. Unless the index holds much that the classes lack, "
            "look for a wrong figure, unit or date, a change of base, or monthly averages."
        )
    drift = float(misses.mean() * year)
    if abs(drift) > max(_DRIFT, 4 * error * np.sqrt(year / len(whole))):
        found.append(
            f"the index steadily earns {abs(drift):.1%} a year {'less' if drift > 0 else 'more'} "
            "than the mix of classes that is most like it. Check that all are total returns in "
            "one currency, and that none is a price index."
        )
    return found


def _tiny(history: History) -> list[str]:
    def small(values: Floats) -> bool:
        sizes = np.abs(values[np.isfinite(values)])
        return len(sizes) >= FEWEST and bool(0 < np.quantile(sizes, 0.9) < _TINY)

    curve = np.array([history.values(CURVE, each) for each in history.names(CURVE)])
    found = ["the government curve's rates"] * small(curve)
    for field in ("return", "yield", "spread"):
        if names := [name for name in history.names(field) if small(history.values(field, name))]:
            found.append(f"the {field}s of {listed(names)}")
    return [
        f"{each} are nearly all under {_TINY:.1%}. Check `unit` and any unit in the header. A "
        "workbook's cell that shows 4% holds 0.04, which is a fraction."
        for each in found
    ]


def _still(history: History) -> list[str]:
    """A vendor's download repeats the last level of a series that has ended."""
    found: dict[int, list[str]] = {}
    for name in history.names("return"):
        returns = history.values("return", name)
        runs = groupby(range(len(returns)), (returns == 0).__getitem__)
        if starts := [run[0] for zero, own in runs if zero and len(run := [*own]) >= _STILL]:
            found.setdefault(starts[0], []).append(name)
    return [
        f"the returns of {listed(names)} are exactly zero for {_STILL} periods or more, from the "
        f"one that ends on {history.dates[place]}. If those are gaps that were filled, blank them."
        for place, names in found.items()
    ]


def _misdated(returns: Floats, guide: Floats) -> str | None:
    needed = max(_STRONG, _correlation(returns, guide) + _MARGIN)
    if _correlation(returns[:-1], guide[1:]) > needed:
        return "early"
    return "late" if _correlation(returns[1:], guide[:-1]) > needed else None


def _mean(series: Floats) -> Floats:
    """On each date, of the rows that have a value."""
    counts = np.isfinite(series).sum(axis=0)
    return np.asarray(np.nansum(series, axis=0) / np.where(counts, counts, np.nan))


def _correlation(one: Floats, other: Floats) -> float:
    both = np.isfinite(one + other)
    if both.sum() < _FEWEST_TO_DATE or min(np.ptp(one[both]), np.ptp(other[both])) < 1e-12:
        return 0.0
    return float(np.corrcoef(one[both], other[both])[0, 1])
