"""A linear programme that is solved many times over, each time from the last basis.

Little changes between solves, so the simplex method needs few steps. A tail has rows only
for the scenarios in it or near it. Leaving the others out relaxes the programme, so its optimum is
the true one as soon as none of them is in the tail.
"""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from models.programme.affine import Affine, expectation
from models.programme.problem import Problem, Tail
from models.solving.highs import STATUS, run
from models.solving.linear import Answer, Deadline
from scenario_trees.arrays import Floats, Ints

_CROSSED = 1e-10
_BATCH, _LEAST_BATCH = 0.04, 100
"""The share of a tail's scenarios, and the least number, that may get rows in one round."""
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}


@dataclass
class _Written:
    """`total` is the row that adds up a tail's excesses, and `scenarios` are those with rows."""

    total: int | None
    scenarios: Ints


class Warm:
    """`problem` without its whole numbers. Its rows stay, and `solve` takes the bounds."""

    def __init__(self, problem: Problem, deadline: Deadline) -> None:
        self._problem, self._deadline, self._highs = problem, deadline, highspy.Highs()
        self._refused, width = False, problem.width
        for name, value in _OPTIONS.items():
            self._heed(self._highs.setOptionValue(name, value))
        self._lower, self._upper = problem.lower.copy(), problem.upper.copy()
        self._cost = problem.cost.widened(width).toarray()[0]
        self._pull: Floats = np.zeros(width)
        cost = self._cost * problem.breadth
        starts = np.zeros(width, np.int32)
        self._heed(self._highs.addCols(width, cost, self._lower, self._upper, 0, starts, [], []))
        for rows in problem.rows.values():
            self._add_rows(rows.amount, rows.equal)
        self._tails = {tail: self._begin(tail) for tail in problem.tails.values()}

    def solve(self, lower: Floats, upper: Floats, pull: Floats) -> Answer:
        """`pull` is added to the costs. The answer has a bound only without it."""
        if (lower > upper).any():
            return Answer("infeasible")
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper)).astype(np.int32)
        self._lower, self._upper, highs = lower.copy(), upper.copy(), self._highs
        self._heed(highs.changeColsBounds(len(changed), changed, lower[changed], upper[changed]))
        changed, self._pull = np.flatnonzero(pull != self._pull).astype(np.int32), pull
        cost = (self._cost + pull)[changed] * self._problem.breadth
        self._heed(highs.changeColsCost(len(changed), changed, cost))
        while True:
            if self._refused:
                return Answer("failed", detail="HiGHS refused the programme")
            if not (left := self._deadline.left):
                return Answer("timeout")
            highs.setOptionValue("time_limit", highs.getRunTime() + left)
            run(highs)
            if highs.getModelStatus().name not in (*STATUS, "kUnknown"):
                # HiGHS can fail to go on from a basis, and yet solve the programme afresh.
                highs.clearSolver()
                run(highs)
            if (status := STATUS.get(highs.getModelStatus().name, "failed")) != "optimal":
                return Answer(status)
            x = np.clip(highs.getSolution().col_value[: len(lower)], lower, upper)
            if not sum(self._extend(tail, x) for tail in self._tails):
                bound = -np.inf if pull.any() else float(self._problem.cost.at(x)[0])
                return Answer("optimal", x, None, bound)

    def _begin(self, tail: Tail) -> _Written:
        """One row for the mean excess keeps the threshold from falling without end."""
        if tail.total is None:
            return _Written(None, np.zeros(0, dtype=int))
        total = Affine.each(np.array([tail.total]))
        self._add_rows(expectation(_excess(tail, slice(None)), tail.probability) - total)
        self._add_rows(total * -self._problem.breadth)
        return _Written(self._highs.getNumRow() - 1, np.zeros(0, dtype=int))

    def _extend(self, tail: Tail, x: Floats) -> int:
        """Give rows to the scenarios that are furthest into the tail without one."""
        written, excess = self._tails[tail], tail.excess(x)
        if tail.total is not None and tail.probability @ excess.clip(0) <= x[tail.total] + 1e-13:
            return 0
        excess[written.scenarios] = 0
        found = np.flatnonzero(excess > _CROSSED)
        most = max(int(_BATCH * len(excess)), _LEAST_BATCH)
        if not (count := len(found := found[np.argsort(-excess[found], kind="stable")[:most]])):
            return 0
        rows = _excess(tail, found)
        if written.total is not None:
            first, zeros = self._highs.getNumCol(), np.zeros(count)
            place = np.arange(count, dtype=np.int32), np.full(count, written.total, np.int32)
            mass = tail.probability[found] * self._problem.breadth
            self._heed(
                self._highs.addCols(count, zeros, zeros, zeros + np.inf, count, *place, mass)
            )
            rows = rows - Affine.each(first + np.arange(count))
        self._add_rows(rows)
        written.scenarios = np.append(written.scenarios, found)
        return count

    def _add_rows(self, amount: Affine, equal: bool = False) -> None:
        matrix, right = sparse.csr_array(amount.matrix, copy=True), -amount.constant
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        left = right if equal else np.full(len(right), -np.inf)
        places = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        self._heed(self._highs.addRows(len(right), left, right, matrix.nnz, *places, matrix.data))

    def _heed(self, status: highspy.HighsStatus) -> None:
        """HiGHS leaves out what it refuses, and would solve the rest."""
        self._refused |= status == highspy.HighsStatus.kError


def _excess(tail: Tail, scenarios: Ints | slice) -> Affine:
    loss = tail.loss if isinstance(scenarios, slice) else tail.loss[scenarios]
    if tail.threshold is None:
        return loss
    return loss - Affine.each(np.full(loss.size, tail.threshold))
