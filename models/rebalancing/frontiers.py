"""Families of best portfolios: over required returns, and over Han's appetite for risk."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from models.errors import InfeasibleError
from models.progress import Progress
from models.rebalancing.book import Book, Choice
from models.rebalancing.lots import Lots
from models.rebalancing.mandate import Mandate
from models.rebalancing.objectives import LinearGoal
from scenario_trees.arrays import Floats

EFFICIENT, TODAY, SAME_RETURN, SAME_RISK = "efficient", "today", "same return", "same risk"


@dataclass(frozen=True)
class Appetite:
    """`trusting` has the portfolio that each single agency would have led to."""

    tau: float
    robust: Choice
    trusting: tuple[Choice, ...]


def by_return(
    book: Book, goal: LinearGoal, mandate: Mandate, points: int, progress: Progress
) -> Iterator[tuple[str, Floats]]:
    """The frontier from the safest portfolio to the richest, today's, and its two projections.

    A projection is left out if no allowed portfolio is at least as good as today's on its terms.
    """
    free, today = mandate.requiring(-1.0), np.ones(len(mandate.kept))

    def earned(weights: Floats) -> float:
        return mandate.growth.value(weights, mandate.today)

    found = [book.least(goal, free)]
    highest = free.furthest(mandate.growth, free.ratios[:-1], earned(found[0].weights), 10.0) - 1e-8
    levels = np.linspace(earned(found[0].weights), max(highest, earned(found[0].weights)), points)
    for done, level in enumerate(levels[1:]):
        progress("Tracing the frontier", done, points)
        found.append(book.least(goal, mandate.requiring(level), found[-1].weights))
    yield from ((EFFICIENT, each.weights) for each in found)
    yield TODAY, today
    with suppress(InfeasibleError):
        yield SAME_RETURN, book.least(goal, mandate.requiring(earned(today))).weights
    risk, close = book.cost(today, goal), 1e-9 * book.scale
    if safe := [place for place, each in enumerate(found) if each.cost <= risk + close]:
        low, high = safe[-1], min(safe[-1] + 1, points - 1)
        ends = (levels[low], found[low]), (levels[high], found[high])
        yield SAME_RISK, _at_risk(book, goal, mandate, risk, *ends).weights


def _at_risk(
    book: Book,
    goal: LinearGoal,
    mandate: Mandate,
    risk: float,
    low: tuple[float, Choice],
    high: tuple[float, Choice],
) -> Choice:
    """The frontier is convex and piecewise linear, so its chords close in from the safe side."""
    for attempt in range(60):
        if risk - low[1].cost <= 1e-9 * book.scale or high[0] - low[0] < 1e-10:
            break
        share = (risk - low[1].cost) / (high[1].cost - low[1].cost) if attempt % 2 == 0 else 0.5
        level = low[0] + share * (high[0] - low[0])
        point = level, book.least(goal, mandate.requiring(level), low[1].weights)
        low, high = (point, high) if point[1].cost <= risk + 1e-9 * book.scale else (low, point)
    return low[1]


def by_appetite(lots: Lots, points: int, agencies: int, progress: Progress) -> list[Appetite]:
    """At tau = 0.002 i^2. Each search starts from its neighbour's answer."""
    taus = (0.002 * np.arange(1, points + 1) ** 2).tolist()
    found, start = [], None
    for done, tau in enumerate(taus):
        progress("Tracing the frontier", done, points)
        robust = lots.choice(tau, start)
        start = lots.of(robust.weights)
        singles = tuple(lots.choice(tau, start, each) for each in range(agencies * (agencies > 1)))
        # One agency's favourite is open to the cautious too, and may be what the search missed.
        best = min((robust, *singles), key=lambda each: each.cost)
        found.append(Appetite(tau, replace(robust, weights=best.weights, cost=best.cost), singles))
    return found
