"""The report's sections on the recommended policy."""

import numpy as np

from alm.jobs.pension import tables
from alm.jobs.pension.wording import Words, odds
from alm.output import charts
from alm.output.blocks import Block, Cell, Chart, Folded, Headlines, Row, Section, Table, Text
from alm.output.distributions import FAN, FanPoint
from alm.output.formats import basis_points, percent
from models.limits.conditions import RiskCondition
from models.limits.funding import FundingCVaR, MinFunding
from models.pension.limit_tests import MEAN_SCALE

_POINTS = [f"p{level * 100:g}" for level in FAN]
_MOST_CLASSES = len(charts.PALETTE)


def recommendation(words: Words) -> Section:
    plan, money = words.plan, words.money
    years, own, held = tables.years(plan._funding), plan.comparison.iloc[0], plan.positions
    headlines = [
        ("Funding ratio today", Cell(percent(plan.funding_ratio, 1))),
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
    before, after = tables.mixes_held(plan._funding).values()
    rows: list[Row] = [
        (
            name,
            percent(old / before.sum(), 1),
            percent(new / after.sum(), 1),
            money(new - old, True),
        )
        for name, old, new in zip(tables.names(plan._funding), before, after, strict=True)
    ]
    blocks: list[Block] = [
        *(Text(each, "lead") for each in words.recommendation()),
        Headlines(headlines),
        Text("Today's trades", "heading"),
        Table(("Asset class", "Now", "Recommended", "Change"), rows),
    ]
    if (costs := held["cost"].sum()) > 1e-9 * before.sum():
        share = basis_points(costs / before.sum())
        blocks.append(Text(f"Dealing costs are {money(costs)}, or {share} of the assets.", "small"))
    return Section("recommendation", "Recommendation", blocks)


def funding(words: Words) -> Section:
    every = words.plan.funding
    own = every[every["strategy"] == tables.POLICY]
    labels = [f"Year {year}" if year else "Today" for year in own["year"]]
    points = [
        FanPoint(stage, True, row["mean"] * 100, row[_POINTS].to_numpy(float) * 100)
        for stage, (_, row) in enumerate(own.iterrows())
    ]
    fan = charts.fan(points, own["year"].tolist(), labels, 1, "Funding ratio, %")
    rows: list[Row] = [
        (
            label,
            *(percent(x, 1) for x in (row.mean, row.p50, row.p5, row.p1)),
            odds(row.fully_funded),
        )
        for label, row in zip(labels, own.itertuples(), strict=True)
    ]
    heads = (
        "",
        "Expected",
        "Median",
        "1 in 20 is below",
        "1 in 100 is below",
        "Chance of full funding",
    )
    blocks: list[Block] = [
        Chart("The funding ratio", fan, "Lines join the dates. The years between are not tested."),
        Table(heads, rows),
    ]
    return Section("funding", "Funding", [*blocks, *_limits(words)])


def policy(words: Words) -> Section:
    plan, money, unit = words.plan, words.money, words.size[0]
    paid, glide = plan.contributions, plan.glide_path
    periods = [
        f"Year {first}" if first == last else f"Years {first} to {last}"
        for first, last in zip(paid["first_year"], paid["last_year"], strict=True)
    ]
    series = [("Expected", paid["mean"] / unit), ("1 in 20 reaches", paid["p95"] / unit)]
    schedule = charts.bars(periods, series, (charts.BLUE, charts.AMBER), words.axis("A year"), 2)
    rows: list[Row] = [
        (period, *map(money, (row.mean, row.p50, row.p95, row.p99)))
        for period, row in zip(periods, paid.itertuples(), strict=True)
    ]
    shares = glide.pivot(index="asset", columns="year", values="weight").loc[
        tables.names(plan._funding)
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
    return Section("policy", "Contributions and investments", [*blocks, *_rules(words)])


def _limits(words: Words) -> list[Block]:
    plan, rows = words.plan, list[Row]()
    for standing, fresh in zip(plan._funding.result.statuses, plan._fresh, strict=True):
        condition, found = standing.condition, fresh.estimate
        risk = isinstance(condition, RiskCondition)
        low, value, high = (words.level(condition, x) for x in (found.low, found.value, found.high))
        side = "at most" if condition.side == "max" else "at least"
        price = standing.shadow_price if risk else None
        rows.append(
            (
                Cell(words.name(condition), condition.name if risk else ""),
                f"{side} {words.level(condition, condition.level)}",
                Cell(value, f"{low} to {high}" if risk else "in the worst scenario"),
                Cell(fresh.verdict, tone=fresh.verdict),
                "" if price is None else words.objective(price / 100) if price else "nothing",
            )
        )
    gain = "saves" if words.paying else "gains"
    heads = ("Limit", "Level", "On fresh scenarios", "Verdict", f"One point looser {gain}")
    tolerance, kinds = plan._effort.tolerance, {each.condition.type for each in plan._fresh}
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
    if any(each.verdict == "unclear" for each in plan._fresh):
        caption += ' "Unclear" means that there are too few fresh scenarios to tell.'
    blocks: list[Block] = [Text("Limits", "heading"), Table(heads, rows)]
    return blocks + [Text(caption, "small")] * bool(caption) if rows else []


def _rules(words: Words) -> list[Block]:
    blocks: list[Block] = []
    names, rules = tables.names(words.plan._funding), words.plan.rules
    for year, rule in rules[rules["year"] > 0].groupby("year"):
        weights = np.transpose(rule.iloc[:, 3:].to_numpy())
        rows: list[Row] = [("Contribution a year", *map(words.money, rule["contribution"]))]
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
