"""Families of best portfolios: over required returns, turnover, and Han's appetite for risk.

No point starts from its neighbour's answer, so each is the same whoever works it out.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace

import numpy as np

from models.errors import InfeasibleError
from models.limits.trading import Turnover
from models.objectives.base import Objective
from models.progress import Progress
from models.rebalancing.lots import Lots
from models.rebalancing.mandate import Mandate
from models.rebalancing.rebalancer import Choice, Rebalancer
from models.solving.bisection import furthest
from scenario_trees.arrays import Floats
from scenario_trees.parallel import parallel_map, with_progress

EFFICIENT, TODAY, SAME_RETURN, SAME_RISK = "efficient", "today", "same return", "same risk"
_STEP, _TURNOVERS = "Tracing the frontier", "Solving at each turnover"
Appetites = dict[float, tuple[Choice, ...]]
"""By tau: the portfolio that is robust, and then those that each single agency would lead to."""


def each_least(
    rebalancer: Rebalancer,
    mandate: Mandate,
    cases: Sequence[tuple[Objective, float | None]],
    start: Floats,
    executor: Executor | None,
) -> Iterator[Choice]:
    """The best portfolio for each objective and required return. `start` is a guess at them all."""
    lean = rebalancer.for_solving()

    def least(case: tuple[Objective, float | None]) -> Choice:
        goal, level = case
        return lean.least(goal, mandate if level is None else mandate.requiring(level), start)

    for choice in parallel_map(executor, least, cases):
        rebalancer.gaps.append(choice.gap or 0.0)
        yield choice


def by_return(
    rebalancer: Rebalancer,
    goal: Objective,
    mandate: Mandate,
    points: int,
    progress: Progress,
    executor: Executor | None,
) -> Iterator[tuple[str, Floats]]:
    """The frontier from the safest portfolio to the richest, the current one, and its projections.

    A projection is left out if no allowed portfolio is at least as good as the current one.
    """
    free, current = mandate.requiring(-1.0), mandate.current

    def earned(weights: Floats) -> float:
        return mandate.value(mandate.growth, weights)

    found = [rebalancer.least(goal, free)]
    lowest = earned(found[0].weights)
    # With short positions there may be no highest return, so the search stops at 1,000% a year.
    highest = furthest(lambda level: mandate.requiring(level).feasible(), lowest, 10.0, 34) - 1e-8
    levels = np.linspace(lowest, max(highest, lowest), points)
    cases = [(goal, level) for level in levels[1:]]
    others = each_least(rebalancer, mandate, cases, found[0].weights, executor)
    found += with_progress(others, _STEP, len(cases), progress)
    yield from ((EFFICIENT, each.weights) for each in found)
    yield TODAY, current
    with suppress(InfeasibleError):
        yield SAME_RETURN, rebalancer.least(goal, mandate.requiring(earned(current))).weights
    risk, close = rebalancer.cost(current, goal), 1e-9 * rebalancer.scale
    if not (safe := [place for place, each in enumerate(found) if each.cost <= risk + close]):
        return
    # The frontier is convex and piecewise linear, so its chords close in from the safe side.
    ends = safe[-1], min(safe[-1] + 1, points - 1)
    (low, below), (high, above) = ((levels[place], found[place]) for place in ends)
    for attempt in range(60):
        if risk - below.cost <= close or high - low < 1e-10:
            break
        share = (risk - below.cost) / (above.cost - below.cost) if attempt % 2 == 0 else 0.5
        level = low + share * (high - low)
        tried = rebalancer.least(goal, mandate.requiring(level), below.weights)
        if tried.cost <= risk + close:
            low, below = level, tried
        else:
            high, above = level, tried
    yield SAME_RISK, below.weights


def by_turnover(
    rebalancer: Rebalancer,
    goal: Objective,
    mandate: Mandate,
    levels: Sequence[float],
    progress: Progress,
    executor: Executor | None,
) -> Iterator[tuple[float, Choice | None]]:
    """The best portfolio within each turnover, if there is one, in place of any limit on it."""
    lean, (turnover,) = rebalancer.for_solving(), mandate.conditions(Turnover(max=0))

    def least(level: float) -> Choice | None:
        within = mandate.requiring(level, turnover)
        return lean.least(goal, within) if within.feasible() else None

    found = with_progress(parallel_map(executor, least, levels), _TURNOVERS, len(levels), progress)
    for level, choice in zip(levels, found, strict=True):
        rebalancer.gaps += [choice.gap or 0.0] if choice else []
        yield level, choice


def by_appetite(
    rebalancer: Rebalancer, lots: Lots, points: int, progress: Progress, executor: Executor | None
) -> Appetites:
    """At tau = 0.002 i^2."""
    agencies, lean = len(rebalancer.tables), lots.on(rebalancer.for_solving())

    def search(tau: float) -> tuple[Choice, ...]:
        robust = lean.choice(tau)
        start = lean.of(robust.weights)
        return robust, *(lean.choice(tau, start, each) for each in range(agencies * (agencies > 1)))

    taus, found = (0.002 * np.arange(1, points + 1) ** 2).tolist(), {}
    searches = with_progress(parallel_map(executor, search, taus), _STEP, points, progress)
    for tau, choices in zip(taus, searches, strict=True):
        rebalancer.gaps += [each.gap for each in choices if each.gap is not None]
        # One agency's favourite is open to the cautious too, and may be what the search missed.
        best = min(choices, key=lambda each: each.cost)
        found[tau] = replace(choices[0], weights=best.weights, cost=best.cost), *choices[1:]
    return found
