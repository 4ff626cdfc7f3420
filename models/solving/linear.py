"""A flat linear programme, a solver's answer to it, and the bound that its duals prove."""

from __future__ import annotations

import time
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from scipy import sparse

from models.programme.affine import Affine
from models.programme.problem import Problem
from scenario_trees.arrays import Flags, Floats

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
class Deadline:
    seconds: float | None = None
    started: float = field(default_factory=time.perf_counter)

    @property
    def left(self) -> float:
        if self.seconds is None:
            return np.inf
        return max(self.started + self.seconds - time.perf_counter(), 0.0)


@dataclass(frozen=True, eq=False)
class Linear:
    """Minimise cost @ x + offset, where matrix @ x <= right, or equals it in the `equal` rows.

    Fixed variables are taken out, and `expand` puts them back.
    """

    cost: Floats
    offset: float
    matrix: sparse.csr_array
    right: Floats
    equal: Flags
    lower: Floats
    upper: Floats
    integer: Flags
    reach: float
    breadth: float
    free: Flags
    fixed: Floats

    @classmethod
    def of(cls, problem: Problem) -> Linear:
        """From a problem whose tails have been written out as rows."""
        rows, cost = problem.rows.values(), problem.cost.widened(problem.width).toarray()[0]
        amount = Affine.stack([each.amount for each in rows])
        matrix = amount.widened(problem.width)
        used = (np.bincount(matrix.indices, minlength=problem.width) > 0) | (cost != 0)
        free = (used & (problem.lower != problem.upper)) | (problem.lower > problem.upper)
        fixed = np.where(free, 0, np.clip(0, problem.lower, problem.upper))
        matrix = matrix[:, free]
        matrix.eliminate_zeros()
        return cls(
            cost[free],
            float(problem.cost.at(fixed)[0]),
            matrix,
            -amount.at(fixed),
            np.repeat([each.equal for each in rows], [each.amount.size for each in rows]),
            problem.lower[free],
            problem.upper[free],
            problem.integer[free],
            problem.reach,
            problem.breadth,
            free,
            fixed,
        )

    def expand(self, x: Floats) -> Floats:
        full = self.fixed.copy()
        full[self.free] = np.clip(x, self.lower, self.upper)
        return full

    def nearest_miss(self) -> Linear:
        """The programme that minimises a new last variable, the most by which any row is missed."""
        rows = sparse.vstack([self.matrix, -self.matrix[self.equal]])
        return replace(
            self,
            cost=np.append(0 * self.cost, 1),
            offset=0.0,
            matrix=sparse.csr_array(sparse.hstack([rows, -np.ones((rows.shape[0], 1))])),
            right=np.append(self.right, -self.right[self.equal]),
            equal=np.zeros(rows.shape[0], dtype=bool),
            lower=np.append(self.lower, 0),
            upper=np.append(self.upper, np.inf),
            integer=np.append(self.integer, False),
        )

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
