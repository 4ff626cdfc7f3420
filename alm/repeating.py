"""Making a result again from its summary: `rerun`."""

import json
import os
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any

from alm.calls import NotStored, described, restored
from alm.damage import Damaged, check_arguments
from alm.differences import check_argument, figure_notes
from alm.jobs.registry import functions
from alm.jobs.running import load_study, result_files, run_study
from alm.jobs.saving import finish
from alm.output.reservation import Reservation, reserved
from alm.paths import as_path
from alm.summaries import check_files, check_inputs, read_call, read_summary, unchecked_notes
from models.errors import InfeasibleError
from scenario_trees.errors import InputError, check_choice
from scenario_trees.parallel import check_executor

_UNWRITTEN = "a rerun writes no file that a summary names"
_FILE_ARGUMENTS = ("checkpoint",)
"""Those with which a job's function would write. alm records none, but a summary is anyone's."""


def rerun(
    summary: str | os.PathLike[str] | Mapping[str, Any],
    study: str | os.PathLike[str] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    **given: Any,
) -> Any:
    """Work a result out again from its summary.

    With the same versions, on the same kind of processor, every figure is the same. A later
    release may draw other random numbers. It then runs all the same, and a note of the result
    gives the stored and the new headline figures.

    It writes nothing but `out`. A file that the study names, such as `tree.save` or a checkpoint,
    is skipped, and a note says so.

    Parameters
    ----------
    summary : path or mapping
        A result's `summary`, or its summary.json.
    study : path, optional
        The study file, if the result came from one. Its inputs must be beside it, unchanged.
    out : path, optional
        A folder to save the results in, as for `run`.
    executor : concurrent.futures.Executor, optional
        Takes the work that can run in parallel, and changes no figure.
    **given
        For a result made in Python, the arguments that its summary could not hold: a tree that was
        read from a file or changed, an array of over 20,000 numbers, or your own function or class.

    Returns
    -------
    Plan, CreditVaR, Rebalancing, Tracking, Backtest, BondBacktest, PensionPlan, Scorecard, Analysis
        A result of the summary's kind.

    Raises
    ------
    InputError
        If the summary is damaged, an input file has changed, an argument is missing or is not the
        original, or the plan had constraints added in Pyomo.

    Examples
    --------
    >>> fund = alm.Portfolio((alm.Bond("gilt", "GOV", 0.04, "2030-06-30"),), {"gilt": 100.0})
    >>> market = alm.Market("2026-06-30", 0.04)
    >>> tree = alm.build_tree(fund, market, dates=["1y"], branches=[8])
    >>> plan = alm.optimise(tree, alm.MaxWealth(), cash=100, validate=False)
    >>> alm.rerun(plan.summary).objective == plan.objective
    True
    """
    check_executor(executor)
    found, notes = read_summary(summary), list[str]()
    if "study" in found:
        if study is None or given:
            raise InputError(
                "This result came from a study. Give its `study` file, and no more: "
                "alm rerun summary.json study.toml"
            )
    elif "call" not in found:
        raise InputError("This summary records neither a study nor a call, so it cannot be rerun.")
    elif study is not None:
        raise InputError("This result was made in Python, so it has no `study` file.")
    with nullcontext() if out is None else reserved(out) as folder, _once_feasible():
        if study is not None:
            result = _study(found, study, folder, executor)
            notes += unchecked_notes(found["input_hashes"], result.summary["input_hashes"])
            return finish(_noted(result, found, notes), folder)
        with Damaged.on_any_fault("its call, with what was given," if given else "its call"):
            call = Damaged.check_table(found, "call")
            check_files(found.get("input_hashes", {}))
            result = _call(call, "call", given, executor, notes, folder)
            return finish(_noted(result, found, notes), folder)


def _noted(result: Any, stored: Mapping[str, Any], notes: list[str]) -> Any:
    notes = [*notes, *figure_notes(stored, result.summary)]
    return result.amended(notes) if notes else result


def _study(
    found: Mapping[str, Any],
    study: str | os.PathLike[str],
    folder: Reservation | None,
    executor: Executor | None,
) -> Any:
    check_inputs(as_path(study), found["input_hashes"])
    with Damaged.on_any_fault("study"):
        overrides = json.loads(json.dumps(found["study"]))
    return run_study(load_study(study, overrides), folder, None, executor, _UNWRITTEN)[0]


def _call(
    call: Mapping[str, Any],
    place: str,
    given: Mapping[str, Any],
    executor: Executor | None,
    notes: list[str],
    folder: Reservation | None = None,
) -> Any:
    name, stored = read_call(call, place, functions())
    job = functions()[name]
    function, place = job.load("api", job.function), f"{place}.arguments"
    for name in given:
        check_choice("argument", name, stored)
    if "pyomo" in stored:
        raise InputError("This plan has constraints added in Pyomo. Run your script again.")
    for name in _FILE_ARGUMENTS:
        if (file := stored.pop(name, None)) is not None:
            notes.append(f'{name}: "{file}" was not written, as {_UNWRITTEN}.')
    check_arguments(function, stored, place)
    if folder is not None:
        folder.claim(result_files(job.load("study", job.runner).tables), ())
    arguments, inner = {}, partial(_call, given={}, executor=executor, notes=notes)
    for name, noted in stored.items():
        try:
            value = given[name] if name in given else restored(noted, inner, f"{place}.{name}")
        except NotStored as error:
            raise NotStored(error.what, name) from None
        if name in given or name == "tree":
            new = described(value)
            with Damaged.on_any_fault(f"{place}.{name}"):
                notes += check_argument(name, noted, new, name in given)
        arguments[name] = value
    return function(**arguments, executor=executor)


@contextmanager
def _once_feasible() -> Iterator[None]:
    try:
        yield
    except InfeasibleError as error:
        error.args = (
            f"{error}\nThe stored result had a plan. Either this installation draws other "
            "scenarios, or the summary has lost a key.",
        )
        raise
