"""A fund's accounts: trading to new weights at a cost, and drifting with later returns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.backtest.policies import Decision
from models.programme.costs import Costs, CostTable
from scenario_trees.arrays import Floats
from scenario_trees.calibration.history import History
from scenario_trees.errors import InputError
from scenario_trees.generation.stage import Stage
from scenario_trees.generation.tree import Tree
from scenario_trees.instruments.instrument import Asset
from scenario_trees.market.ratings import GOVERNMENT, LADDER


@dataclass(frozen=True)
class Entry:
    """One date's trade, and the period after it. Amounts are shares of wealth before the trade."""

    decision: Decision
    before: Floats
    after: Floats
    """Shares of what is left once the costs are paid."""
    traded: float
    cost: float
    gross: float
    """The period's return on `after`."""
    drifted: Floats

    @property
    def net(self) -> float:
        return (1 - self.cost) * (1 + self.gross) - 1


def book(
    decision: Decision, held: Floats, costs: Floats, returns: Floats, cash_return: float
) -> Entry:
    after = held if decision.weights is None else np.array(decision.weights)
    if after.shape != held.shape:
        raise InputError(f"A decision needs {len(held)} weights, one for each class.")
    trades = left_after_costs(held, after, costs) * after - held
    grown = after * (1 + returns)
    growth = float(grown.sum() + (1 - after.sum()) * (1 + cash_return))
    traded, cost = float(np.abs(trades).sum()), float(costs @ np.abs(trades))
    return Entry(decision, held, after, traded, cost, growth - 1, grown / growth)


def left_after_costs(held: Floats, wanted: Floats, costs: Floats) -> float:
    """The share V of wealth that remains, where V = 1 - sum of cost x |V x wanted - held|.

    Costs are at most a half, so each round at least halves the error.
    """
    left = 1.0
    for _ in range(60):
        left, last = 1 - float(costs @ np.abs(left * wanted - held)), left
        if left == last:
            break
    return left


def class_costs(history: History, costs: Costs) -> tuple[Floats, list[str]]:
    return cost_rates(history.classes, [history.ratings[name] for name in history.classes], costs)


def cost_rates(names: Sequence[str], own: Sequence[str], costs: Costs) -> tuple[Floats, list[str]]:
    """By the rules of a plan's `transaction_costs`, with any warning. `own` are the ratings."""
    assets = [Asset(name, rating=rating) for name, rating in zip(names, own, strict=True)]
    table = CostTable(root_only(assets), costs)
    return table.at(0)[0], [f"Warning: {note}" for note in table.notes if "trade free" in note]


def root_only(assets: Sequence[Asset]) -> Tree:
    """A tree of one node, for rules that need only the assets' names and ratings."""
    own = [each.rating or "" for each in assets]
    scale = tuple(each for each in dict.fromkeys([*own, *LADDER]) if each != GOVERNMENT)
    codes = np.array([[scale.index(each) if each in scale else -1 for each in own]])
    one, prices = np.ones(1), np.ones(codes.shape)
    root = Stage(0.0, np.zeros(1, dtype=int), one, one, prices, 0 * prices, rating=codes)
    return Tree(tuple(assets), (root,), ratings=scale)
