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
    "jump_children",
    "jump_error",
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
    """Check a tree's moments, migrations, tails and spreads, and test its nodes for arbitrage.

    Parameters
    ----------
    tree : Tree
        The tree to check. One from a file has no moments, migrations or spreads to check.
    confidence : float, default 0.95
        That of the risk limits to come, which settles how many branches the tail needs.
    transaction_costs : float or mapping of str to float, default 0
        As for `optimise`. They show whether an arbitrage survives dealing.

    Returns
    -------
    Diagnostics
        `periods`, with a row for each period; `migrations`, the tree's chance of each rating move
        beside the matrix's; and `advice`, a sentence for each thing to change.

    Raises
    ------
    InputError
        If `confidence` or a cost is out of range.

    Examples
    --------
    >>> bonds = [alm.Bond("gilt", "GOV", 0.04, "2030-06-30")]
    >>> tree = alm.build_tree(bonds, alm.Market("2026-06-30", 0.04), dates=["1y"], branches=[8])
    >>> alm.diagnose(tree).periods["children"].tolist()
    [8.0]
    """
    check_confidence(confidence)
    periods, advice = check_tree(tree, CostTable(tree, transaction_costs), confidence)
    ends = [*tree.ratings, DEFAULTED]
    moves = [
        (tree.label(period.stage), ends[start], ends[end], frequency, grown.matrix[start, end])
        for period in periods
        if (grown := period.moment_errors)
        for (start, end), frequency in np.ndenumerate(grown.migration)
        if not np.isnan(frequency)
    ]
    return Diagnostics(
        pd.DataFrame([_row(tree, period) for period in periods]),
        pd.DataFrame(moves, columns=["date", "from", "to", "tree", "matrix"]),
        advice,
    )


def _row(tree: Tree, period: PeriodCheck) -> dict[str, Any]:
    grown = {name: getattr(period.moment_errors, name, None) for name in _GROWN}
    return {
        "date": tree.label(period.stage),
        "children": period.children,
        "tail_children": period.tail_children,
        "tail_scenarios": period.tail_scenarios,
        **{name: value for name, value in grown.items() if value is not None},
        "nodes_tested": period.arbitrage.tested,
        "arbitrage_nodes": len(period.arbitrage.nodes),
        "arbitrage_after_costs": period.arbitrage.after_costs,
        "arbitrage_gain": period.arbitrage.gain,
    }
