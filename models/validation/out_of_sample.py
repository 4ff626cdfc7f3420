"""Following a plan along scenarios that played no part in making it.

The first trades are the plan's. At each later date that trades, a new node gets its own planning
subtree, grown as the original was, and takes the decision that is best there under the plan's
`policy`. That decision then meets new, independent children.
"""

from dataclasses import replace

import numpy as np

from models.errors import SolverError
from models.limits.conditions import NodeCondition, RiskCondition
from models.planning.formulation import Formulation, Levels
from models.planning.result import Result
from models.programme.affine import Affine
from models.programme.builder import Builder
from models.programme.fund import Position, Setting
from models.programme.ledger import Ledger, Orders
from models.programme.measures import Loss, cash_shortfall, less_wealth
from models.programme.problem import Problem, Rows
from models.solving.routes import Route, Solver
from scenario_trees.arrays import Floats, Ints
from scenario_trees.generation.generator import Nodes
from scenario_trees.generation.stage import Stage
from scenario_trees.sampling.draws import Seed, streams

_DRAWS, _PLANNING, _THINNING = range(3)
_DUST = 1e-8
_PENALTY = 100.0
"""What an out-of-sample node pays, per unit, for a liability or limit that it cannot meet."""


class OutOfSamplePaths:
    """Batches of up to `leaves` scenarios, of which `paths` at each date get a new decision."""

    def __init__(self, result: Result, paths: int, leaves: int) -> None:
        recipe = result.setting.tree.recipe
        assert recipe is not None
        self._result, self._recipe, self._paths, self._leaves = result, recipe, paths, leaves
        self._base, ledger = result.setting, result.ledger
        self._today = Orders(ledger.amounts(0), ledger.trades[0], ledger.cash(0))

    def batch(self, seed: Seed) -> tuple[Ledger, list[float]]:
        """The accounts, and by stage what thinning is known to have taken off expected wealth."""
        generator, last = self._recipe.generator, self._base.tree.last
        state = generator.start()
        stages, orders, drift = [generator.root()], [self._today], [0.0]
        for number in range(1, last + 1):
            children = self._children(number, len(stages[-1]))
            sampler = self._recipe.exact_sampler(number, (*seed, _DRAWS, number), children)
            growth = generator.grow(number, state, sampler)
            stages, state = [*stages, growth.stage], growth.nodes
            drift.append(drift[-1])
            if number not in self._base.trading_stages:
                continue
            ledger = self._ledger(stages, orders)
            chances = ledger.setting.tree.probabilities
            nodes, weights = _thin(
                self._risk(number)(ledger, number),
                chances[number],
                self._paths,
                streams((*seed, _THINNING, number), 1)[0],
            )
            wealth, parents = ledger.wealth(number), growth.stage.parent[nodes]
            drift[-1] += float(chances[number] @ wealth - weights @ wealth[nodes])
            stages[-1] = growth.stage.take(nodes, parents, weights / chances[number - 1][parents])
            state = state.take(nodes)
            position = Position(ledger.units[-1][parents], ledger.cash_before[number][nodes])
            orders.append(self._decide(stages, state, position, (*seed, _PLANNING, number)))
        return self._ledger(stages, orders), drift

    def _children(self, number: int, parents: int) -> int:
        """Powers of two, at which Sobol points are most even. The first date gets the most."""
        wanted = self._leaves / parents
        if number in self._base.trading_stages:
            wanted = min(wanted, 64 * self._paths / parents)
        elif number < self._base.tree.last:
            wanted = wanted / 4 if number == 1 else 1
        return 2 ** max(int(np.log2(max(wanted, 1))), 0)

    def _risk(self, stage: int) -> Loss:
        """The loss by which to sort nodes, so that thinning keeps those that feed the tail."""
        risks = [term.measure for term in self._result.policy or ()]
        risks += [
            each.condition.measure
            for each in self._result.statuses
            if isinstance(each.condition, RiskCondition)
        ]
        tails = (each for each in risks if each.statistic == "cvar" and each.stage >= stage)
        return next((each.loss for each in tails if each.loss is not cash_shortfall), less_wealth)

    def _setting(self, stages: list[Stage]) -> Setting:
        tree, fund = self._base.tree, self._base.fund
        due = [each for each in fund.liabilities if tree.stage_at(each.at) < len(stages)]
        fund = replace(fund, liabilities=due)
        return Setting(tree.with_stages(stages), fund, exposures=self._base.exposures)

    def _ledger(self, stages: list[Stage], orders: list[Orders]) -> Ledger:
        return Ledger(self._setting(stages), lambda stage, _: orders[stage], _DUST)

    def _decide(self, stages: list[Stage], state: Nodes, position: Position, seed: Seed) -> Orders:
        """Each node's subtree is a programme of its own, and all are solved as one."""
        start, now = len(stages) - 1, stages[-1]
        # Equal weights ask the solver for equal accuracy at every node.
        reached = self._base.tree.with_stages(stages).probabilities[start - 1][now.parent]
        planned = [*stages[:-1], replace(now, probability=1 / (len(now) * reached))]
        for number in range(start + 1, self._base.tree.last + 1):
            growth = self._recipe.generator.grow(number, state, self._recipe.sampler(number, seed))
            planned, state = [*planned, growth.stage], growth.nodes
        levels: Levels = {
            each.condition: each.level
            for each in self._result.statuses
            if isinstance(each.condition, NodeCondition) and each.condition.stages[-1] >= start
        }
        terms = [term for term in self._result.policy or () if term.measure.stage >= start]
        heaviest = max((term.weight for term in terms), default=1.0)
        terms = [replace(term, weight=term.weight / heaviest) for term in terms]
        builder = Builder(self._setting(planned), start, position)
        problem = Formulation(builder, terms, list(levels)).problem(levels)
        # Weights that span many orders of magnitude slow an interior-point method, not the simplex.
        stiff = any(term.weight < 1e-3 for term in terms)
        route = Route(Solver(name="highs-pooled" if stiff else "auto"))
        solution = route.solve(problem)
        if solution.status == "infeasible":
            solution = route.solve(_elastic(problem))
        if solution.x is None:
            raise SolverError(
                f"A decision at an out-of-sample node was not found. {solution.detail}."
            )
        return builder.orders(start, solution.x)


