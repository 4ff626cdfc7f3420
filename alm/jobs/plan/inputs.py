"""A plan's inputs, which add a tree to those of every study."""

from functools import cached_property

from alm.jobs.plan.schema import PlanStudy
from alm.study.index_file import IndexFileInputs
from scenario_trees.generation.shape import Shape, tree_shape
from scenario_trees.generation.tree import Tree

_READING = ("sheet", "decimal", "columns")


class TreeInputs(IndexFileInputs):
    study: PlanStudy

    @cached_property
    def shape(self) -> Shape:
        study, table, bonds = self.study, self.study.tree, self.portfolio.bonds
        levels = [getattr(each, "confidence", None) for each in (study.objective, *study.limit)]
        confidence = max((each for each in levels if each and 0.5 <= each < 1), default=0.95)
        own_risk = study.market is not None and study.market.model == "fat-tailed"
        with self.within("tree"):
            dates = table.dates or []
            return tree_shape(
                bonds, self.as_of, dates, table.branches, table.sampling, confidence, own_risk
            )

    def tree(self) -> Tree:
        table = self.study.tree
        if table.file is not None:
            from alm.reading.trees.reader import read_tree

            with self.within("tree"):
                return read_tree(self.file(table.file), **table.given("file", "save"))
        from scenario_trees.generation.growth import grow_tree

        shape, held, market, credit = self.shape, self.portfolio, self.market, self.credit
        with self.within("growing the tree"):
            return grow_tree(held.bonds, market, credit, shape, self.study.seed, held.notes)

    def check_tables(self) -> None:
        study, given = self.study, self.study.tree.given()
        if study.worth and study.stochastic_value:
            self.refuse("[worth] is another name for [stochastic_value]. Give one.")
        self._check_index()
        if study.tree.file is None:
            needed = ["as_of", *["portfolio"] * (self.index_table is None), "market"]
            missing = [key for key in needed if not getattr(study, key)]
            if missing := missing + ["tree.dates"] * (study.tree.dates is None):
                self.refuse(f"to grow a tree, add {', '.join(missing)}; or give tree.file.")
            if idle := [key for key in _READING if key in given]:
                self.refuse(f"tree.{idle[0]} is only for a tree.file.")
            return
        unused = [key for key in ("market", "inflation", "credit", "swap") if getattr(study, key)]
        unused += [f"tree.{key}" for key in study.tree.given("file", "save", *_READING)]
        if unused := unused + ["index.file"] * (self.index_table is not None):
            self.refuse(f"with tree.file, {', '.join(unused)} would do nothing. Remove it.")
        if study.portfolio and study.as_of is None:
            self.refuse("reading the portfolio needs `as_of`.")

    def _check_index(self) -> None:
        if (table := self.study.index) is None:
            return
        if (table.file is not None) + (table.weights is not None) + table.holdings != 1:
            self.refuse("[index] takes one of `file`, `weights` and `holdings = true`.")
        if table.file is None:
            idle = (f"index.{key}" for key in table.given("weights", "holdings"))
            self.refuse_idle(idle, "without index.file")
