"""The tables that a plan saves."""

from typing import Any

import pandas as pd

from alm.jobs.plan.outcomes import expected_return
from alm.jobs.plan.result import Plan
from alm.output.folder import by_prefix, run_tables


def result_tables(plan: Plan) -> dict[str, pd.DataFrame]:
    """Every table by its file's name."""
    runs = by_prefix(plan)
    tables = run_tables(runs, list(map(_run, runs.values())))
    for prefix, each in runs.items():
        own = {
            "trades": each.trades,
            "positions": each.positions,
            "limits": each.limits,
            "validation": each.validation,
            "frontier": each.frontier,
            "holdings": each.holdings,
            "nodes": each.nodes,
            "wealth": each.wealth,
        }
        if not prefix or each.tree is not plan.tree:
            moves = each.diagnostics.migrations
            own["diagnostics"] = each.diagnostics.periods
            own["migrations"] = moves if len(moves) else None
        tables |= {prefix + name: table for name, table in own.items() if table is not None}
    return tables


def _run(plan: Plan) -> dict[str, Any]:
    validation = plan._validation
    return {
        "status": plan.status,
        "objective_type": plan._result.objective.type,
        "objective": plan.objective,
        "initial_wealth": plan.initial_wealth,
        "expected_wealth": plan.expected_wealth,
        "expected_return": expected_return(plan).whole,
        "fresh_expected_wealth": validation.expected_wealth.value if validation else None,
    }
