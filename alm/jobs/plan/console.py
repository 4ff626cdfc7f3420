"""A plan on the console."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from alm.jobs.plan.view import PlanView
from alm.output.blocks import Blocks, Points, Table, Text
from alm.output.formats import MOST_TRADES
from models.validation.stochastic_value import StochasticValue


def brief(
    runs: Mapping[str, PlanView], frontier: pd.DataFrame | None, value: StochasticValue | None
) -> Blocks:
    plan = next(iter(runs.values()))
    heads = "Run", "Status", "Objective", "Initial wealth", "Expected wealth", "Out of sample"
    yield Table.of(heads, ((name, *_run(each)) for name, each in runs.items()), texts=2)
    if plan.result.statuses:
        heads = "Limit", "Level", "In sample", "Out of sample", "Verdict", "Shadow price"
        yield Table.of(heads, _limits(plan))
    bonds, swaps = plan.positions[~plan.tree.by_notional], plan.positions[plan.tree.by_notional]
    trades = bonds.query("trade != 0").sort_values("trade", ascending=False)
    largest = trades[trades.index.isin(trades["trade"].abs().nlargest(MOST_TRADES).index)]
    rows = [
        (t.asset, t.issuer, f"{t.trade:+,.2f}", f"{t.weight:.1%}") for t in largest.itertuples()
    ]
    if rows:
        yield Table.of(("First trade", "Issuer", "Value", "Weight after"), rows, texts=2)
    if len(trades) != len(rows) or not rows:
        yield Text(f"{len(trades)} first trades in all{', apart from swaps' * bool(len(swaps))}.")
    if len(swaps):
        amounts = swaps[["asset", "notional_before", "notional_after", "after"]].to_numpy()
        yield Table.of(("Swap", "Notional now", "Notional after", "Value after"), amounts)
    if frontier is not None:
        points = frontier[["status", "level", "objective", "expected_wealth"]].to_numpy()
        named = (
            e.condition for e in plan.result.statuses if e.condition.name in {*frontier["limit"]}
        )
        if (varied := next(named, None)) and varied.unit in ("years", "rate"):
            points[:, 1] = [*map(varied.words, frontier["level"])]
        yield Table.of(("Frontier", "Level", "Objective", "Expected wealth"), points)
    if value:
        figures = [(k.replace("_", " "), v) for k, v in vars(value).items() if type(v) is not tuple]
        yield Table.of(("Stochastic value", ""), figures)
        yield Points(value.notes)


def _run(plan: PlanView) -> tuple[Any, ...]:
    tested = plan.validation.expected_wealth.value if plan.validation else "not tested"
    return plan.result.status, plan.result.value, plan.initial_wealth, plan.expected_wealth, tested


def _limits(plan: PlanView) -> Iterator[tuple[Any, ...]]:
    for each in plan.result.statuses:
        condition, test = each.condition, plan.tests.get(each.condition)
        level = f"{condition.side} {condition.words(condition.level)}"
        tested = (condition.words(test.estimate.value), test.verdict) if test else (None, None)
        yield condition.name, level, condition.words(each.value), *tested, each.shadow_price
