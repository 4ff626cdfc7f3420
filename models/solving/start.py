"""A good first answer to a programme with whole-number decisions on holdings, and a bound.

`Route.solve` makes one for any `Problem` that has `switches` or `lots`, hands it to HiGHS, and
returns the better answer. So a job need only say what its whole numbers mean:

- `problem.switches[name] = Switches(on, columns, least)` for yes-or-no columns that let a holding
  or a trade be above zero. A row in those switches alone is taken as a limit on their count.
- `problem.lots[name] = WholeLots(count, columns, size)`, where `problem.rows[name]` says the same.
- `dealing_rows.write_dealing` writes both, with their rows, for least sizes and lots.

The job then passes the answer's cost and bound to `stops.require_sensible`.

The method is a dive. The relaxation is solved, which proves the bound. A share of the smallest
holdings is dropped and it is solved again, until every count is met. Amounts under their least size
are closed or raised to it, a share at a time, and then lots are rounded in the same way. What is
still free takes up each change, so every limit holds throughout. Where the limits block a
step, the part of it that they allow is taken, and the rest goes the other way. `switching` has what
is done when a count is too tight for that.
"""

from dataclasses import dataclass

import numpy as np

from models.programme.problem import Problem
from models.solving.dive import Dive, Pace, Relaxation, SpentError
from models.solving.linear import Answer, Deadline
from models.solving.switching import settle_switches
from scenario_trees.arrays import Floats, Ints

_NEAR = 10


@dataclass(frozen=True)
class Start:
    """`relaxed` has the bound. `settled` is the programme with the decisions that were made fixed.

    `x` is its optimum, if that leaves no whole number open. Both are None if the dive failed.
    """

    relaxed: Answer
    settled: Problem | None = None
    x: Floats | None = None


def relaxed(problem: Problem) -> Problem:
    """With no whole numbers. The rows that only count lots then say nothing, and are left out."""
    loose = problem.extended(integer=np.zeros(problem.width, dtype=bool), switches={}, lots={})
    for name in problem.lots:
        del loose.rows[name]
    return loose


def find_start(problem: Problem, solve: Relaxation, pace: Pace, deadline: Deadline) -> Start:
    """`solve` is for `relaxed(problem)`."""
    first = solve(problem.lower, problem.upper, np.zeros(problem.width))
    if first.status != "optimal" or first.x is None:
        return Start(first)
    dive = Dive(problem, solve, pace, deadline, first.x)
    unrounded = None
    try:
        if not settle_switches(dive):
            return Start(first)
        unrounded = _with_lots_near(_as_fixed(dive), dive)
        if not _round_lots(dive):
            return Start(first, unrounded)
    except SpentError:
        return Start(first, unrounded)
    settled = _as_fixed(dive)
    x = np.clip(dive.at.x, settled.lower, settled.upper)
    return Start(first, settled, None if settled.integer.any() else x)


def with_closed(problem: Problem, x: Floats) -> Problem:
    """`problem` with its whole numbers as in `x`. What they close is fixed too, to save work."""
    whole = np.flatnonzero(problem.integer)
    rest = problem.with_fixed(whole, x[whole].round())
    for each in problem.switches.values():
        closed = each.columns[x[each.on] < 0.5].ravel()
        rest.lower[closed] = rest.upper[closed] = 0
    return rest.extended(switches={}, lots={})


def _as_fixed(dive: Dive) -> Problem:
    problem, lower, upper = dive.problem, dive.at.lower.copy(), dive.at.upper.copy()
    for lots in problem.lots.values():
        done = ~dive.free(lots.columns)
        count = np.rint(lower[lots.columns] / lots.size)[done]
        lower[lots.count[done]] = upper[lots.count[done]] = count
    still = problem.integer & (lower < upper)
    return problem.extended(lower=lower, upper=upper, integer=still, switches={}, lots={})


def _with_lots_near(settled: Problem, dive: Dive) -> Problem:
    """With each count of lots kept close to the relaxation's, for a short search."""
    for lots in dive.problem.lots.values():
        count = np.rint(dive.at.x[lots.columns] / lots.size)
        settled.lower[lots.count] = np.maximum(settled.lower[lots.count], count - _NEAR)
        settled.upper[lots.count] = np.minimum(settled.upper[lots.count], count + _NEAR)
    return settled


def _round_lots(dive: Dive) -> bool:
    """The smallest amounts go first, as the largest have most room to take up the change."""
    if not (groups := dive.problem.lots.values()):
        return True
    columns = np.concatenate([each.columns for each in groups])
    lot = np.concatenate([each.size for each in groups])
    while (free := dive.free(columns)).any():
        amounts = dive.at.x[columns]
        near = np.rint(amounts / lot) * lot
        broken = np.flatnonzero(free & (np.abs(amounts - near) > dive.pace.dust / 2))
        if not len(broken):
            return dive.fix(columns[free], near[free])
        chosen = broken[np.argsort(amounts[broken], kind="stable")][: dive.some(len(broken), 2)]
        ends = near[chosen], (near + np.sign(amounts - near) * lot)[chosen]
        if len(chosen) > 1 and _round_many(dive, columns[chosen], *ends):
            continue
        if not _round_one(dive, columns[chosen[:1]], [each[0] for each in ends]):
            return False
    return True


def _round_many(dive: Dive, columns: Ints, near: Floats, far: Floats) -> bool:
    """Each to its nearest lot, or the other way if a limit is in between."""
    reached = dive.reachable(columns, near)
    targets = np.where(reached, near, far)
    if not reached.all():
        reached = dive.reachable(columns, targets)
    return bool(reached.any()) and dive.fix(columns[reached], targets[reached])


def _round_one(dive: Dive, column: Ints, ends: list[float]) -> bool:
    """Up or down, whichever costs less."""
    before, found = dive.at, []
    # An interior-point method may stop short of an end that can be reached.
    for end in [each for each in ends if dive.reachable(column, each).all()] or ends:
        if dive.fix(column, end):
            found.append((dive.cost, dive.at))
        dive.at = before
    if found:
        dive.at = min(found, key=lambda each: each[0])[1]
    return bool(found)
