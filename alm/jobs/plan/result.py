"""The result that users hold: a checked plan, its tables, and its report."""

from __future__ import annotations

import os
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from alm.calls import Call
from alm.jobs.plan import tables
from alm.jobs.plan.diagnostics import Diagnostics, diagnose
from alm.record import RunRecord
from models.limits.conditions import RiskCondition
from models.planning.result import Result
from models.progress import Progress
from models.solving.routes import Solver
from models.validation.scoring import Validation
from models.validation.stochastic_value import StochasticValue, stochastic_value
from scenario_trees.generation.tree import Tree
from scenario_trees.words import warning_lines


@dataclass(frozen=True)
class Record(RunRecord):
    title: str = "Portfolio plan"
    name: str = "plan"
    frontier: pd.DataFrame | None = None
    worth: StochasticValue | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Every figure is recomputed from the trades, outside the solver. Amounts are money."""

    _result: Result
    _solver: Solver
    _validation: Validation | None
    notes: tuple[str, ...]
    """Every repair, assumption and warning. Warnings begin with "Warning:" and come first."""
    timings: Mapping[str, float]
    _record: Record = field(default_factory=Record)
    _call: Call | None = None
    """How it was asked for, if that was from Python."""

    def __repr__(self) -> str:
        warnings = warning_lines(self.notes)
        return (
            f"<Plan, {self.status}: objective {self.objective:,.8g}, "
            f"expected wealth {self.expected_wealth:,.2f}>{warnings}"
        )

    @property
    def status(self) -> str:
        """ "optimal" where that was proved, and otherwise "feasible"."""
        return self._result.status

    @property
    def objective(self) -> float:
        return self._result.value

    @property
    def gap(self) -> float:
        """The most by which any plan could be better, as a share of initial wealth."""
        return self._result.gap

    @property
    def initial_wealth(self) -> float:
        return self._result.setting.initial_wealth

    @property
    def expected_wealth(self) -> float:
        """At the horizon, after liabilities."""
        return self._result.expected_wealth()

    @property
    def tree(self) -> Tree:
        return self._result.setting.tree

    @property
    def first_stage(self) -> dict[str, float]:
        """The market value of each asset after today's trades, and `cash`."""
        ledger, money = self._result.ledger, self.initial_wealth
        values = [*(ledger.values(0)[0] * money).tolist(), float(ledger.cash(0)[0] * money)]
        return dict(zip([*self.tree.asset_names, "cash"], values, strict=True))

    @cached_property
    def positions(self) -> pd.DataFrame:
        """Every asset today, before and after trading."""
        return tables.positions(self._result)

    @property
    def trades(self) -> pd.DataFrame:
        """What to buy today, and (where `trade` is negative) to sell."""
        traded = self.positions[self.positions["trade"] != 0]
        return traded.sort_values("trade", ascending=False, ignore_index=True)

    @cached_property
    def holdings(self) -> pd.DataFrame:
        """Holdings and trades at every node before the horizon."""
        return tables.holdings(self._result)

    @cached_property
    def nodes(self) -> pd.DataFrame:
        """Wealth, cash, liability and costs at every node."""
        return tables.nodes(self._result)

    @property
    def wealth(self) -> pd.DataFrame:
        """The distribution of wealth at the horizon."""
        leaves = self.nodes.tail(self.tree.scenarios)
        return leaves[["node", "probability", "wealth"]].reset_index(drop=True)

    @property
    def limits(self) -> pd.DataFrame:
        """Each limit, its value, and the objective's gain for each unit that it is loosened."""
        columns = [*tables.LIMIT_COLUMNS, "imposed", "value", "shadow_price"]
        return pd.DataFrame(tables.limit_records(self._result), columns=columns)

    @property
    def validation(self) -> pd.DataFrame | None:
        """Promised beside fresh, with 95% intervals. None if the plan was not validated."""
        return None if self._validation is None else tables.fresh(self._validation)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Of the tree, at the plan's highest confidence."""
        result = self._result
        measures = [measure for _, measure in result.objective.terms(result.setting)]
        measures += [
            e.condition.measure for e in result.statuses if isinstance(e.condition, RiskCondition)
        ]
        confidence = max(each.confidence for each in measures) or 0.95
        costs = result.setting.fund.transaction_costs
        return diagnose(self.tree, confidence=confidence, transaction_costs=costs)

    @cached_property
    def model(self) -> Any:
        """The plan's programme as a Pyomo model, built when it is first asked for.

        The model minimises `cost`, in shares of initial wealth. Its expression `objective` is in
        the units that are reported here. Every scenario has its own rows, so a large one is slow to
        build. Changing it changes nothing in this result.

        Raises
        ------
        InputError
            If constraints were added in Pyomo. `Programme.model` has those.
        """
        from models.planning.pyomo_view import plan_model

        return plan_model(self._result)

    @property
    def variants(self) -> Mapping[str, Plan]:
        """A study's other runs, by name."""
        return self._record.variants

    @property
    def frontier(self) -> pd.DataFrame | None:
        """A study's efficient frontier, if it asked for one."""
        return self._record.frontier

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        from alm.jobs.plan.summary import summarise

        return summarise(self)

    def worth(
        self, seeds: int = 5, progress: Progress | None = None, executor: Executor | None = None
    ) -> StochasticValue:
        """The value of recourse, of the stochastic solution and of perfect information, and how
        the plan varies over `seeds` trees. This solves `seeds` + 3 more programmes.
        """
        return stochastic_value(self._result, self._solver, seeds, progress, executor)

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the report, one HTML file that opens offline."""
        from alm.jobs.plan.report import render
        from alm.output.page import write_page

        return write_page(render(self), Path(path))

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write summary.json, CSV tables, results.xlsx and report.html."""
        from alm.jobs.plan.report import render
        from alm.jobs.plan.saving import result_tables
        from alm.output.folder import write_folder

        parts = self.summary, result_tables(self), render(self)
        return write_folder(Path(folder), *parts, self.initial_wealth)
