"""`backtest`: policies run side by side through a history."""

import os
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from datetime import date
from typing import Any, TypedDict, Unpack

from alm.calls import Call
from alm.jobs.backtest.checkpoint import Checkpoint
from alm.jobs.backtest.performance import decision_notes
from alm.jobs.backtest.result import Backtest
from alm.jobs.backtest.setup import settle
from alm.paths import as_path
from models.backtest.policies import Policy, Rule
from models.backtest.walk import BacktestSetup, walk
from models.programme.costs import Costs
from models.progress import Progress
from scenario_trees.calibration.forecast import Forecast
from scenario_trees.calibration.history import INDEX, History
from scenario_trees.credit.credit import Credit
from scenario_trees.errors import check_choice
from scenario_trees.generation.shape import Branching
from scenario_trees.market.dates import When
from scenario_trees.market.fat_tailed import FatTailed
from scenario_trees.parallel import check_executor
from scenario_trees.words import warnings_first


class ForecastOptions(TypedDict, total=False):
    """The keywords that `backtest` documents, for type checkers."""

    dates: Sequence[When]
    branches: Sequence[Branching]
    sampling: str
    credit: Credit
    pooled: bool
    window: int
    index_window: int
    assumed_spreads: Mapping[str, float]
    seed: int
    model: str | FatTailed


def backtest(
    history: History,
    policies: Mapping[str, Policy | Rule],
    *,
    index: Mapping[str, float] | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    transaction_costs: Costs = 0.0,
    initial: str | Mapping[str, float] = INDEX,
    fallback: str = "hold",
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **forecast: Unpack[ForecastOptions],
) -> Backtest:
    """Run policies side by side through a history, each seeing only the past on each date.

    Parameters
    ----------
    history : History
        The classes' and the index's returns, with yields and spreads, from `read_history`.
    policies : mapping of str to policy or callable
        By name: an `Optimised`, `BuyAndHold`, `FixedWeights` or `TrailingRegression`, or a
        function `(past, weights) -> weights`.
    index : mapping of str to float, optional
        Fixed weights by class that make the index. By default it is the history's own.
    start, end : date or str, optional
        The first trade and the last return, each a period's end. By default, all that the history
        allows after the periods that estimates need.
    transaction_costs : float or mapping of str to float, default 0
        A fraction of each trade's value: one for all, or by class, rating and "other".
    initial : {"index", "cash"} or mapping of str to float, default "index"
        The opening portfolio, or its weights by class.
    fallback : {"hold", "index", "min-cvar", "stop"}, default "hold"
        What to do on a date with no feasible plan.
    checkpoint : path, optional
        A file of the decisions so far. Run again with the same file, a stopped backtest resumes.
    executor : concurrent.futures.Executor, optional
        Takes each date's programmes, and changes no figure.
    progress : callable, optional
        Told each step's name, how many of its parts are done, and how many there are.
    **forecast
        How each date's tree is made, as below.

    Other Parameters
    ----------------
    dates : sequence of str, default ("3m", "6m")
        The tree's stages, as spans from each date. The last is a whole number of periods.
    branches : sequence of int or str, optional
        As for `build_tree`.
    sampling : str, optional
        As for `build_tree`.
    credit : Credit, optional
        Transitions, correlation and recovery, the same on every date. By default, `Credit()`.
    pooled : bool, default True
        Whether each class is a pool of many issuers. False treats it as one issuer.
    window : int, default 60
        The trailing periods for calibration and durations.
    index_window : int, default 24
        The trailing periods from which the index's weights are estimated, if they are not given.
    assumed_spreads : mapping of str to float, optional
        Spreads, as fractions, for ratings that bonds can migrate to and the history lacks.
    seed : int, default 0
        Each date draws its own stream from it.
    model : {"gaussian", "fat-tailed"} or FatTailed, default "gaussian"
        The market model that is calibrated on each date. What a `FatTailed` states is kept. Limits
        under the Gaussian model, which is the paper's, have not held on real history.

    Returns
    -------
    Backtest

    Raises
    ------
    InputError
        If an argument is wrong, or the history has a gap between `start` and `end`.
    InfeasibleError, SolverError
        If a date has no plan and `fallback` is "stop".

    Examples
    --------
    >>> folder = alm.copy_example("tracking-backtest", "tracking").parent
    >>> file = alm.HistoryFile(folder / "synthetic-history.csv", type="zero")
    >>> policies = {"held": alm.BuyAndHold()}
    >>> result = alm.backtest(alm.read_history(file), policies, start="2034-12-31")
    >>> float(result.policies.loc["held", "turnover"])
    0.0
    """
    started = time.perf_counter()
    check_executor(executor)
    for key in forecast:
        check_choice("argument", key, ForecastOptions.__annotations__)
    terms: dict[str, Any] = {"index": index, "start": start, "end": end, "initial": initial}
    terms |= {"transaction_costs": transaction_costs, "fallback": fallback}
    setup, notes = settle(history, policies, Forecast(**forecast), **terms)
    call = Call.of("backtest", history=history, policies=policies, **terms, **forecast)
    timings = {"calibrate": time.perf_counter() - started}
    result = run_setup(setup, notes, checkpoint, executor, progress)
    return replace(result, _call=call).amended(timings=timings)


def run_setup(
    setup: BacktestSetup,
    notes: Sequence[str],
    checkpoint: str | os.PathLike[str] | None,
    executor: Executor | None,
    progress: Progress | None,
) -> Backtest:
    started = time.perf_counter()
    memory = None if checkpoint is None else Checkpoint(as_path(checkpoint), setup)
    entries = walk(setup, executor, memory, progress)
    every = [*notes, *decision_notes(entries, setup.dates), *(memory.notes if memory else ())]
    ordered = warnings_first(dict.fromkeys(every))
    return Backtest(setup, entries, ordered, {"solve": time.perf_counter() - started})
