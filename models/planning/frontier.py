"""The efficient frontier: one programme solved at many levels of one limit."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from models.errors import InfeasibleError, StoppedError
from models.limits.conditions import Condition
from models.planning.planner import Additions, Planner
from models.planning.result import Result
from models.solving.routes import Solver
from scenario_trees.parallel import parallel_map


def span(
    planner: Planner, condition: Condition, points: int, solver: Solver, additions: Additions | None
) -> list[float]:
    """Even levels, from the tightest that is feasible to where the limit stops mattering."""
    diagnosis = planner.diagnosis(solver, additions)
    tightest = diagnosis.tightest(condition, planner.levels)
    if tightest is None and diagnosis.route.stopped:
        raise StoppedError(
            f"{solver.stopped} before it found the tightest level of {condition.name}. "
            f"{solver.more_time}, or list the frontier's `levels`."
        )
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
    executor: Executor | None = None,
) -> Iterator[Result | StoppedError | None]:
    """The plan at each level, None where there is none, or why the solver gave none.

    Where several plans are equally good, the one that is found depends on the pools that the
    solver starts with. So each level starts with the planner's, and not with its neighbour's.
    """
    # A user's Pyomo model is read here, once: it knows its parts by their places in memory.
    added = additions(planner.formulation.builder.problem) if additions else None
    fixed = None if added is None else lambda _: added

    def solve(level: float) -> Result | StoppedError | None:
        try:
            result = planner.copy().solve(solver, {condition: level}, fixed, explain=False)
        except InfeasibleError:
            return None
        except StoppedError as error:
            return error
        del result.ledger.setting  # It holds the tree, which need not travel back.
        return result

    for result in parallel_map(executor, solve, levels):
        yield _attached(result, planner) if isinstance(result, Result) else result


def _attached(result: Result, planner: Planner) -> Result:
    """With the planner's own tree and rules, in place of a worker's copies."""
    result.ledger.setting = planner.setting
    pairs = zip(result.statuses, planner.conditions, strict=True)
    statuses = tuple(replace(each, condition=condition) for each, condition in pairs)
    return replace(result, objective=planner.objective, limits=planner.limits, statuses=statuses)
