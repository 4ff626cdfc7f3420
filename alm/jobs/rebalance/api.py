"""Rebalancing a portfolio for one period: `rebalance`."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from alm.calls import Call, arguments_of
from alm.jobs.rebalance import setup
from alm.jobs.rebalance import tables as result_tables
from alm.jobs.rebalance.candidates import Candidates, Index
from alm.jobs.rebalance.result import Findings, Rebalancing
from alm.jobs.rebalance.setup import Source
from models.limits.conditions import Limit
from models.limits.groups import labels_used
from models.objectives.base import Objective
from models.objectives.losses import MeanVaR, MinRegret
from models.planning.planner import check_rules
from models.programme.costs import Costs
from models.programme.dealing import Par
from models.progress import Progress
from models.rebalancing import frontiers
from models.rebalancing.bounds import Bounds
from models.rebalancing.losses import Losses
from models.rebalancing.lots import Lots
from models.rebalancing.mandate import Mandate
from models.rebalancing.rebalancer import Choice, Rebalancer
from models.risk import confidence_levels
from scenario_trees.errors import InputError, check_count, check_rate, check_type, listed
from scenario_trees.generation.streaming.exposures import Exposures
from scenario_trees.instruments.portfolio import Labels
from scenario_trees.parallel import check_executor

_UNSEEN, _FEWEST_UNSEEN = 200_000, 100


def rebalance(
    scenarios: Source | Mapping[str, Source],
    objective: Objective,
    limits: Sequence[Limit] = (),
    *,
    by: str | None = None,
    bounds: Bounds | Mapping[str, Bounds] = (0, 2),
    keep: str = "future-value",
    transaction_costs: Costs | None = None,
    cash: float = 0.0,
    min_position: Par = 0.0,
    min_trade: Par = 0.0,
    lot: Par = 0.0,
    candidates: Candidates | Mapping[str, Candidates] = None,
    max_new: float | Mapping[str, float] | None = None,
    index: Index = None,
    labels: Labels | None = None,
    returns: str = "expected",
    confidence: Sequence[float] = (0.99, 0.999),
    out_of_sample_scenarios: int | None = None,
    fresh_scenarios: int | None = None,
    thresholds: Sequence[float] = (),
    frontier: int = 0,
    turnovers: Sequence[float] = (),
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
        Such as `Weight`, `MinReturn`, `Turnover`, `MaxHoldings`, `WealthCVaR`, `Duration`,
        `Yield`, `Exclude` or `BuysOnly`.
    by : {"issuer", "bond", "rating", "sector", "class"}, optional
        What a credit VaR run's positions are. By default, issuers. A loss table's are its columns.
    bounds : pair of float, or pairs by position and "other", default (0, 2)
        The least and the most weight. A negative weight is a short position. A pair that is not by
        name leaves swaps as they are and, unless it allows short sales, extends no short position.
    keep : {"future-value", "today-value", "par"}, default "future-value"
        What stays the same in total: the value at the horizon with no migration, the initial value,
        or par. Only with "today-value" do the trades pay for themselves and their costs.
    transaction_costs : float, or mapping of str to float, optional
        A share of the value traded: one for all, or by a bond's id, position, rating and "other".
        They are a loss in every scenario. Without them, a large turnover gets a warning.
    cash : float, default 0
        Money to invest, or if negative to raise. It needs keep="today-value".
    min_position, min_trade, lot : float, or mapping of str to float, default 0
        Par, for each bond: one amount, or by id, position and "other". A trade is whole lots and
        at least `min_trade`, and leaves nothing or at least `min_position`. A whole holding may
        always be sold, and one that is not traded may stay as it is.
    candidates : Portfolio, list of Bond, DataFrame or bool, optional
        Bonds that may be bought though they are not held; or such a list for each agency, by name.
        True is all that the run's portfolio or the index lists, and False is none. By default they
        are the index's. The scenarios are then drawn again, to take in their issuers.
    max_new : float, or mapping of str to float, optional
        The most of an issuer's candidates that may be bought, as a share of the fund: one for all,
        or by issuer, id and "other". By default, the mean share of the issuers that are held. A
        candidate that yields over 5% more than its rating's curve must be named to be bought.
    index : Portfolio, DataFrame, mapping of str to float, or "current", optional
        What limits with `active` are against: an index's holdings; weights by the ids of the run's
        portfolio; or the fund as it stands.
    labels : mapping of str to mapping of str to str, optional
        Text by heading and then by id, for `Weight` and `Exclude` to group by. By default, the
        columns of the holdings files.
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
    turnovers : list of float, default ()
        Limits on turnover, at each of which the objective is solved again.
    solver : str, default "auto"
        As for `optimise`.
    time_limit : float, optional
        Seconds for each programme.
    seed : int, default 0
        That of any annealing.
    progress : callable, optional
        Told each step's name, how many of its parts are done, and how many there are.
    executor : concurrent.futures.Executor, optional
        Takes the points of `thresholds`, `frontier` and `turnovers`.

    Returns
    -------
    Rebalancing
        The weights, the trades, and the risk before and after.

    Raises
    ------
    InputError
        If an argument is wrong, or a rule needs what a rebalancing lacks, such as a weight of cash.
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
    tell, started, given = (
        progress or (lambda *_: None),
        time.perf_counter(),
        SimpleNamespace(**terms),
    )
    unseen, levels, swept = _checked(objective, limits, given)
    tell("Tabulating the losses", 0, 1)
    tables = setup.tables_of(scenarios, given, unseen, progress, executor)
    rebalancer, mandate = setup.mandated(tables, objective, limits, given)
    built = time.perf_counter()
    tell("Solving", 0, 1)
    lots = Lots(rebalancer, mandate, objective, seed) if isinstance(objective, MeanVaR) else None
    choice = lots.choice() if lots else rebalancer.least(objective, mandate)
    solved = time.perf_counter()
    rebalancer.gaps.clear()
    if lots:
        points = (
            frontiers.by_appetite(rebalancer, lots, frontier, tell, executor) if frontier else {}
        )
        curve = result_tables.appetites(rebalancer, lots, points) if frontier else None
        found = Findings(
            lots.of(choice.weights), None, curve, None, max(rebalancer.gaps, default=0.0)
        )
    else:
        task = rebalancer, objective, mandate.unrounded(), choice
        found = _alternatives(*task, given, swept, levels, tell, executor)
    timings = {"build": built - started, "solve": solved - built}
    if swept or frontier or given.turnovers:
        timings["frontier"] = time.perf_counter() - solved
    del terms["out_of_sample_scenarios"]  # A summary keeps the released name.
    terms.update(confidence=levels, fresh_scenarios=unseen, thresholds=[e.threshold for e in swept])
    terms["turnovers"] = given.turnovers
    if bonds := rebalancer.first.constituents:
        terms["labels"] = labels_used(bonds.labels, limits) or None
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
    tables = setup.outlines(runs, terms) if runs else setup.aligned(tables, terms)
    return setup.mandated(tables, objective, limits, terms)[0]


def _alternatives(
    book: Rebalancer,
    goal: Objective,
    mandate: Mandate,
    choice: Choice,
    given: SimpleNamespace,
    swept: Sequence[MinRegret],
    levels: Sequence[float],
    tell: Progress,
    executor: Executor | None,
) -> Findings:
    """The best portfolios at other thresholds, returns and turnovers."""
    sweep = curve = by_turnover = None
    if swept:
        cases = [(each, None) for each in swept]
        best = frontiers.each_least(book, mandate, cases, choice.weights, executor)
        sweep = result_tables.sweep(book, list(zip(swept, best, strict=True)), levels)
    if given.frontier:
        traced = frontiers.by_return(book, goal, mandate, given.frontier, tell, executor)
        curve = result_tables.frontier(book, goal, mandate, traced, levels)
    if given.turnovers:
        within = frontiers.by_turnover(book, goal, mandate, given.turnovers, tell, executor)
        by_turnover = result_tables.turnover_curve(book, goal, mandate, within, levels)
    return Findings(None, sweep, curve, by_turnover, max(book.gaps, default=0.0))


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
    check_type("turnovers", terms.turnovers, Iterable, "a list of shares")
    terms.turnovers = listed("turnovers", terms.turnovers)
    for each in terms.turnovers:
        check_rate("Each of turnovers", each, 0, 4)
    if terms.turnovers and isinstance(goal, MeanVaR):
        raise InputError('`turnovers` are for linear objectives. Use "min-cvar" with `from_mean`.')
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
