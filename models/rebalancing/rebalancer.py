"""The current positions under one or more agencies' scenarios, and the programmes on them."""

import copy
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from models.errors import InfeasibleError, SolverError
from models.objectives.base import Objective, written_cost
from models.programme.affine import Affine
from models.programme.problem import Problem, Rows
from models.rebalancing.accounts import Outcome, WeightAccounts, adds_costs
from models.rebalancing.losses import Losses
from models.rebalancing.mandate import TOLERANCE, Mandate
from models.rebalancing.period import AgencySetting, OutOfSampleSetting
from models.rebalancing.rounding import Rounding
from models.rebalancing.trading import TradingTerms
from models.solving import dual
from models.solving.linear import Deadline
from models.solving.routes import Route, Solution, Solver
from models.solving.stops import Trivial, require_sensible
from scenario_trees.arrays import Floats

_DUST, _PROVED = 1e-9, 1e-6
_FEW_COLUMNS, _FEW_TO_COUNT = 30, 100
"""Up to so many, branch and bound is run unasked: with lots and least sizes, and without."""
_NEAR = 0.05


@dataclass(frozen=True)
class Choice:
    """`cost` is recomputed from the weights. `gap` is in money, and None if nothing is proved."""

    weights: Floats
    cost: float
    gap: float | None
    route: str
    notes: tuple[str, ...] = ()


class Rebalancer:
    def __init__(
        self, tables: Mapping[str, Losses], solver: Solver, terms: TradingTerms | None = None
    ) -> None:
        self.tables, self.solver = tables, solver
        self.first = first = next(iter(tables.values()))
        self.terms = terms or TradingTerms.free(first)
        self.scale = float(np.abs(first.today * first.current).sum())
        self.gaps: list[float] = []
        """Of every programme solved so far, in money."""
        own = [replace(each, out_of_sample=None) for each in tables.values()]
        # These go to workers, so none of them may refer to the engine that draws new scenarios.
        self.periods = [AgencySetting(each, own[0], self.terms) for each in own]

    @cached_property
    def out_of_sample(self) -> list[OutOfSampleSetting]:
        """By agency. Empty unless every agency can draw new scenarios."""
        if not all(each.out_of_sample for each in self.tables.values()):
            return []
        return [OutOfSampleSetting(each, self.first, self.terms) for each in self.tables.values()]

    def for_solving(self) -> "Rebalancer":
        """The same without the engine that draws new scenarios, which need not go to a worker."""
        lean = copy.copy(self)
        lean.tables = dict(zip(self.tables, (each.table for each in self.periods), strict=True))
        lean.first, lean.out_of_sample, lean.gaps = self.periods[0].table, [], []
        return lean

    def outcomes(self, weights: Floats, out_of_sample: bool = False) -> list[Outcome]:
        """By agency."""
        periods = self.out_of_sample if out_of_sample else self.periods
        return [Outcome.of(each, weights) for each in periods]

    def cost(self, weights: Floats, goal: Objective, out_of_sample: bool = False) -> float:
        """Under the worst agency, in money."""
        return max(each.cost(goal) for each in self.outcomes(weights, out_of_sample))

    def reported(self, goal: Objective, cost: float) -> float:
        """A cost in the objective's own sign and units."""
        return cost * (goal.scale(self.periods[0]) / self.periods[0].initial_wealth) + 0.0

    def proved(self, gap: float | None) -> bool:
        return gap is not None and gap <= _PROVED * self.scale

    def near(self, goal: Objective, choice: Choice) -> bool:
        """Whether what it may miss is small beside the change that it makes in the objective."""
        change = abs(self.cost(self.first.current, goal) - choice.cost)
        return choice.gap is not None and choice.gap <= _NEAR * change

    def least(self, goal: Objective, mandate: Mandate, start: Floats | None = None) -> Choice:
        if mandate.pieces or mandate.counts:
            choice = self._whole(goal, mandate, start)
        else:
            solution, notes = self._solve(self.programme(goal, mandate), mandate, start)
            if solution.x is not None and mandate.burns(solution.x):
                return self.least(goal, mandate.one_way(), start)
            choice = self._choice(goal, mandate, solution, notes)
            if solution.status == "timeout":
                self.check_sensible(goal, mandate, choice)
        self.gaps.append(choice.gap or 0.0)
        return choice

    def programme(self, goal: Objective, mandate: Mandate, rows: Problem | None = None) -> Problem:
        """On the mandate's `rows`. Its cost is the worst agency's, in shares of initial wealth."""
        problem, costs = rows or mandate.problem(), []
        for agency, period in enumerate(self.periods, start=1):
            accounts = WeightAccounts(period, problem, name := f"agency_{agency}")
            cost = written_cost(goal, accounts, name)
            costs.append(cost + accounts.costs() if adds_costs(goal) else cost)
        _bound_variables(problem, mandate)
        problem.cost = costs[0]
        if len(costs) > 1:
            problem.cost = worst = Affine.each(problem.add("worst", (), -np.inf))
            problem.rows["agencies"] = Rows(Affine.stack([cost - worst for cost in costs]))
        return problem

    def checked(self, solution: Solution, mandate: Mandate) -> Floats:
        if solution.status == "infeasible":
            raise mandate.explain()
        if solution.x is None:
            raise SolverError(f"The solver stopped without a portfolio. {solution.why_stopped}.")
        weights = solution.x[: len(mandate.lower)].clip(mandate.lower, mandate.upper)
        for exact in (mandate.lower, mandate.upper, 0.0, mandate.current):
            weights = np.where(np.abs(weights - exact) < _DUST, exact, weights)
        if mandate.pieces and (dealing := self.terms.dealing):
            weights = mandate.pieces.exact(weights)
            for key, par in dealing.breaches(*self.par(weights)).items():
                raise SolverError(
                    f"The solver's trades miss `{key}` by {par:.2g}, so none is given."
                )
        if (missed := mandate.breach(weights)) > 10 * TOLERANCE:
            raise SolverError(
                f"The solver's weights miss a limit by {missed:.2g}, so none is given."
            )
        return weights + 0.0

    def par(self, weights: Floats) -> tuple[Floats, Floats]:
        """Each line's before and after the trades, without the rounding error of its weight."""
        first, dealing = self.first, self.terms.dealing
        before, after = (first.line_par * e[first.line_columns] for e in (first.current, weights))
        if dealing:
            trade = dealing.exact(
                before, after - before, 1e-13 * np.abs([before, after]).max(axis=0)
            )
            after = np.where(after == 0, 0, before + trade)
        return before + 0.0, after + 0.0

    def _choice(
        self, goal: Objective, mandate: Mandate, solution: Solution, notes: tuple[str, ...] = ()
    ) -> Choice:
        weights = self.checked(solution, mandate)
        cost = self.cost(weights, goal)
        gap = max(cost - solution.bound * self.periods[0].initial_wealth, 0)
        return Choice(weights, cost, gap, solution.route, notes)

    def _whole(self, goal: Objective, mandate: Mandate, start: Floats | None) -> Choice:
        """By rounding, and then by branch and bound from there."""
        deadline, notes = Deadline(self.solver.time_limit), list[str]()

        def solve(problem: Problem, guess: Floats | None) -> Solution:
            left = None if deadline.seconds is None else deadline.left
            solution, own = _solved(replace(self.solver, time_limit=left), problem, mandate, guess)
            notes.extend(own)
            return solution

        wealth = self.periods[0].initial_wealth
        programme = partial(self.programme, goal, mandate)
        rounding = Rounding(
            mandate, programme, lambda e: self.cost(e, goal) / wealth, solve, deadline
        )
        best = self._choice(goal, mandate, found := rounding.best(start))
        small = len(best.weights) <= _FEW_COLUMNS
        asked = deadline.seconds is not None or self.solver.name != "auto"
        modest = len(best.weights) <= _FEW_TO_COUNT and not self.terms.dealing
        if (small or modest or asked) and not self.proved(best.gap):
            if self.solver.name.startswith(("auto", "highs", "piqp")):
                more = rounding.searched(found, small)
            else:
                more = solve(self.programme(goal, mandate), None)
            bound = max(more.bound, found.bound)
            best = replace(best, gap=max(best.cost - bound * wealth, 0))
            with suppress(SolverError, InfeasibleError):
                other = self._choice(goal, mandate, replace(more, bound=bound))
                best = min(other, best, key=lambda each: each.cost)
        return replace(best, notes=tuple(dict.fromkeys(notes)))

    def check_sensible(self, goal: Objective, mandate: Mandate, choice: Choice) -> None:
        """Refuse what a solver had when it stopped, if it may merely meet the limits."""
        if self.proved(choice.gap):
            return
        wealth, allowed = (
            self.periods[0].initial_wealth,
            mandate.breach(mandate.current) <= TOLERANCE,
        )
        idle = Trivial("not trading", self.cost(mandate.current, goal) / wealth, allowed)
        cost, bound = choice.cost / wealth, (choice.cost - (choice.gap or 0.0)) / wealth
        require_sensible(self.solver.stopped, cost, bound, [idle], what="portfolio")

    def _solve(
        self, problem: Problem, mandate: Mandate, start: Floats | None
    ) -> tuple[Solution, tuple[str, ...]]:
        return _solved(self.solver, problem, mandate, start)


