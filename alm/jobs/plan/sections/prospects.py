"""What may happen under the plan: wealth, losses, allocation and cash, on the tree's scenarios."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np

from alm.jobs.plan import outcomes
from alm.jobs.plan.view import PlanView
from alm.output import charts
from alm.output.blocks import Block, Cell, Chart, Folded, Row, Section, Table, Text
from alm.output.distributions import FAN, histogram
from alm.output.formats import chance, percent, tail_share
from models.limits.conditions import RiskCondition
from models.programme.measures import Measure, benchmark_words, target_loss
from models.risk import cvar, value_at_risk


@dataclass(frozen=True)
class _Risk:
    """A loss to draw. `scale` turns it into money, if it is not a share."""

    title: str
    axis: str
    measure: Measure
    limit: float | None = None
    scale: float | None = None
    tested: float | None = None
    """The CVaR out of sample."""


def wealth(plan: PlanView) -> Section:
    points = outcomes.wealth_fan(plan)
    dates = [plan.date(stage) for stage in range(plan.tree.last + 1)]
    figure = charts.fan(points, [each.time for each in plan.tree.stages], dates, plan.places)
    caption = (
        "On the tree's scenarios, weighted by their probabilities, and before each date's trading. "
        "Only the marked dates are modelled: the lines just join them."
    )
    caption += " A vertical step is a liability being paid." * outcomes.has_liabilities(plan)
    heads = ["Median" if level == 0.5 else f"{level:.0%} point" for level in FAN]
    rows: list[Row] = [
        [
            Cell(dates[each.stage], "before the liability" * (not each.paid)),
            *map(plan.money, (each.mean, *each.levels)),
        ]
        for each in points
    ]
    table = Folded("The figures", [Table(("Date", "Expected", *heads), rows)])
    return Section("wealth", "Wealth", [Chart("The range of wealth", figure, caption), table])


def losses(plan: PlanView) -> Section:
    opening = Text(
        "Losses are to the right, and a negative loss is a gain. VaR is the loss at which the "
        "worst outcomes begin, and CVaR is their average. These charts show the tree's scenarios, "
        "so the figures are in sample."
    )
    return Section("losses", "Losses", [opening, *(_loss(plan, risk) for risk in _risks(plan))])


def allocation(plan: PlanView) -> Section:
    trading = plan.result.setting.trading_stages
    groups, cash, overdraft = outcomes.allocation(plan)
    colours = list(islice(cycle(charts.PALETTE), len(groups)))
    for name, values, colour in (("Cash", cash, charts.GREY), ("Overdraft", overdraft, charts.RED)):
        if name == "Cash" or values.any():
            groups, colours = [*groups, (name, values)], [*colours, colour]
    dates = ["Opening portfolio"]
    dates += [plan.date(n) + ", after trading" * (n in trading) for n in range(plan.tree.last + 1)]
    figure = charts.bars(dates, groups, colours, "Expected value", plan.places, stacked=True)
    rated = outcomes.is_rated(plan)
    caption = "Later dates are averages over the scenarios, each of which has its own holdings."
    if rated:
        caption += " A bond counts under its rating at the date; a pooled class keeps its own."
    totals = np.sum([values for _, values in groups], axis=0)
    rows = [[name, *map(plan.money, values)] for name, values in (*groups, ("Total", totals))]
    return Section(
        "allocation",
        "Allocation",
        [
            Chart(f"Expected holdings by {'rating' if rated else 'asset'}", figure, caption),
            Folded("The figures", [Table(("", *dates), rows, total=True)]),
        ],
    )


def cash(plan: PlanView) -> Section:
    words = (
        "At each date the fund receives its coupons, principal and recoveries, pays its liability "
        "and then trades. Cash below zero before trading can be made up by selling; cash below "
        "zero after trading is an overdraft. Amounts are expected values, except the lowest."
    )
    blocks: list[Block] = [Text(words), _cash_chart(plan), cash_table(plan)]
    return Section("cash", "Cash account", blocks)


def cash_table(plan: PlanView) -> Table:
    heads = (
        *("Date", "Before the liability", "Liability", "Before trading", "Sales less purchases"),
        *("Dealing costs", "After trading", "Lowest after trading", "Chance of overdraft"),
    )
    rows = []
    for stage, each in enumerate(outcomes.cash_account(plan)):
        amounts = (
            *(each.before + each.liability, each.liability, each.before),
            *(each.after - each.before + each.costs, each.costs, each.after, each.lowest),
        )
        rows.append([plan.date(stage), *map(plan.money, amounts), chance(each.overdrawn)])
    return Table(heads, rows)


def _cash_chart(plan: PlanView) -> Chart:
    account = outcomes.cash_account(plan)
    series = [
        ("Liability paid", [each.liability for each in account]),
        ("Cash before trading", [each.before for each in account]),
        ("Cash after trading", [each.after for each in account]),
    ]
    first = int(not outcomes.has_liabilities(plan))
    colours = charts.AMBER, charts.GREY, charts.BLUE
    dates = [plan.date(stage) for stage in range(len(account))]
    figure = charts.bars(dates, series[first:], colours[first:], "Expected amount", plan.places)
    return Chart("Expected cash at each date", figure)


def _risks(plan: PlanView) -> list[_Risk]:
    if risks := list(_stated_risks(plan)):
        return risks
    counting = ", counting liabilities paid" * outcomes.has_liabilities(plan)
    measure = Measure("cvar", target_loss(None, 0.0), plan.tree.last, 0.95)
    title = f"Loss against initial wealth in {plan.horizon}{counting}"
    return [_Risk(title, "Loss, as a share of initial wealth", measure)]


def _stated_risks(plan: PlanView) -> Iterator[_Risk]:
    objective, validation = plan.result.objective, plan.validation
    axis = "Shortfall, as a share of the benchmark"
    for _, measure in objective.terms(plan.result.setting):
        if measure.statistic == "cvar":
            target = (getattr(objective, name, None) for name in ("target", "target_return"))
            title = f"Shortfall from {benchmark_words(*target)}, in {plan.horizon}"
            alone = objective.type == "min-cvar"
            tested = validation.objective.value if validation and alone else None
            yield _Risk(f"{title} (the objective)", axis, measure, tested=tested)
    for condition in (each.condition for each in plan.result.statuses):
        if isinstance(condition, RiskCondition) and condition.measure.statistic == "cvar":
            measure, level, test = condition.measure, condition.level, plan.tests.get(condition)
            tested = test.estimate.value if test else None
            when = f"{plan.when(measure.stage)} ({condition.name})"
            if condition.unit == "money":
                own = "Overdraft (below zero is cash in hand)"
                yield _Risk(f"Overdraft {when}", own, measure, level, condition.scale, tested)
            else:
                title = f"Shortfall from {condition.against}, {when}"
                yield _Risk(title, axis, measure, level, tested=tested)


def _loss(plan: PlanView, risk: _Risk) -> Chart:
    measure, scale = risk.measure, risk.scale or 1.0
    values = measure.loss(plan.result.ledger, measure.stage) * scale
    chances, confidence = plan.tree.probabilities[measure.stage], measure.confidence
    var, mean = value_at_risk(values, chances, confidence), cvar(values, chances, confidence)

    def words(loss: float) -> str:
        return plan.money(loss) if risk.scale else percent(loss, 3)

    level = f"{confidence * 100:g}%"
    marks = [(f"{level} VaR", var), (f"{level} CVaR", mean)]
    marks += [] if risk.limit is None else [("Limit on CVaR", risk.limit)]
    bins = histogram([(values, chances)], 1e-5 * scale, [value for _, value in marks])
    named = [(f"{name}: {words(value)}", value) for name, value in marks]
    pattern = charts.AMOUNT if risk.scale else charts.PERCENT
    tested = "" if risk.tested is None else f" ({words(risk.tested)} out of sample)"
    caption = (
        f"The worst {tail_share(confidence)} of outcomes begin at {words(var)} and average "
        f"{words(mean)}{tested}. The tree's worst scenario is {words(values[chances > 0].max())}."
    )
    figure = charts.losses(bins, risk.axis, pattern, var, named)
    return Chart(risk.title, figure, caption + bins.caveat)
