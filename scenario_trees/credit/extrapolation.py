"""Probabilities for the moves that a sample never saw, by geometric extrapolation.

Grasselli and Lozinski name the method and give no formula. Tables are (ratings, ratings + 1).
"""

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError

_STEEPEST = 5.0
"""The most by which default is taken to get rarer with each letter grade. In the built-in long-run
matrices the factor is 2.6 to 4.5; fitted to two grades of a single year, it can be 70."""


def without_zeros(table: Floats, grades: int) -> Floats:
    """The table with its zeros filled, at the expense of each row's other migrations.

    `grades` is the number of letter grades that its ratings span. A default probability that was
    observed does not move, so certain default stays certain.
    """
    defaults = _defaults(table[:, -1], np.log(_STEEPEST) * grades / len(table))
    filled = np.column_stack([table[:, :-1], defaults])
    for rating, row in enumerate(table[:, :-1]):
        if row.any():
            moves = row if row.all() else _migrations(row, rating, *_ratios(table[:, :-1]))
            filled[rating, :-1] = moves / moves.sum() * max(1 - defaults[rating], 0)
    return filled


def _defaults(column: Floats, steepest: float) -> Floats:
    """Default is a jump and not the next rating down, so it is filled along its own column.

    Above the best rating that defaults, log probabilities follow the least-squares slope of those
    observed, up to `steepest`. Below the worst they stay level, as a rise could pass 100%.
    """
    seen, places = np.flatnonzero(column), np.arange(len(column))
    if len(seen) == len(column):
        return column
    logs = np.log(column[seen])
    slope = np.polyfit(seen, logs, 1)[0] if len(seen) > 1 else 0.0
    if not column[0] and slope < 1e-9:
        raise InputError(
            "Zeros in the default column cannot be extrapolated: that needs two or more ratings "
            "that default, the worse ones more often. Use a matrix from a longer history."
        )
    line = np.interp(places, seen, logs) - min(slope, steepest) * np.maximum(seen[0] - places, 0)
    return np.where(column > 0, column, np.exp(line))


def _ratios(moves: Floats) -> tuple[float, float]:
    """The median ratio of a one-step move to staying, and of any longer move to one step less.

    They come from the whole matrix, as a sparse row has too few entries to give its own.
    """
    first: list[float] = []
    later: list[float] = []
    for rating, row in enumerate(moves):
        for side in (row[rating:], row[rating::-1]):
            for step in np.flatnonzero((side[:-1] > 0) & (side[1:] > 0)):
                (later if step else first).append(side[step + 1] / side[step])
    medians = [float(np.median(each)) for each in (first, later) if each]
    if not (falling := [median for median in medians if median < 1]):
        raise InputError(
            "Zeros in the transition matrix cannot be extrapolated, as its other entries do not "
            "show how fast probabilities fall away from the diagonal."
        )
    return falling[0], falling[-1]


def _migrations(row: Floats, rating: int, first: float, later: float) -> Floats:
    """Logs are interpolated between observed entries, and fall by the ratios beyond them."""
    seen, places = np.flatnonzero(row), np.arange(len(row))
    nearest = np.clip(places, seen[0], seen[-1])
    beyond = np.abs(places - nearest)
    line = np.exp(np.interp(places, seen, np.log(row[seen]))) * later**beyond
    line[(nearest == rating) & (beyond > 0)] *= first / later
    # A move that was never seen should not come out likelier than one that was.
    return np.where(row > 0, row, np.minimum(line, row[seen].min()))
