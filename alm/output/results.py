"""A plan's folder of results: the summary, CSV tables, the workbook and the report."""

import csv
import json
from pathlib import Path
from typing import Any

import pandas as pd

from alm.output import atomic, ownership
from alm.output.outcomes import expected_return
from alm.output.report import render
from alm.output.workbook import write_workbook
from alm.plan import Plan
from alm.reading.stored_trees import quoted

_SUMMARY, _WORKBOOK = "summary.json", "results.xlsx"
_BLOCK = 50_000


def write_results(plan: Plan, folder: Path) -> Path:
    """Replace the folder's earlier results, all together. Any other file is left alone."""
    tables, inputs = result_tables(plan), plan._record.input_hashes.values()
    names = [*(f"{name}.csv" for name in tables), _WORKBOOK, ownership.REPORT, _SUMMARY]
    with atomic.errors_in_words(folder):
        earlier = ownership.claim(folder, names, inputs)
        with atomic.drafting(folder) as drafts:
            for name, table in tables.items():
                _write_csv(table, drafts / f"{name}.csv")
            write_workbook(tables, drafts / _WORKBOOK, plan.initial_wealth)
            (drafts / ownership.REPORT).write_bytes(render(plan))
            summary = json.dumps(plan.summary, indent=2, allow_nan=False)
            (drafts / _SUMMARY).write_text(f"{summary}\n", encoding="utf-8")
            ownership.write_record(drafts, earlier)
            stale = [name for name in earlier if name not in names]
            atomic.publish(drafts, [ownership.RECORD, *stale, *names])
    return folder


def result_tables(plan: Plan) -> dict[str, pd.DataFrame]:
    """Every table by its file's name. Variants go by number, since a name may be any text."""
    runs = {"": plan} | {f"variant{n}-": each for n, each in enumerate(plan.variants.values(), 1)}
    tables = {
        "runs": pd.DataFrame([_run(each, prefix) for prefix, each in runs.items()]),
        "notes": pd.DataFrame(
            [(each._record.name, note) for each in runs.values() for note in each.notes],
            columns=["run", "note"],
        ),
    }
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


def _run(plan: Plan, prefix: str) -> dict[str, Any]:
    validation = plan._validation
    return {
        "run": plan._record.name,
        "prefix": prefix,
        "status": plan.status,
        "objective_type": plan._result.objective.type,
        "objective": plan.objective,
        "initial_wealth": plan.initial_wealth,
        "expected_wealth": plan.expected_wealth,
        "expected_return": expected_return(plan).whole,
        "fresh_expected_wealth": validation.expected_wealth.value if validation else None,
    }


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    """Full precision. Excel needs a byte-order mark to read anything beyond ASCII."""
    texts = table.select_dtypes(exclude="number")
    plain = all(str(cell).isascii() for name in texts for cell in texts[name].unique())
    with path.open("x", newline="", encoding="utf-8" if plain else "utf-8-sig") as file:
        writer = csv.writer(file)
        writer.writerow(table.columns)
        for start in range(0, len(table), _BLOCK):
            block = table.iloc[start : start + _BLOCK]
            writer.writerows(zip(*(_cells(block[name]) for name in block), strict=True))


def _cells(column: pd.Series) -> list[Any]:
    cells = column.astype(object).where(column.notna(), None).tolist()
    if column.dtype.kind in "iuf":
        return cells
    return [quoted(cell) if isinstance(cell, str) else cell for cell in cells]
