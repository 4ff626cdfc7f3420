"""Building and solving a plan: `optimise` in one call, or `Programme` to reach the Pyomo model."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import pandas as pd

from alm.calls import Call
from alm.jobs.plan.result import Plan
from alm.output.model_file import write_model
from alm.record import Facts
from alm.wording import fund_facts
from models.limits.conditions import Condition, Limit
from models.objectives.base import Objective
from models.planning.frontier import span, sweep
from models.planning.planner import Additions, Planner
from models.planning.result import Result
from models.programme.costs import Costs
from models.programme.fund import Fund, Liability
from models.progress import Progress
from models.solving.routes import Solver
from models.validation import scoring as validation
from models.validation.enforcement import METHODS, Enforcer
from models.validation.limit_tests import OutOfSampleTest
from scenario_trees.errors import InputError, check_choice, check_count, check_number, check_type
from scenario_trees.generation.tree import Tree
from scenario_trees.market.dates import When
from scenario_trees.parallel import check_executor, with_progress
from scenario_trees.words import warnings_first

if TYPE_CHECKING:
    from models.planning.pyomo_view import PyomoView


class FundOptions(TypedDict, total=False):
    cash: float
    holdings: Mapping[str, float]
    """Units by asset name: par, for a bond."""
    liabilities: Sequence[Liability]
    transaction_costs: Costs
    fixed_charge: float
    """Money for each asset traded at a node. This makes the programme a MIP."""
    recourse: bool
    """True, the default, trades at every date before the horizon; False, only today."""
    allow_shortfall: bool
    borrowing_spread: float


class Programme:
    """A fund's programme on a tree. It is built once, and can be added to, solved and swept."""

    def __init__(
        self,
        tree: Tree,
        objective: Objective,
        limits: Sequence[Limit] = (),
        **fund: Unpack[FundOptions],
    ) -> None:
        check_type("tree", tree, Tree, "a Tree")
        for key in fund:
            check_choice("argument", key, FundOptions.__annotations__)
        if "cash" in tree.asset_names:
            raise InputError('No asset may be called "cash": that name is the cash account\'s.')
        self._planner = Planner(tree, objective, limits, Fund(**fund))
        self._view: PyomoView | None = None
        self._call = Call.of("optimise", tree=tree, objective=objective, limits=limits, **fund)

    @property
    def model(self) -> Any:
        """The Pyomo model. Linear constraints, variables and bounds added to it hold in `solve`.

        `holding`, `buy` and `sell` are indexed by node and asset, and `cash` by node. All are
        market values, as shares of initial wealth. Their bounds can only be tightened.
        """
        return self._pyomo().model

    def nodes(self, at: When | None = None) -> list[Any]:
        """The names of the nodes at a date: "today" for the root, and by default the horizon."""
        tree = self._planner.setting.tree
        return tree.node_names(tree.stage_at(at))

    def wealth(self, node: Any) -> Any:
        """A Pyomo expression for a node's wealth, as a share of initial wealth."""
        return self._pyomo().wealth(node)

    def facts(self) -> Facts:
        """The fund, its objective and its limits, in words."""
        return fund_facts(self._planner.setting, self._planner.objective, self._planner.conditions)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the whole programme as an .lp or .mps file. It minimises, in shares of wealth."""
        write_model(self._pyomo().whole(), Path(path))

    def solve(
        self,
        solver: str = "auto",
        *,
        gap: float = 1e-6,
        time_limit: float | None = None,
        validate: bool | OutOfSampleTest = True,
        enforce: bool | str = False,
        progress: Progress | None = None,
        executor: Executor | None = None,
    ) -> Plan:
        """The best plan, checked, and unless `validate` is False scored on fresh scenarios.

        `enforce` is "tighten" (or True) or "refine": it changes the limits or the tree until the
        risk limits hold on fresh scenarios. `time_limit` is in seconds, for each solve. An
        `executor` takes the batches of fresh scenarios; the programme itself is solved here.
        """
        check_executor(executor)
        options = _solver(solver, gap, time_limit)
        check_type(
            "validate", validate, (bool, OutOfSampleTest), "True, False or a OutOfSampleTest"
        )
        test = validate if isinstance(validate, OutOfSampleTest) else OutOfSampleTest()
        method = "tighten" if enforce is True else enforce
        if method:
            check_choice("enforce", method, METHODS)
            if not validate:
                raise InputError("`enforce` works on fresh scenarios, so it needs validation on.")
        if progress:
            progress("Solving", 0, 1)
        result = self._planner.solve(options, additions=self._additions)
        timings, notes, fresh = dict(result.timings), [], None
        if obstacle := validation.obstacle(result):
            if method:
                raise InputError(f"`enforce` needs fresh scenarios, but for this plan {obstacle}.")
            notes += [f"The plan was not tested on fresh scenarios: {obstacle}."] * bool(validate)
        elif validate:
            started = time.perf_counter()
            if method:
                enforcer = Enforcer(options, test, self._additions, progress, executor)
                result = enforcer.enforce(self._planner, result, method)
                timings["enforce"], started = time.perf_counter() - started, time.perf_counter()
            fresh = validation.validate(result, test, progress=progress, executor=executor)
            timings["validate"], notes = time.perf_counter() - started, list(fresh.notes)
        if self._view and result.setting is self._planner.setting:
            self._view.load(result.point)
        call = self._call.but(
            solver=solver, gap=gap, time_limit=time_limit, validate=validate, enforce=enforce
        )
        call = call.but(pyomo=True) if result.customised else call
        return _plan(result, options, fresh, notes, timings, call)

    def frontier(
        self,
        levels: int | Sequence[float] = 10,
        *,
        limit: Limit | None = None,
        solver: str = "auto",
        gap: float = 1e-6,
        time_limit: float | None = None,
        progress: Progress | None = None,
        executor: Executor | None = None,
    ) -> pd.DataFrame:
        """A row for each level of `limit` (by default the first), with its `Plan` in `plan`.

        A count of `levels` spreads them from the tightest feasible to where the limit is idle.
        A level with no feasible plan stays, with the status "infeasible". Nothing is validated.
        """
        check_executor(executor)
        options, condition = _solver(solver, gap, time_limit), self._one(limit)
        if not isinstance(levels, Iterable):
            check_count("levels", levels, 2)
            levels = span(self._planner, condition, levels, options, self._additions)
        levels = list(levels)
        for level in levels:
            check_number("Each of levels", level, -math.inf if condition.years is None else -0.99)
        rows = []
        results = sweep(self._planner, condition, levels, options, self._additions, executor)
        results = with_progress(results, "Tracing the frontier", len(levels), progress)
        for level, result in zip(levels, results, strict=True):
            row: dict[str, Any] = {"limit": condition.name, "level": level, "status": "infeasible"}
            if result:
                standing = next(each for each in result.statuses if each.condition is condition)
                row |= {
                    "status": result.status,
                    "value": standing.value,
                    "objective": result.value,
                    "expected_wealth": result.expected_wealth(),
                    "shadow_price": standing.shadow_price,
                    "plan": _plan(result, options, None, [], result.timings),
                }
            rows.append(row)
        figures = ["value", "objective", "expected_wealth", "shadow_price", "plan"]
        return pd.DataFrame(rows, columns=["limit", "level", "status", *figures])

    @property
    def _additions(self) -> Additions | None:
        return self._view.with_additions if self._view else None

    def _pyomo(self) -> PyomoView:
        from models.planning.pyomo_view import PyomoView

        self._view = self._view or PyomoView(self._planner)
        return self._view

    def _one(self, limit: Limit | None) -> Condition:
        groups = zip(self._planner.limits, self._planner.conditions_by_limit, strict=True)
        conditions = next((found for each, found in groups if limit is None or each is limit), None)
        if conditions is None or len(conditions) > 1:
            raise InputError(
                "A frontier varies one of the plan's limits, with one side and one date."
            )
        return conditions[0]


def optimise(
    tree: Tree,
    objective: Objective,
    limits: Sequence[Limit] = (),
    *,
    solver: str = "auto",
    gap: float = 1e-6,
    time_limit: float | None = None,
    validate: bool | OutOfSampleTest = True,
    enforce: bool | str = False,
    progress: Progress | None = None,
    executor: Executor | None = None,
    **fund: Unpack[FundOptions],
) -> Plan:
    """The best plan for a fund on `tree`. See `FundOptions` and `Programme.solve`."""
    return Programme(tree, objective, limits, **fund).solve(
        solver,
        gap=gap,
        time_limit=time_limit,
        validate=validate,
        enforce=enforce,
        progress=progress,
        executor=executor,
    )


def frontier(
    tree: Tree,
    objective: Objective,
    limits: Sequence[Limit],
    *,
    levels: int | Sequence[float] = 10,
    executor: Executor | None = None,
    **fund: Unpack[FundOptions],
) -> pd.DataFrame:
    """The efficient frontier over the first of `limits`. `Programme.frontier` has more options."""
    return Programme(tree, objective, limits, **fund).frontier(levels, executor=executor)


def _solver(name: str, gap: float, time_limit: float | None) -> Solver:
    check_type("solver", name, str, 'a name such as "auto"')
    return Solver(name=name, gap=gap, time_limit=time_limit)


def _plan(
    result: Result,
    solver: Solver,
    fresh: validation.Validation | None,
    notes: Sequence[str],
    timings: Mapping[str, float],
    call: Call | None = None,
) -> Plan:
    every = (*notes, *result.notes, *result.setting.tree.notes)
    return Plan(result, solver, fresh, warnings_first(every), timings, _call=call)
