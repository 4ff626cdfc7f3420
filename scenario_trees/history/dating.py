"""Noticing returns that are dated a period early or late, from how they move with the curve.

Dated early, they would show a policy its future. Either way, every correlation would be wrong.
"""

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.history.history import CURVE, History

_FEWEST = 24
_STRONG, _MARGIN = 0.6, 0.4
"""Chance gives such a correlation once in 1,000 series of 24 periods. A curve of monthly averages
moves about as much with one month's returns as with the next's, and so stays within the margin."""


def dating_warnings(history: History) -> list[str]:
    if not (tenors := [each for each in history.names(CURVE) if each >= 1]):
        return []
    moves = np.diff([history.values(CURVE, each) for each in tenors], prepend=np.nan)
    quoted = np.isfinite(moves).sum(axis=0)
    falls = -np.nansum(moves, axis=0) / np.where(quoted, quoted, np.nan)
    found: dict[str, list[str]] = {}
    for name in history.names("return"):
        returns = history.values("return", name)
        needed = max(_STRONG, _correlation(returns, falls) + _MARGIN)
        if _correlation(returns[:-1], falls[1:]) > needed:
            found.setdefault("early", []).append(name)
        elif _correlation(returns[1:], falls[:-1]) > needed:
            found.setdefault("late", []).append(name)
    return [
        f"Warning: the returns of {', '.join(names)} seem to be dated one period {when}, as they "
        f"move with the government curve of the period {'after' if when == 'early' else 'before'}. "
        "A return is dated at its period's end. Check `dated`, for them and for the curve."
        for when, names in found.items()
    ]


def _correlation(one: Floats, other: Floats) -> float:
    both = np.isfinite(one + other)
    if both.sum() < _FEWEST or min(np.ptp(one[both]), np.ptp(other[both])) < 1e-12:
        return 0.0
    return float(np.corrcoef(one[both], other[both])[0, 1])
