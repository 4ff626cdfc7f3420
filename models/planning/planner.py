"""From a tree, a fund and its rules to a checked plan."""

import copy
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.errors import InfeasibleError, SolverError, StoppedError
from models.limits.conditions import Condition, Limit, RiskCondition, notes_of
from models.limits.notional import notional_bounds
from models.limits.risk import CashCVaR, IndexCVaR
from models.objectives.base import Objective, convex_terms
from models.planning.checks import Checked, check, trivial_plans
from models.planning.complementarity import ONCE, with_sides_fixed, with_switches
from models.planning.diagnosis import Diagnosis
from models.planning.formulation import Formulation, Levels, Term
from models.planning.pinned import shadow_prices
from models.planning.result import LimitStatus, Result
from models.planning.signed_notes import signed_notes
from models.programme.builder import Builder
from models.programme.exposures import AssetExposures
from models.programme.fund import Fund, Setting
from models.programme.measures import Measure, less_wealth
from models.programme.problem import Problem, Tail
from models.solving.pooling import Pools
from models.solving.routes import Route, Solution, Solver
from models.solving.stops import require_sensible
from scenario_trees.errors import InputError
from scenario_trees.generation.tree import Tree

Additions = Callable[[Problem], Problem]

_TIE_BREAKS = (1e-4, 1e-5, 1e-6)
"""Weights on expected wealth to try, until one leaves the objective itself unchanged."""
_SCALES = (
    " A solver cannot keep a constraint whose terms differ in size by about 1e9 or more. Give your "
    "own variables bounds near the values that they can take, and use no larger a big M than those."
)


class _Settled(NamedTuple):
    """`plain` is the optimum that `solution` became when expected wealth was given `weight`."""

    plain: Solution
    solution: Solution
    weight: float
    checked: Checked


