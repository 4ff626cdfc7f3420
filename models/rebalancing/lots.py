"""Han's problem: the most tau x mean - credit VaR under the worst agency, in whole lots."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from models.errors import InfeasibleError, SolverError
from models.objectives.base import Objective
from models.objectives.losses import MeanVaR, MinShortfall
from models.programme.affine import Affine, linear
from models.programme.problem import Problem, Rows
from models.rebalancing.accounts import COSTS, SOLD, WeightAccounts
from models.rebalancing.annealing import Landscape, anneal
from models.rebalancing.mandate import Mandate
from models.rebalancing.rebalancer import Choice, Rebalancer
from models.rebalancing.switches import write_var
from models.solving.routes import Route, Solution, Solver
from scenario_trees.arrays import Floats, Ints
from scenario_trees.errors import InputError
from scenario_trees.memory import check_room
from scenario_trees.sampling.draws import streams

_PURPOSE = 3001
_RESTARTS, _MOVES, _COOLING = 6, 500, 1e-3
"""Runs; moves in each, for each position; and the last temperature as a share of the first."""
_SMALL, _MOST_ROUNDS = 20_000, 6
"""A table of fewer losses than this is cheap enough for several rounds of those runs."""
_PAPER = np.repeat(50 * 0.95 ** np.arange(77), 10)
"""Ten moves at each temperature from 50 down to 1. The paper does not print its rate of cooling."""
_FEW_POSITIONS = 30


class Lots:
    """A lot is one part in `goal.lots` of what the mandate keeps. Money is in shares of scale."""

    def __init__(self, rebalancer: Rebalancer, mandate: Mandate, goal: MeanVaR, seed: int) -> None:
        check_divisible(rebalancer, mandate)
        if goal.method == "annealing":  # Each move has a temperature, which is held twice.
            check_room("effort", int(goal.effort), 16 * _MOVES * len(mandate.budget.kept))
        self._rebalancer, self._mandate, self.goal, self._seed = rebalancer, mandate, goal, seed
        self.weight = weight = mandate.budget.total / goal.lots / mandate.budget.kept
        fewest, most = goal.lot_bounds or (-np.inf, np.inf)
        # A short position has a negative count of lots, so its bounds change places.
        ends = np.sort([mandate.lower / weight, mandate.upper / weight], axis=0)
        low = np.maximum(np.ceil(ends[0] - 1e-9), fewest).astype(np.int64)
        high = np.minimum(np.floor(ends[1] + 1e-9), most).astype(np.int64)
        if (low > high).any() or not low.sum() <= goal.lots <= high.sum():
            raise InfeasibleError(
                f"No {goal.lots:,} whole lots fit the bounds, which allow from {low.sum():,} to "
                f"{high.sum():,} in all, and must allow some number for each position. Use more "
                "`lots`, or wider `bounds` or `lot_bounds`."
            )
        tables = list(rebalancer.tables.values())
        parts = [_distinct(each.table, each.probabilities) for each in tables]
        losses = np.zeros((len(tables), len(weight), max(len(chances) for _, chances in parts)))
        chances = np.zeros((len(tables), losses.shape[2]))
        for agency, (table, own) in enumerate(parts):
            losses[agency, :, : len(own)] = table.T * (weight / rebalancer.scale)[:, None]
            chances[agency, : len(own)] = own
        self._expected = np.array([each.expected for each in tables]) * weight / rebalancer.scale
        mean_loss = np.einsum("aps,as->ap", losses, chances)
        dealing = (
            mandate.current / weight,
            rebalancer.terms.charges * np.abs(weight) / rebalancer.scale,
        )
        shape = losses, chances, -mean_loss, 1 - goal.confidence, low, high
        self._land = Landscape(*shape, *self._limit_rows(), *dealing, 1.0)

    def on(self, rebalancer: Rebalancer) -> "Lots":
        """The same search, on a rebalancer with the same tables."""
        other = copy.copy(self)
        other._rebalancer = rebalancer
        return other

    def choice(
        self, tau: float | None = None, start: Ints | None = None, agency: int | None = None
    ) -> Choice:
        """The best found for the worst agency, or by trusting one. Its cost is the worst one's."""
        tau = self.goal.tau if tau is None else tau
        goal, land, gap = replace(self.goal, tau=tau), self._landscape(tau, agency), None
        if goal.method == "exact":
            problem, money = self.programme(tau, agency)
            lots, solution = self._solved(problem, replace(self._rebalancer.solver, gap=1e-7))
            if solution.status == "timeout":
                # What a MIP has early on may merely meet the limits.
                lots = min(lots, self.rounded(tau), key=lambda each: self._own(each, goal, agency))
        else:
            lots = self._annealed(land, self.rounded(tau) if start is None else start)
        weights = lots * self.weight + 0.0
        # Rounding error would list a position that keeps its lots among the trades.
        weights[np.abs(weights - 1) < 1e-12] = 1
        if lots.sum() != goal.lots or self._mandate.breach(weights) > 1e-7:
            raise SolverError("The lots that were found miss a limit, so none are given.")
        cost = self._rebalancer.cost(weights, goal)
        if goal.method == "exact":
            gap = max(self._own(lots, goal, agency) - solution.bound * money, 0.0)
            if solution.status == "timeout" and agency is None:
                self._rebalancer.check_sensible(goal, self._mandate, Choice(weights, cost, gap, ""))
            self._rebalancer.gaps.append(gap)
        return Choice(weights, cost, gap, "highs-mip" if goal.method == "exact" else goal.method)

    def of(self, weights: Floats) -> Ints:
        return np.rint(weights / self.weight).astype(np.int64)

    def rounded(self, tau: float) -> Ints:
        """The allowed lots nearest to the optimum with CVaR in place of VaR."""
        land, count = self._land, len(self.weight)
        relaxed = self._mandate.within(*np.sort(self.weight * [land.low, land.high], axis=0))
        goal = MinShortfall(confidence=self.goal.confidence, from_mean=True, tau=tau)
        wanted = self._rebalancer.least(goal, relaxed).weights / self.weight
        problem, lots = self._problem(), linear(np.eye(count))
        apart = problem.add("apart", (count,))
        both = [lots - wanted - Affine.each(apart), wanted - lots - Affine.each(apart)]
        problem.rows["is_apart"], problem.cost = Rows(Affine.stack(both)), Affine.of(apart[None])
        return self._solved(problem, Solver(name="highs", gap=0.1))[0]

    def programme(self, tau: float, agency: int | None = None) -> tuple[Problem, float]:
        """The exact MIP, and the money that its cost is in units of."""
        problem = self._problem()
        unit = write_var(problem, self._landscape(tau, agency), self.goal.lots)
        period = self._rebalancer.periods[0]
        costs = WeightAccounts(period, problem, "dealing").costs()
        problem.cost += costs * ((1 + tau) * unit * period.initial_wealth / self._rebalancer.scale)
        return problem, self._rebalancer.scale / unit

    def _own(self, lots: Ints, goal: MeanVaR, agency: int | None) -> float:
        """Their cost under the agency that is trusted, or else under the worst."""
        costs = [each.cost(goal) for each in self._rebalancer.outcomes(lots * self.weight)]
        return max(costs) if agency is None else costs[agency]

    def _limit_rows(self) -> tuple[Floats, Floats]:
        """The limits as rows in the lots and in their costs, for annealing.

        The lots' sum stands for 1.
        """
        problem, count = self._mandate.problem(), len(self.weight)
        limits = [
            e.amount for n, e in problem.rows.items() if not (e.equal or n.startswith("dealing"))
        ]
        rows = Affine.stack([np.zeros(1), *limits])
        matrix, columns = (
            rows.widened(problem.width),
            {e.name: e.columns for e in problem.variables},
        )
        selling = SOLD in columns and matrix[:, columns[SOLD]].count_nonzero()
        if (selling or columns.keys() - {"weight", SOLD, COSTS}) and self.goal.method != "exact":
            raise InputError(
                "Annealing can keep only limits that are linear in the weights, such as those on "
                'weights and returns. For the others, use method = "exact".'
            )
        on_costs = matrix[:, np.ravel(columns.get(COSTS, np.zeros(0, int)))].sum(axis=1)
        own = matrix[:, :count].toarray() * self.weight + rows.constant[:, None] / self.goal.lots
        return own, on_costs * (self._rebalancer.scale / self._rebalancer.periods[0].initial_wealth)

    def _landscape(self, tau: float, agency: int | None) -> Landscape:
        land, part = self._land, slice(None) if agency is None else slice(agency, agency + 1)
        terms = (land.linear - tau * self._expected)[part]
        return land._replace(
            losses=land.losses[part],
            chances=land.chances[part],
            linear=terms,
            cost_weight=1.0 + tau,
        )

    def _annealed(self, land: Landscape, start: Ints) -> Ints:
        goal, (random,) = self.goal, streams((self._seed, _PURPOSE), 1)
        if goal.method == "paper":
            moves = np.repeat(_PAPER, max(round(goal.effort), 1)) / self._rebalancer.scale
            return anneal(land, start, moves, True, random)
        if len(start) == 1:
            return start
        # Each run starts from the best so far. The hotter ones forget it; the cooler refine it.
        shape = np.geomspace(1, _COOLING, max(round(_MOVES * len(start) * goal.effort), 2))
        for heat in self._heats(land, start):
            start = anneal(land, start, heat * shape, False, random)
        return start

    def _heats(self, land: Landscape, lots: Ints) -> Sequence[float]:
        """From what moving an average position would change, down to what one lot would."""
        spread = np.sqrt(np.einsum("aps,as->ap", land.losses**2, land.chances)).mean()
        one = spread + np.ptp(land.linear, axis=1).mean()
        top = one * max(self.goal.lots / len(lots), 1) / np.sqrt(len(lots))
        rounds = int(np.clip(_SMALL / land.losses.size, 1, _MOST_ROUNDS))
        return (top * np.geomspace(1, 0.03, _RESTARTS)).tolist() * rounds

    def _problem(self) -> Problem:
        """The mandate's programme, with its first variables counted in lots."""
        land, count, problem = self._land, len(self.weight), self._mandate.problem()
        units = sparse.diags_array(np.append(self.weight, np.ones(problem.width - count)))

        def in_lots(amount: Affine) -> Affine:
            return Affine(sparse.csr_array(amount.widened(problem.width) @ units), amount.constant)

        problem.variables[0] = replace(problem.variables[0], name="lots")
        problem.lower[:count], problem.upper[:count] = land.low, land.high
        problem.integer[:count] = True
        for name, rows in problem.rows.items():
            problem.rows[name] = Rows(in_lots(rows.amount) * float(self.goal.lots), rows.equal)
        problem.tails = {k: replace(e, loss=in_lots(e.loss)) for k, e in problem.tails.items()}
        problem.rows["kept"] = Rows(linear(np.ones(count)) - self.goal.lots, equal=True)
        return problem

    def _solved(self, problem: Problem, solver: Solver) -> tuple[Ints, Solution]:
        solution = Route(solver).solve(problem)
        if solution.status == "infeasible":
            if not self._mandate.feasible():
                raise self._mandate.explain()
            raise InfeasibleError("No whole lots meet all the limits. Use more `lots`.")
        if solution.x is None:
            raise SolverError(
                "The solver stopped before it had whole lots that meet the limits. "
                f"{solution.why_stopped}."
            )
        return np.rint(solution.x[: len(self.weight)]).astype(np.int64), solution


