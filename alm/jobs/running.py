"""Running a study file of any kind, or only checking it."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from alm.jobs.registry import runner_of, schema_of
from alm.jobs.runner import Runner
from alm.jobs.saving import finish
from alm.output import ownership
from alm.output.reservation import LOCK, Reservation, reserved
from alm.paths import as_path
from alm.study.input_summary import InputSummary
from alm.study.loading import StudyFile, read_study
from models.progress import Progress
from scenario_trees.errors import AlmError
from scenario_trees.parallel import check_executor
from scenario_trees.words import WARNING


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
        A folder to save the results in. It is checked before the work starts, and kept from other
        runs until the end.
    overrides : mapping of str to any, optional
        Keys to change, as in `{"tree.branches": [100, 60], "limit.1.max": "2%"}`.
    progress : callable, optional
        Told each step's name, how many of its parts are done, and how many there are.
    executor : concurrent.futures.Executor, optional
        Takes the work that can run in parallel, and changes no figure.

    Returns
    -------
    Plan, CreditVaR, Rebalancing, Tracking, Backtest, BondBacktest, PensionPlan, Scorecard, Analysis
        The result of the study's `kind`, with its other runs as `variants`.

    Raises
    ------
    InputError
        If the study or one of its files is wrong, or `out` cannot take the results. If a file
        cannot be written once the work is done, the error's `result` is the result, and its message
        says where that was saved.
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
    loaded = load_study(path, overrides)
    with nullcontext() if out is None else reserved(out) as folder:
        result, failures = run_study(loaded, folder, progress, executor)
        if folder and progress:
            progress("Writing the results", 0, 1)
        return finish(result, folder, failures)


def run_study(
    loaded: StudyFile,
    folder: Reservation | None,
    progress: Progress | None,
    executor: Executor | None,
    unwritten: str = "",
) -> tuple[Any, list[str]]:
    """The result, not yet saved, and the failures to write the files that the study names.

    If `unwritten` gives a reason, none of those files is written or looked at.
    """
    runners, results, tell = _runners(loaded, progress, executor), [], progress or (lambda *_: None)
    saved = []
    if folder is not None:
        names = result_files(runners[0].tables, len(runners))
        folder.claim(names, runners[0].hashes().values())
        saved = [folder.path / name for name in (*names, ownership.RECORD, LOCK)]
    if unwritten:
        for runner in runners:
            runner.outputs.skip_all(unwritten)
    else:
        _check_outputs(runners, saved)
    for runner in runners:
        with _naming(runner.study.name, tell, named=len(runners) > 1) as told:
            own = runner.run(told, executor)
        notes = [*runner.outputs.notes, *(f"{WARNING} {each}" for each in runner.outputs.failures)]
        results.append(own.amended(notes, runner.timings, name=runner.study.name))
    first, *variants = results
    result = first.amended(
        title=loaded.study.title or f"{first.title}: {loaded.path.stem}",
        study=loaded.document,
        input_hashes=runners[0].hashes(),
        variants={each.name: each for each in variants},
    )
    return result, [each for runner in runners for each in runner.outputs.failures]


def result_files(tables: Sequence[str], runs: int = 1) -> list[str]:
    """Those that a result is sure to have, if each of its runs has these tables."""
    prefixes = ["", *(f"variant{place}-" for place in range(1, runs))]
    return [*ownership.ALWAYS, *(f"{start}{name}.csv" for start in prefixes for name in tables)]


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
    _check_outputs(runners := _runners(load_study(path, overrides)), ())
    found = {each.study.name: each.describe() for each in runners}
    return InputSummary.of_runs(found, "Variant", same="the same fund and rules")


def load_study(
    path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None
) -> StudyFile:
    return read_study(as_path(path), overrides or {}, schema_of)


def _runners(
    loaded: StudyFile, progress: Progress | None = None, executor: Executor | None = None
) -> list[Runner]:
    """For the study's own run, and then for each variant."""
    hashes, runners = dict[str, str](), list[Runner]()
    for study in (loaded.study, *loaded.variants):
        kind = runner_of(study.kind, loaded.document)
        runners.append(kind(loaded.path, study, hashes, runners, progress, executor))
    return runners


def _check_outputs(runners: Sequence[Runner], results: Sequence[Path]) -> None:
    for runner in runners:
        runner.outputs.check([each.outputs for each in runner.earlier], results)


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
