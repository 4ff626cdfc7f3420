"""The report's sections on the recommended policy."""

from alm.jobs.ledger_tables import positions
from alm.jobs.pension import tables, wording
from alm.jobs.pension.view import SchemeView, odds
from alm.output import charts
from alm.output.blocks import Blocks, Cell, Chart, Folded, Headlines, Row, Table, Text, section
from alm.output.distributions import FAN, FanPoint
from alm.output.formats import basis_points, percent, shares
from alm.wording import level_words
from models.limits.conditions import RiskCondition
from models.limits.funding import FundingCVaR, MinFunding
from models.pension.limit_tests import MEAN_SCALE
from models.planning.result import LimitStatus
from models.validation.limit_tests import LimitTest

_POINTS = [f"p{level * 100:g}" for level in FAN]
_CENTRES = {"Expected": "mean", "Median": "p50"}
_FOLLOWING = (
    "Between two funding ratios, go in proportion; beyond the last, keep its figures. Then hold "
    "the change in contributions within its limits, and raise any cash that is needed."
)


@section("recommendation", "Recommendation")
def recommendation(plan: SchemeView) -> Blocks:
    money, first, last = plan.money, plan.years[1], plan.years[-1]
    yield from (Text(each, "lead") for each in wording.recommendation(plan))
    paid, funded = money(plan.expected_contributions), odds(plan.comparison["fully_funded"][0])
    figures = {
        "Funding ratio now": Cell(percent(plan.funding_ratio, 1)),
        "Contribution now": Cell(money(plan.contribution), f"a year, to the end of year {first}"),
        "Expected contributions": Cell(paid, f"present value, over {last} years"),
        "Chance of full funding": Cell(funded, f"after {last} years"),
    }
    yield from (Headlines(figures), Text("First trades", "heading"))
    before, after = tables.mixes_held(plan.funding).values()
    columns = {
        "Asset class": tables.names(plan.funding),
        "Now": shares(before / before.sum()),
        "Recommended": shares(after / after.sum()),
        "Change": [money(each, signed=True) for each in after - before],
    }
    yield Table.by_column(columns)
    if (costs := positions(plan.funding.result)["cost"].sum()) > 1e-9 * before.sum():
        share = basis_points(costs / before.sum())
        yield Text(f"Dealing costs are {money(costs)}, or {share} of the assets.", "small")
    if len(swaps := positions(plan.funding.result)[plan.tree.by_notional]):
        rows = swaps[["asset", "notional_after", "after"]].to_numpy()
        yield Table(("Swap", "Notional", "Value"), [[n, *map(money, own)] for n, *own in rows])
        yield Text(
            "Every mix keeps these swaps until they mature. Their value counts in the assets, but "
            "not in the shares above. Positive notional receives the fixed rate, or inflation.",
            "small",
        )


@section("funding", "Funding")
def funding(plan: SchemeView) -> Blocks:
    every = tables.funding_ratios(plan.funding)
    own = every[every["strategy"] == tables.POLICY]
    dates = {year: f"Year {year}" if year else "Start" for year in plan.years}
    levels = 100 * own[["mean", *_POINTS]].to_numpy()
    points = [FanPoint(stage, True, each[0], each[1:]) for stage, each in enumerate(levels)]
    fan = charts.fan(points, dates, 1, "Funding ratio, %")
    yield Chart("The funding ratio", fan, "Lines join the dates. The years between are not tested.")
    heads = _CENTRES | {"1 in 20 is below": "p5", "1 in 100 is below": "p1"}
    ratios = {head: shares(own[column]) for head, column in heads.items()}
    funded = {"Chance of full funding": map(odds, own["fully_funded"])}
    yield Table.by_column({"": dates.values(), **ratios, **funded})
    if plan.tests:
        yield from _limits(plan)


@section("policy", "Contributions and investments")
def policy(plan: SchemeView) -> Blocks:
    paid, unit, names = tables.contributions(plan.funding), plan.size[0], tables.names(plan.funding)
    periods = [
        f"Year {first}" if first == last else f"Years {first} to {last}"
        for first, last in zip(paid["first_year"], paid["last_year"], strict=True)
    ]
    series = [("Expected", paid["mean"] / unit), ("1 in 20 reaches", paid["p95"] / unit)]
    schedule = charts.bars(periods, series, (charts.BLUE, charts.AMBER), plan.axis("A year"), 2)
    yield Chart("Contribution schedule", schedule)
    heads = _CENTRES | {"1 in 20 reaches": "p95", "1 in 100 reaches": "p99"}
    amounts = {head: map(plan.money, paid[column]) for head, column in heads.items()}
    yield Table.by_column({"A year": periods, **amounts})
    mixes = 100 * tables.glide_path(plan.funding)["weight"].to_numpy().reshape(-1, len(names)).T
    held = charts.largest(names, mixes[:-1], least=0.05)
    path = charts.allocation(periods, held, [("cash", mixes[-1])], "Share, %", 1)
    path["layout"]["height"] = 380
    yield Chart("Glide path", path, "The mix at the start of each period, averaged over scenarios.")
    if rules := [*_rules(plan)]:
        yield Folded("The rules for later dates", [Text(_FOLLOWING, "small"), *rules])


def _limits(plan: SchemeView) -> Blocks:
    gain = "saves" if plan.paying else "gains"
    heads = ("Limit", "Level", "Out of sample", "Verdict", f"One point looser {gain}")
    pairs = zip(plan.funding.result.statuses, plan.tests, strict=True)
    yield from (Text("Limits", "heading"), Table(heads, [_limit(plan, *each) for each in pairs]))
    kinds, caption = {each.condition.type for each in plan.tests}, []
    if FundingCVaR.type in kinds:
        caption.append("A shortfall is 100% less the average funding ratio in those scenarios.")
        caption.append(f"Its limit holds if it is at most {1 + plan.tolerance:g} times the level.")
    if MinFunding.type in kinds:
        short = f"{plan.tolerance * MEAN_SCALE * 100:g} points short"
        caption.append(f"An expected funding ratio holds if it is no more than {short}.")
    if any(each.verdict == "unclear" for each in plan.tests):
        caption.append('"Unclear" means that there are too few out-of-sample paths to tell.')
    if caption:
        yield Text(" ".join(caption), "small")


def _limit(plan: SchemeView, status: LimitStatus, test: LimitTest) -> Row:
    condition, found = status.condition, test.estimate
    risk = isinstance(condition, RiskCondition)
    low, value, high = (plan.level(condition, x) for x in (found.low, found.value, found.high))
    price = status.shadow_price if risk and condition.unit == "share" else None
    return (
        Cell(plan.name(condition), condition.name if risk else ""),
        level_words(condition, plan.level(condition, condition.level)),
        Cell(value, f"{low} to {high}" if risk else "in the worst scenario"),
        Cell(test.verdict, tone=test.verdict),
        "" if price is None else plan.objective(price / 100) if price else "nothing",
    )


def _rules(plan: SchemeView) -> Blocks:
    for year, rule in tables.rules(plan.funding).query("year > 0").groupby("year"):
        weights = zip(tables.names(plan.funding), rule.iloc[:, 3:].to_numpy().T, strict=True)
        rows = [("Contribution a year", *map(plan.money, rule["contribution"]))]
        rows += [(name, *shares(own)) for name, own in weights if own.max() > 5e-4]
        yield Table((f"Funding ratio after year {year}", *shares(rule["funding_ratio"], 0)), rows)
