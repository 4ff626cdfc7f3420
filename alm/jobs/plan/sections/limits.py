"""Each limit in plain words: where the plan stands, and what the limit costs."""

import math

from alm.jobs.plan.view import PlanView
from alm.output.blocks import Blocks, Cell, Row, Table, Text, section
from alm.output.formats import number, tail_share
from alm.wording import level_words
from models.limits.conditions import Condition, NodeCondition, RiskCondition
from models.planning.result import LimitStatus

_MEANINGS = {
    "weight": "share of the fund after trading",
    "duration": "effective duration after trading",
    "key-rate-duration": "key-rate duration after trading",
    "spread-duration": "spread duration after trading",
    "dts": "duration times spread after trading",
    "yield": "yield to worst after trading",
    "exclude": "share of the fund",
    "buys-only": "sales, as a share of wealth",
    "sales-only": "purchases, as a share of wealth",
    "turnover": "purchases plus sales, as a share of wealth",
    "max-holdings": "number of assets held",
    "notional": "notional after trading",
    "min-return": "expected return a year, counting liabilities paid",
}
_CAUTION = (
    "A shadow price is a rate at the margin, on the tree's scenarios and with the other limits "
    "unchanged. A larger change usually gains less than in proportion."
)


@section("limits", "Limits")
def limits(plan: PlanView) -> Blocks:
    if not (statuses := plan.result.statuses):
        yield Text("This plan has no limits.")
        return
    heads = ("", "Limit", "In sample", "What it costs (the shadow price)")
    yield Table(heads, [_row(plan, each) for each in statuses], words=(0, 3))
    yield Text(_CAUTION, "small")


def named(plan: PlanView, condition: Condition) -> Cell:
    """A limit's name, with what it measures."""
    meaning = _MEANINGS.get(condition.type, "")
    if not isinstance(condition, RiskCondition):
        dates = ", ".join(plan.date(stage).lower() for stage in condition.stages)
        extreme = "highest" if condition.side == "max" else "lowest"
        against = condition.against_index if isinstance(condition, NodeCondition) else ""
        if against == "either":
            extreme = "largest gap from the index's"
        meaning += ", less the index's," * (against == "active")
        meaning = f"{extreme} {meaning or 'value'} in any scenario ({dates})"
    elif condition.measure.statistic == "cvar":
        cash = condition.type == "cash-cvar"
        loss = "overdraft" if cash else f"shortfall from {condition.against}"
        meaning = f"average {loss} in the worst {tail_share(condition.measure.confidence)}"
        meaning += "; below zero is cash in hand" * cash
    return Cell(condition.name, meaning)


def price_words(plan: PlanView, status: LimitStatus) -> str:
    condition, price = status.condition, status.shadow_price
    if price is None:
        return "It has no price: the decisions are whole numbers, or the solver gave none."
    if price == 0:
        return "Nothing: loosening it a little would not improve the objective."
    if condition.unit == "share":
        step = 0.01 if abs(status.level) >= 0.1 else 0.001
        size = "1 percentage point" if step == 0.01 else "0.1 percentage points"
    elif condition.unit in ("years", "rate"):
        step = 1e-4 if condition.unit == "rate" else 0.1 if abs(status.level) >= 0.5 else 0.01
        size = condition.words(step)
    else:
        power = math.floor(math.log10(plan.initial_wealth)) - 3 if condition.unit == "money" else 0
        step, size = 10.0**power, number(10.0**power, max(-power, 0))
    move = "Raising" if condition.side == "max" else "Lowering"
    effect = "raise" if plan.result.objective.maximised else "lower"
    gain = plan.gain(price * step)
    return f"{move} it by {size} would {effect} {plan.objective_name} by about {gain}."


def _row(plan: PlanView, status: LimitStatus) -> Row:
    condition = status.condition
    tightened = f"tightened to {plan.level(condition, status.level)} in the tree"
    return [
        named(plan, condition),
        Cell(level_words(condition), tightened * (status.level != condition.level)),
        Cell(plan.level(condition, status.value), status.furthest),
        price_words(plan, status),
    ]
