"""The console, and the tables and notes that go on it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import rich.table
import rich.text
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from alm.output.blocks import Block, Cell, Points, Table, Text
from alm.terminal.plain import printable
from scenario_trees.words import WARNING


class _PlainConsole(Console):
    def render_str(self, text: str, **options: Any) -> rich.text.Text:
        return super().render_str(printable(text), **options)


def open_console(stderr: bool = False) -> Console:
    """Users' names are text, never Rich's markup or the terminal's own codes."""
    console = _PlainConsole(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 160
    return console


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal, and a line for each step in a log."""
    console = open_console(stderr=True)
    if not console.is_terminal:
        yield lambda step, done, _: None if done else console.print(f"{step}...")
        return
    words = TextColumn("{task.description}", markup=False)
    columns = SpinnerColumn(), words, BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Reading the study", total=None)
        yield lambda step, done, count: bar.update(
            task, description=printable(step), completed=done, total=count
        )


def show(console: Console, blocks: Iterable[Block]) -> None:
    """Prints text, lists of notes and tables."""
    for block in blocks:
        match block:
            case Text():
                console.print(block.text, style="bold" if block.style == "heading" else None)
            case Points():
                for note in block.points:
                    style = "yellow" if note.startswith(WARNING) else None
                    console.print(f"- {note}", style=style, soft_wrap=True)
            case Table():
                console.print(_grid(block))


def _grid(table: Table) -> rich.table.Table:
    grid = rich.table.Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for place, head in enumerate(table.heads):
        grid.add_column(head, justify="left" if place in table.words else "right", overflow="fold")
    for row in table.rows:
        grid.add_row(*map(_text, row))
    return grid


def _text(cell: str | Cell) -> str:
    return cell if isinstance(cell, str) else cell.text + f" ({cell.note})" * bool(cell.note)
