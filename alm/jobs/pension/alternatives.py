"""The report's sections on what else the scheme could do."""

from typing import Any

from alm.jobs.pension import tables
from alm.jobs.pension.wording import Words, odds
from alm.output import charts
from alm.output.blocks import Block, Cell, Chart, Folded, Row, Section, Table, Text
from alm.output.formats import percent
from models.pension import limit_tests as verdicts


def comparison(words: Words) -> Section:
    plan, money = words.plan, words.money
    table, funding = plan.comparison, plan._funding

    def row(label: str, column: str, show: Any = lambda share: percent(share, 1)) -> Row:
        return (label, *map(show, table[column]))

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
            Cell(money(table["expected_contributions"].iloc[-1]), "all paid today"),
        ),
        row("1 in 20 reaches", "contributions_95", money),
        row("Expected funding ratio at the end", "expected_funding"),
        row("Chance of full funding at the end", "fully_funded", odds),
        *(
            row(f"{words.name(each).capitalize()} (limit {percent(each.level, 1)})", each.name)
            for each in verdicts.risks(funding)
        ),
        row("Limits on funding", "limits", lambda word: Cell(word, tone=word)),
    ]
    ratios = plan.funding
    chances = [
        (name, e["year"], e["fully_funded"]) for name, e in ratios.groupby("strategy", sort=False)
    ]
    figure = charts.lines(chances, (), ("Year", "d"), ("Chance", charts.PERCENT))
    figure["layout"]["xaxis"]["tickvals"] = tables.years(funding)
    fixed = zip(tables.names(funding), funding.fixed.tuned.policy[0].mixes[0], strict=True)
    bounded = any((each.floor, each.cap) != (None, None) for each in plan._model.scheme.parts)
    blocks: list[Block] = [
        Text(
            "All four meet the same fresh scenarios. Each fixed mix is restored at every date, and "
            "has the best rule for contributions that was found for it. Today's mix is kept even "
            "if it breaks a limit on weights. The matched bonds are the cheapest government bonds "
            "that pay every benefit to the end: they cost "
            f"{money(funding.match.cost)}, and no limit on contributions or weights binds them. "
            f"The others' contributions stop at year {tables.years(funding)[-1]}, whatever is "
            "then owed. A negative shortfall is a surplus."
            + " Bonds can match a capped or floored benefit only roughly."
            * bounded
        ),
        Table(("", *map(str.capitalize, table["strategy"])), rows),
        *map(Text, words.missed()),
        Chart("The chance of full funding", figure),
        Folded(
            "The best fixed mix",
            [Table(("Asset class", "Share"), [(n, percent(w, 1)) for n, w in fixed if w > 5e-4])],
        ),
    ]
    return Section("comparison", "Alternatives", blocks)


def frontier(words: Words) -> Section | None:
    table = words.plan.frontier
    if table["shift"].nunique() < 2:
        return None
    column = "expected_contributions" if words.paying else "expected_funding"
    unit = words.size[0] if words.paying else 1.0
    found = table[table["status"] == "feasible"].assign(up=table[column] / unit)
    curves = [(name, e["shortfall"], e["up"]) for name, e in found.groupby("strategy", sort=False)]
    chosen = found[(found["shift"] == 0) & (found["strategy"] == tables.POLICY)]
    title = "Expected contributions" if words.paying else "Expected funding ratio"
    figure = charts.lines(
        curves,
        [("recommended", chosen["shortfall"], chosen["up"])],
        ("Funding shortfall in the worst scenarios, at the last date with a limit", charts.PERCENT),
        (words.axis(title), charts.AMOUNT) if words.paying else (title, charts.PERCENT),
    )

    def cell(value: float) -> str:
        if value != value:
            return "none found"
        return words.money(value) if words.paying else percent(value, 1)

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


def variants(words: Words) -> Section | None:
    plan = words.plan
    if not plan.variants:
        return None
    rows: list[Row] = [
        (
            name,
            words.money(run.liability_value),
            percent(run.funding_ratio, 1),
            words.money(run.contribution),
            words.money(run.expected_contributions),
            odds(run.comparison["fully_funded"].iloc[0]),
        )
        for name, run in {plan._record.name: plan, **plan.variants}.items()
    ]
    heads = ("Run", "Liabilities", "Funded", "Contribution now", "Expected contributions")
    return Section("variants", "Variants", [Table((*heads, "Chance of full funding"), rows)])
