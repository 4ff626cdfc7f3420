"""A backtest on the console."""

from collections.abc import Sequence

from rich.console import Console

from alm.backtesting.report import performance_table, risk_table
from alm.backtesting.result import Backtest
from alm.terminal.console import grid


def show(console: Console, result: Backtest) -> Sequence[str]:
    console.print(f"{result.summary['assumptions']['Period']}. Figures are for a year.")
    for table in (performance_table(result), risk_table(result)):
        rows = [
            [cell if isinstance(cell, str) else f"{cell.text} ({cell.note})" for cell in row]
            for row in table.rows
        ]
        if rows:
            console.print(grid(table.heads, rows))
    return ()
