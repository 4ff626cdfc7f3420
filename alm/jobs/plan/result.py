"""The result of `optimise`: a checked plan, its tables, and its report."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from alm.calls import Call
from alm.jobs import ledger_tables
from alm.jobs.characteristics import BEFORE, FUND, INDEX, Characteristics
from alm.jobs.plan import console, outcomes
from alm.jobs.plan.diagnostics import Diagnostics, diagnose
from alm.jobs.plan.held import characteristics, first_trades
from alm.jobs.plan.sections import (
    active,
    alternatives,
    comparison,
    decision,
    limits,
    prospects,
    tree_checks,
    validation,
)
from alm.jobs.plan.view import PlanView
from alm.jobs.result import JobResult, Tables
from alm.jobs.trade_list import trade_section
from alm.output.blocks import Block, Section
from alm.record import RunRecord
from models.limits.conditions import RiskCondition
from models.planning.result import Result
from models.progress import Progress
from models.solving.routes import Solver
from models.validation.limit_tests import BATCHES
from models.validation.scoring import Validation
from models.validation.stochastic_value import StochasticValue, stochastic_value
from scenario_trees.generation.tree import Tree


@dataclass(frozen=True)
class PlanRecord(RunRecord):
    """With what a plan's study may ask for besides."""

    title: str = "Portfolio plan"
    name: str = "plan"
    frontier: pd.DataFrame | None = None
    stochastic_value: StochasticValue | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Plan(JobResult):
    """The best trades on a scenario tree, as `optimise` and `Programme.solve` return them.

    Every figure is recomputed from the trades, outside the solver. Amounts are money. Figures are
    in sample, on the plan's own tree, except those of `validation`.

    Parameters
    ----------
    notes : tuple of str
        Every repair, assumption and warning. Warnings begin with "Warning:" and come first.
    timings : mapping of str to float
        Seconds by step, such as "build" and "solve".

    Examples
    --------
    >>> bonds = [alm.Bond("gilt", "GOV", 0.04, "2030-06-30")]
    >>> tree = alm.build_tree(bonds, alm.Market("2026-06-30", 0.04), dates=["1y"], branches=[8])
    >>> plan = alm.optimise(tree, alm.MaxWealth(), [alm.Weight(min=0.6, max=0.6)], cash=100)
    >>> plan.status, round(plan.first_stage["gilt"], 6)
    ('optimal', 60.0)
    """

    kind = "plan"

    _result: Result
    _solver: Solver
    _validation: Validation | None
    notes: tuple[str, ...]
    timings: Mapping[str, float]
    _record: PlanRecord = field(default_factory=PlanRecord)
    _call: Call | None = None

    @property
    def status(self) -> str:
        """Either "optimal", where that was proved, or "feasible"."""
        return self._result.status

    @property
    def objective(self) -> float:
        """The optimum, in the objective's own unit: money, or a share for a CVaR."""
        return self._result.value

    @property
    def gap(self) -> float:
        """The most by which any plan could be better, as a share of initial wealth."""
        return self._result.gap

    @property
    def initial_wealth(self) -> float:
        """The cash and the holdings' market value at the valuation date, before trading."""
        return self._result.setting.initial_wealth

    @property
    def expected_wealth(self) -> float:
        """The mean of wealth at the horizon, after liabilities."""
        return self._result.expected_wealth()

    @property
    def tree(self) -> Tree:
        """The tree that the plan was fitted to. With `enforce="refine"` it is the refined one."""
        return self._result.setting.tree

    @property
    def first_stage(self) -> dict[str, float]:
        """The market value of each asset, and of `cash`, after the trades at the valuation date."""
        ledger, money = self._result.ledger, self.initial_wealth
        values = [*(ledger.values(0)[0] * money + 0.0).tolist(), float(ledger.cash(0)[0] * money)]
        return dict(zip([*self.tree.asset_names, "cash"], values, strict=True))

    @property
    def notional(self) -> dict[str, float]:
        """Each swap's notional after the trades at the valuation date. Negative notional pays."""
        return ledger_tables.notional(self._result)

    @property
    def fund(self) -> dict[str, Any] | None:
        """The yield, spread and durations after the first trades, as `analyse` gives them.

        None where the terms are not known, as for a tree from a file.
        """
        return self._characteristics.summary().get(FUND)

    @property
    def fund_before(self) -> dict[str, Any] | None:
        """The same figures, before any trade or payment."""
        return self._characteristics.summary().get(BEFORE)

    @property
    def index(self) -> dict[str, Any] | None:
        """The same figures for the index of the objective or a limit, at the fund's size."""
        return self._characteristics.summary().get(INDEX)

    @cached_property
    def positions(self) -> pd.DataFrame:
        """Every asset at the valuation date, with its market value `before` and `after` trading."""
        return ledger_tables.positions(self._result)

    @property
    def trades(self) -> pd.DataFrame:
        """The rows of `positions` that are traded, largest purchase first. A sale is negative."""
        traded = self.positions[self.positions["units"] != 0]
        return traded.sort_values("trade", ascending=False, ignore_index=True)

    @cached_property
    def trade_list(self) -> pd.DataFrame | None:
        """The valuation date's trades as a dealer needs them: sides, par, clean prices and cash.

        None if no asset is a single bond, as with asset classes or a tree from a file.
        """
        return first_trades(self._result)

    @cached_property
    def holdings(self) -> pd.DataFrame:
        """Holdings and trades at every node before the horizon."""
        return ledger_tables.holdings(self._result)

    @cached_property
    def nodes(self) -> pd.DataFrame:
        """Wealth, cash, liability and costs at every node."""
        return ledger_tables.nodes(self._result)

    @property
    def wealth(self) -> pd.DataFrame:
        """The distribution of wealth at the horizon: each leaf's `probability` and `wealth`."""
        leaves = self.nodes.tail(self.tree.scenarios)
        return leaves[["node", "probability", "wealth"]].reset_index(drop=True)

    @property
    def active_weights(self) -> pd.DataFrame:
        """Each group's share `before` and `after` the first trades, beside the `index`'s.

        It has the groupings of the `Weight` limits that have `active`, named in its column `by`.
        """
        return active.active_weights(self._result)

    @property
    def limits(self) -> pd.DataFrame:
        """Each limit, its value, and the objective's gain for each unit that it is loosened.

        `furthest` names the group or tenor that has the value, where a limit is on several.
        """
        columns = [*ledger_tables.LIMIT_COLUMNS, "imposed", "value", "shadow_price", "furthest"]
        return pd.DataFrame(ledger_tables.limit_records(self._result), columns=columns)

    @property
    def validation(self) -> pd.DataFrame | None:
        """Each figure `in_sample` and `out_of_sample`, with the latter's 95% interval.

        None if the plan was not validated. `promised` and `fresh` are the same two columns.
        """
        return self._validation and ledger_tables.validation_table(self._validation)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """What `diagnose` finds in the tree, at the plan's highest confidence and its costs."""
        result = self._result
        measures = [measure for _, measure in result.objective.terms(result.setting)]
        conditions = (each.condition for each in result.statuses)
        measures += [each.measure for each in conditions if isinstance(each, RiskCondition)]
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
    def frontier(self) -> pd.DataFrame | None:
        """A study's efficient frontier, or None if it has no `[frontier]` table."""
        return self._record.frontier

    def stochastic_value(
        self, seeds: int = 5, progress: Progress | None = None, executor: Executor | None = None
    ) -> StochasticValue:
        """Compare the optimum with those of related models, and of trees from other seeds.

        This solves about `seeds` + 3 more programmes. `worth` is another name for it.

        Parameters
        ----------
        seeds : int, default 5
            How many trees to compare, the plan's own among them. At most 10,000.
        progress : callable, optional
            Told each step's name, how many of its parts are done, and how many there are.
        executor : concurrent.futures.Executor, optional
            Takes the further programmes, and changes no figure.

        Returns
        -------
        StochasticValue
            The values of recourse, of the stochastic solution and of perfect information, in the
            objective's unit, and how the objective and the first trades vary between seeds.

        Raises
        ------
        InputError
            If `seeds` is not a whole number, or constraints were added in Pyomo.
        """
        return stochastic_value(self._result, self._solver, seeds, progress, executor)

    worth = stochastic_value

    def figures(self) -> dict[str, Any]:
        found, points, value = self.diagnostics, self.frontier, self._record.stochastic_value
        return self._figures_of(self) | {
            "diagnostics": {"periods": found.periods.to_dict("records"), "advice": found.advice},
            "frontier": None if points is None else points.to_dict("records"),
            **dict.fromkeys(("stochastic_value", "worth"), value and asdict(value)),
        }

    def tables(self) -> Tables:
        moves = self.diagnostics.migrations
        checks = {
            "diagnostics": self.diagnostics.periods,
            "migrations": moves if len(moves) else None,
        }
        return {**self._own_tables(), **checks}

    def sections(self) -> Iterable[Section | None]:
        view = self._view()
        yield decision.decision(view)
        yield validation.out_of_sample(view)
        if self.trade_list is not None:
            yield trade_section(self.trade_list, self.initial_wealth)
        yield self._characteristics.section()
        yield active.against_the_index(view)
        yield comparison.comparison(self._views())
        yield from (prospects.wealth(view), prospects.losses(view))
        yield from (prospects.allocation(view), prospects.cash(view))
        yield limits.limits(view)
        yield alternatives.frontier(view, self.frontier)
        yield alternatives.stochastic_value(view, self._record.stochastic_value)
        yield tree_checks.diagnostics(self.diagnostics)

    def brief(self) -> Iterable[Block]:
        yield from console.brief(self._views(), self.frontier, self._record.stochastic_value)
        yield from self._characteristics.brief()

    @cached_property
    def _characteristics(self) -> Characteristics:
        return characteristics(self._result)

    def _figures_of(self, variant: Plan) -> dict[str, Any]:
        result, tested = variant._result, variant._validation
        return {
            **ledger_tables.programme_figures(result),
            "gap": result.gap,
            "solver": result.route,
            "scenarios": variant.tree.scenarios,
            "first_stage": variant.first_stage,
            **ledger_tables.notional_figures(result),
            "limits": ledger_tables.limit_records(result),
            **variant._characteristics.summary(),
            **({} if tested is None else {"validation": _validation_record(result, tested)}),
        }

    def _tables_of(self, variant: Plan) -> Tables:
        """Checking a tree takes time, so one that the runs share is checked once."""
        return variant._own_tables() if variant.tree is self.tree else variant.tables()

    def _own_tables(self) -> Tables:
        tested = self._validation.expected_wealth.value if self._validation else float("nan")
        row = ledger_tables.programme_figures(self._result)
        row["expected_return"] = outcomes.expected_return(self._view()).whole
        row |= {"fresh_expected_wealth": tested, "out_of_sample_expected_wealth": tested}
        names = "trades", "trade_list", "positions", "limits", "validation", "frontier"
        own = self._named(*names, "holdings", "nodes", "wealth") | self._characteristics.tables()
        own |= {"active_weights": self.active_weights} if len(self.active_weights) else {}
        return {"runs": pd.DataFrame([row]), **own}

    def _outline(self) -> str:
        wealth = f"expected wealth {self.expected_wealth:,.2f}"
        return f", {self.status}: objective {self.objective:,.8g}, {wealth}"

    def _view(self) -> PlanView:
        return PlanView(self._result, self._validation, (self._record.study or {}).get("seed", 0))


def _validation_record(result: Result, tested: Validation) -> dict[str, Any]:
    wealth, label = tested.expected_wealth, result.setting.tree.label
    return {
        **ledger_tables.validation_record(result, wealth, tested.objective, tested.limits),
        "unpaid": [
            {"at": label(each.stage), "probability": each.probability, "mean": each.mean}
            for each in tested.unpaid
        ],
        "scenarios": tested.scenarios,
        "batches": BATCHES,
        **asdict(tested.test),
    }
