"""The report's sections on the recommended policy."""

import numpy as np

from alm.jobs.ledger_tables import positions
from alm.jobs.pension import tables, wording
from alm.jobs.pension.view import SchemeView, odds
from alm.output import charts
from alm.output.blocks import Block, Cell, Chart, Folded, Headlines, Row, Section, Table, Text
from alm.output.distributions import FAN, FanPoint
from alm.output.formats import basis_points, percent
from alm.wording import level_words
from models.limits.conditions import RiskCondition
from models.limits.funding import FundingCVaR, MinFunding
from models.pension.limit_tests import MEAN_SCALE

_POINTS = [f"p{level * 100:g}" for level in FAN]
_MOST_CLASSES = len(charts.PALETTE)


def recommendation(plan: SchemeView) -> Section:
    money = plan.money
    years, own, held = plan.years, plan.comparison.iloc[0], positions(plan.funding.result)
    headlines = [
        ("Funding ratio now", Cell(percent(plan.funding_ratio, 1))),
        (
            "Contribution now",
            Cell(money(plan.contribution), f"a year, to the end of year {years[1]}"),
        ),
        (
            "Expected contributions",
            Cell(money(plan.expected_contributions), f"present value, over {years[-1]} years"),
        ),
        ("Chance of full funding", Cell(odds(own.fully_funded), f"after {years[-1]} years")),
    ]
    before, after = tables.mixes_held(plan.funding).values()
    rows: list[Row] = [
        (
            name,
            percent(old / before.sum(), 1),
            percent(new / after.sum(), 1),
            money(new - old, True),
        )
        for name, old, new in zip(tables.names(plan.funding), before, after, strict=True)
    ]
    blocks: list[Block] = [
        *(Text(each, "lead") for each in wording.recommendation(plan)),
        Headlines(headlines),
        Text("First trades", "heading"),
        Table(("Asset class", "Now", "Recommended", "Change"), rows),
    ]
    if (costs := held["cost"].sum()) > 1e-9 * before.sum():
        share = basis_points(costs / before.sum())
        blocks.append(Text(f"Dealing costs are {money(costs)}, or {share} of the assets.", "small"))
    return Section("recommendation", "Recommendation", blocks)


def funding(plan: SchemeView) -> Section:
    every = tables.funding_ratios(plan.funding)
    own = every[every["strategy"] == tables.POLICY]
    labels = [f"Year {year}" if year else "Start" for year in own["year"]]
    points = [
        FanPoint(stage, True, row["mean"] * 100, row[_POINTS].to_numpy(float) * 100)
        for stage, (_, row) in enumerate(own.iterrows())
    ]
    fan = charts.fan(points, own["year"].tolist(), labels, 1, "Funding ratio, %")
    rows: list[Row] = [
        (
            name,
            *(percent(x, 1) for x in (row.mean, row.p50, row.p5, row.p1)),
            odds(row.fully_funded),
        )
        for name, row in zip(labels, own.itertuples(), strict=True)
    ]
    heads = "Expected", "Median", "1 in 20 is below", "1 in 100 is below", "Chance of full funding"
    blocks: list[Block] = [
        Chart("The funding ratio", fan, "Lines join the dates. The years between are not tested."),
        Table(("", *heads), rows),
    ]
    return Section("funding", "Funding", [*blocks, *_limits(plan)])


