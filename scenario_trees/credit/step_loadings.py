"""The correlation for a step of any length, from that which is stated for a year.

A short step has deeper thresholds, at which one correlation clusters more, and its moves compound
through a bad year. So each step gets the correlation that loses as much in a one-in-a-hundred year
as the stated one does in yearly steps. Loss is measured by the chance of default within five more
years, which needs no prices. It is solved for each rating.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.credit.conditional import fair_scores
from scenario_trees.credit.migration import chances_between
from scenario_trees.memory import remembered

StepMatrices = Callable[[Sequence[float]], Sequence[Floats]]
"""From dates, in years from 0, to the transition matrix of each step between them."""

_BAD_YEAR, _LOOKING_AHEAD, _MOST_STEPS = -2.326, 5, 60
_GRID = np.linspace(0, 0.99, 34)
"""Loadings, whose squares are correlations."""


class StepLoadings:
    """`persistence` is the factors' correlation with themselves a year later."""

    def __init__(self, matrices: StepMatrices, persistence: float) -> None:
        self._matrices, self._persistence = matrices, persistence
        (later,) = matrices([0, _LOOKING_AHEAD])
        self._loss = np.append(later[:, -1], 1)

    def scale(self, years: float, loadings: Floats, ratings: Ints) -> Floats:
        """What to multiply yearly `loadings` by in a step of `years`, by opening rating."""
        count = min(max(years, 1 / years), _MOST_STEPS)
        whole, part = math.floor(count), count % 1
        table = (1 - part) * self._table(whole, years < 1)
        if part:
            table = table + part * self._table(whole + 1, years < 1)
        scale = np.ones(len(loadings))
        for rating in np.unique(ratings):
            own = ratings == rating
            scale[own] = np.interp(loadings[own], _GRID[1:], table[1:, rating] / _GRID[1:])
        return np.minimum(scale, np.maximum(_GRID[-1] / loadings.clip(1e-9), 1))

    @remembered
    def _table(self, count: int, short: bool) -> Floats:
        """(grid, ratings): the loading of a step of 1 / `count` years if `short`, or `count`."""
        if count == 1:
            return np.repeat(_GRID[:, None], len(self._loss) - 1, axis=1)
        span = 1 if short else count
        single, many = self._bad_loss(span, 1), self._bad_loss(span, count)
        wanted, found = (single, many) if short else (many, single)
        found = np.maximum.accumulate(found)
        return np.column_stack(
            [
                np.interp(goal, own, _GRID) if own[-1] > own[0] + 1e-12 else _GRID
                for goal, own in zip(wanted.T, found.T, strict=True)
            ]
        )

    @remembered
    def _bad_loss(self, years: int, steps: int) -> Floats:
        """(grid, ratings): the expected loss, given that the steps' factors have a bad mean."""
        matrices, ratings = (
            self._matrices(np.linspace(0, years, steps + 1).tolist()),
            len(self._loss) - 1,
        )
        memory, places = self._persistence ** (years / steps), np.arange(steps)
        between = memory ** np.abs(places[:, None] - places)
        loadings, opening = np.repeat(_GRID, ratings), np.tile(np.arange(ratings), len(_GRID))
        own = [np.broadcast_to(each, (len(opening), *each.shape)) for each in matrices]
        scores = fair_scores(own, opening, opening >= 0, [loadings] * steps, [memory] * steps)
        share = np.eye(ratings + 1)[opening]
        for edges, tie in zip(scores, between.mean(axis=1) / between.mean() ** 0.5, strict=True):
            weight = loadings[:, None, None] * tie
            moves = chances_between((edges - weight * _BAD_YEAR) / np.sqrt(1 - weight**2), 0, 1)
            share, failed = np.einsum("kr,krs->ks", share[:, :-1], moves), share[:, -1]
            share[:, -1] += failed
        return np.reshape(share @ self._loss, (len(_GRID), ratings))
