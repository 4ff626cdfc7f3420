"""Running a study file from start to finish."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from alm.output import atomic, ownership
from alm.study.inputs import Inputs
from alm.study.kinds import runs_of
from alm.study.loading import load_study
from models.progress import Progress
from scenario_trees.errors import AlmError, InputError
from scenario_trees.parallel import check_executor


def run(
    path: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Any:
    """Run a study, and save its results in the folder `out` if that is given.

    The result is of the study's kind, such as a `Plan` or a `CreditVaR`. `overrides` changes keys,
    as in `{"tree.branches": [100, 60], "limit.1.max": "2%"}`. `progress` is told each step's name,
    how many of its parts are done, and how many there are. An `executor` takes the work that can be
    spread, and changes no number.
    """
    check_executor(executor)
    loaded, tell = load_study(Path(path), overrides), progress or (lambda *_: None)
    hashes: dict[str, str] = {}
    runs = runs_of(loaded.study.kind)
    every = [runs.read(loaded.path, each, hashes) for each in (loaded.study, *loaded.variants)]
    if out is not None:
        _check_folder(Path(out), runs.tables, every[0].hashes())
    results = []
    for inputs in every:
        with _naming(inputs, tell, named=len(every) > 1) as told:
            results.append(runs.run(inputs, told, executor))
    result, *variants = results
    record = replace(
        result._record,
        title=loaded.study.title or f"{result._record.title}: {loaded.path.stem}",
        study=loaded.document,
        input_hashes=every[0].hashes(),
        variants={each._record.name: each for each in variants},
    )
    result = replace(result, _record=record)
    if out is not None:
        tell("Writing the results", 0, 1)
        result.save(out)
    return result


@contextmanager
def _naming(inputs: Inputs, progress: Progress, named: bool) -> Iterator[Progress]:
    """Puts the run's name in its progress and its errors, if there are several runs."""
    name = inputs.study.name

    def told(step: str, done: int, count: int) -> None:
        progress(f"{name}: {step[0].lower()}{step[1:]}" if named else step, done, count)

    try:
        yield told
    except AlmError as error:
        error.args = (f'In the run "{name}": {error}' if named else str(error),)
        raise


def _check_folder(folder: Path, tables: tuple[str, ...], inputs: Mapping[str, str]) -> None:
    """Before the work, so that none is lost to a folder that cannot take it."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(
            f"Results cannot go in {folder}: {nearest} is not a folder that can be written."
        )
    with atomic.errors_in_words(folder):
        names = [*ownership.ALWAYS, *(f"{name}.csv" for name in tables)]
        ownership.claim(folder, names, inputs.values())
