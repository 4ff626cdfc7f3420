"""A result, or how a study was understood, on the console."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from alm.output.blocks import Points, Table, Text
from alm.record import notes_of_runs
from alm.study.input_summary import InputSummary
from alm.terminal.console import open_console, show
from scenario_trees.words import WARNING

if TYPE_CHECKING:
    from alm.jobs.result import JobResult

_LONGEST_NOTE = 1500


def _shortened(note: str) -> str:
    """A long list would push the figures off the screen."""
    if len(note) <= _LONGEST_NOTE:
        return note
    return f"{note[: _LONGEST_NOTE // 2].rpartition(' ')[0]} ... (the report has the rest)."


def show_result(result: JobResult, out: Path | None, hint: bool = True) -> None:
    """`hint` says how to save a result that has no `out`."""
    console, notes = open_console(), tuple(map(_shortened, notes_of_runs(result.runs)))
    before = [each for each in notes if result.figures_last and not each.startswith(WARNING)]
    after = [each for each in notes if each not in before]
    title = Text("\n" * bool(before) + result.title, "heading")
    show(console, [Points(before), title, *result.brief(), Points(after)])
    if out is not None:
        console.print(f"\nThe report is {(out / 'report.html').absolute()}", soft_wrap=True)
    elif hint:
        console.print("\nAdd --out DIR for the report and tables.")


def show_inputs(inputs: InputSummary) -> None:
    assets = inputs.assets.loc[:, (inputs.assets != "").any()]
    texts = int(assets.columns.isin(["asset", "issuer", "rating", "sector", "listed_as"]).sum())
    blocks = (
        Table.of(assets.columns, assets.itertuples(index=False), texts),
        Table.of(("Input", "Understood as"), inputs.facts, texts=2),
        Points(inputs.notes),
        Text("\nThe study is ready to run."),
    )
    show(open_console(), blocks)
