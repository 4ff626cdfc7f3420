"""The cash account over one period, and what a payment within the period has grown to."""

from collections.abc import Callable

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.exponentials import ExponentialSum
from scenario_trees.dynamics.factors import Factors
from scenario_trees.dynamics.vasicek import level_integral, loading, product_integral

_GRID_POINTS = 401


class CashAccount:
    """Cash earns the short rate, whose integral over the period is sampled with the factors.

    A state is (x of the short rate at the start, the shock to its integral). Money paid in at u
    grows by the period's growth times the expected discount from the start to u given that state,
    so under risk-neutral drift every payment keeps its price exactly.
    """

    def __init__(self, factors: Factors, start: float, end: float) -> None:
        self._factors, self._start, self._end = factors, start, end
        self._a = float(factors.scenario_reversion[0])
        self._variance = float(factors.covariance[0, 0])
        self._spread = float(product_integral(self._a, self._a, end - start))
        self._interest = float(factors.expected_interest(start, end))
        # Tabulated, as every default has its own time and each would take a sum over a grid.
        self._grid = np.linspace(start, end, _GRID_POINTS)
        self._pulled = factors.pulled_interest(start, self._grid)

    def growth(self, state: Floats) -> Floats:
        """(nodes,): what 1 at the start has become."""
        reach = loading(self._a, self._end - self._start)
        return np.exp(self._interest + reach * state[:, 0] + state[:, 1])

    def growth_from(self, paid: Floats, state: Floats) -> Floats:
        """What 1 paid at `paid[i]` has become in `state[i]`."""
        dates, at = np.unique(paid, return_inverse=True)
        return np.exp(self._log_growth(dates)[at] - (self._loadings(dates).T[at] * state).sum(1))

    def grower(self, dates: Floats, amounts: Floats) -> Callable[[Floats], Floats]:
        """A function from states to the grown total of `amounts` (dates, assets)."""
        deviations = np.array(
            [self._factors.scales(self._start)[0], np.sqrt(self._variance * self._spread)]
        )
        return ExponentialSum(self._loadings, dates, amounts, deviations, self._log_growth(dates))

    def _share(self, paid: Floats) -> Floats:
        """The regression of the shock up to `paid` on the whole period's shock."""
        a, gone = self._a, paid - self._start
        shared = product_integral(a, a, gone)
        shared = shared + loading(a, self._end - paid) * level_integral(a, a, gone)
        return shared / self._spread

    def _loadings(self, paid: Floats) -> Floats:
        reach = loading(self._a, paid - self._start) - loading(self._a, self._end - self._start)
        return np.array([reach, self._share(paid) - 1])

    def _log_growth(self, paid: Floats) -> Floats:
        unexplained = product_integral(self._a, self._a, paid - self._start)
        unexplained = unexplained - self._share(paid) ** 2 * self._spread
        earlier = self._factors.steady_interest(self._start, paid)
        earlier = earlier + np.interp(paid, self._grid, self._pulled)
        return self._interest - earlier + self._variance * unexplained / 2
