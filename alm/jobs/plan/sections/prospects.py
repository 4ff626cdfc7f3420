"""What may happen under the plan: wealth, losses, allocation and cash, on the tree's scenarios."""

from collections.abc import Iterator
from dataclasses import dataclass

from alm.jobs.plan import outcomes
from alm.jobs.plan.view import PlanView
from alm.output import charts
from alm.output.blocks import Blocks, Cell, Chart, Folded, Row, Table, Text, section
from alm.output.charts import PERCENT
from alm.output.distributions import FAN, histogram
from alm.output.formats import chance, level, percent, tail_share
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


@section("wealth", "Wealth")
def wealth(plan: PlanView) -> Blocks:
    points = outcomes.wealth_fan(plan)
    dates = {each.time: plan.date(number) for number, each in enumerate(plan.tree.stages)}
    caption = (
        "On the tree's scenarios, weighted by their probabilities, and before each date's trading. "
        "Only the marked dates are modelled: the lines just join them."
    )
    caption += " A vertical step is a liability being paid." * plan.has_liabilities
    yield Chart("The range of wealth", charts.fan(points, dates, plan.places), caption)
    heads, rows = ["Median" if each == 0.5 else f"{each:.0%} point" for each in FAN], list[Row]()
    for each in points:
        date = Cell(plan.date(each.stage), "before the liability" * (not each.paid))
        rows.append([date, *map(plan.money, (each.mean, *each.levels))])
    yield Folded("The figures", [Table(("Date", "Expected", *heads), rows)])


@section("losses", "Losses")
def losses(plan: PlanView) -> Blocks:
    yield Text(
        "Losses are to the right, and a negative loss is a gain. VaR is the loss at which the "
        "worst outcomes begin, and CVaR is their average. These charts show the tree's scenarios, "
        "so the figures are in sample."
    )
    yield from (_loss(plan, risk) for risk in _risks(plan))


@section("allocation", "Allocation")
def allocation(plan: PlanView) -> Blocks:
    trading, rated = plan.result.setting.trading_stages, plan.is_rated
    values, cash, overdraft = outcomes.allocation(plan)
    held = charts.largest(outcomes.group_names(plan), values)
    balances = [("Cash", cash), ("Overdraft", overdraft)][: 1 + overdraft.any()]
    dates = ["Opening portfolio"]
    dates += [plan.date(n) + ", after trading" * (n in trading) for n in range(plan.tree.last + 1)]
    figure = charts.allocation(dates, held, balances, "Expected value", plan.places)
    caption = "Later dates are averages over the scenarios, each of which has its own holdings."
    caption += " A bond counts under its rating at the date; a pooled class keeps its own." * rated
    if plan.result.setting.signed:
        caption += (
            " Short positions are netted against their group, and swaps count at their value."
        )
    yield Chart(f"Expected holdings by {'rating' if rated else 'asset'}", figure, caption)
    total = "Total", values.sum(axis=0) + cash + overdraft
    rows = [[name, *map(plan.money, own)] for name, own in (*held, *balances, total)]
    yield Folded("The figures", [Table(("", *dates), rows, total=True)])


@section("cash", "Cash account")
def cash(plan: PlanView) -> Blocks:
    yield Text(
        "At each date the fund receives its coupons, principal and recoveries, pays its liability "
        "and then trades. Cash below zero before trading can be made up by selling; cash below "
        "zero after trading is an overdraft. Amounts are expected values, except the lowest."
        + " What it receives is net of payments on swaps and short positions."
        * bool(plan.result.setting.signed)
    )
    account, first = outcomes.cash_account(plan), int(not plan.has_liabilities)
    series = [
        ("Liability paid", [each.liability for each in account]),
        ("Cash before trading", [each.before for each in account]),
        ("Cash after trading", [each.after for each in account]),
    ]
    colours = charts.AMBER, charts.GREY, charts.BLUE
    dates = [plan.date(stage) for stage in range(len(account))]
    figure = charts.bars(dates, series[first:], colours[first:], "Expected amount", plan.places)
    yield from (Chart("Expected cash at each date", figure), cash_table(plan))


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


def _risks(plan: PlanView) -> list[_Risk]:
    if risks := list(_stated_risks(plan)):
        return risks
    counting = ", counting liabilities paid" * plan.has_liabilities
    measure = Measure("cvar", target_loss(None, 0.0), plan.tree.last, 0.95)
    title = f"Loss against initial wealth in {plan.horizon}{counting}"
    return [_Risk(title, "Loss, as a share of initial wealth", measure)]


def _stated_risks(plan: PlanView) -> Iterator[_Risk]:
    objective, validation = plan.result.objective, plan.validation
    share = "Shortfall, as a share of the benchmark"
    for _, measure in objective.terms(plan.result.setting):
        if measure.statistic == "cvar":
            target = (getattr(objective, name, None) for name in ("target", "target_return"))
            title = f"Shortfall from {benchmark_words(*target)}, in {plan.horizon}"
            alone = objective.type == "min-cvar"
            tested = validation.objective.value if validation and alone else None
            yield _Risk(f"{title} (the objective)", share, measure, tested=tested)
    for condition in (each.condition for each in plan.result.statuses):
        if isinstance(condition, RiskCondition) and condition.measure.statistic == "cvar":
            measure, most, test = condition.measure, condition.level, plan.tests.get(condition)
            tested = test.estimate.value if test else None
            when = f"{plan.when(measure.stage)} ({condition.name})"
            if condition.unit == "money":
                own = "Overdraft (below zero is cash in hand)"
                yield _Risk(f"Overdraft {when}", own, measure, most, condition.scale, tested)
            else:
                title = f"Shortfall from {condition.against}, {when}"
                yield _Risk(title, share, measure, most, tested=tested)


def _loss(plan: PlanView, risk: _Risk) -> Chart:
    measure, scale = risk.measure, risk.scale or 1.0
    values = measure.loss(plan.result.ledger, measure.stage) * scale
    chances, confidence = plan.tree.probabilities[measure.stage], measure.confidence
    var, mean = value_at_risk(values, chances, confidence), cvar(values, chances, confidence)

    def words(loss: float) -> str:
        return plan.money(loss) if risk.scale else percent(loss, 3)

    marks = {f"{level(confidence)} VaR": var, f"{level(confidence)} CVaR": mean}
    marks |= {} if risk.limit is None else {"Limit on CVaR": risk.limit}
    bins = histogram([(values, chances)], 1e-5 * scale, [*marks.values()])
    named = {f"{name}: {words(value)}": value for name, value in marks.items()}
    pattern = charts.AMOUNT if risk.scale else PERCENT
    tested = "" if risk.tested is None else f" ({words(risk.tested)} out of sample)"
    worst = values[chances > 0].max()
    odds = float(f"{1 / chances[values >= worst].sum():.2g}")
    caption = (
        f"The worst {tail_share(confidence)} of outcomes begin at {words(var)} and average "
        f"{words(mean)}{tested}. The tree's worst scenario is {words(worst)}, "
        f"with a chance of 1 in {odds:,.0f}."
    )
    figure = charts.losses(bins, risk.axis, pattern, var, named)
    return Chart(risk.title, figure, caption + bins.caveat)
