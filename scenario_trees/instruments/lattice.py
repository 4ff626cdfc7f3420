"""Hull-White lattices for many callable bonds at once, from each one's first call to its maturity.

The state is the bond's short yield, as a standard normal score z. Scores move by one
Ornstein-Uhlenbeck chain, whatever the bond or the date, so a step of all the lattices is two
products with one matrix. A step of any length is exact in time: only the grid approximates.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.dynamics.vasicek import loading

SCORES = np.linspace(-6, 6, 97)
_GAP = SCORES[1] - SCORES[0]
_ROOT = np.exp(-(SCORES**2) / 4) / np.linalg.norm(np.exp(-(SCORES**2) / 4))
"""The square roots of the scores' chances."""


@cache
def _chain() -> tuple[Floats, Floats]:
    """The speeds of decay and the modes of a walk on `SCORES` whose long-run law is normal."""
    leaving = np.append(_ROOT[1:] / _ROOT[:-1], 0) + np.append(0, _ROOT[:-1] / _ROOT[1:])
    size = len(SCORES)
    speeds, modes = np.linalg.eigh(np.diag(leaving) - np.eye(size, k=1) - np.eye(size, k=-1))
    return np.append(0, speeds[1:] / speeds[1]), modes


def expected_later(values: Floats, correlation: Floats) -> Floats:
    """(..., cases, scores): the mean of `values` at a later score, given each score now."""
    speeds, modes = _chain()
    kept = np.exp(np.outer(np.log(correlation.clip(1e-300, 1)), speeds))
    return np.asarray((values @ (modes * _ROOT[:, None]) * kept) @ (modes.T / _ROOT))


@dataclass(frozen=True, eq=False)
class Lattice:
    """`counts` and `reversion` are by case. The rest are by date, one case after another.

    A `flow` is paid on its date whether or not the bond is called then. The first date's plays no
    part. `strike` is what a call then pays, and is infinite where there is none.
    """

    counts: Ints
    reversion: Floats
    time: Floats
    flow: Floats
    strike: Floats
    log_discount: Floats
    deviation: Floats
    """Of the short yield."""

    @cached_property
    def first(self) -> Ints:
        return np.cumsum(self.counts) - self.counts

    @property
    def values(self) -> Floats:
        """(cases,): on the valuation date, of all that follows the first date's flow."""
        return self._solved[0]

    @property
    def boundary(self) -> Floats:
        """By date: the issuer calls below this score, measured from that date's mean."""
        return self._solved[1] - self._fitted[1]

    def chances(self) -> tuple[Floats, Floats]:
        """By date, under its own forward measure: that its flow is paid, and of a call then."""
        paid, called = np.zeros((2, len(self.time)))
        weights = np.ones((len(self.counts), len(SCORES)))
        for number in range(self.counts.max()):
            cases, dates = self._reaching(number)
            if number:
                weights[cases] = self._onward(weights[cases], dates - 1, self._fitted[0][dates - 1])
            below = ((self._solved[1][dates, None] - SCORES) / _GAP + 0.5).clip(0, 1)
            paid[dates], called[dates] = (weights[cases] * e @ _ROOT**2 for e in (1, below))
            weights[cases] *= 1 - below
        return paid.clip(0), called.clip(0)

    def at(self, numbers: Ints) -> Floats:
        """(2, cases, scores): later flows on each case's date of that number, as a bullet and
        with the calls from that date on.
        """
        values = np.zeros((2, len(self.counts), len(SCORES)))
        for number in range(self.counts.max() - 2, numbers.min() - 1, -1):
            cases = np.flatnonzero((self.counts > number + 1) & (numbers <= number))
            dates = self.first[cases] + number
            values[:, cases] = self._held(values[:, cases], dates)
            values[1, cases] = np.minimum(values[1, cases], self.strike[dates, None])
        return values

    @cached_property
    def _solved(self) -> tuple[Floats, Floats]:
        values = np.zeros((len(self.counts), len(SCORES)))
        boundary = np.full(len(self.time), -np.inf)
        for number in range(self.counts.max() - 1, 0, -1):
            cases, later = self._reaching(number)
            held, strike = self._held(values[cases], later - 1), self.strike[later - 1, None]
            boundary[later - 1], values[cases] = _crossing(held, strike), np.minimum(held, strike)
        return values @ _ROOT**2 * np.exp(self.log_discount[self.first]), boundary

    @cached_property
    def _fitted(self) -> tuple[Floats, Floats]:
        """By date: the scale on the next discount that fits the curve, and the mean score."""
        scale, mean = np.ones(len(self.time)), np.zeros(len(self.time))
        weights = np.ones((len(self.counts), len(SCORES)))
        for number in range(1, self.counts.max()):
            cases, dates = self._reaching(number)
            found = self._onward(weights[cases], dates - 1, np.ones(len(dates)))
            scale[dates - 1] = 1 / (found @ _ROOT**2)
            weights[cases] = found = found * scale[dates - 1, None]
            mean[dates] = found @ (_ROOT**2 * SCORES)
        return scale, mean

    def _reaching(self, number: int) -> tuple[Ints, Ints]:
        """The cases that have a date of that number, and its place."""
        cases = np.flatnonzero(self.counts > number)
        return cases, self.first[cases] + number

    def _onward(self, weights: Floats, dates: Ints, scale: Floats) -> Floats:
        """State prices a step on, as multiples of the scores' chances. The chain is reversible."""
        tilt, correlation = self._step(dates)
        return expected_later(weights * tilt * scale[:, None], correlation)

    def _held(self, later: Floats, dates: Ints) -> Floats:
        """What a bond is worth on `dates` if it is not called, from its values a step `later`."""
        tilt, correlation = self._step(dates)
        forward = np.exp(self.log_discount[dates + 1] - self.log_discount[dates])
        discount = tilt * (forward * self._fitted[0][dates])[:, None]
        return discount * (self.flow[dates + 1, None] + expected_later(later, correlation))

    def _step(self, dates: Ints) -> tuple[Floats, Floats]:
        """The next step's discount by score, up to a scale, and its correlation of scores."""
        years, now = self.time[dates + 1] - self.time[dates], self.deviation[dates]
        reversion = self._reversions[dates]
        correlation = np.exp(-reversion * years) * now / self.deviation[dates + 1]
        return np.exp(-np.outer(loading(reversion, years) * now, SCORES)), correlation

    @cached_property
    def _reversions(self) -> Floats:
        return np.repeat(self.reversion, self.counts)


def _crossing(held: Floats, strike: Floats) -> Floats:
    """The score at which values, which fall with it, pass the strike."""
    above = (held > strike).sum(axis=1)
    place, rows = above.clip(1, len(SCORES) - 1), np.arange(len(held))
    high, low = held[rows, place - 1], held[rows, place]
    inside = (above == place) & (high > low)
    part = np.divide(high - strike[:, 0], high - low, out=np.zeros(len(held)), where=inside)
    edge = np.where(above > len(SCORES) / 2, np.inf, -np.inf)
    return np.where(above == place, SCORES[place - 1] + _GAP * part.clip(0, 1), edge)
