"""Measures of a portfolio's value at the horizon, each with a 95% confidence interval.

A measure's error is that of a weighted mean of each scenario's influence on it. A quantile has no
smooth influence, so its interval comes from that of the tail's probability (Woodruff's method).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from models.risk import quantile_function
from scenario_trees.arrays import Floats

_Z = float(ndtri(0.975))
_NEAR = 0.2
"""The scenarios near a VaR are within this share of the tail's probability on each side of it."""


@dataclass(frozen=True)
class Interval:
    value: float
    low: float
    high: float

    def __add__(self, amount: float) -> "Interval":
        return Interval(self.value + amount, self.low + amount, self.high + amount)

    def __mul__(self, factor: float) -> "Interval":
        return Interval(self.value * factor, *sorted((self.low * factor, self.high * factor)))


@dataclass(frozen=True)
class TailRisk:
    """Losses beyond `confidence`, from the mean. The `fixed` pair are from a known amount that
    equals the estimated mean, so that the mean's own error is no part of theirs.
    """

    confidence: float
    var: Interval
    shortfall: Interval
    fixed_var: Interval
    fixed_shortfall: Interval
    scenarios: float
    """How many scenarios of equal weight would tell as much as those at and beyond the VaR."""


class Distribution:
    """Unless `sampled`, the scenarios are all that there are, and intervals have no width."""

    def __init__(
        self, values: Floats, probabilities: Floats, sampled: bool, hidden_variance: float = 0.0
    ) -> None:
        self.probabilities, self._sampled = probabilities, sampled
        # Measured from the first value, a portfolio without risk has losses of exactly zero.
        self.losses = values[0] - values
        self.losses -= (drift := float(probabilities @ self.losses))
        self._weighted = weighted = probabilities * self.losses
        self._mean_error = self._error(weighted @ weighted)
        self.mean = _around(float(values[0]) - drift, self._mean_error)
        variance = float(weighted @ self.losses)
        influence = weighted * self.losses - probabilities * variance
        std = (variance + hidden_variance) ** 0.5
        self.std = _around(std, self._error(influence @ influence) / (2 * std) if std else 0.0)
        self._squares = float(probabilities @ probabilities), float(probabilities @ weighted)
        self.quantile = quantile_function(self.losses, probabilities)

    def tail(self, confidence: float) -> TailRisk:
        var = float(self.quantile(confidence))
        rows = np.flatnonzero(self.losses >= var)
        chances, excess = self.probabilities[rows], self.losses[rows] - var
        scaled = excess / (1 - confidence)
        shortfall = var + float(chances @ scaled)
        variance, shared = self._moments(rows, scaled)
        centred = variance - 2 * shared + self._weighted @ self._weighted
        # With an atom at the VaR, count as much of it as brings the tail to its probability.
        variance_beyond, link = self._moments(rows, self._membership(chances, excess, confidence))
        reach = self._error(variance_beyond)
        near = self.quantile(np.clip(confidence + reach * np.linspace(-1, 1, 9), 0, 1))
        low, high, error = float(near[0]), float(near[-1]), self._mean_error
        down, up = var - low + error, high - var + error
        if np.diff(near).min() > 1e-9 * self.std.value:
            # A smooth quantile errs with the mean, so their difference errs less than the two
            # would. One that jumps from atom to atom does not.
            together = 2 * _Z**2 * link / reach
            down, up = (
                max(d * (d - together) + error**2, 0) ** 0.5 for d in (var - low, high - var)
            )
        return TailRisk(
            confidence,
            Interval(var, var - down, var + up),
            _around(shortfall, self._error(centred)),
            Interval(var, low, high),
            _around(shortfall, self._error(variance)),
            float(chances.sum() ** 2 / (chances @ chances)),
        )

    def tail_weights(self, tail: TailRisk) -> Floats:
        """Probabilities given the tail. Their mean loss is the expected shortfall."""
        rows, weights = np.flatnonzero(self.losses >= tail.var.value), np.zeros(len(self.losses))
        chances, excess = self.probabilities[rows], self.losses[rows] - tail.var.value
        weights[rows] = chances * self._membership(chances, excess, tail.confidence)
        return weights / (1 - tail.confidence)

    def near_weights(self, tail: TailRisk) -> Floats:
        """Probabilities given a loss near the VaR; or at it, if the scenarios are all there are."""
        reach = _NEAR * (1 - tail.confidence) * self._sampled
        low, high = self.quantile([tail.confidence - reach, tail.confidence + reach])
        weights = self.probabilities * ((self.losses >= low) & (self.losses <= high))
        return weights / weights.sum()

    def _membership(self, chances: Floats, excess: Floats, confidence: float) -> Floats:
        beyond = excess > 0
        edge = (1 - confidence - chances[beyond].sum()) / chances[~beyond].sum()
        return np.where(beyond, 1.0, edge)

    def _moments(self, rows: np.ndarray, amounts: Floats) -> tuple[float, float]:
        """The variance of the estimated mean of what is `amounts` in `rows` and zero elsewhere,
        and its covariance with that of the loss.
        """
        weighted, (squares, crossed) = self.probabilities[rows] * amounts, self._squares
        mean = weighted.sum()
        variance = weighted @ (weighted - 2 * mean * self.probabilities[rows]) + mean**2 * squares
        return float(variance), float(weighted @ self._weighted[rows] - mean * crossed)

    def _error(self, variance: float | np.floating) -> float:
        return _Z * max(float(variance), 0.0) ** 0.5 if self._sampled else 0.0


def _around(value: float, error: float) -> Interval:
    return Interval(value, value - error, value + error)