def _thin(
    losses: Floats, probability: Floats, count: int, random: np.random.Generator
) -> tuple[Ints, Floats]:
    """One node from each of `count` strata of loss, with its stratum's probability.

    The strata are finest among the worst losses. Any average over the result is unbiased.
    """
    if count >= len(losses):
        return np.arange(len(losses)), probability
    order, even = np.argsort(-losses), np.linspace(0, 1, count + 1)
    edges = 0.1 * even + 0.9 * even**2.5
    points = edges[:-1] + random.random(count) * np.diff(edges)
    places = np.searchsorted(np.cumsum(probability[order]), points).clip(max=len(order) - 1)
    rising = np.argsort(order[places], kind="stable")
    return order[places][rising], np.diff(edges)[rising]


def _elastic(problem: Problem) -> Problem:
    """Let nodes miss a liability or limit at a high price. The ledger then shows where they do."""
    problem = problem.extended()
    for name, rows in problem.rows.items():
        if name.startswith("cash_balance") or name.endswith(".limit"):
            missed = problem.add(f"{name}_missed", (rows.amount.size,))
            problem.rows[name] = Rows(rows.amount - Affine.each(missed), rows.equal)
            problem.cost = problem.cost + Affine.of(missed[None], _PENALTY / problem.breadth)
    for name, tail in problem.tails.items():
        if tail.total is None:
            missed = problem.add(f"{name}_missed")
            even = np.full(tail.loss.size, 1 / tail.loss.size)
            problem.tails[name] = replace(tail, total=int(missed), probability=even)
            problem.cost = problem.cost + Affine.each(missed, _PENALTY)
    return problem
