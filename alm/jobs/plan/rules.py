"""A study's fund, objective and limits, as a programme on its tree."""

from collections.abc import Mapping
from typing import Any

from alm.jobs.plan.api import FundOptions, Programme
from alm.jobs.plan.inputs import TreeInputs
from alm.study.rules import RULES
from models.limits.conditions import Limit
from models.objectives.base import Objective
from models.programme.fund import Fund, Liability, Setting
from scenario_trees.errors import InputError
from scenario_trees.generation.tree import Tree


class Rules:
    """Each part is tried on the tree by itself, so that an error can name its table."""

    def __init__(self, inputs: TreeInputs, tree: Tree) -> None:
        self._inputs, self._tree, study = inputs, tree, inputs.study
        self.fund = self._fund()
        with inputs.within("plan"):
            self.setting = Setting(tree, Fund(**self.fund))
        with inputs.within("objective"):
            options = study.objective.given("type", "index")
            if getattr(study.objective, "index", False):
                options["index"] = self._index() or True
            self.objective: Objective = RULES[study.objective.type](**options)
        self.limits: list[Limit] = []
        for number, table in enumerate(study.limit, start=1):
            with inputs.within(f"limit.{number} ({table.type})"):
                index = {"index": self._index()} if table.type == "index-cvar" else {}
                self.limits.append(RULES[table.type](**table.given("type"), **index))
                self.limits[-1].conditions(self.setting)

    def programme(self) -> Programme:
        with self._inputs.within("plan"):
            return Programme(self._tree, self.objective, self.limits, **self.fund)

    def _fund(self) -> FundOptions:
        inputs = self._inputs
        table, held = inputs.study.plan, inputs.portfolio
        fund: Any = table.given("solver", "gap", "time_limit", "write")
        fund["cash"] = held.cash + table.cash
        names = dict.fromkeys([*held.holdings, *table.holdings])
        fund["holdings"] = {n: held.holdings.get(n, 0) + table.holdings.get(n, 0) for n in names}
        fund["liabilities"] = [Liability(each.at, each.amount) for each in inputs.study.liability]
        for number, liability in enumerate(fund["liabilities"], start=1):
            with inputs.within(f"liability.{number}"):
                self._tree.stage_at(liability.at)
        return fund

    def _index(self) -> Mapping[str, float] | None:
        """[index], else the portfolio's `index_weight` column, else the tree's own (None)."""
        table, tree = self._inputs.study.index, self._tree
        if table is None:
            if not self._inputs.portfolio.index and tree.stages[0].index is None:
                raise InputError(
                    "There is no index. Add [index] with `weights` or `holdings = true`, an "
                    "`index_weight` column to the portfolio, or an `index` column to the tree file."
                )
            return self._inputs.portfolio.index or None
        if table.holdings == (table.weights is not None):
            raise InputError("[index] takes either `weights` or `holdings = true`.")
        values = tree.by_asset("holdings", self.fund["holdings"]) * tree.stages[0].price[0]
        return table.weights or dict(zip(tree.asset_names, values.tolist(), strict=True))
