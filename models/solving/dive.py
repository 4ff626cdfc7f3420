"""A relaxed programme whose variables are fixed a few at a time, and which stays feasible."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.programme.problem import Problem
from models.solving.linear import Answer, Deadline
from scenario_trees.arrays import Flags, Floats, Ints

Relaxation = Callable[[Floats, Floats, Floats], Answer]
"""Solves the relaxed programme, given lower bounds, upper bounds and added costs."""

_PULL = 10.0
"""The cost of being a unit from a target. A unit of wealth is worth about 1 to any objective."""


@dataclass(frozen=True)
class Pace:
    """`share` of what is left is settled in each round. For the first `rounds`, an asset that is
    not used may still come in. A start may take up to `solves`, and up to `swaps` of them in one
    repair. The solver leaves `dust` for zero.
    """

    share: float
    rounds: int
    solves: int
    swaps: int
    dust: float


CAREFUL, HASTY = Pace(0.25, 25, 1500, 40, 2e-9), Pace(0.6, 1, 80, 8, 1e-7)
"""For a simplex method that goes on from its last answer, and for a solver that begins afresh."""


class Place(NamedTuple):
    """The bounds so far, and the optimum within them. The arrays are never changed."""

    x: Floats
    lower: Floats
    upper: Floats


class SpentError(Exception):
    """The time or the solves have run out."""


class Dive:
    """To go back, set `at` to what it was."""

    def __init__(
        self, problem: Problem, solve: Relaxation, pace: Pace, deadline: Deadline, x: Floats
    ) -> None:
        self.problem, self.pace, self.at = problem, pace, Place(x, problem.lower, problem.upper)
        self._solve, self._deadline, self._solves = solve, deadline, 0

    @property
    def cost(self) -> float:
        return float(self.problem.cost.at(self.at.x)[0])

    @property
    def hurried(self) -> bool:
        """Whether time is so short that a rough answer is better than none."""
        seconds = self._deadline.seconds
        return seconds is not None and self._deadline.left < seconds / 2

    def some(self, count: float, times: float = 1.0) -> int:
        """How many of `count` to settle in this round."""
        share = 1.0 if self.hurried else min(self.pace.share * times, 0.9)
        return max(math.ceil(share * count - 1e-9), 1)

    def free(self, columns: Ints) -> Flags:
        return self.at.lower[columns] < self.at.upper[columns]

    def fix(self, columns: Ints, values: Floats | float) -> bool:
        """Fix some variables and solve again. If nothing is then feasible, nothing changes."""
        lower, upper = self.at.lower.copy(), self.at.upper.copy()
        lower[columns] = upper[columns] = np.clip(values, lower[columns], upper[columns])
        if (np.abs(lower[columns] - values) > self.pace.dust).any():
            return False
        for each in self.problem.switches.values():
            closed = each.columns[upper[each.on] < 0.5]
            lower[closed], upper[closed] = lower[closed].clip(0), upper[closed].clip(max=0)
        if (x := self._solved(lower, upper, np.zeros(len(lower)))) is not None:
            self.at = Place(x, lower, upper)
        return x is not None

    def reachable(
        self, columns: Ints, targets: Floats | float, worth: Floats | float = 1.0
    ) -> Flags:
        """Which variables get to their `targets` when all are pulled there at once.

        Those can be fixed together. This programme is always feasible, and so is quick. Proving
        that one is not can take the simplex method far longer.
        """
        if (x := self.pulled(columns, targets, worth)) is None:
            return np.zeros(columns.shape, dtype=bool)
        return np.abs(x[columns] - targets) <= self.pace.dust / 2

    def pulled(
        self, columns: Ints, targets: Floats | float, worth: Floats | float = 1.0
    ) -> Floats | None:
        """The point at which the variables are nearest to their `targets`. Nothing is fixed.

        `worth` is how much a unit of each variable counts, against a unit of wealth.
        """
        lower, upper = self.at.lower.copy(), self.at.upper.copy()
        ends = np.clip(targets, lower[columns], upper[columns])
        falls, pull = self.at.x[columns] > ends, np.zeros(len(lower))
        lower[columns[falls]], upper[columns[~falls]] = ends[falls], ends[~falls]
        pull[columns] = np.where(falls, _PULL, -_PULL) * worth
        return self._solved(lower, upper, pull)

    def _solved(self, lower: Floats, upper: Floats, pull: Floats) -> Floats | None:
        self._solves += 1
        if self._solves > self.pace.solves:
            raise SpentError
        if (answer := self._solve(lower, upper, pull)).status == "timeout":
            raise SpentError
        return answer.x if answer.status == "optimal" else None
