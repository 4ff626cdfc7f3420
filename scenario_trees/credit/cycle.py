"""A credit cycle that lasts.

The credit factors follow an autoregression from step to step, and the first also falls with the
level of spreads at the start of the step. Each step's factors are still standard normal.
"""

from collections.abc import Sequence

import numpy as np
import scipy  # Its parts load on first use, so a study that is refused never waits for them.

from scenario_trees.arrays import Floats
from scenario_trees.credit.copula import Copula


class CreditCycle:
    """Step `number` ends at `times[number]`. `ties` has each step's weight on the spread level.

    `carried` (nodes, dimensions) is the part of the last step's factors that spreads left
    unexplained. The t copula's normal carries nothing, as its tail is the same in any step.
    """

    def __init__(
        self, copula: Copula, times: Sequence[float], persistence: float, ties: Floats
    ) -> None:
        own = np.array([step_memory(persistence, years) for years in np.diff(times)])
        self._lasting = np.arange(copula.dimensions) < copula.factors
        self._first = self._lasting & (np.arange(copula.dimensions) == 0)
        self._memory = np.append(0, np.sqrt(own[1:] * own[:-1]))
        self.ties, self._overlaps = ties, np.zeros(len(ties))

    def link(self, covariances: Floats, left: Floats, deviations: Floats) -> None:
        """Allow for a first normal that moves with spreads, as it does in a pension study.

        For each step: its covariance with the move in the mean log spread; the share of that mean
        which the step leaves; and the mean's standard deviation at the step's start.
        """
        shared = 0.0
        for step, memory in enumerate(self._memory[:-1]):
            shared = shared * memory * left[step] + np.sqrt(1 - memory**2) * covariances[step]
            self._overlaps[step + 1] = shared / (deviations[step + 1] or 1)

    def known(self, number: int, carried: Floats, level: Floats | float) -> Floats | None:
        """(nodes, dimensions): the factors' mean in a step, given the `level` as a normal score."""
        if number == 1:
            return None
        memory, hidden = self._weights(number)
        tie = self.ties[number - 1] * self._first
        known = carried * memory * hidden - np.reshape(level, (-1, 1)) * tie
        if overlap := self._overlaps[number - 1] * self.ties[number - 1]:
            # What is carried and the level then tell partly the same thing, which counts once.
            wanted = (memory[0] * hidden[0]) ** 2 + tie[0] ** 2
            known[:, 0] *= np.sqrt(wanted / (wanted - 2 * overlap * memory[0] * hidden[0]))
        return known

    def unknown(self, number: int) -> Floats:
        """(dimensions,): the factors' standard deviation in a step, given all before it."""
        memory, hidden = self._weights(number)
        return np.sqrt(1 - memory**2) * hidden

    def carried(self, number: int, carried: Floats, normals: Floats) -> Floats:
        """After the step that drew these `normals`."""
        memory = self._weights(number)[0]
        return carried * memory + np.sqrt(1 - memory**2) * normals

    def autocorrelation(self, number: int, of_level: float) -> float:
        """Of the first factor with that of the step before, given the spread level's own."""
        if number == 1:
            return 0.0
        ties = self.ties[number - 2 : number]
        return float(
            self._memory[number - 1] * np.sqrt(1 - ties**2).prod() + of_level * ties.prod()
        )

    def _weights(self, number: int) -> tuple[Floats, Floats]:
        hidden = np.sqrt(1 - self.ties[number - 1] ** 2 * self._first)
        return self._memory[number - 1] * self._lasting, hidden


def step_memory(persistence: float, years: float) -> float:
    """The correlation of one step's factor with the next's, if whole years have `persistence`."""
    if years >= 1:
        return _between_means(persistence, years)
    found = scipy.optimize.brentq(
        lambda rate: _between_means(np.exp(-rate * years), 1 / years) - persistence, 5e-3, 50
    )
    return float(np.exp(-found * years))


def mean_variance(memory: float, count: float) -> float:
    """Of the mean of `count` terms of an autoregression with unit variance."""
    ends = 2 * memory * (1 - memory**count) / (count * (1 - memory) ** 2)
    return float(((1 + memory) / (1 - memory) - ends) / count)


def _between_means(memory: float, count: float) -> float:
    """The correlation of such a mean with the next."""
    covariance = memory * ((1 - memory**count) / (1 - memory) / count) ** 2
    return float(covariance / mean_variance(memory, count))
