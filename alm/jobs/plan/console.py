"""A plan on the console."""

from collections.abc import Iterator, Sequence
from typing import Any

from rich.console import Console

from alm.jobs.plan.result import Plan
from alm.terminal.console import MOST_TRADES, grid


def show(console: Console, plan: Plan) -> Sequence[str]:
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
    console.print(grid(heads, (_run_row(name, each) for name, each in runs.items()), texts=2))
    if limits := list(_limit_rows(plan)):
        heads = ("Limit", "Level", "In the tree", "Fresh", "Verdict", "Shadow price")
        console.print(grid(heads, limits))
    trades = plan.trades
    largest = trades.loc[trades["trade"].abs().nlargest(MOST_TRADES).index.sort_values()]
    rows = [
        (t.asset, t.issuer, f"{t.trade:+,.2f}", f"{t.weight:.1%}") for t in largest.itertuples()
    ]
    if rows:
        console.print(grid(("Trade today", "Issuer", "Value", "Weight after"), rows, texts=2))
    if len(trades) != len(rows) or not rows:
        console.print(f"{len(trades)} trades today in all.")
    if plan.frontier is not None:
        points = plan.frontier[["status", "level", "objective", "expected_wealth"]]
        heads = ("Frontier", "Level", "Objective", "Expected wealth")
        console.print(grid(heads, points.itertuples(index=False)))
    if record.worth:
        figures = [
            (k.replace("_", " "), v)
            for k, v in vars(record.worth).items()
            if not isinstance(v, tuple)
        ]
        console.print(grid(("The model's worth", ""), figures))
    return record.worth.notes if record.worth else ()


def _run_row(name: str, plan: Plan) -> tuple[Any, ...]:
    fresh = plan._validation.expected_wealth.value if plan._validation else "not tested"
    return name, plan.status, plan.objective, plan.initial_wealth, plan.expected_wealth, fresh


def _limit_rows(plan: Plan) -> Iterator[tuple[Any, ...]]:
    fresh = {each.condition: each for each in plan._validation.limits} if plan._validation else {}
    for each in plan._result.statuses:
        condition, tested = each.condition, fresh.get(each.condition)
        yield (
            condition.name,
            f"{condition.side} {condition.words(condition.level)}",
            condition.words(each.value),
            condition.words(tested.estimate.value) if tested else None,
            tested.verdict if tested else None,
            each.shadow_price,
        )
