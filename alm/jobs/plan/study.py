"""The runs of a study of the kind "plan"."""

from __future__ import annotations

import time
from concurrent.futures import Executor
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from alm.study.input_summary import InputSummary
from alm.study.schema import FrontierTable, PlanStudy, Study
from alm.study.tree_inputs import TreeInputs
from models.progress import Progress
from scenario_trees.errors import InputError
from scenario_trees.generation.tree import Tree

if TYPE_CHECKING:
    from alm.jobs.plan.result import Plan

_TREE_KEYS = ("as_of", "seed", "portfolio", "market", "credit", "tree")


class PlanRuns:
    tables = ("trades", "positions", "limits", "holdings", "nodes", "wealth")
    """Those that every run writes."""

    def __init__(self) -> None:
        self._trees: list[tuple[object, Tree]] = []
        self._reading = 0.0
        self._hashes: dict[str, str] = {}

    def read(self, path: Path, study: Study, hashes: dict[str, str]) -> TreeInputs:
        """All that can be refused before anything large is imported or made."""
        started, inputs = time.perf_counter(), TreeInputs(path, study, hashes)
        if inputs.study.tree.file is None:
            _ = inputs.shape, inputs.market, inputs.credit
        self._hashes = hashes
        self._reading += time.perf_counter() - started
        return inputs

    def run(self, inputs: TreeInputs, progress: Progress, executor: Executor | None = None) -> Plan:
        from alm.jobs.plan.result import Record
        from alm.study.rules import Rules
        from models.validation.scoring import FreshTest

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
            plan = programme.solve(
                **solving, validate=test, enforce=enforce, progress=progress, executor=executor
            )
        record, timings = Record(name=study.name), timings | dict(plan.timings)
        if study.frontier:
            started, limit = time.perf_counter(), rules.limits[study.frontier.limit - 1]
            with inputs.within("frontier"):
                levels = _levels(study.frontier)
                points = programme.frontier(
                    **levels, limit=limit, **solving, progress=progress, executor=executor
                )
            record = replace(record, frontier=points.drop(columns="plan"))
            timings["frontier"] = time.perf_counter() - started
        if study.worth:
            started = time.perf_counter()
            with inputs.within("worth"):
                worth = plan.worth(**study.worth.given(), progress=progress, executor=executor)
            record = replace(record, worth=worth)
            timings["worth"] = time.perf_counter() - started
        return replace(plan, timings=timings, _record=record)

    def understand(self, inputs: TreeInputs) -> InputSummary:
        tree, facts = _small_tree(inputs)

        import pandas as pd

        from alm.study.rules import Rules
        from alm.wording import fund_facts

        rules = Rules(inputs, tree)
        planner = rules.programme()._planner
        units, price = (
            planner.setting.opening.units[0] * planner.setting.initial_wealth,
            tree.stages[0].price[0],
        )
        assets = pd.DataFrame([vars(asset) for asset in tree.assets]).rename(
            columns={"name": "asset"}
        )
        if tree.recipe:
            assets["coupon"] = [bond.coupon for bond in inputs.portfolio.bonds]
            assets["maturity"] = [bond.maturity for bond in inputs.portfolio.bonds]
        assets = assets.assign(price=price, units=units, value=units * price)
        facts += fund_facts(planner.setting, rules.objective, planner.conditions)
        return InputSummary(tuple(facts), assets, (*tree.notes, *planner.setting.costs.notes))

    def _tree(self, inputs: TreeInputs, progress: Progress, timings: dict[str, float]) -> Tree:
        """Runs that agree on the model share one tree, so they differ by nothing else."""
        study = inputs.study
        key = [getattr(study, name) for name in _TREE_KEYS], study.tree.file or inputs.shape
        for known, tree in self._trees:
            if known == key:
                return tree
        progress("Reading the tree" if study.tree.file else "Growing the tree", 0, 1)
        import_module(
            "alm.reading.trees.reader" if study.tree.file else "scenario_trees.generation.tree_spec"
        )
        started = time.perf_counter()
        self._trees.append((key, tree := inputs.tree()))
        timings["tree"] = time.perf_counter() - started
        if study.tree.save:
            from alm.reading.trees.stored import save_tree

            with inputs.within("tree.save"):
                target = inputs.beside(study.tree.save)
                if target.resolve() in {inputs.beside(each).resolve() for each in self._hashes}:
                    raise InputError(f'"{study.tree.save}" is an input. Choose another name.')
                save_tree(tree, target)
        return tree


def _solving(study: PlanStudy) -> dict[str, Any]:
    given = study.plan.given()
    return {key: given[key] for key in ("solver", "gap", "time_limit") if key in given}


def _levels(table: FrontierTable) -> dict[str, Any]:
    given = table.given("limit")
    if len(given) > 1:
        raise InputError("Give `points` or `levels`, not both.")
    return {"levels": given.popitem()[1]} if given else {}


def _small_tree(inputs: TreeInputs) -> tuple[Tree, list[tuple[str, str]]]:
    """A tree with one branch stands in for a grown one: it has the same assets and dates."""
    if inputs.study.tree.file is not None:
        tree = inputs.tree()
        return tree, [("Tree", repr(tree).strip("<>")), *tree.assumptions]
    shape = inputs.shape
    inputs.shape = replace(shape, branches=(1,) * len(shape.branches), sampling="plain")
    tree = inputs.tree()
    assert tree.recipe is not None

    from scenario_trees.generation.assumptions import assumptions

    return tree, list(assumptions(tree.recipe.economy, shape, inputs.study.seed))
