"""The correlation for a step of any length, from that which is stated for a year.

A short step has deeper thresholds, at which one correlation clusters more, and its moves compound
through a bad year. So each step gets the correlation under which a large pool's losses vary as much
as the stated one makes them in yearly steps. Loss is measured by the chance of default within five
more years, which needs no prices. It is solved for each rating.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial.hermite_e import hermegauss, hermevander

from scenario_trees.arrays import Floats, Ints
from scenario_trees.credit.conditional import fair_scores
from scenario_trees.credit.cycle import mean_variance, step_memory
from scenario_trees.credit.migration import chances_between
from scenario_trees.memory import remembered

StepMatrices = Callable[[Sequence[float]], Sequence[Floats]]
"""From dates, in years from 0, to the transition matrix of each step between them."""

_LOOKING_AHEAD, _MOST_STEPS, _POINTS = 5, 60, 21
_GRID = np.linspace(0, 0.96, 13)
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
        count = round(count) if count > 8 else count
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
        single, many = self._deviation(span, 1), self._deviation(span, count)
        wanted, found = (single, many) if short else (many, single)
        found = np.maximum.accumulate(found)
        table = np.column_stack(
            [
                np.interp(goal, own, _GRID) if own[-1] > own[0] + 1e-7 else _GRID
                for goal, own in zip(wanted.T, found.T, strict=True)
            ]
        )
        if not short:
            return table
        # Where no loading is enough, as for rare moves at a high correlation, the year's mean
        # factor is given the stated one.
        spread = mean_variance(step_memory(self._persistence, 1 / count), count)
        return np.minimum(table, _GRID[:, None] / np.sqrt(spread))

    @remembered
    def _deviation(self, years: int, steps: int) -> Floats:
        """(grid, ratings): of a large pool's loss over so many `years`, in so many `steps`.

        Its variance is the covariance of two issuers' losses. That is worked back from the last
        step, for each pair of their ratings and each value of the factor.
        """
        matrices = self._matrices(np.linspace(0, years, steps + 1).tolist())
        memory, ratings = step_memory(self._persistence, years / steps), len(self._loss) - 1
        loadings, opening = np.repeat(_GRID, ratings), np.tile(np.arange(ratings), len(_GRID))
        own = [np.broadcast_to(each, (len(opening), *each.shape)) for each in matrices]
        scores = fair_scores(own, opening, opening >= 0, [loadings] * steps, [memory] * steps)
        factors, chances, onward = _autoregression(memory)
        weight, shape = loadings[:, None, None], (len(factors), len(opening), ratings + 1)
        one = np.broadcast_to(self._loss, shape)[..., None]
        both = one * self._loss
        for edges in reversed([*scores]):
            edges = np.pad(edges, ((0, 0), (0, 1), (0, 0)), constant_values=np.inf)
            centred = (edges - np.multiply.outer(factors, weight)) / np.sqrt(1 - weight**2)
            moves = chances_between(centred, 0, 1)
            one = moves @ np.tensordot(onward, one, 1)
            both = moves @ np.tensordot(onward, both, 1) @ moves.swapaxes(-1, -2)
        kinds = np.arange(len(opening))
        mean, square = (
            chances @ one[:, kinds, opening, 0],
            chances @ both[:, kinds, opening, opening],
        )
        return np.reshape(np.sqrt((square - mean**2).clip(0)), (len(_GRID), ratings))


def _autoregression(memory: float) -> tuple[Floats, Floats, Floats]:
    """Gauss-Hermite points, their weights, and the step between them by Mehler's formula."""
    points, weights = hermegauss(_POINTS)
    weights, degrees = weights / weights.sum(), np.arange(_POINTS)
    basis = hermevander(points, _POINTS - 1)
    basis /= np.sqrt(weights @ basis**2)
    return points, weights, (basis * memory**degrees) @ basis.T * weights
