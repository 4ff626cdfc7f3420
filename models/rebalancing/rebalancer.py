"""The current positions under one or more agencies' scenarios, and the programmes on them."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.errors import SolverError
from models.objectives.base import Objective, written_cost
from models.programme.affine import Affine
from models.programme.problem import Problem, Rows
from models.rebalancing.accounts import Outcome, WeightAccounts
from models.rebalancing.losses import Losses
from models.rebalancing.mandate import TOLERANCE, Mandate
from models.rebalancing.period import AgencySetting, OutOfSampleSetting
from models.solving import dual
from models.solving.routes import Route, Solution, Solver
from scenario_trees.arrays import Floats

_DUST, _PROVED = 1e-9, 1e-6


@dataclass(frozen=True)
class Choice:
    """`cost` is recomputed from the weights. `gap` is in money, and None if nothing is proved."""

    weights: Floats
    cost: float
    gap: float | None
    route: str
    notes: tuple[str, ...] = ()


class Rebalancer:
    def __init__(self, tables: Mapping[str, Losses], solver: Solver) -> None:
        self.tables, self.solver = tables, solver
        self.first = next(iter(tables.values()))
        self.scale = float(np.abs(self.first.today).sum())
        self.gaps: list[float] = []
        """Of every programme solved so far, in money."""
        own = [replace(each, out_of_sample=None) for each in tables.values()]
        self.periods = [AgencySetting(each, self.first) for each in own]

    @cached_property
    def out_of_sample(self) -> list[OutOfSampleSetting]:
        """By agency. Empty unless every agency can draw new scenarios."""
        if not all(each.out_of_sample for each in self.tables.values()):
            return []
        return [OutOfSampleSetting(each, self.first) for each in self.tables.values()]

    def for_solving(self) -> "Rebalancer":
        """The same without the engine that draws new scenarios, which need not go to a worker."""
        lean = copy.copy(self)
        lean.tables = dict(zip(self.tables, (each.table for each in self.periods), strict=True))
        lean.first, lean.out_of_sample, lean.gaps = self.periods[0].table, [], []
        return lean

    def outcomes(self, weights: Floats, out_of_sample: bool = False) -> list[Outcome]:
        """By agency."""
        periods = self.out_of_sample if out_of_sample else self.periods
        return [Outcome(each, weights, each.losses(weights)) for each in periods]

    def cost(self, weights: Floats, goal: Objective, out_of_sample: bool = False) -> float:
        """Under the worst agency, in money."""
        return max(each.cost(goal) for each in self.outcomes(weights, out_of_sample))

    def reported(self, goal: Objective, cost: float) -> float:
        """A cost in the objective's own sign and units."""
        return cost * (goal.scale(self.periods[0]) / self.periods[0].initial_wealth) + 0.0

    def proved(self, gap: float | None) -> bool:
        return gap is not None and gap <= _PROVED * self.scale

    def least(self, goal: Objective, mandate: Mandate, start: Floats | None = None) -> Choice:
        solution, notes = self._solve(self.programme(goal, mandate), mandate, start)
        weights = self.checked(solution, mandate)
        cost = self.cost(weights, goal)
        self.gaps.append(gap := max(cost - solution.bound * self.periods[0].initial_wealth, 0))
        return Choice(weights, cost, gap, solution.route, notes)

    def programme(self, goal: Objective, mandate: Mandate) -> Problem:
        """Its cost is the worst agency's, in shares of initial wealth."""
        problem, costs = mandate.problem(), []
        for agency, period in enumerate(self.periods, start=1):
            name = f"agency_{agency}"
            costs.append(written_cost(goal, WeightAccounts(period, problem, name), name))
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
        weights = solution.x[: len(mandate.kept)].clip(mandate.lower, mandate.upper)
        for exact in (mandate.lower, mandate.upper, 0.0, 1.0):
            weights = np.where(np.abs(weights - exact) < _DUST, exact, weights)
        if (missed := mandate.breach(weights)) > 10 * TOLERANCE:
            raise SolverError(
                f"The solver's weights miss a limit by {missed:.2g}, so none is given."
            )
        return weights + 0.0

    def _solve(
        self, problem: Problem, mandate: Mandate, start: Floats | None
    ) -> tuple[Solution, tuple[str, ...]]:
        auto = self.solver.name == "auto"
        route = Route(replace(self.solver, name="highs-pooled") if auto else self.solver)
        if auto and dual.suits(problem):
            guess = np.zeros(problem.width)
            guess[: len(mandate.kept)] = 1 if start is None else start
            solution = dual.solve_dual(problem, guess, route.deadline)
            if solution.status != "failed":
                return solution, ()
            route.notes.append(f"The dual ended with {solution.detail}, so the primal was solved.")
        return route.solve(problem), tuple(route.notes)


def _bound_variables(problem: Problem, mandate: Mandate) -> None:
    """Give each a bound that no allowed portfolio reaches, as the dual route needs."""
    most = np.maximum(np.abs(mandate.lower), np.abs(mandate.upper)) + 1
    gain = max(np.abs(e.table.future - e.today) / e.initial_wealth @ most for e in mandate.periods)
    sizes = np.append(most, np.full(problem.width - len(most), gain))
    losses = [each.loss for each in problem.tails.values()]
    furthest = [(abs(e.widened(problem.width)) @ sizes + np.abs(e.constant)).max() for e in losses]
    problem.reach = reach = float(2 * max(gain, most.max(), *furthest))
    problem.lower, problem.upper = problem.lower.clip(-reach), problem.upper.clip(max=reach)
