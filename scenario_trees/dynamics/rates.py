"""A short rate that is the sum of several Vasicek factors and a path fitted to the market's curve.

With V(t) the variance of the rate's integral over t years, a government zero is worth

    P(t, T) = P(0, T) / P(0, t) exp((V(T - t) - V(T) + V(t)) / 2 - sum of B(a, T - t) x(t)).
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.exponentials import DEVIATIONS, ExponentialSum
from scenario_trees.dynamics.vasicek import loading, loading_integral, product_integrals
from scenario_trees.market.curves import Curve
from scenario_trees.memory import remembered

BENCHMARK_YEARS = 10.0
"""The maturity of the zero whose yield is "the rate", and whose excess return is the premium."""


class RateFactors:
    """Later curves centre on the forward curve or, if `static`, on that of the valuation date."""

    def __init__(
        self, curve: Curve, reversion: Floats, covariance: Floats, premium: float, static: bool
    ) -> None:
        self.curve, self.reversion, self.covariance = curve, reversion, covariance
        self._static, reach = static, loading(reversion, BENCHMARK_YEARS)
        variance = reach @ covariance @ reach
        self.drift = covariance @ reach * (-np.log1p(premium) / variance if variance > 0 else 0)
        """Each factor's, a year. It is what gives bonds their term premium."""

    def loadings(self, ahead: Floats) -> Floats:
        """(factors, ...): how far the log price of a zero falls for each unit of a factor."""
        return loading(self.reversion.reshape(-1, *[1] * np.ndim(ahead)), ahead)

    @remembered
    def log_price(self, now: float, ahead: Floats) -> Floats:
        """Of government zeros, where every factor is zero."""
        if self._static:
            return self.curve.log_discount(ahead)
        return self.variance(ahead) / 2 - self.fitted(now + ahead) + self.fitted(now)

    def expected(self, years: float, x: Floats) -> Floats:
        """The mean of the factors `years` after they were x (nodes, factors)."""
        return x * np.exp(-self.reversion * years) + self.drift * loading(self.reversion, years)

    def scales(self, time: float) -> Floats:
        """Each factor's standard deviation, widened so that `DEVIATIONS` cover its drift."""
        deviations = np.sqrt(np.diag(self.covariance) * loading(2 * self.reversion, time))
        return deviations + np.abs(self.drift * loading(self.reversion, time)) / DEVIATIONS

    def yield_volatility(self, years: float) -> float:
        """Of the zero yield of that maturity, a year."""
        reach = loading(self.reversion, years) / years
        return float(np.sqrt(max(reach @ self.covariance @ reach, 0)))

    def fitted(self, time: ArrayLike) -> Floats:
        """The integral from 0 of the fitted path."""
        return self.variance(time) / 2 - self.curve.log_discount(time)

    def variance(self, years: ArrayLike) -> Floats:
        """V: that of the rate's integral over `years`."""
        if not self.covariance.any():
            return np.zeros(np.shape(years))
        return (product_integrals(self.reversion, years) * self.covariance).sum(axis=(-2, -1))

    def shared(self, years: Floats, later: Floats) -> Floats:
        """The covariance of the rate's integral over `years` with that over `years` + `later`."""
        products = product_integrals(self.reversion, years)
        levels = loading_integral(self.reversion, years[..., None])[..., None]
        levels = (levels - self.reversion * products) * loading(
            self.reversion, later[..., None, None]
        )
        return ((products + levels) * self.covariance).sum(axis=(-2, -1))


class RateAccount:
    """Cash over one period. A state is the factors at its start, and the shock to their integral.

    Money paid in at u grows by the period's growth times the expected discount from the start to
    u given that state. So without a term premium every payment keeps its price exactly.
    """

    def __init__(self, rates: RateFactors, start: float, end: float) -> None:
        self._rates, self._start, self._end = rates, start, end
        self._variance = float(rates.variance(end - start))
        self._interest = float(self._expected(np.asarray(end)))

    def growth(self, state: Floats) -> Floats:
        """(nodes,): what 1 at the start has become."""
        reach = loading(self._rates.reversion, self._end - self._start)
        return np.exp(self._interest + state @ np.append(reach, 1))

    def growth_from(self, paid: Floats, state: Floats) -> Floats:
        """What 1 paid at `paid[i]` has become in `state[i]`."""
        dates, at = np.unique(paid, return_inverse=True)
        return np.exp(self._log_growth(dates)[at] - (self._loadings(dates).T[at] * state).sum(1))

    def grower(self, dates: Floats, amounts: Floats) -> Callable[[Floats], Floats]:
        """A function from states to the grown total of `amounts` (dates, assets)."""
        deviations = np.append(self._rates.scales(self._start), np.sqrt(self._variance))
        return ExponentialSum(self._loadings, dates, amounts, deviations, self._log_growth(dates))

    def _expected(self, until: Floats) -> Floats:
        """The mean of the short rate's integral, where the factors start at zero."""
        rates, gone = self._rates, until - self._start
        drifts = loading_integral(rates.reversion, gone[..., None]) @ rates.drift
        return rates.fitted(until) - rates.fitted(self._start) + drifts

    def _share(self, paid: Floats) -> Floats:
        """The regression of the shock up to `paid` on the whole period's shock."""
        return self._rates.shared(paid - self._start, self._end - paid) / (self._variance or 1)

    def _loadings(self, paid: Floats) -> Floats:
        whole = self._rates.loadings(np.array([self._end - self._start]))
        return np.vstack([self._rates.loadings(paid - self._start) - whole, self._share(paid) - 1])

    def _log_growth(self, paid: Floats) -> Floats:
        unexplained = self._rates.variance(paid - self._start)
        unexplained = unexplained - self._share(paid) ** 2 * self._variance
        return self._interest - self._expected(paid) + unexplained / 2
