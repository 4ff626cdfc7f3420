"""A result, or how a study was understood, on the console."""

from importlib import import_module
from pathlib import Path
from typing import Any

from alm.study.input_summary import InputSummary
from alm.terminal.console import grid, open_console, show_notes

_MODULES = {
    "Plan": "plan",
    "CreditVaR": "credit_var",
    "Rebalancing": "rebalance",
    "Backtest": "backtest",
    "PensionPlan": "pension",
}


def show_result(result: Any, out: Path | None) -> None:
    console = open_console()
    console.print(result._record.title, style="bold")
    # A module for each class of result, whose `show` returns any notes beyond the result's own.
    more = import_module(f"alm.jobs.{_MODULES[type(result).__name__]}.console").show(
        console, result
    )
    notes = [*result.notes, *more]
    notes += [
        f"{note} ({name})"
        for name, each in result.variants.items()
        for note in each.notes
        if note not in notes
    ]
    show_notes(console, notes)
    if out is None:
        console.print("\nAdd --out DIR for the report and tables.")
    else:
        console.print(f"\nThe report is {(out / 'report.html').absolute()}", soft_wrap=True)


def show_understanding(understanding: InputSummary) -> None:
    console, assets = open_console(), understanding.assets
    assets = assets.loc[:, (assets != "").any()]
    texts = int(assets.columns.isin(["asset", "issuer", "rating", "sector"]).sum())
    console.print(grid(assets.columns, assets.itertuples(index=False), texts))
    console.print(grid(("Input", "Understood as"), understanding.facts, texts=2))
    show_notes(console, understanding.notes)
    console.print("\nThe study is ready to run.")
