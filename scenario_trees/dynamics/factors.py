"""The joint law of the short rate and the spreads, and the bond prices that follow from it.

Each factor is phi(t) + x(t), where x is an Ornstein-Uhlenbeck process from zero and phi is fitted
to the market's curve. Factor 0 is the short rate r; a rating's bonds are discounted at r plus its
spread. With V(t) the variance of the integral of the discount rate over t years,

    P(t, T) = P(0, T) / P(0, t) exp((V(T - t) - V(T) + V(t)) / 2 - sum of B(a, T - t) x(t)).
"""

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.exponentials import DEVIATIONS
from scenario_trees.dynamics.model import Shock
from scenario_trees.dynamics.vasicek import (
    level_integral,
    loading,
    loading_integral,
    product_integral,
)
from scenario_trees.errors import InputError
from scenario_trees.market.market import RATE, Market, spread_names
from scenario_trees.memory import remembered

_DRIFT_STEPS = 400


def shock_covariance(shocks: Sequence[Shock], correlation: Floats, years: float) -> Floats:
    """Over a step, given the `correlation` of the Brownian motions behind the `shocks`."""
    if delay := max(each.delay for each in shocks):
        return _with_delay(shocks, correlation, delay, years - delay)
    size, a = np.array([(each.volatility, each.reversion) for each in shocks]).T
    kernels = loading(a[:, None] + a, years)
    for place in np.flatnonzero([each.integral for each in shocks]):
        kernels[place] = kernels[:, place] = [
            (product_integral if each.integral else level_integral)(a[place], each.reversion, years)
            for each in shocks
        ]
    return correlation * np.outer(size, size) * kernels


def _with_delay(shocks: Sequence[Shock], correlation: Floats, first: float, rest: float) -> Floats:
    """As two steps. In the `first`, the factors with a delay do not revert."""
    early = [each._replace(reversion=0.0, delay=0.0) if each.delay else each for each in shocks]
    late, carried = [each._replace(delay=0.0) for each in shocks], np.eye(len(shocks))
    for place, each in enumerate(late):
        if each.integral:
            carried[place, late.index(each._replace(integral=False))] = loading(
                each.reversion, rest
            )
        else:
            carried[place, place] = np.exp(-each.reversion * rest)
    before = carried @ shock_covariance(early, correlation, first) @ carried.T
    return before + shock_covariance(late, correlation, rest)


