"""A study's fund, objective and limits, as a programme on its tree."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from alm.jobs.plan.api import FundOptions, Programme
from alm.jobs.plan.inputs import TreeInputs
from models.programme.fund import Fund, Liability, Setting
from scenario_trees.errors import InputError
from scenario_trees.generation.tree import Tree


class Rules:
    """Each part is tried on the tree by itself, so that an error can name its table."""

    def __init__(self, inputs: TreeInputs, tree: Tree) -> None:
        self._inputs, self._tree = inputs, tree
        self.fund, self.notes = self._fund(), list[str]()
        with inputs.within("plan"):
            self.setting = Setting(tree, Fund(**self.fund))
        active = any(getattr(each, "active", None) is not None for each in inputs.study.limit)
        if active or inputs.index_table:
            with inputs.within("index"):
                self.fund["index"] = self._index(needed=False) or {}
                self.setting = Setting(tree, Fund(**self.fund))
                if self.fund["index"]:
                    self.setting.index_weights(0)
        self.objective, self.limits = inputs.rules(
            lambda limit: limit.conditions(self.setting), index=self._index
        )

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
        if any(hasattr(each, "by") for each in inputs.study.limit):
            fund["labels"] = held.labels
        fund["liabilities"] = [Liability(each.at, each.amount) for each in inputs.study.liability]
        for number, liability in enumerate(fund["liabilities"], start=1):
            with inputs.within(f"liability.{number}"):
                self._tree.stage_at(liability.at)
        return fund

    def _index(self, needed: bool = True) -> Mapping[str, float] | None:
        """[index], else the portfolio's `index_weight` column, else the tree's own (None)."""
        table, tree = self._inputs.study.index, self._tree
        if table is None or table.file is not None:
            if needed and not self._inputs.portfolio.index and tree.stages[0].index is None:
                raise InputError(
                    "There is no index. Add [index] with `file`, `weights` or `holdings = true`, "
                    "an `index_weight` column to the portfolio, or an `index` column to the tree "
                    "file."
                )
            return self._inputs.portfolio.index or None
        left_out = self.setting.signed.either
        if table.holdings and left_out.any():
            self.notes = ["The index is the fund's long holdings, without its swaps and shorts."]
        units = tree.by_asset("holdings", self.fund["holdings"], signed=True)
        values = np.where(left_out, 0, units * tree.stages[0].price[0])
        return table.weights or dict(zip(tree.asset_names, values.tolist(), strict=True))
