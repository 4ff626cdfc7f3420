"""A programme with whole numbers: a start, then branch and bound for as long as is allowed."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from models.programme.affine import linear
from models.programme.problem import Problem
from models.solving.dive import CAREFUL, HASTY
from models.solving.linear import Answer, Deadline, Search
from models.solving.start import Start, find_start, relaxed
from models.solving.warm import Warm
from scenario_trees.arrays import Floats

WORK = 1e8
"""With no time limit, the most nodes of branch and bound, times the size of each."""
_NODE = 2_000
"""What a node costs whatever its size, in coefficients."""
_DENSE = 250_000
"""Above this many coefficients, HiGHS can take many minutes over the first node alone."""
_WIDE = 6_000
"""Above this many variables with later trades, the simplex method is slow even when warm."""

Engine = Callable[[Problem, Search], Answer]
"""Solves a programme of either kind. Its answers have the programme's own columns."""


def solve_mixed(problem: Problem, engine: Engine, deadline: Deadline, gap: float) -> Answer:
    """The better of a start and of the `engine`'s search from it, with the better bound.

    With no deadline the search has a limit on its work, which is the same on every machine. At
    either limit the status is "timeout".
    """
    start = _start(problem, engine, deadline)
    if start.relaxed.status in ("infeasible", "timeout"):
        return Answer(start.relaxed.status)
    x, bound = start.x, start.relaxed.bound
    if x is None and start.settled and (nodes := _nodes(start.settled)):
        x = engine(start.settled, Search(nodes=max(nodes // 10, 1))).x
    if x is not None and _cost(problem, x) - bound <= gap / 10:
        return Answer("optimal", x, None, bound)
    nodes = _nodes(problem)
    if deadline.seconds is None and not nodes:
        found = Answer("timeout")
    else:
        found = engine(problem, Search(x, nodes if deadline.seconds is None else None))
    if x is None and found.x is None:
        return found
    if x is not None and (
        found.x is None or _cost(problem, x) < _cost(problem, found.x) - gap / 10
    ):
        found = replace(found, x=x, status="optimal" if found.status == "optimal" else "timeout")
    assert found.x is not None
    bound = max(bound, found.bound)
    proved = _cost(problem, found.x) - bound <= gap
    return replace(found, bound=bound, status="optimal" if proved else found.status)


def _start(problem: Problem, engine: Engine, deadline: Deadline) -> Start:
    loose = relaxed(problem)
    if problem.breadth == 1 or problem.width <= _WIDE:
        start = find_start(problem, Warm(loose, deadline).solve, CAREFUL, deadline)
        if start.relaxed.status not in ("failed", "unbounded"):
            return start

    def cold(lower: Floats, upper: Floats, pull: Floats) -> Answer:
        cost = loose.cost + linear(pull)
        return engine(loose.extended(lower=lower, upper=upper, cost=cost), Search())

    return find_start(problem, cold, HASTY, deadline)


def _nodes(problem: Problem) -> int:
    """How many nodes `WORK` comes to. It is none if even the first would be too much."""
    free = problem.lower < problem.upper
    amounts = [each.amount for each in problem.rows.values()]
    amounts += [each.loss for each in problem.tails.values()]
    size = sum(np.count_nonzero(free[each.matrix.indices]) for each in amounts)
    return 0 if size > _DENSE else max(int(WORK / (size + _NODE)), 1)


def _cost(problem: Problem, x: Floats) -> float:
    return float(problem.cost.at(x)[0])
