"""What the command prints. Results go to standard output, and progress to standard error."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

if TYPE_CHECKING:
    from alm.plan import Plan
    from alm.rebalancing import Rebalancing
    from alm.risk import CreditVaR
    from alm.study.checking import Understanding
    from models.credit_risk.distribution import Interval

_MOST_TRADES, _MOST_ISSUERS = 12, 5


def _console(stderr: bool = False) -> Console:
    """Users' names are text, never Rich's markup."""
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 160
    return console


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal, and a line for each step in a log."""
    console = _console(stderr=True)
    if not console.is_terminal:
        yield lambda step, done, _: None if done else console.print(f"{step}...")
        return
    words = TextColumn("{task.description}", markup=False)
    columns = SpinnerColumn(), words, BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Reading the study", total=None)
        yield lambda step, done, count: bar.update(
            task, description=step, completed=done, total=count
        )


def show_result(result: Plan | CreditVaR | Rebalancing, out: Path | None) -> None:
    console = _console()
    console.print(result._record.title, style="bold")
    shows: dict[str, Any] = {"Plan": _show_plan, "CreditVaR": _show_risk}
    more = shows.get(type(result).__name__, _show_rebalancing)(console, result)
    notes = [*result.notes, *more]
    notes += [
        f"{note} ({name})"
        for name, each in result.variants.items()
        for note in each.notes
        if note not in notes
    ]
    _show_notes(console, notes)
    if out is None:
        console.print("\nAdd --out DIR for the report and tables.")
    else:
        console.print(f"\nThe report is {(out / 'report.html').absolute()}", soft_wrap=True)


def _show_risk(console: Console, risk: CreditVaR) -> Sequence[str]:
    from alm.output.sections.credit_losses import leading_tail, level

    runs = {risk._record.name: risk, **risk.variants}
    heads = ("Run", "Initial value", "Mean", "Standard deviation", "Expected loss")
    rows = [(name, r.initial_value, r.mean, r.std, r.expected_loss) for name, r in runs.items()]
    console.print(_table(heads, rows))
    tails = [
        (name, level(tail), *_with_range(tail.var), *_with_range(tail.shortfall))
        for name, run in runs.items()
        for tail in run._tails
    ]
    names = (
        "Run",
        "Confidence",
        "Credit VaR",
        "95% interval",
        "Expected shortfall",
        "95% interval",
    )
    console.print(_table(names, tails))
    leading = leading_tail(risk)
    far = f"expected_shortfall_{leading.confidence}"
    issuers = risk.contributions().nlargest(_MOST_ISSUERS, far)
    largest = issuers[["issuer", "rating", "exposure", far]].itertuples(index=False)
    words = f"Part of {level(leading)} expected shortfall"
    console.print(_table(("Hot spot", "Rating", "Exposure", words), largest, texts=2))
    console.print("Credit VaR and expected shortfall are measured from the mean.")
    return ()


def _show_rebalancing(console: Console, result: Rebalancing) -> Sequence[str]:
    console.print(
        f"Sought: {result._goal.describe()}. Found: {_cell(result.objective)} ({result.status})."
    )
    table = result.comparison.drop(columns=["low", "high"])
    table = table[table["scenarios"] == table["scenarios"].iloc[-1]]
    table = table.loc[:, (table != "").any()]
    heads = map(str.capitalize, table.columns)
    console.print(_table(heads, table.itertuples(index=False), len(table.columns) - 2))
    moved = result.positions[result.positions["weight"] != 1]
    largest = moved.loc[moved["trade"].abs().nlargest(_MOST_TRADES).index]
    rows = [(e.position, f"{e.weight:.4g}", f"{e.trade:+,.2f}") for e in largest.itertuples()]
    console.print(_table(("Position", "Weight", "Trade"), rows))
    console.print(f"{len(moved)} positions change in all.")
    return ()


def _with_range(found: Interval) -> tuple[float, str | None]:
    width = found.high > found.low
    return found.value, f"{_cell(found.low)} to {_cell(found.high)}" if width else None


def _show_plan(console: Console, plan: Plan) -> Sequence[str]:
    """Returns the notes that it has beyond the plan's own."""
    record = plan._record
    runs = {record.name: plan, **plan.variants}
    heads: tuple[str, ...] = (
        "Run",
        "Status",
        "Objective",
        "Initial wealth",
        "Expected wealth",
        "On fresh scenarios",
    )
    console.print(_table(heads, (_run_row(name, each) for name, each in runs.items()), texts=2))
    if limits := list(_limit_rows(plan)):
        heads = ("Limit", "Level", "In the tree", "Fresh", "Verdict", "Shadow price")
        console.print(_table(heads, limits))
    trades = plan.trades
    largest = trades.loc[trades["trade"].abs().nlargest(_MOST_TRADES).index.sort_values()]
    rows = [
        (t.asset, t.issuer, f"{t.trade:+,.2f}", f"{t.weight:.1%}") for t in largest.itertuples()
    ]
    if rows:
        console.print(_table(("Trade today", "Issuer", "Value", "Weight after"), rows, texts=2))
    if len(trades) != len(rows) or not rows:
        console.print(f"{len(trades)} trades today in all.")
    if plan.frontier is not None:
        points = plan.frontier[["status", "level", "objective", "expected_wealth"]]
        heads = ("Frontier", "Level", "Objective", "Expected wealth")
        console.print(_table(heads, points.itertuples(index=False)))
    if record.worth:
        figures = [
            (k.replace("_", " "), v)
            for k, v in vars(record.worth).items()
            if not isinstance(v, tuple)
        ]
        console.print(_table(("The model's worth", ""), figures))
    return record.worth.notes if record.worth else ()


def show_understanding(understanding: Understanding) -> None:
    console, assets = _console(), understanding.assets
    assets = assets.loc[:, (assets != "").any()]
    texts = int(assets.columns.isin(["asset", "issuer", "rating", "sector"]).sum())
    console.print(_table(assets.columns, assets.itertuples(index=False), texts))
    console.print(_table(("Input", "Understood as"), understanding.facts, texts=2))
    _show_notes(console, understanding.notes)
    console.print("\nThe study is ready to run.")


def _run_row(name: str, plan: Plan) -> tuple[Any, ...]:
    fresh = plan._validation.expected_wealth.value if plan._validation else "not tested"
    return name, plan.status, plan.objective, plan.initial_wealth, plan.expected_wealth, fresh


def _limit_rows(plan: Plan) -> Iterator[tuple[Any, ...]]:
    fresh = {each.condition: each for each in plan._validation.limits} if plan._validation else {}
    for each in plan._result.standings:
        condition, tested = each.condition, fresh.get(each.condition)
        yield (
            condition.name,
            f"{condition.side} {condition.words(condition.level)}",
            condition.words(each.value),
            condition.words(tested.estimate.value) if tested else None,
            tested.verdict if tested else None,
            each.shadow_price,
        )


def _show_notes(console: Console, notes: Iterable[str]) -> None:
    for note in notes:
        console.print(
            f"- {note}", style="yellow" if note.startswith("Warning:") else None, soft_wrap=True
        )


def _table(heads: Iterable[str], rows: Iterable[Sequence[Any]], texts: int = 1) -> Table:
    """The first `texts` columns are words, and the rest figures."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for place, head in enumerate(heads):
        table.add_column(head, justify="left" if place < texts else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(_cell, row))
    return table


def _cell(value: Any) -> str:
    if value is None or value != value:
        return "-"
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 1000 else f"{value:.8g}"
    return str(value)
