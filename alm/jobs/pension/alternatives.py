"""The report's sections on what else the scheme could do."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from alm.jobs.pension import tables, wording
from alm.jobs.pension.view import SchemeView, label, odds
from alm.output import charts
from alm.output.blocks import Block, Cell, Chart, Folded, Row, Section, Table, Text
from alm.output.formats import percent
from models.pension import limit_tests


def comparison(plan: SchemeView) -> Section:
    money = plan.money
    table, funding = plan.comparison, plan.funding

    def row(title: str, column: str, show: Any = lambda share: percent(share, 1)) -> Row:
        return (title, *map(show, table[column]))

    paid = [
        Cell(
            money(e.expected_contributions),
            f"{money(e.low)} to {money(e.high)}" if e.status == "feasible" else "not comparable",
        )
        for e in table.iloc[:-1].itertuples()
    ]
    rows: list[Row] = [
        (
            "Expected contributions",
            *paid,
            Cell(money(table["expected_contributions"].iloc[-1]), "all paid at once"),
        ),
        row("1 in 20 reaches", "contributions_95", money),
        row("Expected funding ratio at the end", "expected_funding"),
        row("Chance of full funding at the end", "fully_funded", odds),
        *(
            row(
                f"{plan.name(each).capitalize()} (limit {plan.level(each, each.level)})",
                each.name,
                partial(plan.level, each),
            )
            for each in limit_tests.risks(funding)
        ),
        row("Limits on funding", "limits", lambda word: Cell(word, tone=word)),
    ]
    ratios = tables.funding_ratios(plan.funding)
    chances = [
        (label(name), e["year"], e["fully_funded"])
        for name, e in ratios.groupby("strategy", sort=False)
    ]
    figure = charts.lines(chances, (), ("Year", "d"), ("Chance", charts.PERCENT))
    figure["layout"]["xaxis"]["tickvals"] = plan.years
    fixed = zip(tables.names(funding), funding.fixed.tuned.policy[0].mixes[0], strict=True)
    bounded = any((each.floor, each.cap) != (None, None) for each in plan.model.scheme.parts)
    blocks: list[Block] = [
        Text(
            "All four meet the same out-of-sample scenarios. Each fixed mix is restored at every "
            "date, and has the best rule for contributions that was found for it. The current mix "
            "is kept even if it breaks a limit on weights. The matched bonds are the cheapest "
            "government bonds that pay every benefit to the end: they cost "
            f"{money(funding.match.cost)}, and no limit on contributions or weights binds them. "
            f"The others' contributions stop at year {plan.years[-1]}, whatever is "
            "then owed. A negative shortfall is a surplus."
            + " Bonds can match a capped or floored benefit only roughly."
            * bounded
        ),
        Table(("", *(label(name).capitalize() for name in table["strategy"])), rows),
        *map(Text, wording.missed(plan)),
        Chart("The chance of full funding", figure),
        Folded(
            "The best fixed mix",
            [Table(("Asset class", "Share"), [(n, percent(w, 1)) for n, w in fixed if w > 5e-4])],
        ),
    ]
    return Section("comparison", "Alternatives", blocks)


def frontier(plan: SchemeView) -> Section | None:
    table = tables.frontier(plan.funding)
    if table["shift"].nunique() < 2:
        return None
    column = "expected_contributions" if plan.paying else "expected_funding"
    unit = plan.size[0] if plan.paying else 1.0
    found = table[table["status"] == "feasible"].assign(up=table[column] / unit)
    curves = [(name, e["shortfall"], e["up"]) for name, e in found.groupby("strategy", sort=False)]
    chosen = found[(found["shift"] == 0) & (found["strategy"] == tables.POLICY)]
    title = "Expected contributions" if plan.paying else "Expected funding ratio"
    figure = charts.lines(
        curves,
        [("recommended", chosen["shortfall"], chosen["up"])],
        ("Funding shortfall in the worst scenarios, at the last date with a limit", charts.PERCENT),
        (plan.axis(title), charts.AMOUNT) if plan.paying else (title, charts.PERCENT),
    )

    def cell(value: float) -> str:
        if value != value:
            return "none found"
        return plan.money(value) if plan.paying else percent(value, 1)

    rows: list[Row] = [
        (
            f"{shift * 100:+g} points" if shift else "As given",
            percent(e["limit"].iloc[0], 1),
            *map(cell, e[column]),
        )
        for shift, e in table.groupby("shift")
    ]
    heads = ("Every shortfall limit", "The last becomes", "Optimised policy", "Best fixed mix")
    return Section(
        "frontier", "Frontier", [Chart(f"{title} against risk", figure), Table(heads, rows)]
    )


def variants(runs: Mapping[str, SchemeView]) -> Section | None:
    if len(runs) == 1:
        return None
    plan = next(iter(runs.values()))
    rows: list[Row] = [
        (
            name,
            plan.money(run.liability_value),
            percent(run.funding_ratio, 1),
            plan.money(run.contribution),
            plan.money(run.expected_contributions),
            odds(run.comparison["fully_funded"].iloc[0]),
        )
        for name, run in runs.items()
    ]
    heads = ("Run", "Liabilities", "Funded", "Contribution now", "Expected contributions")
    return Section("variants", "Variants", [Table((*heads, "Chance of full funding"), rows)])
