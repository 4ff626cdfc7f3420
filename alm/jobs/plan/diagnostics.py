"""A tree's diagnostics, as tables and advice."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from models.programme.costs import Costs, CostTable
from models.risk import check_confidence
from models.validation.diagnostics import PeriodCheck, check_tree
from scenario_trees.generation.tree import DEFAULTED, Tree

_GROWN = (
    "mean_error",
    "covariance_error",
    "migration_error",
    "negative_spreads",
    "crossing_spreads",
)


@dataclass(frozen=True, eq=False)
class Diagnostics:
    periods: pd.DataFrame
    """A row for each period, by the date that it ends."""
    migrations: pd.DataFrame
    """How often each move of rating happens in the tree, beside the matrix."""
    advice: tuple[str, ...]


def diagnose(
    tree: Tree, *, confidence: float = 0.95, transaction_costs: Costs = 0.0
) -> Diagnostics:
    """Check a tree's moments, migrations, tails and spreads, and test its nodes for arbitrage."""
    check_confidence(confidence)
    checked = check_tree(tree, CostTable(tree, transaction_costs), confidence)
    ends = [*tree.ratings, DEFAULTED]
    moves = [
        (tree.label(period.stage), ends[start], ends[end], frequency, grown.matrix[start, end])
        for period in checked.periods
        if (grown := period.moment_errors)
        for (start, end), frequency in np.ndenumerate(grown.migration)
        if not np.isnan(frequency)
    ]
    return Diagnostics(
        pd.DataFrame([_row(tree, period) for period in checked.periods]),
        pd.DataFrame(moves, columns=["date", "from", "to", "tree", "matrix"]),
        checked.advice,
    )


def _row(tree: Tree, period: PeriodCheck) -> dict[str, Any]:
    return {
        "date": tree.label(period.stage),
        "children": period.children,
        "tail_children": period.tail_children,
        "tail_scenarios": period.tail_scenarios,
        **{name: getattr(period.moment_errors, name) for name in _GROWN if period.moment_errors},
        "nodes_tested": period.arbitrage.tested,
        "arbitrage_nodes": len(period.arbitrage.nodes),
        "arbitrage_after_costs": period.arbitrage.after_costs,
        "arbitrage_gain": period.arbitrage.gain,
    }
