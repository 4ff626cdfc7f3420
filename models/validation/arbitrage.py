"""Whether a node's children offer a gain without risk."""

from dataclasses import dataclass

import numpy as np

from models.errors import SolverError
from models.programme.affine import Affine
from models.programme.costs import CostTable
from models.programme.problem import Problem, Rows
from models.solving.highs import solve_highs
from models.solving.linear import Deadline, Linear
from scenario_trees.arrays import Floats
from scenario_trees.generation.tree import Tree

_LEAST_GAIN = 1e-7
_CELLS = 100_000
"""Children times assets to test at each stage, at most, though never under three nodes."""


@dataclass(frozen=True)
class Arbitrage:
    """The test of one stage's nodes. `gain` is the most found, per unit of gross position."""

    tested: int
    nodes: tuple[int, ...]
    """Those with a long-short arbitrage if trading were free."""
    after_costs: int
    """How many of them keep one after transaction costs."""
    gain: float


def find_arbitrage(tree: Tree, costs: CostTable) -> list[Arbitrage]:
    found = []
    for number, (stage, after) in enumerate(zip(tree.stages, tree.stages[1:], strict=False)):
        most = max(_CELLS * len(stage) // after.price.size, 3)
        most = most if tree.scenarios <= 2000 else min(most, 20)
        nodes = np.unique(np.linspace(0, len(stage) - 1, min(most, len(stage))).astype(int))
        gains, lasting, rates = {}, 0, costs.at(number)
        sizes = tree.sizes(number)
        for node in nodes.tolist():
            children = np.arange(*np.searchsorted(after.parent, [node, node + 1]))
            children, live = children[after.probability[children] > 0], sizes[node] > 0
            worth = (after.price[children] + after.income[children])[:, live]
            excess = worth / sizes[node, live] / after.cash_growth[children, None]
            excess -= stage.price[node, live] / sizes[node, live]
            chances = after.probability[children]
            if live.any() and (gain := riskless_gain(excess, chances, 0 * excess[0])) > _LEAST_GAIN:
                gains[node] = gain
                lasting += riskless_gain(excess, chances, rates[node, live]) > _LEAST_GAIN
        found.append(Arbitrage(len(nodes), tuple(gains), lasting, max(gains.values(), default=0.0)))
    return found


def riskless_gain(excess: Floats, probability: Floats, costs: Floats) -> float:
    """The most expected gain from long and short positions, 1 in all, that lose in no child.

    `excess` (children, assets) are returns over cash, which pays for the positions.
    """
    gains, problem = np.hstack([excess - costs, -excess - costs]), Problem()
    columns = problem.add("position", gains.shape[1:])
    problem.cost = Affine.of(columns[None], -(probability @ gains)[None])
    # Losses are in basis points, so that the solver's tolerance cannot pass for an arbitrage.
    problem.rows["no_loss"] = Rows(Affine.of(np.tile(columns, (len(gains), 1)), -1e4 * gains))
    problem.rows["size"] = Rows(Affine.of(columns[None]) - 1)
    answer = solve_highs(Linear(problem), Deadline(), 0)
    if answer.x is None:
        raise SolverError(f"The test for arbitrage did not finish. {answer.detail}.")
    return -float(problem.cost.at(answer.x)[0])
