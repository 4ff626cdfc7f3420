"""What a plan leads to, weighted by its scenarios' probabilities."""

from dataclasses import dataclass

import numpy as np

from alm.jobs.plan.view import PlanView
from alm.output.distributions import FAN, FanPoint
from models.programme.ledger import TOLERANCE
from models.risk import quantiles
from models.validation.limit_tests import Estimate
from scenario_trees.arrays import Floats, sums_by

SWAPS = "Swaps"


@dataclass(frozen=True)
class Return:
    """To the horizon, with the liabilities `paid` added back without interest."""

    whole: float
    yearly: float | None
    paid: float


@dataclass(frozen=True)
class CashDate:
    """The cash account at one date: expected amounts, then the spread of `after`."""

    liability: float
    before: float
    """After the liability and before trading."""
    costs: float
    after: float
    lowest: float
    overdrawn: float
    """The probability that `after` is below zero."""


def expected_return(plan: PlanView, wealth: float | None = None) -> Return:
    """As a min-return limit defines it. `wealth` stands in for the plan's expected wealth."""
    tree, money = plan.tree, plan.initial_wealth
    paid = float(tree.probabilities[-1] @ plan.result.setting.paid[-1]) * money
    growth = ((plan.expected_wealth if wealth is None else wealth) + paid) / money
    yearly = growth ** (1 / tree.stages[-1].time) - 1 if growth > 0 else None
    return Return(growth - 1, yearly, paid)


def wealth_at(plan: PlanView, stage: int) -> tuple[Floats, Floats]:
    """Each node's wealth, and its probability."""
    return plan.result.ledger.wealth(stage) * plan.initial_wealth, plan.tree.probabilities[stage]


def wealth_fan(plan: PlanView) -> list[FanPoint]:
    """A date with a liability has two points, so that the payment shows as a step, not a loss."""
    points = []
    for stage, due in enumerate(plan.result.setting.liability):
        after, chances = wealth_at(plan, stage)
        for paid in (False, True) if due.any() else (True,):
            wealth = after if paid else after + due * plan.initial_wealth
            levels = quantiles(wealth, chances, FAN)
            points.append(FanPoint(stage, paid, float(chances @ wealth), levels))
    return points


def poor_outcome(plan: PlanView) -> float:
    """The 5% point of wealth at the horizon."""
    return float(quantiles(*wealth_at(plan, plan.tree.last), 0.05))


def out_of_sample_return(plan: PlanView) -> Estimate | None:
    """None also if liabilities vary by scenario, since their out-of-sample mean is not kept."""
    if plan.validation is None or np.ptp(plan.result.setting.paid[-1]) > 0:
        return None
    return plan.validation.expected_wealth.converted(lambda w: expected_return(plan, w).whole)


def group_names(plan: PlanView) -> list[str]:
    """Ratings from best to worst, and then any swaps. Or, where the tree has no ratings, assets."""
    if not plan.is_rated:
        return plan.tree.asset_names
    return plan.tree.rating_codes(0)[0] + [SWAPS] * bool(plan.tree.by_notional.any())


def by_group(plan: PlanView, stage: int, values: Floats) -> Floats:
    """The expected sum of `values` (nodes, assets) in each group, by the rating at the node."""
    weighted = plan.tree.probabilities[stage][:, None] * values
    if not plan.is_rated:
        return weighted.sum(axis=0)
    names, codes = plan.tree.rating_codes(stage)
    codes = np.where(plan.tree.by_notional, len(names), codes)
    return sums_by(codes.ravel(), weighted.ravel(), len(group_names(plan)))


def allocation(plan: PlanView) -> tuple[Floats, Floats, Floats]:
    """Expected values of each of `group_names`, of cash and of the overdraft (negative).

    Each runs over the opening portfolio, and then every stage after any trading.
    """
    ledger, tree, money = plan.result.ledger, plan.tree, plan.initial_wealth
    stages = range(tree.last + 1)
    opening = by_group(plan, 0, ledger.setting.opening.units * tree.stages[0].price)
    values = np.array([opening, *(by_group(plan, n, ledger.values(n)) for n in stages)]).T * money
    balances = [(0, ledger.cash_before[0]), *((n, ledger.cash(n)) for n in stages)]
    cash, overdraft = np.array(
        [tree.probabilities[n] @ np.c_[each.clip(min=0), each.clip(max=0)] for n, each in balances]
    ).T
    return values, cash * money, overdraft * money


def cash_account(plan: PlanView) -> list[CashDate]:
    ledger, money, dates = plan.result.ledger, plan.initial_wealth, []
    for stage, chances in enumerate(plan.tree.probabilities):
        after = ledger.cash(stage)
        costs = ledger.costs[stage] if stage < len(ledger.costs) else 0 * after
        amounts = ledger.setting.liability[stage], ledger.cash_before[stage], costs, after
        due, before, paid, left = (float(chances @ each) * money for each in amounts)
        lowest, overdrawn = float(after[chances > 0].min()) * money, chances @ (after < -TOLERANCE)
        dates.append(CashDate(due, before, paid, left, lowest, float(overdrawn)))
    return dates
