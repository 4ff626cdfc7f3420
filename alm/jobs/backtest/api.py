"""`backtest`: policies run side by side through a history."""

import os
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, TypedDict, Unpack

from alm.calls import Call
from alm.jobs.backtest.checkpoint import Checkpoint
from alm.jobs.backtest.result import Backtest
from alm.jobs.backtest.setup import gathered, settle
from models.backtest.accounts import Entry
from models.backtest.policies import Policy, Rule
from models.backtest.walk import FAILURES, BacktestSetup, walk
from models.programme.costs import Costs
from models.progress import Progress
from scenario_trees.calibration.forecast import Forecast
from scenario_trees.calibration.history import INDEX, History
from scenario_trees.credit.credit import Credit
from scenario_trees.errors import check_choice
from scenario_trees.generation.shape import Branching
from scenario_trees.market.dates import When
from scenario_trees.parallel import check_executor
from scenario_trees.words import warnings_first


class ForecastOptions(TypedDict, total=False):
    """How each date's tree is made. The first three, `credit` and `seed` are `build_tree`'s."""

    dates: Sequence[When]
    """Spans from each date: by default ["3m", "6m"]."""
    branches: Sequence[Branching]
    sampling: str
    credit: Credit
    pooled: bool
    """False treats each class as one issuer."""
    window: int
    """The trailing periods for calibration and durations: 60 by default."""
    index_window: int
    """The trailing periods for the index's weights: 24 by default."""
    assumed_spreads: Mapping[str, float]
    seed: int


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
    """Run `policies`, keyed by name, from the first trade on `start` to the last return on `end`.

    A policy is built in, or a function `(past, weights) -> weights`. `index` gives the index fixed
    weights by class. `initial` is "index", "cash" or weights. On a date with no feasible plan,
    `fallback` is "hold", "index", "min-cvar" or "stop". Run again with the same `checkpoint` file,
    a stopped backtest resumes. An `executor` solves each date's programmes side by side, and
    changes no number.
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
    result = run_setup(setup, notes, timings, checkpoint, executor, progress)
    return replace(result, _call=call)


def run_setup(
    setup: BacktestSetup,
    notes: Sequence[str],
    timings: Mapping[str, float],
    checkpoint: str | os.PathLike[str] | None,
    executor: Executor | None,
    progress: Progress | None,
) -> Backtest:
    started = time.perf_counter()
    memory = None if checkpoint is None else Checkpoint(Path(checkpoint), setup)
    entries = walk(setup, executor, memory, progress)
    every = [*notes, *_decision_notes(setup, entries), *(memory.notes if memory else ())]
    ordered = warnings_first(dict.fromkeys(every))
    return Backtest(setup, entries, ordered, {**timings, "solve": time.perf_counter() - started})


def _decision_notes(setup: BacktestSetup, entries: Mapping[str, list[Entry]]) -> list[str]:
    notes, dates = [], setup.dates
    for name, own in entries.items():
        if failed := [at for at, entry in enumerate(own) if entry.decision.status in FAILURES]:
            notes.append(
                f'Warning: "{name}" had no plan on {len(failed)} of {len(own)} dates, first on '
                f"{dates[failed[0]]}: {own[failed[0]].decision.reason}"
            )
    said = (
        (day, entry.decision.notes)
        for own in entries.values()
        for day, entry in zip(dates, own, strict=False)
        if entry.decision.notes
    )
    return notes + gathered(said)
