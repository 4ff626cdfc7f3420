"""What a rebalancing saves: its summary and its tables."""

from typing import Any

import pandas as pd

from alm.jobs.rebalance.hedging import Hedging
from alm.jobs.rebalance.result import Rebalancing
from alm.output.folder import by_prefix, run_tables
from alm.output.provenance import framed


def summarise(result: Rebalancing) -> dict[str, Any]:
    first = result._book.first
    figures = {
        "name": result._record.name,
        **_headline(result),
        "solver": result._choice.route,
        "scenarios": len(first.table),
        "agencies": [name for name in result._book.tables if name] or None,
        "weights": result.weights,
        "limits": result.limits.to_dict("records"),
        "comparison": result.comparison.to_dict("records"),
        "notes": result.notes,
        "timings": dict(result.timings),
        "assumptions": dict([*rules(result), *first.facts]),
    }
    return framed(
        "rebalance", result._record, figures, result.seed, ("numba", "highspy"), result._call
    )


def result_tables(result: Rebalancing) -> dict[str, pd.DataFrame]:
    terms, hedges = hedging(result)
    profiles = [terms.profile(name).assign(position=name) for name in hedges["position"]]
    heads = ["position", "weight", "exact", "smoothed"]
    own = {
        "positions": result.positions,
        "trades": result.trades,
        "comparison": result.comparison,
        "limits": result.limits,
        "hedges": hedges,
        "profiles": pd.concat(profiles)[heads] if profiles else pd.DataFrame(columns=heads),
        "sweep": result.sweep,
        "frontier": result.frontier,
    }
    tables = run_tables(by_prefix(result), [_headline(result)])
    return tables | {name: table for name, table in own.items() if table is not None}


def hedging(result: Rebalancing) -> tuple[Hedging, pd.DataFrame]:
    """Those last asked for, or else the default ones."""
    if not result._hedging:
        result.hedges()
    return result._hedging["terms"], result._hedging["table"]


def rules(result: Rebalancing) -> list[tuple[str, str]]:
    mandate, agencies = result._mandate, list(result._book.tables)
    pairs = dict.fromkeys(zip(mandate.lower.tolist(), mandate.upper.tolist(), strict=True))
    bounds = "; or ".join(f"{low:g} to {high:g}" for low, high in list(pairs)[:6])
    limits = [
        f"{e.name} at {'most' if e.side == 'max' else 'least'} {e.words(e.level)}"
        for e in mandate.levels
    ]
    worst = f", under the worst of {', '.join(agencies)}" * (len(agencies) > 1)
    return [
        ("Objective", result._goal.describe() + worst),
        ("Weights", f"{bounds}{'; ...' * (len(pairs) > 6)} times today's position"),
        ("Kept as it is", f"the {mandate.kept_words}, {mandate.kept.sum():,.2f}"),
        ("Limits", "; ".join(limits) or "none"),
        ("Dealing costs", "not counted"),
    ]


def _headline(result: Rebalancing) -> dict[str, Any]:
    return {
        "status": result.status,
        "objective": result.objective,
        "objective_type": result._goal.type,
        "gap": result._choice.gap,
        "initial_value": float(result._book.first.today.sum()),
    }
