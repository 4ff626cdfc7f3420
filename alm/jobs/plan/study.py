"""A run of a study of the kind "plan"."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from alm.jobs.plan.inputs import TreeInputs
from alm.jobs.plan.schema import FrontierTable
from alm.jobs.runner import Runner
from alm.output.file_kinds import MODEL, TREE
from alm.study.input_summary import InputSummary, asset_table
from models.progress import Progress
from scenario_trees.errors import MOST_RUNS, InputError, check_count, listed
from scenario_trees.generation.tree import Tree

if TYPE_CHECKING:
    from alm.jobs.plan.result import Plan

_TREE_KEYS = ("as_of", "seed", "portfolio", "swap", "market", "inflation", "credit", "tree")
_READER, _GROWER = "alm.reading.trees.reader", "scenario_trees.generation.growth"
_SOLVER_KEYS = ("solver", "gap", "time_limit")


class PlanRunner(Runner, TreeInputs):
    tables = ("trades", "positions", "limits", "holdings", "nodes", "wealth")
    made: Tree
    """The tree that the run used."""

    def read(self) -> None:
        self.check_tables()
        self._check_counts()
        if self.study.tree.file is None:
            _ = self.shape, self.market, self.credit
        else:
            with self.within("tree"):
                self.file(self.study.tree.file)
            _ = self.portfolio
        self.outputs.declare("tree.save", self.study.tree.save, TREE)
        self.outputs.declare("plan.write", self.study.plan.write, MODEL)

    def describe(self) -> InputSummary:
        tree, facts = self._small_tree()

        from alm.jobs.plan.rules import Rules

        rules = Rules(self, tree)
        setting, price = rules.setting, tree.stages[0].price[0]
        units = setting.opening.units[0] * setting.initial_wealth
        bonds = () if self.study.tree.file else self.portfolio.bonds
        columns = {"price": price, "units": units, "value": units * price}
        if tree.recipe and tree.recipe.generator.cycle:
            columns["default_probability"] = tree.recipe.generator.default_chances_by_asset()
        assets = asset_table(tree.assets, bonds, **columns)
        notes = (*tree.notes, *setting.costs.notes, *rules.notes)
        return InputSummary((*facts, *rules.programme().facts()), assets, notes)

    def run(self, progress: Progress, executor: Executor | None) -> Plan:
        from alm.jobs.plan.rules import Rules
        from models.validation.limit_tests import OutOfSampleTest

        study, self.made = self.study, self._shared_tree() or self._new_tree(progress)
        rules, validation = Rules(self, self.made), study.validation
        programme, work = rules.programme(), dict[str, Any](progress=progress, executor=executor)
        solving = {k: v for k, v in study.plan.given().items() if k in _SOLVER_KEYS} | work
        with self.within("validation"):
            test = validation.enabled and OutOfSampleTest(**validation.given("enabled", "enforce"))
        if study.frontier and not 1 <= study.frontier.limit <= len(rules.limits):
            raise InputError(f"{self.path.name}, frontier.limit: there is no such [[limit]].")
        self.outputs.write("plan.write", programme.write, at_start=not self.earlier)
        with self.within("plan"):
            plan = programme.solve(**solving, validate=test, enforce=validation.enforce)
        self.timings |= plan.timings
        found = {}
        if study.frontier:
            with self.step("frontier"):
                limit = rules.limits[study.frontier.limit - 1]
                points = programme.frontier(*_levels(study.frontier), limit=limit, **solving)
            found["frontier"] = points.drop(columns="plan")
            if unproved := int(points["status"].isin(["stopped", "feasible"]).sum()):
                warning = (
                    f"Warning: at {unproved} of the frontier's {len(points)} levels the solver did "
                    "not prove a best plan. Their `status` says which."
                )
                plan = plan.amended([warning])
        if table := study.stochastic_value or study.worth:
            with self.step("worth" if study.worth else "stochastic_value"):
                found["stochastic_value"] = plan.stochastic_value(**table.given(), **work)
        return replace(plan, notes=(*plan.notes, *rules.notes)).amended(**found)

    def _check_counts(self) -> None:
        """These are used only after the plan is solved, which is too late to refuse them."""
        study, name = self.study, "worth" if self.study.worth else "stochastic_value"
        with self.within("frontier"):
            if study.frontier and study.frontier.points is not None:
                check_count("points", study.frontier.points, 2, MOST_RUNS)
            if study.frontier:
                listed("levels", study.frontier.levels or ())
        with self.within(name):
            if (table := getattr(study, name)) and table.seeds is not None:
                check_count("seeds", table.seeds, 0, MOST_RUNS)
        with self.within("validation"):
            if study.validation.enabled and study.validation.paths is not None:
                from models.validation.limit_tests import OutOfSampleTest

                OutOfSampleTest(paths=study.validation.paths)

    def _shared_tree(self) -> Tree | None:
        """Runs that agree on the model share one tree, so they differ by nothing else."""

        def key(run: TreeInputs) -> object:
            tables = [getattr(run.study, k) for k in _TREE_KEYS]
            return tables, run.index_table, run.study.tree.file or run.shape

        return next((run.made for run in self.earlier if key(run) == key(self)), None)

    def _new_tree(self, progress: Progress) -> Tree:
        table = self.study.tree
        progress("Reading the tree" if table.file else "Growing the tree", 0, 1)
        # Imported first, so that the step's time is that of the work.
        import_module(_READER if table.file else _GROWER)
        with self.step("tree"):
            tree = self.tree()
        if table.save:
            from alm.output.tree_files import save_tree

            self.outputs.write("tree.save", partial(save_tree, tree), at_start=not self.earlier)
        return tree

    def _small_tree(self) -> tuple[Tree, list[tuple[str, str]]]:
        """A tree with one branch stands in for a grown one: it has the same assets and dates."""
        if self.study.tree.file is not None:
            tree = self.tree()
            return tree, [("Tree", repr(tree).strip("<>")), *tree.assumptions]
        shape = self.shape
        self.shape = replace(shape, branches=(1,) * len(shape.branches), sampling="plain")
        tree = self.tree()
        assert tree.recipe is not None

        from scenario_trees.generation.assumptions import assumptions

        # The notes on sampling must be those of the study's tree, and not of its stand-in.
        small, real = tree.recipe.jump_notes(), replace(tree.recipe, shape=shape).jump_notes()
        tree = replace(tree, notes=(*(each for each in tree.notes if each not in small), *real))
        assert tree.recipe is not None
        return tree, list(assumptions(tree.recipe.generator, shape, self.study.seed))


def _levels(table: FrontierTable) -> list[Any]:
    """The count of points or the list of levels, if the study gives either."""
    if len(given := table.given("limit")) > 1:
        raise InputError("Give `points` or `levels`, not both.")
    return list(given.values())