def programme_of(
    rebalancer: Rebalancer, goal: Objective, mandate: Mandate
) -> tuple[Problem, float]:
    """Any objective's programme, and what turns its cost into the figure that is reported."""
    if not isinstance(goal, MeanVaR):
        return rebalancer.programme(goal, mandate), goal.scale(rebalancer.periods[0])
    problem, money = Lots(rebalancer, mandate, goal, 0).programme(goal.tau)
    return problem, -money


def check_divisible(rebalancer: Rebalancer, mandate: Mandate) -> None:
    first = rebalancer.first
    if dealing := rebalancer.terms.dealing:
        raise InputError(
            f'"mean-var" has `lots` of its own, so it cannot keep `{dealing.keys[0]}` too. Use the '
            'objective "min-cvar" with `from_mean` and `tau`.'
        )
    for swap in (each.name for each in first.positions if each.by_notional):
        raise InputError(
            f'Whole lots divide the value of a portfolio, so they cannot hold the swap "{swap}". '
            'Use the objective "min-cvar" with `from_mean` and `tau`.'
        )
    kept = np.where(first.par < 0, -mandate.budget.kept, mandate.budget.kept)
    if (least := kept.min()) <= 0:
        raise InputError(
            f"Whole lots need every position's {mandate.budget.words} to be above zero, and "
            f'that of "{first.names[kept.argmin()]}" is {least:,.2f}.'
        )


def _distinct(table: Floats, probabilities: Floats) -> tuple[Floats, Floats]:
    """With few positions most scenarios repeat, and each need be looked at only once."""
    if table.shape[1] > _FEW_POSITIONS:
        return table, probabilities
    rows, place = np.unique(table, axis=0, return_inverse=True)
    return rows, np.bincount(place.ravel(), probabilities).astype(float)
