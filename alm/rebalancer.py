"""Rebalancing a portfolio for one period: `rebalance`."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from alm import rebalance_tables
from alm.rebalancing import Findings, Rebalancing
from alm.risk import CreditVaR
from models.progress import Progress
from models.rebalancing import frontiers, positions
from models.rebalancing.book import Book, Choice
from models.rebalancing.losses import Losses
from models.rebalancing.lots import Lots
from models.rebalancing.mandate import Bounds, Mandate
from models.rebalancing.objectives import Goal, LinearGoal, MeanVaR, MinRegret
from models.risk import check_confidence
from models.rules.conditions import Limit
from models.solving.routes import Solver
from scenario_trees.errors import InputError, check_count, check_number, check_type

Source = CreditVaR | Losses


def rebalance(
    scenarios: Source | Mapping[str, Source],
    objective: Goal,
    limits: Sequence[Limit] = (),
    *,
    by: str | None = None,
    bounds: Bounds | Mapping[str, Bounds] = (0, 2),
    keep: str = "future-value",
    returns: str = "expected",
    confidence: Sequence[float] = (0.99, 0.999),
    fresh_scenarios: int = 200_000,
    thresholds: Sequence[float] = (),
    frontier: int = 0,
    solver: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Rebalancing:
    """The best weights, which are multiples of today's positions.

    `scenarios` are a credit VaR run or a loss table; or several by agency, of which the worst
    counts. `by` says what a run's positions are: "bond", "issuer" (the default), "rating", "sector"
    or "class". `bounds` are one pair, or pairs by position and "other". `keep` is "future-value",
    "today-value" or "par". `thresholds` sweeps a regret's, and `frontier` is a count of points.
    """
    tell, started = progress or (lambda *_: None), time.perf_counter()
    check_type("The objective", objective, Goal, "one such as MinRegret(threshold=1e6)")
    check_type("solver", solver, str, 'a name such as "auto"')
    for name, count in (
        ("fresh_scenarios", fresh_scenarios),
        ("frontier", frontier),
        ("seed", seed),
    ):
        check_count(name, count, 0)
    check_number("fresh_scenarios", fresh_scenarios, 0, 1e7)
    check_number("frontier", frontier, 0, 1000)
    levels, swept = _levels(confidence, objective), _swept(objective, thresholds)
    tell("Tabulating the losses", 0, 1)
    book = Book(_tables(scenarios, by, fresh_scenarios), Solver(name=solver, time_limit=time_limit))
    mandate = Mandate.of(list(book.tables.values()), bounds, keep, returns, limits)
    built, found = time.perf_counter(), Findings()
    tell("Solving", 0, 1)
    if isinstance(objective, MeanVaR):
        lots = Lots(book, mandate, objective, seed)
        choice = lots.choice(objective.tau)
        solved = time.perf_counter()
        found = replace(found, lots=lots.of(choice.weights))
        if frontier:
            points = frontiers.by_appetite(lots, frontier, len(book.tables), tell)
            found = replace(
                found, frontier=rebalance_tables.appetites(book, objective, lots, points)
            )
    else:
        assert isinstance(objective, LinearGoal)
        choice = book.least(objective, mandate)
        solved = time.perf_counter()
        if swept:
            rows = [(goal, book.least(goal, mandate, choice.weights)) for goal in swept]
            found = replace(found, sweep=rebalance_tables.sweep(book, rows, levels))
        if frontier:
            check_count("frontier", frontier, 2)
            traced = frontiers.by_return(book, objective, mandate, frontier, tell)
            table = rebalance_tables.frontier(book, objective, mandate, traced, levels)
            found = replace(found, frontier=table)
    timings = {"build": built - started, "solve": solved - built}
    if swept or frontier:
        timings["frontier"] = time.perf_counter() - solved
    return _result(book, objective, mandate, choice, levels, found, seed, timings, tell)


def _result(
    book: Book,
    goal: Goal,
    mandate: Mandate,
    choice: Choice,
    levels: Sequence[float],
    found: Findings,
    seed: int,
    timings: dict[str, float],
    progress: Progress,
) -> Rebalancing:
    result = Rebalancing(book, goal, mandate, choice, tuple(levels), found, seed, timings)
    if all(table.fresh for table in book.tables.values()):
        started = time.perf_counter()
        progress("Scoring on fresh scenarios", 0, 1)
        _ = result.notes
        timings["validate"] = time.perf_counter() - started
    return result


def _levels(confidence: Sequence[float], goal: Goal) -> list[float]:
    levels: list[Any] = list(confidence) if isinstance(confidence, Iterable) else [confidence]
    levels += [goal.confidence] if hasattr(goal, "confidence") else []
    for level in levels:
        check_confidence(level)
    if not levels:
        raise InputError("confidence needs at least one level, such as 0.99.")
    return sorted(set(map(float, levels)))


def _swept(goal: Goal, thresholds: Sequence[float]) -> list[MinRegret]:
    check_type("thresholds", thresholds, Iterable, "a list of amounts")
    if not isinstance(goal, MinRegret):
        if len(thresholds):
            raise InputError("`thresholds` are a regret's, and this objective has none.")
        return []
    return [replace(goal, threshold=each) for each in thresholds]


def _tables(given: Source | Mapping[str, Source], by: str | None, fresh: int) -> dict[str, Losses]:
    sources = dict(given) if isinstance(given, Mapping) else {"": given}
    runs = {name: each._scenarios for name, each in sources.items() if isinstance(each, CreditVaR)}
    tables = {name: each for name, each in sources.items() if isinstance(each, Losses)}
    if not sources or len(sources) not in (len(runs), len(tables)):
        raise InputError("scenarios must come from credit_var or from read_losses, and not both.")
    if tables:
        if by is not None:
            raise InputError("`by` groups bonds. A loss table's positions are its columns.")
        first_table = next(iter(tables.values()))
        return {name: each.aligned(first_table.names, name) for name, each in tables.items()}
    first = next(iter(runs.values())).exposures
    for name, run in runs.items():
        held = (
            [each.id for each in run.exposures.bonds],
            list(run.exposures.par),
            run.exposures.horizon,
        )
        if held != ([each.id for each in first.bonds], list(first.par), first.horizon):
            raise InputError(f'"{name}" must have the first agency\'s holdings and horizon.')
    grouped = positions.group(first, by or "issuer")
    return {name: positions.losses_of(run, *grouped, fresh) for name, run in runs.items()}
