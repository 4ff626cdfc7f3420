"""The console, and the tables and notes that go on it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from alm.terminal.plain import printable
from scenario_trees.words import WARNING

MOST_TRADES = 12


class _PlainConsole(Console):
    def render_str(self, text: str, **options: Any) -> Text:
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


def show_notes(console: Console, notes: Iterable[str]) -> None:
    for note in notes:
        console.print(
            f"- {note}", style="yellow" if note.startswith(WARNING) else None, soft_wrap=True
        )


def grid(heads: Iterable[str], rows: Iterable[Sequence[Any]], texts: int = 1) -> Table:
    """The first `texts` columns are words, and the rest figures."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for place, head in enumerate(heads):
        table.add_column(head, justify="left" if place < texts else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(cell, row))
    return table


def cell(value: Any) -> str:
    if value is None or value != value:
        return "-"
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 1000 else f"{value:.8g}"
    return str(value)
