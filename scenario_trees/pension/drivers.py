"""The joint law of a year's shocks: rates, spreads, inflation, growth assets and the credit factor.

Inflation is one more factor of the bond market, with its sign turned: an index-linked payment is
discounted at the short rate less inflation, as a corporate one is at the rate plus a spread.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.factors import Factors
from scenario_trees.dynamics.vasicek import level_integral, loading, product_integral
from scenario_trees.market.market import Market, Process
from scenario_trees.pension.assumptions import (
    INFLATION,
    Correlations,
    Inflation,
    correlation_matrix,
)


class Drivers(Factors):
    """The factors are the rate, the spreads of `ratings` and, last, inflation with its sign turned.

    A year's shocks are those to each factor, to the integrals of the first and the last, to each
    of `growth` (standard normal) and to the credit factor (likewise).
    """

    def __init__(
        self,
        market: Market,
        inflation: Inflation,
        ratings: Sequence[str],
        growth: Sequence[str],
        correlations: Correlations,
    ) -> None:
        spreads = Factors(market, ratings).names[1:]
        self.correlation = correlation_matrix(market, spreads, growth, correlations)
        self.inflation = last = len(spreads) + 1
        signs = np.where(np.arange(len(self.correlation)) == last, -1, 1)
        turned = self.correlation * np.outer(signs, signs)
        curve = inflation.extended()
        process = Process(inflation.volatility, inflation.reversion)
        with_others = dict(zip(("rate", *spreads), turned[last].tolist(), strict=False))
        wider = replace(
            market,
            spreads={
                **market.spreads,
                INFLATION: replace(curve, log_discounts=-curve.log_discounts),
            },
            processes={**market.processes, INFLATION: process},
            correlations={**market.correlations, INFLATION: with_others},
        )
        super().__init__(wider, [*ratings, INFLATION])
        self.root = _root(self._yearly_covariance(turned))
        """(shocks, dimensions): turns independent normals into a year's shocks."""
        self._prices: dict[tuple[int, float, bytes], Floats] = {}

    def log_prices(self, factor: int, now: float, ahead: Floats) -> Floats:
        """`log_price`, kept, as every batch of scenarios asks for the same ones."""
        key = factor, now, ahead.tobytes()
        if key not in self._prices:
            self._prices[key] = self.log_price(factor, now, now + ahead)
        return self._prices[key]

    def log_inflation(self, year: int, x: Floats, shock: Floats) -> Floats:
        """Over the year after `year`, from the factor `x` then and the `shock` to its integral."""
        ends = np.array([year, year + 1.0])
        fitted = np.diff(self._fitted(self.inflation, ends) - self._fitted(0, ends))[0]
        return -(fitted + loading(self.reversion[-1], 1.0) * x + shock)

    def _yearly_covariance(self, correlation: Floats) -> Floats:
        extra = len(correlation) - len(self.names)
        a = np.append(self.scenario_reversion, np.zeros(extra))
        size = np.append(self.volatility, np.ones(extra))
        shocks = [(each, False) for each in range(len(a))]
        shocks[len(self.names) : len(self.names)] = [(0, True), (self.inflation, True)]

        def kernel(one: tuple[int, bool], other: tuple[int, bool]) -> float:
            (level, second), (integral, first) = sorted((one, other), key=lambda each: each[1])
            if second:
                return float(product_integral(a[level], a[integral], 1.0))
            if first:
                return float(level_integral(a[integral], a[level], 1.0))
            return float(loading(a[level] + a[integral], 1.0))

        source = [each for each, _ in shocks]
        scale = (correlation * np.outer(size, size))[np.ix_(source, source)]
        return scale * np.array([[kernel(one, other) for other in shocks] for one in shocks])


def _root(covariance: Floats) -> Floats:
    """The symmetric root of the correlations, which unlike eigenvectors has no signs to choose."""
    deviation = np.sqrt(np.diag(covariance))
    moving = deviation > 0
    scale = deviation[moving]
    values, vectors = np.linalg.eigh(covariance[np.ix_(moving, moving)] / np.outer(scale, scale))
    root = np.zeros((len(covariance), len(scale)))
    root[moving] = scale[:, None] * (vectors * np.sqrt(values.clip(0))) @ vectors.T
    return root
