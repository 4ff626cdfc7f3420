"""A programme with whole numbers: a start, then branch and bound for as long as is allowed."""

from collections.abc import Callable
from dataclasses import replace

from models.programme.affine import linear
from models.programme.problem import Problem
from models.solving.dive import CAREFUL, HASTY
from models.solving.linear import Answer, Branching, Deadline
from models.solving.start import Start, find_start, relaxed
from models.solving.tightening import tightened
from models.solving.warm import Warm
from scenario_trees.arrays import Floats

WORK = 3e7
"""With no time limit, the most nodes of branch and bound, times the size of each."""
_NODE = 2_000
"""What a node costs whatever its size, in coefficients."""
_SMALL = 10_000
"""Up to this many coefficients, all of HiGHS's heuristics are quick."""
_DENSE = 250_000
"""Above this many coefficients, HiGHS can take many minutes over the first node alone."""
_WHOLE = 150
"""Once there is a start, each whole number counts as this many of them, for its cuts."""
_WIDE = 6_000
"""Above this many variables with later trades, the simplex method is slow even when warm."""

Engine = Callable[[Problem, Branching], Answer]
"""Solves a programme of either kind. Its answers have the programme's own columns."""


def solve_mixed(
    problem: Problem, engine: Engine, deadline: Deadline, gap: float, effort: float = 1.0
) -> Answer:
    """The better of a start and of the `engine`'s search from it, with the better bound.

    With no deadline the search does `effort` times `WORK`, which is the same on every machine. At
    either limit the status is "timeout".
    """
    problem, work = tightened(problem), effort * WORK
    start = _start(problem, engine, deadline)
    if start.relaxed.status in ("infeasible", "timeout"):
        return Answer(start.relaxed.status)
    x, bound = start.x, start.relaxed.bound
    # What the dive leaves open is a far easier search than the whole programme.
    if x is None and start.settled and (size := _size(start.settled)) <= 8 * _DENSE:
        x = engine(start.settled, Branching(nodes=_nodes(work, size), first=True)).x
    if x is not None and _cost(problem, x) - bound <= gap / 10:
        return Answer("optimal", x, None, bound)
    size = _size(problem)
    if deadline.seconds is not None:
        found = engine(problem, Branching(x))
    elif size + _WHOLE * problem.integer.sum() * (x is not None) <= _DENSE:
        plain = x is not None and size > _SMALL
        found = engine(problem, Branching(x, _nodes(work, size), plain=plain))
    else:
        found = Answer("timeout")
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
        return engine(loose.extended(lower=lower, upper=upper, cost=cost), Branching())

    return find_start(problem, cold, HASTY, deadline)


def _size(problem: Problem) -> int:
    """The coefficients of the variables that are not fixed."""
    free = problem.lower < problem.upper
    amounts = [each.amount for each in problem.rows.values()]
    amounts += [each.loss for each in problem.tails.values()]
    return sum(int(free[each.matrix.indices].sum()) for each in amounts)


def _nodes(work: float, size: int) -> int:
    return max(int(work / (size + _NODE)), 1)


def _cost(problem: Problem, x: Floats) -> float:
    return float(problem.cost.at(x)[0])
