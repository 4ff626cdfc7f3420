"""Building and solving a plan: `optimise` in one call, or `Programme` to reach the Pyomo model."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import pandas as pd

from alm.calls import Call
from alm.jobs.plan.concentration import concentration_notes
from alm.jobs.plan.later_trades import later_trade_notes
from alm.jobs.plan.result import Plan
from alm.output.model_file import write_model
from alm.paths import as_path
from alm.record import Facts
from alm.wording import fund_facts
from models.errors import StoppedError
from models.limits.conditions import Condition, Limit
from models.limits.groups import labels_used
from models.objectives.base import Objective
from models.planning.frontier import span, sweep
from models.planning.planner import Additions, Planner
from models.planning.result import Result
from models.programme.costs import Costs
from models.programme.dealing import Par
from models.programme.fund import Fund, Liability
from models.progress import Progress
from models.solving.routes import Solver
from models.validation import scoring as validation
from models.validation.enforcement import METHODS, Enforcer
from models.validation.limit_tests import OutOfSampleTest
from scenario_trees.errors import (
    MOST_RUNS,
    InputError,
    check_choice,
    check_count,
    check_number,
    check_type,
    listed,
)
from scenario_trees.generation.tree import Tree
from scenario_trees.instruments.portfolio import Labels
from scenario_trees.market.dates import When
from scenario_trees.parallel import check_executor, with_progress
from scenario_trees.words import warnings_first

if TYPE_CHECKING:
    from models.planning.pyomo_view import PyomoView


class FundOptions(TypedDict, total=False):
    """The keywords that `optimise` documents, for type checkers."""

    cash: float
    holdings: Mapping[str, float]
    liabilities: Sequence[Liability]
    transaction_costs: Costs
    fixed_charge: float
    min_position: Par
    min_trade: Par
    lot: Par
    recourse: bool
    allow_shortfall: bool
    borrowing_spread: float
    index: Mapping[str, float]
    labels: Labels


class Programme:
    """A fund's programme on a tree. It is built once, and can be added to, solved and swept.

    Use it in place of `optimise` to add constraints in Pyomo, or to write the programme to a file.

    Parameters
    ----------
    tree : Tree
        The scenarios, from `build_tree` or `read_tree`.
    objective : Objective
        What to seek at the horizon, such as `MaxWealth()` or `MinCVaR()`.
    limits : sequence of Limit, default ()
        What must hold, such as `IndexCVaR` or `Weight`.
    **fund
        The fund and its terms, as below.

    Other Parameters
    ----------------
    cash : float, default 0
        Money at the valuation date.
    holdings : mapping of str to float, optional
        Units held, by asset name: a bond's par, or a swap's notional. Negative par is a short
        position, which may be kept or bought back. A swap is traded only under a `Notional` limit.
    liabilities : sequence of Liability, default ()
        Payments at the tree's dates.
    transaction_costs : float or mapping of str to float, default 0
        A fraction of each trade's market value, or of a swap's notional: one for all, or by asset,
        rating and "other".
    fixed_charge : float, default 0
        Money for each asset traded at a node. Above 0, it makes the programme a MIP.
    min_position, min_trade, lot : float or mapping of str to float, default 0
        Par: one for all, or by asset and "other". A trade at the valuation date is in whole lots
        and at least `min_trade`, and leaves `min_position` or more, unless it closes a position.
        Above 0, they make the programme a MIP.
    recourse : bool, default True
        True trades at every date before the horizon, and False only at the valuation date.
    allow_shortfall : bool, default False
        Whether cash may fall below zero, by at most the liabilities due so far and the payments on
        swaps and short positions. A `CashCVaR` limit allows that too.
    borrowing_spread : float, default 0.02
        What an overdraft costs over the cash rate, as a fraction a year.
    index : mapping of str to float, optional
        The index's weights at the valuation date, by asset name, for limits with `active`. It also
        serves a rule against the index that has no weights, unless the tree has its own index.
    labels : mapping of str to mapping of str to str, optional
        Text by a column's heading and then by asset name, as `Portfolio.labels` has it. `Weight`
        and `Exclude` can group by any heading.

    Raises
    ------
    InputError
        If an argument is not known, is out of range, or does not fit the tree.

    Examples
    --------
    >>> bonds = [alm.Bond("gilt", "GOV", 0.04, "2030-06-30")]
    >>> tree = alm.build_tree(bonds, alm.Market("2026-06-30", 0.04), dates=["1y"], branches=[8])
    >>> programme = alm.Programme(tree, alm.MaxWealth(), cash=100)
    >>> (root,) = programme.nodes("today")
    >>> programme.model.holding[root, "gilt"].fix(0.25)
    >>> round(programme.solve(validate=False).first_stage["gilt"], 6)
    25.0
    """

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
        if self._planner.setting.fund.index:
            self._planner.setting.index_weights(0)  # A name that the tree lacks is refused.
        if used := labels_used(fund.pop("labels", {}), limits):
            fund["labels"] = used
        self._call = Call.of("optimise", tree=tree, objective=objective, limits=limits, **fund)

    @property
    def model(self) -> Any:
        """The Pyomo model. Linear constraints, variables and bounds added to it hold in `solve`.

        `holding`, `buy` and `sell` are indexed by node and asset, and `cash` by node. All are
        market values, or for a swap notional, as shares of initial wealth. Their bounds can only be
        tightened.
        What is added may be in any scale, and the plan is checked against it as it was written.
        """
        return self._pyomo().model

    def nodes(self, at: When | None = None) -> list[Any]:
        """The names of the nodes at a date, by which `model` is indexed.

        Parameters
        ----------
        at : str, date or float, optional
            One of the tree's dates, such as "6m", or "today" for the root. By default, the horizon.

        Returns
        -------
        list
            A tree file's own names, or else numbers.

        Raises
        ------
        InputError
            If the tree has no such date.
        """
        tree = self._planner.setting.tree
        return tree.node_names(tree.stage_at(at))

    def wealth(self, node: Any) -> Any:
        """A node's wealth, after its liability and before trading, for use in a constraint.

        Parameters
        ----------
        node : str or int
            One of the names from `nodes`.

        Returns
        -------
        Pyomo expression
            In shares of initial wealth.

        Raises
        ------
        InputError
            If the tree has no such node.
        """
        return self._pyomo().wealth(node)

    def facts(self) -> Facts:
        """The fund, its objective and its limits in words, as `alm check` shows them.

        Returns
        -------
        list of (str, str)
            Each is a label and its text.
        """
        return fund_facts(self._planner.setting, self._planner.objective, self._planner.conditions)

    def write(self, path: str | os.PathLike[str], *, replace: bool = False) -> None:
        """Write the whole programme for another solver. It minimises, in shares of wealth.

        Parameters
        ----------
        path : path
            A file whose name ends in .lp or .mps.
        replace : bool, default False
            Whether to replace whatever file has that name. Otherwise only an empty file is
            replaced, or a model that alm wrote.

        Raises
        ------
        InputError
            If it has another ending, cannot be written, or another file is in the way.
        """
        write_model(lambda: self._pyomo().whole(), as_path(path), replace)

    def solve(
        self,
        solver: str = "auto",
        *,
        gap: float = 1e-6,
        time_limit: float | None = None,
        validate: bool | OutOfSampleTest = True,
        enforce: bool | str | None = None,
        progress: Progress | None = None,
        executor: Executor | None = None,
    ) -> Plan:
        """Find the best plan, check it, and score it out of sample.

        Parameters
        ----------
        solver : str, default "auto"
            "auto", "highs", "piqp", "piqp-pooled", or a solver that Pyomo knows.
        gap : float, default 1e-6
            How far from the best a plan called optimal may be, as a share of initial wealth.
        time_limit : float, optional
            Seconds for each solve. By default only a search over holdings has a limit, on its work.
        validate : bool or OutOfSampleTest, default True
            Whether to score the plan on new scenarios, or the size of that test. A plan that cannot
            be tested, such as one on a tree from a file, gets a note instead.
        enforce : bool or {"tighten", "refine"}, optional
            Tighten the limits (also True), or refine the tree, until the risk limits hold out of
            sample. By default, under the fat-tailed model alone, they are tightened if one is
            exceeded there by over a third of its tolerance. False never tightens them.
        progress : callable, optional
            Told each step's name, how many of its parts are done, and how many there are.
        executor : concurrent.futures.Executor, optional
            Takes the out-of-sample batches, and changes no figure.

        Returns
        -------
        Plan
            The trades and what they lead to, recomputed outside the solver.

        Raises
        ------
        InputError
            If an argument is not known, is out of range, or does not fit the tree.
        InfeasibleError
            If no plan meets the limits, or the objective has no bound. It names the conflict.
        SolverError
            If the solver stopped short without a sensible plan.
        """
        check_executor(executor)
        options = _solver(solver, gap, time_limit)
        check_type("validate", validate, (bool, OutOfSampleTest), "a bool or an OutOfSampleTest")
        test = validate if isinstance(validate, OutOfSampleTest) else OutOfSampleTest()
        method = "tighten" if enforce is True else enforce
        if method:
            check_choice("enforce", method, METHODS)
            if not validate:
                raise InputError("`enforce` works out of sample, so it needs validation on.")
        if validate:
            validation.check_paths(self._planner.setting, test)
        if progress:
            progress("Solving", 0, 1)
        result = self._planner.solve(options, additions=self._additions)
        timings, notes, tested = dict(result.timings), [], None
        if obstacle := validation.obstacle(result):
            if method:
                raise InputError(f"`enforce` needs a validation, but for this plan {obstacle}.")
            notes += [f"The plan was not tested out of sample: {obstacle}."] * bool(validate)
        elif validate:
            started = time.perf_counter()
            score = partial(validation.validate, test=test, progress=progress, executor=executor)
            enforcer = Enforcer(options, test, self._additions, progress, executor)
            tested = None if method else score(result)
            if tested is None or (enforce is None and enforcer.is_needed(result, tested.limits)):
                result = enforcer.enforce(self._planner, result, method or "tighten")
                timings["enforce"], started = time.perf_counter() - started, time.perf_counter()
                tested = score(result)
            timings["validate"], notes = time.perf_counter() - started, list(tested.notes)
        if self._view and result.setting is self._planner.setting:
            self._view.load(result.point)
        call = self._call.but(
            solver=solver, gap=gap, time_limit=time_limit, validate=validate, enforce=enforce
        )
        call = call.but(pyomo=True) if result.customised else call
        return _plan(result, options, tested, notes, timings, call)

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
        """Solve again at each level of one limit, with the others unchanged.

        Parameters
        ----------
        levels : int or sequence of float, default 10
            The limit's levels, in its own unit. A count spaces them from the tightest that is
            feasible to where the limit no longer binds. There may be at most 10,000.
        limit : Limit, optional
            The one to vary, which must have one side and one date. By default, the first.
        solver : str, default "auto"
            "auto", "highs", "piqp", "piqp-pooled", or a solver that Pyomo knows.
        gap : float, default 1e-6
            How far from the best a plan called optimal may be, as a share of initial wealth.
        time_limit : float, optional
            Seconds for each solve. By default only a search over holdings has a limit, on its work.
        progress : callable, optional
            Told each step's name, how many of its parts are done, and how many there are.
        executor : concurrent.futures.Executor, optional
            Takes the levels, and changes no figure.

        Returns
        -------
        DataFrame
            A row for each `level`: its `status`, the limit's `value` and `shadow_price`, the
            `objective`, the `expected_wealth` and the `plan`. A level with no feasible plan stays,
            with the status "infeasible", or "stopped" if the solver reached its limit without a
            sensible one. The figures are in sample.

        Raises
        ------
        InputError
            If `limit` is not such a limit of this programme, or a level is not a number.
        SolverError
            If the solver stopped short, and no level has a plan.
        """
        check_executor(executor)
        options, condition = _solver(solver, gap, time_limit), self._one(limit)
        if not isinstance(levels, Iterable):
            check_count("levels", levels, 2, MOST_RUNS)
            levels = span(self._planner, condition, levels, options, self._additions)
        levels = listed("levels", levels)
        for level in levels:
            check_number("Each of levels", level, -math.inf if condition.years is None else -0.99)
        rows = []
        results = sweep(self._planner, condition, levels, options, self._additions, executor)
        results = with_progress(results, "Tracing the frontier", len(levels), progress)
        stops: list[StoppedError] = []
        for level, result in zip(levels, results, strict=True):
            row: dict[str, Any] = {"limit": condition.name, "level": level, "status": "infeasible"}
            if isinstance(result, StoppedError):
                row["status"], stops = "stopped", [*stops, result]
            elif result:
                status = next(each for each in result.statuses if each.condition is condition)
                row |= {
                    "status": result.status,
                    "value": status.value,
                    "objective": result.value,
                    "expected_wealth": result.expected_wealth(),
                    "shadow_price": status.shadow_price,
                    "plan": _plan(result, options, None, [], result.timings),
                }
            rows.append(row)
        if stops and not any("plan" in row for row in rows):
            raise stops[0]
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
    enforce: bool | str | None = None,
    progress: Progress | None = None,
    executor: Executor | None = None,
    **fund: Unpack[FundOptions],
) -> Plan:
    """Find a fund's best trades on a scenario tree, and score them out of sample.

    Parameters
    ----------
    tree : Tree
        The scenarios, from `build_tree` or `read_tree`.
    objective : Objective
        What to seek at the horizon, such as `MaxWealth()` or `MinCVaR()`.
    limits : sequence of Limit, default ()
        What must hold, such as `IndexCVaR` or `Weight`.
    solver : str, default "auto"
        "auto", "highs", "piqp", "piqp-pooled", or a solver that Pyomo knows.
    gap : float, default 1e-6
        How far from the best a plan called optimal may be, as a share of initial wealth.
    time_limit : float, optional
        Seconds for each solve. By default only a search over holdings has a limit, on its work.
    validate : bool or OutOfSampleTest, default True
        Whether to score the plan on new scenarios, or the size of that test. A plan that cannot
        be tested, such as one on a tree from a file, gets a note instead.
    enforce : bool or {"tighten", "refine"}, optional
        Tighten the limits (also True), or refine the tree, until the risk limits hold out of
        sample.
    progress : callable, optional
        Told each step's name, how many of its parts are done, and how many there are.
    executor : concurrent.futures.Executor, optional
        Takes the out-of-sample batches, and changes no figure.
    **fund
        The fund and its terms, as below.

    Other Parameters
    ----------------
    cash : float, default 0
        Money at the valuation date.
    holdings : mapping of str to float, optional
        Units held, by asset name: a bond's par, or a swap's notional. Negative par is a short
        position, which may be kept or bought back. A swap is traded only under a `Notional` limit.
    liabilities : sequence of Liability, default ()
        Payments at the tree's dates.
    transaction_costs : float or mapping of str to float, default 0
        A fraction of each trade's market value, or of a swap's notional: one for all, or by asset,
        rating and "other".
    fixed_charge : float, default 0
        Money for each asset traded at a node. Above 0, it makes the programme a MIP.
    min_position, min_trade, lot : float or mapping of str to float, default 0
        Par: one for all, or by asset and "other". A trade at the valuation date is in whole lots
        and at least `min_trade`, and leaves `min_position` or more, unless it closes a position.
        Above 0, they make the programme a MIP.
    recourse : bool, default True
        True trades at every date before the horizon, and False only at the valuation date.
    allow_shortfall : bool, default False
        Whether cash may fall below zero, by at most the liabilities due so far and the payments on
        swaps and short positions. A `CashCVaR` limit allows that too.
    borrowing_spread : float, default 0.02
        What an overdraft costs over the cash rate, as a fraction a year.
    index : mapping of str to float, optional
        The index's weights at the valuation date, by asset name, for limits with `active`. It also
        serves a rule against the index that has no weights, unless the tree has its own index.
    labels : mapping of str to mapping of str to str, optional
        Text by a column's heading and then by asset name, as `Portfolio.labels` has it. `Weight`
        and `Exclude` can group by any heading.

    Returns
    -------
    Plan
        The trades and what they lead to, recomputed outside the solver.

    Raises
    ------
    InputError
        If an argument is not known, is out of range, or does not fit the tree.
    InfeasibleError
        If no plan meets the limits, or the objective has no bound. It names the conflict.
    SolverError
        If the solver stopped short without a sensible plan.

    Examples
    --------
    >>> bonds = [alm.Bond("gilt", "GOV", 0.04, "2030-06-30")]
    >>> tree = alm.build_tree(bonds, alm.Market("2026-06-30", 0.04), dates=["1y"], branches=[8])
    >>> due = [alm.Liability("1y", 30)]
    >>> plan = alm.optimise(tree, alm.MaxWealth(), cash=100, liabilities=due, validate=False)
    >>> plan.status, bool(plan.nodes["cash"].min() > -1e-6)
    ('optimal', True)
    """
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
    """Trace the efficient frontier: the best plan at each level of the first limit.

    `Programme.frontier` can vary another limit, and takes the solver's options.

    Parameters
    ----------
    tree : Tree
        The scenarios, from `build_tree` or `read_tree`.
    objective : Objective
        What to seek at the horizon, such as `MaxWealth()` or `MinCVaR()`.
    limits : sequence of Limit
        What must hold, such as `IndexCVaR` or `Weight`. The first is varied.
    levels : int or sequence of float, default 10
        The limit's levels, in its own unit. A count spaces them from the tightest that is
        feasible to where the limit no longer binds. There may be at most 10,000.
    executor : concurrent.futures.Executor, optional
        Takes the levels, and changes no figure.
    **fund
        The fund and its terms, as below.

    Other Parameters
    ----------------
    cash : float, default 0
        Money at the valuation date.
    holdings : mapping of str to float, optional
        Units held, by asset name: a bond's par, or a swap's notional. Negative par is a short
        position, which may be kept or bought back. A swap is traded only under a `Notional` limit.
    liabilities : sequence of Liability, default ()
        Payments at the tree's dates.
    transaction_costs : float or mapping of str to float, default 0
        A fraction of each trade's market value, or of a swap's notional: one for all, or by asset,
        rating and "other".
    fixed_charge : float, default 0
        Money for each asset traded at a node. Above 0, it makes the programme a MIP.
    min_position, min_trade, lot : float or mapping of str to float, default 0
        Par: one for all, or by asset and "other". A trade at the valuation date is in whole lots
        and at least `min_trade`, and leaves `min_position` or more, unless it closes a position.
        Above 0, they make the programme a MIP.
    recourse : bool, default True
        True trades at every date before the horizon, and False only at the valuation date.
    allow_shortfall : bool, default False
        Whether cash may fall below zero, by at most the liabilities due so far and the payments on
        swaps and short positions. A `CashCVaR` limit allows that too.
    borrowing_spread : float, default 0.02
        What an overdraft costs over the cash rate, as a fraction a year.
    index : mapping of str to float, optional
        The index's weights at the valuation date, by asset name, for limits with `active`. It also
        serves a rule against the index that has no weights, unless the tree has its own index.
    labels : mapping of str to mapping of str to str, optional
        Text by a column's heading and then by asset name, as `Portfolio.labels` has it. `Weight`
        and `Exclude` can group by any heading.

    Returns
    -------
    DataFrame
        A row for each `level`: its `status`, the limit's `value` and `shadow_price`, the
        `objective`, the `expected_wealth` and the `plan`. A level with no feasible plan stays,
        with the status "infeasible", or "stopped" if the solver reached its limit on work without
        a sensible one. The figures are in sample.

    Raises
    ------
    InputError
        If an argument is wrong, or the first limit has more than one side or date.

    Examples
    --------
    >>> bonds = [alm.Bond("gilt", "GOV", 0.04, "2030-06-30")]
    >>> tree = alm.build_tree(bonds, alm.Market("2026-06-30", 0.04), dates=["1y"], branches=[8])
    >>> limits = [alm.WealthCVaR(target_return=0.0, max=0.01)]
    >>> points = alm.frontier(tree, alm.MaxWealth(), limits, levels=[-0.5, 0.01], cash=100)
    >>> points["status"].tolist()
    ['infeasible', 'optimal']
    """
    return Programme(tree, objective, limits, **fund).frontier(levels, executor=executor)


def _solver(name: str, gap: float, time_limit: float | None) -> Solver:
    check_type("solver", name, str, 'a name such as "auto"')
    return Solver(name=name, gap=gap, time_limit=time_limit)


def _plan(
    result: Result,
    solver: Solver,
    tested: validation.Validation | None,
    notes: Sequence[str],
    timings: Mapping[str, float],
    call: Call | None = None,
) -> Plan:
    own = *concentration_notes(result), *notes, *later_trade_notes(result.ledger)
    every = (*own, *result.notes, *result.setting.tree.notes)
    return Plan(result, solver, tested, warnings_first(every), timings, _call=call)