class Planner:
    """Builds the programme once. `solve` can then be called at any levels of the limits."""

    def __init__(
        self,
        tree: Tree,
        objective: Objective,
        limits: Sequence[Limit],
        fund: Fund,
        exposures: AssetExposures | None = None,
    ) -> None:
        started = time.perf_counter()
        check_rules(objective, limits)
        if any(isinstance(limit, CashCVaR) for limit in limits):
            fund = replace(fund, allow_shortfall=True)
        self.objective, self.limits = objective, tuple(limits)
        self.setting = Setting(tree, fund, exposures=exposures)
        self.conditions_by_limit = [limit.conditions(self.setting) for limit in limits]
        if bounds := notional_bounds(self.setting, limits):
            self.setting = Setting(tree, replace(fund, notional_bounds=bounds), exposures=exposures)
        self.conditions = [each for found in self.conditions_by_limit for each in found]
        self.levels: Levels = {condition: condition.level for condition in self.conditions}
        self.formulation = self.formulate(self.setting)
        self._wealth = Measure("mean", less_wealth, tree.last)
        self._pools: dict[Tail, Pools] = {}
        self._built = time.perf_counter() - started

    @classmethod
    def of(cls, result: Result, tree: Tree | None = None, fund: Fund | None = None) -> "Planner":
        """The programme of which `result` is the optimum, without anything added in Pyomo.

        Another `tree` or `fund` has the same rules, at the same levels.
        """
        own = result.setting
        rules = result.objective, result.limits
        planner = cls(tree or own.tree, *rules, fund or own.fund, own.exposures)
        imposed = (each.level for each in result.statuses)
        planner.levels = dict(zip(planner.conditions, imposed, strict=True))
        return planner

    def copy(self) -> "Planner":
        """One whose solves leave this one's pools as they are."""
        own = copy.copy(self)
        own._pools = {tail: copy.copy(pools) for tail, pools in self._pools.items()}
        return own

    def formulate(self, setting: Setting) -> Formulation:
        terms = [Term(weight, measure) for weight, measure in convex_terms(self.objective, setting)]
        return Formulation(Builder(setting), terms, self.conditions)

    def diagnosis(self, solver: Solver, additions: Additions | None = None) -> Diagnosis:
        # Nearest levels lie on the edge of what is feasible, where a vertex is the cleaner answer.
        solver = replace(solver, name="auto") if solver.name.startswith("piqp") else solver
        # It solves a dozen programmes or more, so each gets less work.
        route = Route(solver, self._pools, effort=0.1)
        return Diagnosis(self.formulation, self.formulate, route, additions)

    def solve(
        self,
        solver: Solver | None = None,
        levels: Levels | None = None,
        additions: Additions | None = None,
        explain: bool = True,
        without: Condition | None = None,
    ) -> Result:
        """`levels` replaces some of the limits' own. `explain` looks into why none is feasible."""
        started, solver = time.perf_counter(), solver or Solver()
        asked = {**self.levels, **(levels or {})}
        levels = {each: level for each, level in asked.items() if each is not without}
        route = Route(solver, self._pools)
        own = self.formulation.builder.problem
        problem = self.formulation.problem(levels, additions(own) if additions else own)
        first = route.solve(problem)
        settled = self._settle(route, problem, levels, first)
        if settled is None and first.status != "infeasible":
            if (exact := with_switches(self.formulation.builder, problem, ONCE)) is None:
                raise InfeasibleError(
                    "No plan was found that meets the limits without borrowing to buy, or trading "
                    "only to lose cash. One may exist; loosening the limits will help to find it."
                )
            first = route.solve(exact)
            settled = self._settle(route, exact, levels, first)
        if settled is None:
            if not explain:
                raise InfeasibleError("No plan meets all the limits.")
            raise self.diagnosis(solver, additions).explain(levels)
        plain, solution, weight, checked = settled
        gap = max(checked.cost - first.bound, 0.0)
        stopped = gap > solver.gap and "timeout" in (first.status, solution.status)
        if stopped:
            trivial = trivial_plans(self.formulation, problem, levels, checked.x)
            require_sensible(
                solver.stopped, checked.cost, first.bound, trivial, _advice(solver, problem)
            )
            route.notes.append(
                f"{solver.stopped}. {solver.more_time}, and it may find a better plan."
            )
        if gap > solver.gap:
            within = f" It is within {gap * 100:.2g}% of initial wealth of it." * bool(
                np.isfinite(gap)
            )
            route.notes.append(f"Warning: this plan is feasible but not proved the best.{within}")
        built, self._built = self._built, 0.0
        scale = self.objective.scale(self.setting)

        def again(eased: Levels) -> Solution:
            pools = {tail: copy.copy(each) for tail, each in self._pools.items()}
            return Route(solver, pools).solve(self.formulation.problem(eased, problem))

        prices = shadow_prices(self.formulation, levels, checked.x, plain, again)
        statuses = tuple(self._statuses(levels, checked, prices, abs(scale)))
        measures = [term.measure for term, _ in self.formulation.terms]
        route.notes += signed_notes(checked.ledger, measures, statuses)
        return Result(
            "optimal" if gap <= solver.gap else "feasible",
            self.objective,
            self.limits,
            checked.cost * scale + 0.0,
            gap,
            checked.ledger,
            checked.x[: problem.width],
            statuses,
            self._policy(solution, weight),
            solution.route,
            (*self._input_notes(), *dict.fromkeys(route.notes)),
            {"build": built, "solve": time.perf_counter() - started},
            problem.added is not None,
            stopped,
        )

    def _settle(
        self, route: Route, problem: Problem, levels: Levels, solution: Solution
    ) -> _Settled | None:
        """Work on `solution` until it passes the checks. None if that leaves nothing feasible."""
        for _ in range(12):
            if solution.status == "infeasible":
                return None
            _require_point(solution, route.solver, problem)
            plain = solution
            solution, weight = self._break_ties(route, problem, solution)
            assert solution.x is not None
            interior = solution.route.startswith("piqp")
            checked = check(self.formulation, problem, levels, solution.x, not interior)
            loose = plain.status == "optimal" and checked.cost - plain.bound > route.solver.gap
            if not checked.breaches and not (loose and interior):
                return _Settled(plain, solution, weight, checked)
            if plain.status == "timeout":
                _require_point(replace(plain, x=None), route.solver, problem)
            shut = with_sides_fixed(self.formulation.builder, problem, solution.x)
            if shut and checked.breaches:
                problem = shut[0]
                route.notes.append(f"The programme was solved again to rule out {shut[1]}.")
            elif interior:
                route.fall_back("PIQP's answer did not pass the checks")
            else:
                break
            solution = route.solve(problem)
        missed = "; ".join(f"{name}, by {size:.2g}" for name, size in checked.breaches.items())
        advice = _SCALES * any("added" in name for name in checked.breaches)
        raise SolverError(
            f"The solver's plan fails when recomputed, so none is given: {missed}.{advice}"
        )

    def _break_ties(self, route: Route, problem: Problem, best: Solution) -> tuple[Solution, float]:
        """An objective that looks only at the tail leaves the other nodes' trades arbitrary."""
        rewards_wealth = any(t.measure.statistic == "mean" for t, _ in self.formulation.terms)
        if rewards_wealth or best.status != "optimal" or best.x is None:
            return best, 0.0
        wealth = self._wealth.express(self.formulation.builder, "").amount
        slack = 1e-8 if best.route.startswith("piqp") else 1e-11
        for weight in _TIE_BREAKS:
            boost = weight**-0.5
            tied = route.solve(problem.extended(cost=(problem.cost + wealth * weight) * boost))
            if tied.status != "optimal" or tied.x is None:
                break
            if problem.cost.at(tied.x)[0] <= problem.cost.at(best.x)[0] + slack:
                duals = {name: each / boost for name, each in tied.duals.items()}
                return replace(tied, duals=duals, route=best.route), weight
        route.notes.append("Among equally safe plans, this may not have the most expected wealth.")
        return best, 0.0

    def _statuses(
        self,
        levels: Levels,
        checked: Checked,
        prices: Mapping[Condition, float | None],
        scale: float,
    ) -> list[LimitStatus]:
        found = []
        for condition, level in levels.items():
            price, gain = prices[condition], scale * condition.gradient(level)
            price = None if price is None or condition.unit == "count" else price * gain
            value = condition.value(checked.ledger) + 0.0
            furthest = condition.furthest(checked.ledger)
            found.append(LimitStatus(condition, level, value, price, furthest))
        return found

    def _policy(self, solution: Solution, tie_break: float) -> tuple[Term, ...] | None:
        x, formulation = solution.x, self.formulation
        if x is None or not solution.duals:
            return None
        parts = [(term.weight, term.measure, made.threshold) for term, made in formulation.terms]
        parts.append((tie_break, self._wealth, None))
        for condition, imposed in formulation.imposed.items():
            if isinstance(condition, RiskCondition):
                price = formulation.price(condition, x, solution.duals) or 0.0
                parts.append((price, condition.measure, imposed.threshold))
        return tuple(
            Term(weight, measure, None if column is None else float(x[column]))
            for weight, measure, column in parts
            if weight
        )

    def _input_notes(self) -> list[str]:
        notes = [*self.setting.costs.notes, *notes_of(self.conditions)]
        indexed = [each for each in self.limits if isinstance(each, IndexCVaR)]
        rules = [*indexed, *[self.objective] * (getattr(self.objective, "index", None) is not None)]
        ignored = any(not getattr(rule, "count_liabilities", True) for rule in rules)
        if ignored and any(due.any() for due in self.setting.liability):
            notes.append(
                "The index pays no liabilities, so those that the fund pays count as losses "
                "against it. Set `count_liabilities` to count them as wealth."
            )
        return notes


