"""A backtest on the console."""

from collections.abc import Sequence

from rich.console import Console

from alm.jobs.backtest.report import horizon_words, performance_table, risk_table
from alm.jobs.backtest.result import Backtest
from alm.output.blocks import Table
from alm.terminal.console import grid


def show(console: Console, result: Backtest) -> Sequence[str]:
    console.print(f"{result.summary['assumptions']['Period']}. Figures are for a year.")
    _print(console, performance_table(result))
    if not result.risk.empty:
        console.print(f"Losses against the index over each plan's {horizon_words(result)}:")
        _print(console, risk_table(result))
    return ()


def _print(console: Console, table: Table) -> None:
    rows = [
        [cell if isinstance(cell, str) else f"{cell.text} ({cell.note})" for cell in row]
        for row in table.rows
    ]
    console.print(grid(table.heads, rows))
