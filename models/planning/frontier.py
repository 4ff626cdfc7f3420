"""The efficient frontier: one programme solved at many levels of one limit."""

from collections.abc import Iterator, Sequence

import numpy as np

from models.errors import InfeasibleError
from models.planning.planner import Additions, Planner
from models.planning.result import Result
from models.rules.conditions import Condition
from models.solving.routes import Solver


def span(
    planner: Planner, condition: Condition, points: int, solver: Solver, additions: Additions | None
) -> list[float]:
    """Even levels, from the tightest that is feasible to where the limit stops mattering."""
    tightest = planner.diagnosis(solver, additions).tightest(condition, planner.levels)
    free = planner.solve(solver, additions=additions, without=condition)
    loosest = condition.bound(condition.value(free.ledger))
    first = loosest if tightest is None else condition.bound(tightest)
    if condition.unit == "count":
        return np.unique(np.linspace(first, loosest, points).round()).tolist()
    # At the very edge the feasible set is a point, which solvers cannot be sure to find.
    first = min(first + max(1e-4 * (loosest - first), 1e-7), loosest)
    return [condition.level_of(bound) for bound in np.linspace(first, loosest, points).tolist()]


def sweep(
    planner: Planner,
    condition: Condition,
    levels: Sequence[float],
    solver: Solver,
    additions: Additions | None,
) -> Iterator[Result | None]:
    """The plan at each level, or None where there is none."""
    for level in levels:
        try:
            yield planner.solve(solver, {condition: level}, additions, explain=False)
        except InfeasibleError:
            yield None