def check_rules(objective: Objective, limits: Sequence[Limit]) -> None:
    if not isinstance(objective, Objective):
        raise InputError(f"The objective must be one such as MaxWealth(), not {objective!r}.")
    if not isinstance(limits, Sequence) or not all(isinstance(each, Limit) for each in limits):
        raise InputError("limits must be a list of limits, such as [Turnover(max=0.2)].")


def _advice(solver: Solver, problem: Problem) -> str:
    advice = f"{solver.more_time}, or use fewer branches."
    if problem.switches:
        advice += " A looser count, or smaller least sizes, are easier to meet."
        advice += ' To follow an index with single bonds, kind = "track" is much quicker.'
    if problem.lots:
        advice += " Whole lots cannot meet a limit that fixes a weight, or the cash, exactly."
    return advice


def _require_point(solution: Solution, solver: Solver, problem: Problem) -> None:
    if solution.status == "unbounded":
        raise InfeasibleError("The objective has no bound. Check any variables that were added.")
    if solution.x is None and solution.status == "timeout":
        raise StoppedError(
            f"{solver.stopped} before it had a plan that meets the limits. "
            f"{_advice(solver, problem)}"
        )
    if solution.x is None:
        raise SolverError(f"The solver stopped without a plan. {solution.detail}.")
