"""Sums of discounted cash flows at many nodes at once."""

from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.model import MarketState

DEVIATIONS = 8
_TOLERANCE = 1e-12
_LARGEST_EXPONENT = 300


class ExponentialSum:
    """The sum over dates t of amounts[t, asset] exp(logs[t] - state . loadings(t)), at many states.

    A fund has hundreds of payment dates, but the exponential is smooth in t. It is evaluated on a
    few Chebyshev dates instead, whenever that reproduces every true date to rounding error for
    states up to `DEVIATIONS` of `deviations` from zero.
    """

    def __init__(
        self,
        loadings: Callable[[Floats], Floats],
        dates: Floats,
        amounts: Floats,
        deviations: Floats,
        logs: Floats,
    ) -> None:
        self._loadings, self._amounts, self._logs = loadings(dates), amounts, logs
        corners = DEVIATIONS * deviations * np.array([*product((1, -1), repeat=len(deviations))])
        if np.abs(corners @ self._loadings).max(initial=0) > _LARGEST_EXPONENT:
            return
        exact = np.exp(-corners @ self._loadings)
        for count in (4, 6, 8, 10, 12, 14, 16, 20, 24, 32, 48):
            if count >= len(dates):
                return
            middle, half = (dates[-1] + dates[0]) / 2, (dates[-1] - dates[0]) / 2
            points = chebpts1(count)
            spread = np.linalg.solve(
                chebvander(points, count - 1).T, chebvander((dates - middle) / half, count - 1).T
            )
            few = loadings(middle + half * points)
            if np.abs(np.exp(-corners @ few) @ spread / exact - 1).max() < _TOLERANCE:
                self._loadings, self._logs = few, np.zeros(0)
                self._amounts = (spread * np.exp(logs)) @ amounts
                return

    def __call__(self, states: Floats) -> Floats:
        """(nodes, figures) states to (nodes, assets) sums."""
        exponents = -states @ self._loadings
        if len(self._logs):
            exponents += self._logs
        return np.exp(exponents, out=exponents) @ self._amounts


def of_columns(total: Callable[..., Floats], at: list[int] | slice, state: MarketState) -> Floats:
    """With `partial` it makes a `Valuer` that can be pickled, as a lambda cannot."""
    return total(state.x[:, at])