def policy(plan: SchemeView) -> Section:
    money, unit = plan.money, plan.size[0]
    paid, glide = tables.contributions(plan.funding), tables.glide_path(plan.funding)
    periods = [
        f"Year {first}" if first == last else f"Years {first} to {last}"
        for first, last in zip(paid["first_year"], paid["last_year"], strict=True)
    ]
    series = [("Expected", paid["mean"] / unit), ("1 in 20 reaches", paid["p95"] / unit)]
    schedule = charts.bars(periods, series, (charts.BLUE, charts.AMBER), plan.axis("A year"), 2)
    rows: list[Row] = [
        (period, *map(money, (row.mean, row.p50, row.p95, row.p99)))
        for period, row in zip(periods, paid.itertuples(), strict=True)
    ]
    shares = glide.pivot(index="asset", columns="year", values="weight").loc[
        tables.names(plan.funding)
    ]
    cash, shares = shares.iloc[-1], shares.iloc[:-1]
    shares = shares[shares.max(axis=1) > 5e-4]
    small = shares.max(axis=1).nsmallest(max(len(shares) - _MOST_CLASSES + 1, 0)).index
    held = [
        (name, row * 100) for name, row in shares.iterrows() if len(small) < 2 or name not in small
    ]
    held += [(f"{len(small)} others", shares.loc[small].sum() * 100)] * (len(small) > 1)
    colours = [*charts.PALETTE[: len(held)], charts.GREY]
    path = charts.bars(periods, [*held, ("cash", cash * 100)], colours, "Share, %", 1, stacked=True)
    path["layout"]["height"] = 380
    blocks: list[Block] = [
        Chart("Contribution schedule", schedule),
        Table(("A year", "Expected", "Median", "1 in 20 reaches", "1 in 100 reaches"), rows),
        Chart("Glide path", path, "The mix at the start of each period, averaged over scenarios."),
    ]
    return Section("policy", "Contributions and investments", [*blocks, *_rules(plan)])


def _limits(plan: SchemeView) -> list[Block]:
    rows = list[Row]()
    for status, test in zip(plan.funding.result.statuses, plan.tests, strict=True):
        condition, found = status.condition, test.estimate
        risk = isinstance(condition, RiskCondition)
        low, value, high = (plan.level(condition, x) for x in (found.low, found.value, found.high))
        price = status.shadow_price if risk and condition.unit == "share" else None
        rows.append(
            (
                Cell(plan.name(condition), condition.name if risk else ""),
                level_words(condition, plan.level(condition, condition.level)),
                Cell(value, f"{low} to {high}" if risk else "in the worst scenario"),
                Cell(test.verdict, tone=test.verdict),
                "" if price is None else plan.objective(price / 100) if price else "nothing",
            )
        )
    gain = "saves" if plan.paying else "gains"
    heads = ("Limit", "Level", "Out of sample", "Verdict", f"One point looser {gain}")
    tolerance, kinds = plan.tolerance, {each.condition.type for each in plan.tests}
    captions = {
        FundingCVaR.type: (
            "A shortfall is 100% less the average funding ratio in those scenarios. Its limit "
            f"holds if it is no more than {1 + tolerance:g} times the level."
        ),
        MinFunding.type: (
            "An expected funding ratio holds if it is no more than "
            f"{tolerance * MEAN_SCALE * 100:g} points short."
        ),
    }
    caption = " ".join(text for kind, text in captions.items() if kind in kinds)
    if any(each.verdict == "unclear" for each in plan.tests):
        caption += ' "Unclear" means that there are too few out-of-sample paths to tell.'
    blocks: list[Block] = [Text("Limits", "heading"), Table(heads, rows)]
    return blocks + [Text(caption, "small")] * bool(caption) if rows else []


def _rules(plan: SchemeView) -> list[Block]:
    blocks: list[Block] = []
    names, rules = tables.names(plan.funding), tables.rules(plan.funding)
    for year, rule in rules[rules["year"] > 0].groupby("year"):
        weights = np.transpose(rule.iloc[:, 3:].to_numpy())
        rows: list[Row] = [("Contribution a year", *map(plan.money, rule["contribution"]))]
        rows += [
            (name, *(percent(each, 1) for each in row))
            for name, row in zip(names, weights, strict=True)
            if row.max() > 5e-4
        ]
        heads = (
            f"Funding ratio after year {year}",
            *(percent(x, 0) for x in rule["funding_ratio"]),
        )
        blocks.append(Table(heads, rows))
    how = (
        "Between two funding ratios, go in proportion; beyond the last, keep its figures. Then "
        "hold the change in contributions within its limits, and raise any cash that is needed."
    )
    return [Folded("The rules for later dates", [Text(how, "small"), *blocks])] if blocks else []
