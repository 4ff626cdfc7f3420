"""Running a study file of any kind, or only checking it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from alm import atomic
from alm.jobs.registry import runner_of, schema_of
from alm.jobs.runner import Runner
from alm.output import ownership
from alm.study.input_summary import InputSummary
from alm.study.loading import StudyFile, read_study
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
    """Run a study and its variants, as `alm run` does.

    Parameters
    ----------
    path : path
        A study file (TOML) of any kind. The files that it names are relative to it.
    out : path, optional
        A folder to save the results in. It is checked before the work starts.
    overrides : mapping of str to any, optional
        Keys to change, as in `{"tree.branches": [100, 60], "limit.1.max": "2%"}`.
    progress : callable, optional
        Told each step's name, how many of its parts are done, and how many there are.
    executor : concurrent.futures.Executor, optional
        Takes the work that can run in parallel, and changes no figure.

    Returns
    -------
    Plan, CreditVaR, Rebalancing, Backtest or PensionPlan
        The result of the study's `kind`, with its other runs as `variants`.

    Raises
    ------
    InputError
        If the study or one of its files is wrong, or `out` cannot take the results.
    InfeasibleError
        If no plan meets the limits, or the objective has no bound.
    SolverError
        If the solver stopped short without a plan.
    WorkerError
        If the executor's workers failed.

    Examples
    --------
    >>> study = alm.copy_example("credit-var", "risk").with_name("han-two-bonds.toml")
    >>> alm.run(study, overrides={"title": "Two bonds"}).summary["title"]
    'Two bonds'
    """
    check_executor(executor)
    loaded, tell = load_study(path, overrides), progress or (lambda *_: None)
    runners, results = list(_runners(loaded)), []
    if out is not None:
        _check_folder(Path(out), runners[0].tables, runners[0].hashes())
    for runner in runners:
        with _naming(runner.study.name, tell, named=len(runners) > 1) as told:
            own = runner.run(told, executor)
        results.append(own.amended(timings=runner.timings, name=runner.study.name))
    first, *variants = results
    result = first.amended(
        title=loaded.study.title or f"{first.title}: {loaded.path.stem}",
        study=loaded.document,
        input_hashes=runners[0].hashes(),
        variants={each.name: each for each in variants},
    )
    if out is not None:
        tell("Writing the results", 0, 1)
        result.save(out)
    return result


def check(
    path: str | os.PathLike[str], *, overrides: Mapping[str, Any] | None = None
) -> InputSummary:
    """Read and check a study, its variants and all their files, as `alm check` does.

    Nothing is simulated or solved.

    Parameters
    ----------
    path : path
        A study file (TOML) of any kind. The files that it names are relative to it.
    overrides : mapping of str to any, optional
        Keys to change, as in `{"tree.branches": [100, 60], "limit.1.max": "2%"}`.

    Returns
    -------
    InputSummary
        How the inputs were understood: `facts`, as labels and their text; a table of `assets`;
        and `notes` of every repair and warning.

    Raises
    ------
    InputError
        If the study or one of its files is wrong.

    Examples
    --------
    >>> len(alm.check(alm.copy_example("credit-var", "risk")).assets)
    6
    """
    found = {each.study.name: each.describe() for each in _runners(load_study(path, overrides))}
    return InputSummary.of_runs(found, "Variant", same="the same fund and rules")


def load_study(
    path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None
) -> StudyFile:
    return read_study(Path(path), overrides or {}, schema_of)


def _runners(loaded: StudyFile) -> Iterator[Runner]:
    """For the study's own run, and then for each variant."""
    hashes, runners = dict[str, str](), list[Runner]()
    for study in (loaded.study, *loaded.variants):
        runners.append(runner_of(study.kind)(loaded.path, study, hashes, runners))
        yield runners[-1]


@contextmanager
def _naming(name: str, progress: Progress, named: bool) -> Iterator[Progress]:
    """Puts the run's name in its progress and its errors, if there are several runs."""

    def told(step: str, done: int, count: int) -> None:
        progress(f"{name}: {step[0].lower()}{step[1:]}" if named else step, done, count)

    try:
        yield told
    except AlmError as error:
        error.args = (f'In the run "{name}": {error}' if named else str(error),)
        raise


def _check_folder(folder: Path, tables: Iterable[str], inputs: Mapping[str, str]) -> None:
    """Before the work, so that none is lost to a folder that cannot take it."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(
            f"Results cannot go in {folder}: {nearest} is not a folder that can be written."
        )
    with atomic.errors_in_words(folder):
        names = [*ownership.ALWAYS, *(f"{name}.csv" for name in tables)]
        ownership.claim(folder, names, inputs.values())
