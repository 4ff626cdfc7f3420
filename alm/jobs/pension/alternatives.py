"""The report's sections on what else the scheme could do."""

from collections.abc import Mapping
from functools import partial

from alm.jobs.pension import tables, wording
from alm.jobs.pension.view import SchemeView, label, odds
from alm.output import charts
from alm.output.blocks import Blocks, Cell, Chart, Folded, Row, Table, Text, section
from alm.output.charts import PERCENT, axis
from alm.output.formats import percent, shares
from models.pension import limit_tests


@section("comparison", "Alternatives")
def comparison(plan: SchemeView) -> Blocks:
    money, table, funding = plan.money, plan.comparison, plan.funding
    bounded = any((each.floor, each.cap) != (None, None) for each in plan.model.scheme.parts)
    rough = " Bonds can match a capped or floored benefit only roughly." * bounded
    yield Text(
        "All four meet the same out-of-sample scenarios. Each fixed mix is restored at every "
        "date, and has the best rule for contributions that was found for it. The current mix "
        "is kept even if it breaks a limit on weights. The matched bonds are the cheapest "
        f"government bonds that pay every benefit to the end: they cost {money(funding.match.cost)}"
        ", and no limit on contributions or weights binds them. The others' contributions stop at "
        f"year {plan.years[-1]}, whatever is then owed. A negative shortfall is a surplus.{rough}"
    )
    spans = [
        f"{money(e.low)} to {money(e.high)}" if e.status == "feasible" else "not comparable"
        for e in table[:-1].itertuples()
    ]
    paid = map(Cell, map(money, table["expected_contributions"]), [*spans, "all paid at once"])
    rows: list[Row] = [
        ("Expected contributions", *paid),
        ("1 in 20 reaches", *map(money, table["contributions_95"])),
        ("Expected funding ratio at the end", *shares(table["expected_funding"])),
        ("Chance of full funding at the end", *map(odds, table["fully_funded"])),
    ]
    for each in limit_tests.risks(funding):
        most, *values = (plan.level(each, value) for value in (each.level, *table[each.name]))
        rows.append((f"{plan.name(each).capitalize()} (limit {most})", *values))
    rows.append(("Limits on funding", *(Cell(word, tone=word) for word in table["limits"])))
    yield Table(("", *(label(name).capitalize() for name in table["strategy"])), rows)
    yield from map(Text, wording.missed(plan))
    ratios = tables.funding_ratios(funding).groupby("strategy", sort=False)
    chances = [(label(name), each["year"], each["fully_funded"]) for name, each in ratios]
    axes = axis("Year", "d", tickvals=plan.years), axis("Chance", PERCENT)
    yield Chart("The chance of full funding", charts.lines(chances, (), *axes))
    fixed = zip(tables.names(funding), funding.fixed.tuned.policy[0].mixes[0], strict=True)
    mix = [(name, percent(share, 1)) for name, share in fixed if share > 5e-4]
    yield Folded("The best fixed mix", [Table(("Asset class", "Share"), mix)])


@section("frontier", "Frontier")
def frontier(plan: SchemeView) -> Blocks:
    table = tables.frontier(plan.funding)
    if table["shift"].nunique() < 2:
        return
    title, column, unit = "Expected funding ratio", "expected_funding", 1.0
    if plan.paying:
        title, column, unit = "Expected contributions", "expected_contributions", plan.size[0]
    found = table[table["status"] == "feasible"].assign(up=table[column] / unit)
    curves = [(name, e["shortfall"], e["up"]) for name, e in found.groupby("strategy", sort=False)]
    chosen = found[(found["shift"] == 0) & (found["strategy"] == tables.POLICY)]
    figure = charts.lines(
        curves,
        [("recommended", chosen["shortfall"], chosen["up"])],
        axis("Funding shortfall in the worst scenarios, at the last date with a limit", PERCENT),
        axis(plan.axis(title)) if plan.paying else axis(title, PERCENT),
    )
    yield Chart(f"{title} against risk", figure)
    rows, words = [], plan.money if plan.paying else partial(percent, places=1)
    for shift, own in table.groupby("shift"):
        moved = f"{shift * 100:+g} points" if shift else "As given"
        cells = ("none found" if each != each else words(each) for each in own[column])
        rows.append((moved, percent(own["limit"].iloc[0], 1), *cells))
    heads = ("Every shortfall limit", "The last becomes", "Optimised policy", "Best fixed mix")
    yield Table(heads, rows)


def variants_table(runs: Mapping[str, SchemeView]) -> Blocks:
    if len(plans := [*runs.values()]) > 1:
        money = plans[0].money
        columns = {
            "Run": [*runs],
            "Liabilities": [money(each.liability_value) for each in plans],
            "Funded": shares(each.funding_ratio for each in plans),
            "Contribution now": [money(each.contribution) for each in plans],
            "Expected contributions": [money(each.expected_contributions) for each in plans],
            "Chance of full funding": [odds(each.comparison["fully_funded"][0]) for each in plans],
        }
        yield Table.by_column(columns)


variants = section("variants", "Variants")(variants_table)
