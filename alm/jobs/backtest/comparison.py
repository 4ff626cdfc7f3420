"""The parts of a report that set policies side by side, in a backtest of classes or of bonds."""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from alm.jobs.backtest.performance import EXACT, SLIGHT
from alm.output import charts
from alm.output.blocks import Blocks, Cell, Chart, Folded, Row, Table, Text, section
from alm.output.charts import PERCENT, axis
from alm.output.formats import basis_points, number, percent
from models.backtest.statistics import drawdowns
from models.backtest.walk import FAILURES
from scenario_trees.calibration.history import INDEX
from scenario_trees.words import counted


def performance_table(policies: pd.DataFrame) -> Table:
    heads = "Policy", "Excess return", "Tracking error", "Information ratio", "Turnover"
    return Table((*heads, "Drawdown against index"), [_policy(*e) for e in policies.iterrows()])


def beyond_chance(table: pd.DataFrame) -> Iterator[str]:
    """Who beat the index and who trailed it, in a sentence each."""
    sure = {"beat": table.index[_beat(table)], "trailed": table.index[_trailed(table)]}
    for verb, names in sure.items():
        who = quoted(names) if len(names) else "No policy"
        if len(names) or verb == "beat":
            yield f"{who} {verb} it after costs by more than chance readily explains."


def wealth_charts(wealth: pd.DataFrame) -> Blocks:
    relative = wealth.drop(columns=INDEX).div(wealth[INDEX], axis=0)
    yield Chart("The fund and the index", charts.through_time(wealth, axis("From 100"), INDEX))
    lead = charts.through_time(relative - 1, axis("Lead", PERCENT))
    caption = "The fund's value over the index's, less one, after costs."
    yield Chart("Ahead of or behind the index", lead, caption)
    falls, up = -relative.apply(drawdowns, raw=True), axis("Fall from the greatest lead", PERCENT)
    yield Chart("Drawdown against the index", charts.through_time(falls, up))


@section("fallbacks", "Dates with no plan")
def fallbacks(decisions: pd.DataFrame, remark: str) -> Blocks:
    failed = decisions[decisions["status"].isin(FAILURES)]
    if rows := [(str(each.date.date()), each.policy, each.reason) for each in failed.itertuples()]:
        table = Table(("Date", "Policy", "Why, and what was done"), rows, words=(1, 2))
        yield Text(remark)
        yield table if len(rows) <= 8 else Folded(f"All {len(rows):,}", [table])


def quoted(names: Iterable[object]) -> str:
    *most, last = (f'"{name}"' for name in names)
    return f"{', '.join(most)} and {last}" if most else last


def _policy(name: str, own: Any) -> Row:
    ends = (basis_points(own[f"excess_return_{end}"], signed=True) for end in ("low", "high"))
    tone, failed = "holds" if _beat(own) else "fails" if _trailed(own) else "", int(own.fallbacks)
    before = f"{basis_points(own.tracking_error_before_costs)} before costs"
    return (
        Cell(name, f"no plan on {counted(failed, 'date')}", "fails") if failed else name,
        Cell(basis_points(own.excess_return, signed=True), " to ".join(ends), tone),
        Cell(basis_points(own.tracking_error), before),
        number(own.information_ratio, 2) if own.tracking_error >= EXACT else "-",
        Cell(percent(own.turnover, 0), f"costing {basis_points(own.yearly_cost)}"),
        Cell(percent(own.relative_drawdown), f"{percent(own.drawdown, 1)} outright"),
    )


def _beat(policies: Any) -> Any:
    return (policies["excess_return_low"] > 0) & (policies["excess_return"] > SLIGHT)


def _trailed(policies: Any) -> Any:
    return (policies["excess_return_high"] < 0) & (policies["excess_return"] < -SLIGHT)