def principal_axes(covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """The standard deviations, and the eigenvalues and eigenvectors of the correlations."""
    deviation = np.sqrt(np.diag(covariance))
    scale = np.where(deviation > 0, deviation, 1)
    return deviation, *np.linalg.eigh(covariance / np.outer(scale, scale))


class Factors:
    """The factors that a rating scale needs. Notches without a spread share their letter's.

    Later curves centre on the forward curves or, if `static`, on those of the valuation date.
    """

    def __init__(self, market: Market, ratings: Sequence[str], static: bool = False) -> None:
        self._static, spreads = static, spread_names(market, ratings)
        self.names = (RATE, *dict.fromkeys(spreads))
        self.curves = [market.curves[name] for name in self.names]
        self.processes = [market.process(name) for name in self.names]
        terms: Floats = np.array([astuple(each) for each in self.processes], dtype=float)
        self.volatility, self.reversion, price_of_risk, real = terms.T
        self.scenario_reversion: Floats = np.where(np.isnan(real), self.reversion, real)
        self._premium = self.volatility * price_of_risk
        correlation = np.array([[market.correlation(a, b) for b in self.names] for a in self.names])
        if (least := np.linalg.eigvalsh(correlation)[0]) < -1e-10:
            raise InputError(
                "The correlations of the rate and the spreads cannot all hold at once (their "
                f"matrix has an eigenvalue of {least:.3g}). Move them towards each other or zero."
            )
        self.covariance = correlation * np.outer(self.volatility, self.volatility)
        self.shocks = [*map(Shock, self.names, self.volatility, self.scenario_reversion)]
        self.shocks.append(self.shocks[0]._replace(integral=True))
        self._between = np.pad(correlation, (0, 1), "wrap")

    @remembered
    def log_price(self, factor: int, now: float, due: ArrayLike) -> Floats:
        """log P(now, due) where every x is zero. `factor` 0 is a government bond."""
        due = np.asarray(due, dtype=float)
        if self._static:
            now, due = 0.0, due - now
        fitted = self._fitted(factor, due) - self._fitted(factor, now)
        return self._variance(factor, due - now) / 2 - fitted

    @remembered
    def levels(self, time: float) -> Floats:
        """phi(time): the short rate and each spread where every x is zero."""
        reach = loading(self.reversion, time)
        convexity = np.diag(self.covariance) * reach**2 / 2
        convexity[1:] += self.covariance[0, 1:] * reach[0] * reach[1:]
        return np.array([curve.forward_rate(time) for curve in self.curves]) + convexity

    def scales(self, time: float) -> Floats:
        """Each x's standard deviation at `time`, widened so that `DEVIATIONS` cover its drift."""
        deviations = self.volatility * np.sqrt(loading(2 * self.scenario_reversion, time))
        return deviations + np.abs(self._drift(0.0, time)) / DEVIATIONS

    def shock_covariance(self, years: float) -> Floats:
        """The covariance, over a step, of each x and (last) of the short rate's integral."""
        return shock_covariance(self.shocks, self._between, years)

    def expected(self, start: float, end: float, x: Floats) -> Floats:
        """The mean of x at `end`, given x (nodes, factors) at `start`."""
        return x * np.exp(-self.scenario_reversion * (end - start)) + self._drift(start, end)

    @remembered
    def _drift(self, start: float, end: float) -> Floats:
        a, years = self.scenario_reversion, end - start
        drift = self._premium * loading(a, years)
        for factor in np.flatnonzero(a != self.reversion):
            left, pulls = self._reversion_pull(int(factor), start, np.asarray(end))
            within = exprel(-a[factor] * years / _DRIFT_STEPS)
            drift[factor] += pulls @ np.exp(-a[factor] * left) * within
        return drift

    def expected_interest(self, start: float, end: ArrayLike) -> Floats:
        """The mean of the short rate's integral from `start` to `end`, where x starts at zero."""
        return self.steady_interest(start, end) + self.pulled_interest(start, end)

    def steady_interest(self, start: float, end: ArrayLike) -> Floats:
        """The part of `expected_interest` from the fitted curve and the price of risk."""
        end, a = np.asarray(end, dtype=float), self.scenario_reversion[0]
        total = self._fitted(0, end) - self._fitted(0, start)
        return total + self._premium[0] * loading_integral(a, end - start)

    def pulled_interest(self, start: float, end: ArrayLike) -> Floats:
        """The part from a real-world reversion. Each `end` takes a sum over a fine grid."""
        end, a = np.asarray(end, dtype=float), self.scenario_reversion[0]
        if a == self.reversion[0]:
            return np.zeros_like(end)
        left, pulls = self._reversion_pull(0, start, end)
        step = (end - start) / _DRIFT_STEPS
        within = loading_integral(a, step) / np.where(step > 0, step, 1)
        return (pulls * (loading(a, left) + np.exp(-a * left) * within)).sum(axis=0)

    def _reversion_pull(self, factor: int, start: float, end: Floats) -> tuple[Floats, Floats]:
        """The time left after each step of a fine grid, and the drift (a - real-world a) phi(u) du.

        Callers average their kernels over each step, as a midpoint is poor under strong reversion.
        """
        grid = np.linspace(start, end, _DRIFT_STEPS + 1)
        own = self._fitted(factor, grid) - (self._fitted(0, grid) if factor else 0)
        gap = self.reversion[factor] - self.scenario_reversion[factor]
        return end - grid[1:], gap * np.diff(own, axis=0)

    def _fitted(self, factor: int, time: ArrayLike) -> Floats:
        """The integral from 0 of phi for the short rate plus the factor's spread."""
        logs = sum(self.curves[each].log_discount(time) for each in {0, factor})
        return self._variance(factor, time) / 2 - logs

    def _variance(self, factor: int, years: ArrayLike) -> Floats:
        a, covariance = self.reversion, self.covariance
        total = np.zeros(np.shape(years))
        for one, other in ((0, 0), (factor, factor), (0, factor))[: 3 if factor else 1]:
            if weight := covariance[one, other] * (1 + (one != other)):
                total = total + weight * product_integral(a[one], a[other], years)
        return total
