"""Rebalancing a portfolio for one period: `rebalance`."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from alm.calls import Call, arguments_of
from alm.jobs.characteristics import BEFORE, FUND, Characteristics
from alm.jobs.credit_var.result import CreditVaR
from alm.jobs.rebalance import tables as result_tables
from alm.jobs.rebalance.result import Findings, Rebalancing
from models.limits.conditions import Limit
from models.objectives.base import Objective
from models.objectives.losses import MeanVaR, MinRegret
from models.planning.planner import check_rules
from models.progress import Progress
from models.rebalancing import frontiers, positions
from models.rebalancing.bounds import Bounds
from models.rebalancing.losses import Losses
from models.rebalancing.lots import Lots, check_divisible
from models.rebalancing.mandate import Mandate, check_measured
from models.rebalancing.rebalancer import Rebalancer
from models.risk import confidence_levels
from models.solving.routes import Solver
from scenario_trees.arrays import Floats, Ints
from scenario_trees.errors import InputError, check_count, check_type, listed
from scenario_trees.generation.streaming.exposures import Exposures
from scenario_trees.instruments.instrument import Asset
from scenario_trees.parallel import check_executor

Source = CreditVaR | Losses
_UNSEEN, _FEWEST_UNSEEN = 200_000, 100


def rebalance(
    scenarios: Source | Mapping[str, Source],
    objective: Objective,
    limits: Sequence[Limit] = (),
    *,
    by: str | None = None,
    bounds: Bounds | Mapping[str, Bounds] = (0, 2),
    keep: str = "future-value",
    returns: str = "expected",
    confidence: Sequence[float] = (0.99, 0.999),
    out_of_sample_scenarios: int | None = None,
    fresh_scenarios: int | None = None,
    thresholds: Sequence[float] = (),
    frontier: int = 0,
    solver: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Rebalancing:
    """Find the best weights for one period. A weight is a multiple of the current position.

    Parameters
    ----------
    scenarios : CreditVaR or loss table, or a mapping of them by agency
        From `credit_var` or `read_losses`. With several agencies the worst one's objective counts,
        and limits hold under each.
    objective : Objective
        Such as `MinRegret`, `MinShortfall`, `MeanVaR` or `MaxWealth`. Wealth counts the cash that
        the trades need or release, without interest.
    limits : list of Limit, default ()
        Such as `Weight`, `MinReturn`, `Turnover`, `MaxHoldings` or `WealthCVaR`.
    by : {"issuer", "bond", "rating", "sector", "class"}, optional
        What a credit VaR run's positions are. By default, issuers. A loss table's are its columns.
    bounds : pair of float, or pairs by position and "other", default (0, 2)
        The least and the most weight. A negative weight is a short position. A pair that is not by
        name leaves swaps as they are and, unless it allows short sales, extends no short position.
    keep : {"future-value", "today-value", "par"}, default "future-value"
        What stays the same in total: the value at the horizon with no migration, the initial value,
        or par.
    returns : {"expected", "no-migration"}, default "expected"
        The return that `MinReturn` and the frontier measure.
    confidence : list of float, default (0.99, 0.999)
        Those of the VaRs and CVaRs reported, beside the objective's own.
    out_of_sample_scenarios : int, optional
        How many new scenarios test a simulated run's answer: 0, or 100 or more. By default,
        200,000.
    fresh_scenarios : int, optional
        Another name for `out_of_sample_scenarios`.
    thresholds : list of float, default ()
        Amounts of money at each of which `MinRegret` is solved again.
    frontier : int, default 0
        The number of points on a frontier: over returns, or for `MeanVaR` over tau.
    solver : str, default "auto"
        As for `optimise`.
    time_limit : float, optional
        Seconds for each programme.
    seed : int, default 0
        That of any annealing.
    progress : callable, optional
        Told each step's name, how many of its parts are done, and how many there are.
    executor : concurrent.futures.Executor, optional
        Takes the points of `thresholds` and `frontier`.

    Returns
    -------
    Rebalancing
        The weights, the trades, and the risk before and after.

    Raises
    ------
    InputError
        If an argument is wrong, or a rule needs what a rebalancing lacks, such as cash or an index.
    InfeasibleError
        If nothing meets the limits. It names those that conflict.
    SolverError
        If the solver stops without an answer that passes the checks.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"risky": [-20.0, -20.0, -20.0, 40.0], "safe": [0.0] * 4})
    >>> losses = alm.read_losses(table, values={"risky": 100.0, "safe": 100.0})
    >>> result = alm.rebalance(losses, alm.MinShortfall(confidence=0.75), [alm.Turnover(max=0.4)])
    >>> {name: round(weight, 6) for name, weight in result.weights.items()}
    {'risky': 0.6, 'safe': 1.4}
    """
    terms = arguments_of(locals())
    check_executor(executor)
    tell, started = progress or (lambda *_: None), time.perf_counter()
    unseen, levels, swept = _checked(objective, limits, SimpleNamespace(**terms))
    tell("Tabulating the losses", 0, 1)
    tables = _tables(scenarios, by, unseen)
    rebalancer = Rebalancer(tables, Solver(name=solver, time_limit=time_limit))
    mandate = Mandate(rebalancer.periods, bounds, keep, returns, limits)
    check_measured(objective.type, rebalancer.cost(np.ones(len(mandate.kept)), objective))
    built, counts, sweep, curve = time.perf_counter(), None, None, None
    tell("Solving", 0, 1)
    if isinstance(objective, MeanVaR):
        lots = Lots(rebalancer, mandate, objective, seed)
        choice = lots.choice(objective.tau)
        solved, counts = time.perf_counter(), lots.of(choice.weights)
        rebalancer.gaps.clear()
        if frontier:
            points = frontiers.by_appetite(rebalancer, lots, frontier, tell, executor)
            curve = result_tables.appetites(rebalancer, objective, lots, points)
    else:
        choice = rebalancer.least(objective, mandate)
        solved = time.perf_counter()
        rebalancer.gaps.clear()
        if swept:
            cases = [(goal, None) for goal in swept]
            best = frontiers.each_least(rebalancer, mandate, cases, choice.weights, executor)
            sweep = result_tables.sweep(rebalancer, list(zip(swept, best, strict=True)), levels)
        if frontier:
            traced = frontiers.by_return(rebalancer, objective, mandate, frontier, tell, executor)
            curve = result_tables.frontier(rebalancer, objective, mandate, traced, levels)
    found = Findings(counts, sweep, curve, max(rebalancer.gaps, default=0.0))
    timings = {"build": built - started, "solve": solved - built}
    if swept or frontier:
        timings["frontier"] = time.perf_counter() - solved
    del terms["out_of_sample_scenarios"]  # A summary keeps the released name.
    terms.update(confidence=levels, fresh_scenarios=unseen, thresholds=[e.threshold for e in swept])
    result = Rebalancing(
        rebalancer,
        objective,
        mandate,
        choice,
        tuple(levels),
        found,
        seed,
        timings,
        _call=Call.of("rebalance", **terms),
        _characteristics=_characteristics(scenarios, rebalancer.first, choice.weights),
    )
    if all(table.out_of_sample for table in tables.values()):
        started = time.perf_counter()
        tell("Scoring out of sample", 0, 1)
        _ = result.notes
        timings["validate"] = time.perf_counter() - started
    return result


def dry_run(
    runs: Mapping[str, Exposures],
    tables: Mapping[str, Losses],
    objective: Objective,
    limits: Sequence[Limit],
    given: Mapping[str, Any],
) -> Rebalancer:
    """Refuse the keywords that `rebalance` would, without simulating or solving anything."""
    terms = SimpleNamespace(**{**(rebalance.__kwdefaults__ or {}), **given})
    _checked(objective, limits, terms)
    if runs:
        grouped = _grouped(runs, terms.by)
        tables = {name: positions.outline(run, *grouped) for name, run in runs.items()}
    else:
        tables = _aligned(tables, terms.by)
    rebalancer = Rebalancer(tables, Solver(name=terms.solver, time_limit=terms.time_limit))
    mandate = Mandate(rebalancer.periods, terms.bounds, terms.keep, terms.returns, limits)
    if isinstance(objective, MeanVaR):
        check_divisible(rebalancer, mandate)
    check_measured(objective.type, rebalancer.cost(np.ones(len(mandate.kept)), objective))
    return rebalancer


def _checked(
    goal: Objective, limits: Sequence[Limit], terms: SimpleNamespace
) -> tuple[int, list[float], list[MinRegret]]:
    """The count of out-of-sample scenarios, the confidence levels, and the objectives to sweep."""
    check_rules(goal, limits)
    unseen = _unseen(terms.out_of_sample_scenarios, terms.fresh_scenarios)
    check_count("seed", terms.seed, 0)
    check_count("frontier", terms.frontier, 0, 1000)
    if terms.frontier == 1 and not isinstance(goal, MeanVaR):
        raise InputError("frontier must be 0, or 2 or more: it runs from one end to the other.")
    own = [goal.confidence] if hasattr(goal, "confidence") else []
    levels = confidence_levels(terms.confidence, *own)
    check_type("thresholds", terms.thresholds, Iterable, "a list of amounts")
    thresholds = listed("thresholds", terms.thresholds)
    if isinstance(goal, MinRegret):
        return unseen, levels, [replace(goal, threshold=each) for each in thresholds]
    if thresholds:
        raise InputError("`thresholds` are a regret's, and this objective has none.")
    return unseen, levels, []


def _unseen(count: int | None, released: int | None) -> int:
    """The number of out-of-sample scenarios, given under either of its names."""
    name = "out_of_sample_scenarios" if released is None else "fresh_scenarios"
    if count is not None and released is not None:
        raise InputError(f"`{name}` is another name for `out_of_sample_scenarios`. Give one.")
    count = next(each for each in (count, released, _UNSEEN) if each is not None)
    check_count(name, count, 0, 1e7)
    if 0 < count < _FEWEST_UNSEEN:
        raise InputError(f"{name} must be 0, or {_FEWEST_UNSEEN} or more, not {count}.")
    return count


def _tables(given: Source | Mapping[str, Source], by: str | None, unseen: int) -> dict[str, Losses]:
    sources = dict(given) if isinstance(given, Mapping) else {"": given}
    runs = {name: each.simulation for name, each in sources.items() if isinstance(each, CreditVaR)}
    tables = {name: each for name, each in sources.items() if isinstance(each, Losses)}
    if not sources or len(sources) not in (len(runs), len(tables)):
        raise InputError("scenarios must come from credit_var or from read_losses, and not both.")
    for name in sources:
        check_type("An agency's name", name, str, "text")
    if "all" in sources:
        raise InputError('"all" is taken as a name: in a frontier it stands for every agency.')
    if tables:
        return _aligned(tables, by)
    grouped = _grouped({name: run.exposures for name, run in runs.items()}, by)
    return {name: positions.losses_of(run, *grouped, unseen) for name, run in runs.items()}


def _characteristics(
    given: Source | Mapping[str, Source], table: Losses, weights: Floats
) -> Characteristics:
    """Under the first agency. Cash is left as it is."""
    first = next(iter(given.values())) if isinstance(given, Mapping) else given
    if not isinstance(first, CreditVaR):
        return Characteristics()
    held = first.simulation.exposures
    after = held.par * weights[[line.position for line in table.lines]]
    sides = {BEFORE: (held.par, held.cash), FUND: (after, held.cash)}
    return Characteristics(*held.as_given, held.universe.assets, sides)


def _aligned(tables: Mapping[str, Losses], by: str | None) -> dict[str, Losses]:
    if by is not None:
        raise InputError("`by` groups bonds. A loss table's positions are its columns.")
    first = next(iter(tables.values()))
    for name, table in tables.items():
        if table.years != first.years:
            raise InputError(f'"{name}" must have the first agency\'s horizon.')
    return {name: each.aligned(first.names, name) for name, each in tables.items()}


def _grouped(runs: Mapping[str, Exposures], by: str | None) -> tuple[tuple[Asset, ...], Ints]:
    def held(run: Exposures) -> object:
        bonds = [
            (each.id, vars(each).get("coupon"), vars(each).get("maturity")) for each in run.bonds
        ]
        return bonds, list(run.par), run.generator.market.as_of, run.horizon

    first = next(iter(runs.values()))
    for name, run in runs.items():
        if held(run) != held(first):
            raise InputError(
                f'"{name}" must have the first agency\'s holdings and horizon: the same bonds, in '
                "the same order and amounts, on the same dates."
            )
    return positions.group(first, "issuer" if by is None else by)