def _solved(
    solver: Solver, problem: Problem, mandate: Mandate, start: Floats | None
) -> tuple[Solution, tuple[str, ...]]:
    auto = solver.name == "auto"
    route = Route(replace(solver, name="highs-pooled") if auto else solver)
    if auto and dual.suits(problem):
        if mandate.levels or mandate.pieces:
            # Where nothing is feasible the dual has no bound, and HiGHS can fail to see that.
            rows = route.solve(problem.extended(tails={}, cost=Affine.fixed(0)))
            if rows.status == "infeasible":
                return rows, ()
        guess = np.zeros(problem.width)
        guess[: len(mandate.lower)] = mandate.current if start is None else start
        solution = dual.solve_dual(problem, guess, route.deadline)
        if solution.status != "failed":
            return solution, ()
        route.notes.append(f"The dual ended with {solution.detail}, so the primal was solved.")
    return route.solve(problem), tuple(route.notes)


def _bound_variables(problem: Problem, mandate: Mandate) -> None:
    """Give each a bound that no allowed portfolio reaches, as the dual route needs."""
    most = np.maximum(np.abs(mandate.lower), np.abs(mandate.upper)) + 1
    gain = max(np.abs(e.table.future - e.today) / e.initial_wealth @ most for e in mandate.periods)
    gain += mandate.periods[0].terms.charges @ most / mandate.periods[0].initial_wealth
    sizes = np.append(most, np.full(problem.width - len(most), gain))
    losses = [each.loss for each in problem.tails.values()]
    furthest = [(abs(e.widened(problem.width)) @ sizes + np.abs(e.constant)).max() for e in losses]
    problem.reach = reach = float(2 * max(gain, most.max(), *furthest))
    lower, upper = problem.lower.clip(-reach), problem.upper.clip(max=reach)
    # A count of lots may be far larger, and has bounds of its own.
    problem.lower = np.where(problem.integer, problem.lower, lower)
    problem.upper = np.where(problem.integer, problem.upper, upper)
