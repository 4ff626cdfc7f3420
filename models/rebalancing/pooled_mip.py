"""A MIP whose scenarios are pooled, so that it stays small. Pooling relaxes it, so bounds hold."""

from dataclasses import replace

import numpy as np

from models.programme.problem import Problem
from models.solving.highs import solve_highs
from models.solving.linear import Answer, Branching, Deadline, Linear
from models.solving.pooling import Pools, written_out
from models.solving.routes import Route, Solver
from scenario_trees.arrays import Floats

_SHORT = 500
"""A tail of up to this many scenarios is written in full."""
_NODE = 2_000
"""What a node of branch and bound costs whatever its size, in coefficients."""
_LATE = 1_000
"""A round in which pools are only split, so that refining them must end."""


class PooledMIP:
    """The first variables of `problem` are the weights. Its pools begin as its relaxation needs."""

    def __init__(self, problem: Problem, deadline: Deadline) -> None:
        self._problem, self._deadline = problem, deadline
        self._pools = {e: Pools(e, e.loss.size > _SHORT) for e in problem.tails.values()}
        if not all(each.whole for each in self._pools.values()):
            seconds = None if deadline.seconds is None else deadline.left
            relaxed = problem.extended(integer=np.zeros(problem.width, dtype=bool))
            Route(Solver(name="highs-pooled", time_limit=seconds), self._pools).solve(relaxed)

    def solve(self, gap: float, work: float, start: Floats | None = None) -> Answer:
        """`work` is nodes times their size, so that the answer is the same on every machine.

        `start` is weights that meet the limits. The pools are first made exact there.
        """
        point = None
        while start is not None:
            fixed = self._flat().with_fixed(np.arange(len(start)), start)
            point = self._run(fixed, gap, work, None).x
            if point is None or not self.refine(point):
                break
        return self._run(self._flat(), gap, work, point)

    def refine(self, x: Floats, limits_only: bool = False) -> bool:
        """Split the pools that understate a tail at `x`, and say whether there were any."""
        tails = self._problem.tails.items()
        chosen = [e for name, e in tails if not (limits_only and name.startswith("objective"))]
        point = x[: self._problem.width]
        return sum(self._pools[each].refine(point, _LATE, exact=True) for each in chosen) > 0

    def _flat(self) -> Problem:
        return written_out(self._problem, self._pools)

    def _run(self, flat: Problem, gap: float, work: float, start: Floats | None) -> Answer:
        if not self._deadline.left:
            return Answer("timeout")
        linear = Linear(flat)
        nodes = int(min(max(work / (linear.matrix.nnz + _NODE), 1), 2**30))
        search = Branching(None if start is None else start[linear.free], nodes)
        found = solve_highs(linear, self._deadline, gap, search)
        return found if found.x is None else replace(found, x=linear.expand(found.x))
