"""Families of best portfolios: over required returns, and over Han's appetite for risk.

No point starts from its neighbour's answer, so each is the same whoever works it out.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from models.errors import InfeasibleError
from models.progress import Progress
from models.rebalancing.lots import Lots
from models.rebalancing.mandate import Mandate
from models.rebalancing.objectives import LinearGoal
from models.rebalancing.rebalancer import Choice, Rebalancer
from scenario_trees.arrays import Floats
from scenario_trees.parallel import parallel_map, with_progress

EFFICIENT, TODAY, SAME_RETURN, SAME_RISK = "efficient", "today", "same return", "same risk"
_STEP = "Tracing the frontier"


@dataclass(frozen=True)
class Appetite:
    """`trusting` has the portfolio that each single agency would have led to."""

    tau: float
    robust: Choice
    trusting: tuple[Choice, ...]


def each_least(
    rebalancer: Rebalancer,
    cases: Sequence[tuple[LinearGoal, Mandate]],
    start: Floats,
    executor: Executor | None,
) -> Iterator[Choice]:
    """The best portfolio in each case. `start` is a guess at them all."""
    lean = rebalancer.for_solving()
    for choice in parallel_map(executor, lambda case: lean.least(case[0], case[1], start), cases):
        rebalancer.gaps.append(choice.gap or 0.0)
        yield choice


def by_return(
    rebalancer: Rebalancer,
    goal: LinearGoal,
    mandate: Mandate,
    points: int,
    progress: Progress,
    executor: Executor | None,
) -> Iterator[tuple[str, Floats]]:
    """The frontier from the safest portfolio to the richest, today's, and its two projections.

    A projection is left out if no allowed portfolio is at least as good as today's on its terms.
    """
    free, today = mandate.requiring(-1.0), np.ones(len(mandate.kept))

    def earned(weights: Floats) -> float:
        return mandate.growth.value(weights, mandate.today)

    found = [rebalancer.least(goal, free)]
    highest = free.furthest(mandate.growth, free.ratios[:-1], earned(found[0].weights), 10.0) - 1e-8
    levels = np.linspace(earned(found[0].weights), max(highest, earned(found[0].weights)), points)
    cases = [(goal, mandate.requiring(level)) for level in levels[1:]]
    found += with_progress(
        each_least(rebalancer, cases, found[0].weights, executor), _STEP, len(cases), progress
    )
    yield from ((EFFICIENT, each.weights) for each in found)
    yield TODAY, today
    with suppress(InfeasibleError):
        yield SAME_RETURN, rebalancer.least(goal, mandate.requiring(earned(today))).weights
    risk, close = rebalancer.cost(today, goal), 1e-9 * rebalancer.scale
    if safe := [place for place, each in enumerate(found) if each.cost <= risk + close]:
        low, high = safe[-1], min(safe[-1] + 1, points - 1)
        ends = (levels[low], found[low]), (levels[high], found[high])
        yield SAME_RISK, _at_risk(rebalancer, goal, mandate, risk, *ends).weights


def _at_risk(
    rebalancer: Rebalancer,
    goal: LinearGoal,
    mandate: Mandate,
    risk: float,
    low: tuple[float, Choice],
    high: tuple[float, Choice],
) -> Choice:
    """The frontier is convex and piecewise linear, so its chords close in from the safe side."""
    for attempt in range(60):
        if risk - low[1].cost <= 1e-9 * rebalancer.scale or high[0] - low[0] < 1e-10:
            break
        share = (risk - low[1].cost) / (high[1].cost - low[1].cost) if attempt % 2 == 0 else 0.5
        level = low[0] + share * (high[0] - low[0])
        point = level, rebalancer.least(goal, mandate.requiring(level), low[1].weights)
        low, high = (
            (point, high) if point[1].cost <= risk + 1e-9 * rebalancer.scale else (low, point)
        )
    return low[1]


def by_appetite(
    rebalancer: Rebalancer, lots: Lots, points: int, progress: Progress, executor: Executor | None
) -> list[Appetite]:
    """At tau = 0.002 i^2."""
    agencies, lean = len(rebalancer.tables), lots.on(rebalancer.for_solving())

    def search(tau: float) -> tuple[Choice, ...]:
        robust = lean.choice(tau)
        start = lean.of(robust.weights)
        return robust, *(lean.choice(tau, start, each) for each in range(agencies * (agencies > 1)))

    taus, found = (0.002 * np.arange(1, points + 1) ** 2).tolist(), []
    searches = with_progress(parallel_map(executor, search, taus), _STEP, points, progress)
    for tau, choices in zip(taus, searches, strict=True):
        rebalancer.gaps += [each.gap for each in choices if each.gap is not None]
        # One agency's favourite is open to the cautious too, and may be what the search missed.
        best = min(choices, key=lambda each: each.cost)
        robust = replace(choices[0], weights=best.weights, cost=best.cost)
        found.append(Appetite(tau, robust, choices[1:]))
    return found
