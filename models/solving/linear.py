"""A flat linear programme, a solver's answer to it, and the bound that its duals prove."""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from models.programme.affine import Affine
from models.programme.problem import Problem, Rows
from scenario_trees.arrays import Floats

Status = Literal["optimal", "infeasible", "unbounded", "timeout", "failed"]


@dataclass(frozen=True)
class Answer:
    """`duals` say how much the cost falls as each row's right side rises."""

    status: Status
    x: Floats | None = None
    duals: Floats | None = None
    bound: float = -np.inf
    detail: str = ""


@dataclass(frozen=True)
class Branching:
    """For branch and bound: a feasible point to begin with, and the most nodes to visit.

    It may be asked for only the `first` answer. A `plain` search leaves out the costly steps that
    a count of nodes does not limit.
    """

    start: Floats | None = None
    nodes: int | None = None
    first: bool = False
    plain: bool = False


@dataclass(frozen=True)
class Deadline:
    seconds: float | None = None
    started: float = field(default_factory=time.perf_counter)

    @property
    def left(self) -> float:
        if self.seconds is None:
            return np.inf
        return max(self.started + self.seconds - time.perf_counter(), 0.0)


class Linear:
    """Minimise cost @ x + offset, where matrix @ x <= right, or equals it in the `equal` rows.

    Fixed variables are taken out, and `expand` puts them back.
    """

    def __init__(self, problem: Problem) -> None:
        """From a problem whose tails have been written out as rows."""
        rows, cost = problem.rows.values(), problem.cost.widened(problem.width).toarray()[0]
        amount = Affine.stack([each.amount for each in rows])
        matrix = amount.widened(problem.width)
        used = (np.bincount(matrix.indices, minlength=problem.width) > 0) | (cost != 0)
        free = (used & (problem.lower != problem.upper)) | (problem.lower > problem.upper)
        self.free, self.fixed = free, np.where(free, 0, np.clip(0, problem.lower, problem.upper))
        self.cost, self.offset = cost[free], float(problem.cost.at(self.fixed)[0])
        self.matrix, self.right = matrix[:, free], -amount.at(self.fixed)
        self.matrix.eliminate_zeros()
        self.equal = np.repeat([each.equal for each in rows], [each.amount.size for each in rows])
        self.lower, self.upper = problem.lower[free], problem.upper[free]
        self.integer = problem.integer[free]
        self.reach, self.breadth = problem.reach, problem.breadth

    def expand(self, x: Floats) -> Floats:
        full = self.fixed.copy()
        full[self.free] = np.clip(x, self.lower, self.upper)
        return full

    def nearest_miss(self) -> Linear:
        """The programme that minimises a new last variable, the most by which any row is missed."""
        problem, over = Problem(self.reach, self.breadth), Affine(self.matrix, -self.right)
        problem.add("x", self.cost.shape, self.lower, self.upper, integer=self.integer)
        problem.cost = Affine.each(problem.add("miss"))
        both = Affine.stack([over, -over[np.flatnonzero(self.equal)]])
        problem.rows["missed"] = Rows(both - problem.cost[np.zeros(both.size, dtype=int)])
        return Linear(problem)

    def violation(self, x: Floats) -> float:
        over = self.matrix @ np.clip(x, self.lower, self.upper) - self.right
        return float(np.where(self.equal, np.abs(over), over).max(initial=0))

    def proved_bound(self, duals: Floats, x: Floats) -> float:
        """A cost that no feasible point can beat, however inexact the duals (weak duality)."""
        return self.offset + self._least(self.cost, duals, np.maximum(self.reach, 2 * np.abs(x)))

    def disproved_by(self, duals: Floats) -> bool:
        """Whether the duals show that no point is feasible (Farkas's lemma)."""
        size = np.abs(duals).max(initial=0)
        return bool(
            0 < size < np.inf and self._least(0 * self.cost, duals / size, self.reach) > 1e-7
        )

    def _least(self, cost: Floats, duals: Floats, reach: Floats | float) -> float:
        duals = np.where(self.equal, duals, np.maximum(duals, 0))
        reduced = cost + duals @ self.matrix
        best = np.where(reduced > 0, self.lower, self.upper)
        best = np.where(np.isfinite(best), best, np.sign(best) * reach)
        return float(reduced @ best - duals @ self.right)
