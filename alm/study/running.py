"""Running a study file from start to finish."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from alm.output import atomic, ownership
from alm.study.inputs import Inputs
from alm.study.loading import load_study
from alm.study.schema import FrontierTable, Study
from scenario_trees.errors import AlmError, InputError
from scenario_trees.tree.tree import Tree

if TYPE_CHECKING:
    from alm.plan import Plan

_TREE_KEYS = ("as_of", "seed", "portfolio", "market", "credit", "tree")


def run(
    path: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    progress: Callable[[str, int, int], None] | None = None,
) -> Plan:
    """Run a study, and save its results in the folder `out` if that is given.

    `overrides` changes keys, as in `{"tree.branches": [100, 60], "limit.1.max": "2%"}`.
    `progress` is told each step's name, how many of its parts are done, and how many there are.
    """
    loaded = load_study(Path(path), overrides)
    runner = _Runner(progress or (lambda *_: None))
    every = [Inputs(loaded.path, each, runner.hashes) for each in (loaded.study, *loaded.variants)]
    for inputs in every:
        runner.read(inputs)
    if out is not None:
        _check_folder(Path(out), runner.hashes)
    plan, *variants = (runner.plan(inputs, named=len(every) > 1) for inputs in every)
    record = replace(
        plan._record,
        title=loaded.study.title or f"Portfolio plan: {loaded.path.stem}",
        study=loaded.document,
        input_hashes=runner.hashes,
        variants={each._record.name: each for each in variants},
    )
    plan = replace(plan, _record=record)
    if out is not None:
        runner.progress("Writing the results", 0, 1)
        plan.save(out)
    return plan


class _Runner:
    def __init__(self, progress: Callable[[str, int, int], None]) -> None:
        self.progress = progress
        self.hashes: dict[str, str] = {}
        self._trees: list[tuple[object, Tree]] = []
        self._reading = 0.0

    def read(self, inputs: Inputs) -> None:
        """All that can be refused before anything large is imported or made."""
        started = time.perf_counter()
        if inputs.study.tree.file is None:
            _ = inputs.shape, inputs.market, inputs.credit
        self._reading += time.perf_counter() - started

    def plan(self, inputs: Inputs, named: bool) -> Plan:
        name = inputs.study.name

        def progress(step: str, done: int, count: int) -> None:
            self.progress(f"{name}: {step[0].lower()}{step[1:]}" if named else step, done, count)

        try:
            return self._plan(inputs, progress)
        except AlmError as error:
            error.args = (f'In the run "{name}": {error}' if named else str(error),)
            raise

    def _plan(self, inputs: Inputs, progress: Callable[[str, int, int], None]) -> Plan:
        from alm.plan import Record
        from alm.study.rules import Rules
        from models.assurance.validation import FreshTest

        study, timings = inputs.study, {"read": self._reading}
        tree = self._tree(inputs, progress, timings)
        rules = Rules(inputs, tree)
        programme, solving = rules.programme(), _solving(study)
        with inputs.within("validation"):
            test = study.validation.enabled and FreshTest(
                **study.validation.given("enabled", "enforce")
            )
        if study.frontier and not 1 <= study.frontier.limit <= len(rules.limits):
            raise InputError(f"{inputs.path.name}, frontier.limit: there is no such [[limit]].")
        with inputs.within("plan"):
            if study.plan.write:
                programme.write(inputs.beside(study.plan.write))
            enforce = study.validation.enforce
            plan = programme.solve(**solving, validate=test, enforce=enforce, progress=progress)
        record, timings = Record(name=study.name), timings | dict(plan.timings)
        if study.frontier:
            started, limit = time.perf_counter(), rules.limits[study.frontier.limit - 1]
            with inputs.within("frontier"):
                levels = _levels(study.frontier)
                points = programme.frontier(**levels, limit=limit, **solving, progress=progress)
            record = replace(record, frontier=points.drop(columns="plan"))
            timings["frontier"] = time.perf_counter() - started
        if study.worth:
            started = time.perf_counter()
            with inputs.within("worth"):
                record = replace(record, worth=plan.worth(**study.worth.given(), progress=progress))
            timings["worth"] = time.perf_counter() - started
        return replace(plan, timings=timings, _record=record)

    def _tree(
        self, inputs: Inputs, progress: Callable[[str, int, int], None], timings: dict[str, float]
    ) -> Tree:
        """Runs that agree on the model share one tree, so they differ by nothing else."""
        study = inputs.study
        key = [getattr(study, name) for name in _TREE_KEYS], study.tree.file or inputs.shape
        for known, tree in self._trees:
            if known == key:
                return tree
        progress("Reading the tree" if study.tree.file else "Growing the tree", 0, 1)
        import_module("alm.reading.trees" if study.tree.file else "scenario_trees.tree.growth")
        started = time.perf_counter()
        self._trees.append((key, tree := inputs.tree()))
        timings["tree"] = time.perf_counter() - started
        if study.tree.save:
            from alm.reading.stored_trees import save_tree

            with inputs.within("tree.save"):
                save_tree(tree, inputs.beside(study.tree.save))
        return tree


def _solving(study: Study) -> dict[str, Any]:
    given = study.plan.given()
    return {key: given[key] for key in ("solver", "gap", "time_limit") if key in given}


def _levels(table: FrontierTable) -> dict[str, Any]:
    given = table.given("limit")
    if len(given) > 1:
        raise InputError("Give `points` or `levels`, not both.")
    return {"levels": given.popitem()[1]} if given else {}


def _check_folder(folder: Path, inputs: Mapping[str, str]) -> None:
    """Before the work, so that none is lost to a folder that cannot take it."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(
            f"Results cannot go in {folder}: {nearest} is not a folder that can be written."
        )
    with atomic.errors_in_words(folder):
        ownership.claim(folder, ownership.ALWAYS, inputs.values())
