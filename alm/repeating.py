"""Making a result again from its summary: `rerun`."""

import json
import os
from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

from alm.calls import NotStored, described, restored
from alm.differences import check_argument, figure_notes
from alm.jobs.registry import functions
from alm.jobs.running import run
from alm.output.ownership import file_digest
from alm.output.provenance import FORMAT_VERSION
from scenario_trees.errors import InputError, check_choice


def rerun(
    summary: str | os.PathLike[str] | Mapping[str, Any],
    study: str | os.PathLike[str] | None = None,
    *,
    executor: Executor | None = None,
    **given: Any,
) -> Any:
    """Work a result out again from its summary.

    With the same versions, on the same kind of processor, every figure is the same. A later
    release may draw other random numbers. It then runs all the same, and a note of the result
    gives the stored and the new headline figures.

    Parameters
    ----------
    summary : path or mapping
        A result's `summary`, or its summary.json.
    study : path, optional
        The study file, if the result came from one. Its inputs must be beside it, unchanged.
    executor : concurrent.futures.Executor, optional
        Takes the work that can run in parallel, and changes no figure.
    **given
        For a result made in Python, the arguments that its summary could not hold: a tree that was
        read from a file or changed, an array of over 20,000 numbers, or your own function or class.

    Returns
    -------
    Plan, CreditVaR, Rebalancing, Backtest or PensionPlan
        A result of the summary's kind.

    Raises
    ------
    InputError
        If an input file has changed, if an argument is missing or is not the original, or if the
        plan had constraints added in Pyomo.

    Examples
    --------
    >>> fund = alm.Portfolio((alm.Bond("gilt", "GOV", 0.04, "2030-06-30"),), {"gilt": 100.0})
    >>> market = alm.Market("2026-06-30", 0.04)
    >>> tree = alm.build_tree(fund, market, dates=["1y"], branches=[8])
    >>> plan = alm.optimise(tree, alm.MaxWealth(), cash=100, validate=False)
    >>> alm.rerun(plan.summary).objective == plan.objective
    True
    """
    found = summary if isinstance(summary, Mapping) else _read(Path(summary))
    if (version := found.get("format_version")) != FORMAT_VERSION:
        raise InputError(f"This release reads summaries of format {FORMAT_VERSION}, not {version}.")
    notes: list[str] = []
    if "study" in found:
        if study is None or given:
            raise InputError("This result came from a study. Give its `study` file, and no more.")
        _check_inputs(Path(study), found["input_hashes"])
        result = run(study, overrides=json.loads(json.dumps(found["study"])), executor=executor)
    elif study is not None:
        raise InputError("This result was made in Python, so it has no `study` file.")
    elif "call" not in found:
        raise InputError("This summary records neither a study nor a call, so it cannot be rerun.")
    else:
        result = _call(found["call"], given, executor, notes)
    notes += figure_notes(found, result.summary)
    return result.amended(notes) if notes else result


def _read(path: Path) -> dict[str, Any]:
    try:
        found = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except ValueError:
        found = None
    if not isinstance(found, dict):
        raise InputError(f"{path.name} is not a summary that alm wrote.")
    return found


def _check_inputs(study: Path, hashes: Mapping[str, str]) -> None:
    """The first is the study file itself, which may since have been given another name."""
    others = (Path(name.replace("\\", "/")).expanduser() for name in list(hashes)[1:])
    paths, wrong = [study, *(study.parent / each for each in others)], []
    for path, (name, wanted) in zip(paths, hashes.items(), strict=True):
        try:
            wrong += [] if file_digest(path) == wanted else [f"{name} has changed"]
        except OSError as error:
            wrong.append(f"{name} cannot be read ({error.strerror})")
    if wrong:
        raise InputError(f"These are not the inputs of that result: {'; '.join(wrong)}.")


def _call(
    call: Mapping[str, Any], given: Mapping[str, Any], executor: Executor | None, notes: list[str]
) -> Any:
    check_choice("function", call["function"], functions())
    arguments, inner = {}, partial(_call, given={}, executor=executor, notes=notes)
    for name in given:
        check_choice("argument", name, call["arguments"])
    if "pyomo" in call["arguments"]:
        raise InputError("This plan has constraints added in Pyomo. Run your script again.")
    for name, noted in call["arguments"].items():
        try:
            value = given[name] if name in given else restored(noted, inner)
        except NotStored as error:
            raise NotStored(error.what, name) from None
        if name in given or name == "tree":
            notes += check_argument(name, noted, described(value), name in given)
        arguments[name] = value
    job = functions()[call["function"]]
    return job.load("api", job.function)(**arguments, executor=executor)
