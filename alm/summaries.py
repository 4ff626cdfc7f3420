"""Opening a stored summary, and checking the parts of it that a rerun leans on."""

import json
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from alm.damage import Damaged
from alm.output.ownership import file_digest
from alm.output.provenance import FORMAT_VERSION
from alm.paths import as_path
from scenario_trees.errors import InputError, check_choice
from scenario_trees.words import WARNING, listed

_ALWAYS_RECORDED = {
    "optimise": "limits solver gap time_limit validate enforce",
    "credit_var": "credit mode curves horizon_curves values horizon steps confidence method "
    "scenarios importance_sampling seed",
    "rebalance": "limits by bounds keep returns confidence fresh_scenarios thresholds frontier "
    "solver time_limit seed",
    "backtest": "index start end initial transaction_costs fallback",
    "backtest_bonds": "credit start end cash transaction_costs count_opening_cost rebalance_every "
    "min_position min_trade lot leavers sell_unpriced interest_on_income fallback seed",
    "scorecard": "models start end horizon window confidence families portfolios scenarios seed",
    "analyse": "index credit tenors bands published seed",
    "track": "objective limits cash holdings transaction_costs min_position min_trade lot credit "
    "horizon scenarios time_limit seed",
    "plan_pension": "limits transaction_costs effort ladder stresses solver time_limit",
}
"""Optional arguments that every release records. Without one, its default would stand in unseen."""


def read_summary(source: str | os.PathLike[str] | Mapping[str, Any]) -> Mapping[str, Any]:
    """With a known format, and with its study and input hashes, if it has a study, as tables."""
    found = source if isinstance(source, Mapping) else _parsed(as_path(source))
    if "format_version" not in found:
        raise Damaged("format_version", "is missing")
    if (version := found["format_version"]) != FORMAT_VERSION:
        raise InputError(
            f"This release reads summaries of format {FORMAT_VERSION}, not {version!r}."
        )
    if "study" in found:
        Damaged.check_table(found, "study")
        if not (hashes := Damaged.check_table(found, "input_hashes")):
            raise Damaged("input_hashes", "is empty")
        for name, each in hashes.items():
            if not isinstance(name, str) or not isinstance(each, str):
                raise Damaged(f"input_hashes.{name}", "is not a hash")
    return found


def read_call(
    call: Mapping[str, Any], place: str, known: Collection[str]
) -> tuple[str, dict[str, Any]]:
    """The function's name, which is one of the `known`, and its arguments as they are stored."""
    arguments = dict(Damaged.check_table(call, "arguments", place))
    if "function" not in call:
        raise Damaged(f"{place}.function", "is missing")
    check_choice(f"In the summary, {place}.function", function := call["function"], known)
    for name in _ALWAYS_RECORDED.get(function, "").split():
        if name not in arguments:
            raise Damaged(f"{place}.arguments.{name}", "is missing")
    return function, arguments


def check_inputs(study: Path, hashes: Mapping[str, str]) -> None:
    """The study file may since have been given another name, and the keys another order."""
    digest = _digest(study)
    likely = [name for name, each in hashes.items() if each == digest]
    likely += [name for name in hashes if name == study.name]
    likely += [name for name in hashes if name.lower().endswith(".toml")]
    own = [*likely, *hashes][0]
    if not likely and _digest(as_path(own.replace("\\", "/"), study.parent)) == hashes[own]:
        raise InputError(
            f"The summary's input_hashes has no hash of {study.name}. Give the study file that "
            "the result came from, and its summary.json as alm wrote it."
        )
    beside = {name: as_path(name.replace("\\", "/"), study.parent) for name in hashes}
    _check_digests(hashes, beside | {own: study}, shown={own: str(study)})


def check_files(hashes: Mapping[str, str]) -> None:
    """Those that a call named. A relative name is taken from the present folder."""
    paths = {name: as_path(name.replace("\\", "/")) for name in hashes}
    _check_digests(hashes, paths, shown={name: str(e.absolute()) for name, e in paths.items()})


def _check_digests(
    hashes: Mapping[str, str], paths: Mapping[str, Path], shown: Mapping[str, str]
) -> None:
    wrong = []
    for name, wanted in hashes.items():
        if isinstance(found := _digest(paths[name]), OSError):
            wrong.append(f"{shown.get(name, name)} cannot be read ({found.strerror})")
        elif found != wanted:
            wrong.append(f"{name} has changed")
    if wrong:
        raise InputError(f"These are not the inputs of that result: {'; '.join(wrong)}.")


def unchecked_notes(stored: Mapping[str, str], used: Mapping[str, str]) -> list[str]:
    """Of the inputs that a rerun read, and that its summary does not vouch for."""
    names = [name for name, each in used.items() if each not in stored.values()]
    words = f"{WARNING} the summary has no hash of {listed(names)}, which may have changed since."
    return [words] * bool(names)


def _parsed(path: Path) -> dict[str, Any]:
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder. Give the summary itself: {path / 'summary.json'}.")
    try:
        found = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except (ValueError, RecursionError):
        found = None
    if not isinstance(found, dict):
        raise InputError(f"{path.name} is not a summary that alm wrote.")
    return found


def _digest(path: Path) -> str | OSError:
    """A summary can name anything, such as a device that would be read for ever."""
    try:
        if path.exists() and not path.is_file():
            return OSError(0, "it is not a file")
        return file_digest(path)
    except OSError as error:
        return error
