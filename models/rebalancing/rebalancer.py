"""Today's positions under one or more agencies' scenarios, and the programmes on them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from models.errors import SolverError
from models.programme.affine import Affine, expectation
from models.programme.problem import Problem, Rows
from models.rebalancing.losses import Losses
from models.rebalancing.mandate import TOLERANCE, Mandate, linear
from models.rebalancing.objectives import Goal, LinearGoal, MinRegret, Outcome, Written
from models.solving import dual
from models.solving.routes import Route, Solution, Solver
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError

_DUST, _BLOCK_CELLS, _PROVED = 1e-9, 200_000, 1e-6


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
        self._losses: dict[Losses, Affine] = {}
        self._fresh: dict[tuple[Losses, bytes], tuple[Floats, Floats]] = {}

    def for_solving(self) -> "Rebalancer":
        """The same tables without their out-of-sample engine, which need not go to a worker."""
        tables = {name: replace(each, out_of_sample=None) for name, each in self.tables.items()}
        rebalancer = Rebalancer(tables, self.solver)
        pairs = zip(self.tables.values(), tables.values(), strict=True)
        rebalancer._losses = {new: self._losses[old] for old, new in pairs if old in self._losses}
        return rebalancer

    def outcomes(self, weights: Floats, goal: Goal, fresh: bool = False) -> list[Outcome]:
        """By agency."""
        found = []
        for table in self.tables.values():
            losses, chances = self._portfolio(table, weights, fresh)
            benchmark = self._benchmark(table, goal, fresh)
            found.append(Outcome(losses, chances, float(table.future @ weights), benchmark))
        return found

    def cost(self, weights: Floats, goal: Goal) -> float:
        return max(map(goal.cost, self.outcomes(weights, goal)))

    def proved(self, gap: float | None) -> bool:
        return gap is not None and gap <= _PROVED * self.scale

    def least(self, goal: LinearGoal, mandate: Mandate, start: Floats | None = None) -> Choice:
        problem, risk = self.programme(goal, mandate)
        problem.cost = risk
        solution, notes = self._solve(problem, mandate, start)
        weights = self.checked(solution, mandate)
        cost = self.cost(weights, goal)
        self.gaps.append(gap := max(cost - solution.bound * self.scale, 0))
        return Choice(weights, cost, gap, solution.route, notes)

    def programme(self, goal: LinearGoal, mandate: Mandate) -> tuple[Problem, Affine]:
        """The rows, and an amount that is at least the worst agency's cost."""
        problem = mandate.problem(self.first.names)
        problem.reach = self._reach(goal, mandate)
        costs = [
            goal.write(self._written(problem, f"agency{number}", table, goal))
            for number, table in enumerate(self.tables.values(), start=1)
        ]
        if len(costs) == 1:
            return problem, costs[0]
        worst = Affine.each(problem.add("worst", (), -np.inf))
        problem.rows["agencies"] = Rows(Affine.stack([cost - worst for cost in costs]))
        return problem, worst

    def checked(self, solution: Solution, mandate: Mandate) -> Floats:
        if solution.status == "infeasible":
            raise mandate.explain()
        if solution.x is None:
            raise SolverError(f"The solver stopped without a portfolio. {solution.why_stopped}.")
        weights = solution.x[: len(mandate.kept)].clip(mandate.lower, mandate.upper)
        for exact in (mandate.lower, mandate.upper, np.ones(len(weights))):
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

    def _reach(self, goal: Goal, mandate: Mandate) -> float:
        """More than any weight, and than any loss or regret of an allowed portfolio."""
        most, furthest = np.maximum(np.abs(mandate.lower), np.abs(mandate.upper)), 0.0
        for table in self.tables.values():
            shares = self._shares(table).matrix.data
            largest = max(shares.max(initial=0), -shares.min(initial=0)) * most.sum()
            against = np.abs(self._benchmark(table, goal, False)).max()
            threshold = abs(goal.threshold) if isinstance(goal, MinRegret) else 0
            furthest = max(furthest, largest + (against + threshold) / self.scale)
        return max(2 * furthest, float(most.max()), 1.0)

    def _written(self, problem: Problem, name: str, table: Losses, goal: Goal) -> Written:
        return Written(
            problem,
            name,
            self.scale,
            self._shares(table),
            table.probabilities,
            expectation(self._shares(table), table.probabilities),
            linear(table.future / self.scale),
            self._benchmark(table, goal, False) / self.scale,
        )

    def _shares(self, table: Losses) -> Affine:
        if table not in self._losses:
            self._losses[table] = _without_zeros(table.table, self.scale)
        return self._losses[table]

    def _portfolio(self, table: Losses, weights: Floats, fresh: bool) -> tuple[Floats, Floats]:
        if not fresh:
            return table.table @ weights, table.probabilities
        assert table.out_of_sample is not None
        if (key := (table, weights.tobytes())) not in self._fresh:
            self._fresh[key] = table.out_of_sample(weights)
        return self._fresh[key]

    def _benchmark(self, table: Losses, goal: Goal, fresh: bool) -> Floats | float:
        if not isinstance(goal, MinRegret) or goal.benchmark is False:
            return 0.0
        if goal.benchmark is not True:
            return self._portfolio(table, _following(self.first, goal.benchmark), fresh)[0]
        if table.benchmark is None:
            raise InputError(
                "There is no `benchmark` column of losses. Add one to the loss table, or give the "
                "benchmark as shares by position."
            )
        return table.benchmark


def _without_zeros(table: Floats, scale: float) -> Affine:
    """Most credit losses are zero. SciPy's own conversion takes several copies of the table."""
    rows, width = table.shape
    size = max(_BLOCK_CELLS // width, 1)
    blocks = [(first, table[first : first + size] != 0) for first in range(0, rows, size)]
    count = sum(np.count_nonzero(used) for _, used in blocks)
    data, columns, starts = np.empty(count), np.empty(count, np.int32), np.zeros(rows + 1, np.int32)
    for first, used in blocks:
        places, start = np.flatnonzero(used), starts[first]
        ends = np.searchsorted(places, np.arange(1, len(used) + 1) * width)
        starts[first + 1 : first + size + 1] = start + ends
        data[start : start + len(places)] = table[first : first + size].take(places) / scale
        columns[start : start + len(places)] = places.astype(np.uint32) % np.uint32(width)
    return Affine(sparse.csr_array((data, columns, starts), table.shape), np.zeros(rows))


def _following(table: Losses, shares: Mapping[str, float]) -> Floats:
    """The weights at which the positions have these shares of today's value."""
    wanted = table.by_position("benchmark", shares)
    if abs(wanted.sum() - 1) > 1e-3 or (table.today[wanted != 0] == 0).any():
        raise InputError(
            f"A benchmark's shares must sum to 100%, not {wanted.sum():.2%}, and be of positions "
            "that are worth something."
        )
    values = wanted / wanted.sum() * table.today.sum()
    return np.divide(values, table.today, out=np.zeros(len(values)), where=values != 0)
