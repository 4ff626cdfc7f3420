"""A rebalancing on the console."""

from collections.abc import Sequence

from rich.console import Console

from alm.jobs.rebalance.result import Rebalancing
from alm.terminal.console import MOST_TRADES, cell, grid


def show(console: Console, result: Rebalancing) -> Sequence[str]:
    console.print(
        f"Sought: {result._goal.describe()}. Found: {cell(result.objective)} ({result.status})."
    )
    table = result.comparison.drop(columns=["low", "high"])
    table = table[table["scenarios"] == table["scenarios"].iloc[-1]]
    table = table.loc[:, (table != "").any()]
    heads = map(str.capitalize, table.columns)
    console.print(grid(heads, table.itertuples(index=False), len(table.columns) - 2))
    moved = result.positions[result.positions["weight"] != 1]
    largest = moved.loc[moved["trade"].abs().nlargest(MOST_TRADES).index]
    rows = [(e.position, f"{e.weight:.4g}", f"{e.trade:+,.2f}") for e in largest.itertuples()]
    console.print(grid(("Position", "Weight", "Trade"), rows))
    console.print(f"{len(moved)} positions change in all.")
    return ()
