"""What out-of-sample paths say of a scheme's policy: whether its limits hold, and what it saves."""

from dataclasses import dataclass

import numpy as np

from models.limits.cash_flow import NoBorrowing
from models.limits.conditions import RiskCondition
from models.objectives.funding import MinContributions
from models.pension.funding import Funding, Strategy
from models.pension.scoring import Outcomes
from models.validation.limit_tests import LimitTest, OutOfSampleTest, interval, limit_notes
from scenario_trees.arrays import Floats
from scenario_trees.pension.external import ExternalSource
from scenario_trees.pension.source import SchemeTree

MEAN_SCALE = 0.05
"""An expected funding ratio may fall short by the tolerance of this much, not of all of itself."""
_LEAST_PRICE = 1e-3
"""In shares of the assets for the whole funding ratio. A limit that binds costs far more."""


@dataclass(frozen=True)
class Advantage:
    """Of the policy over the best fixed mix, in the objective's units, each with its 95% interval.

    `at_equal_risk` first moves both, by their shadow prices, to where they just meet the limits.
    """

    as_run: tuple[float, float, float]
    at_equal_risk: tuple[float, float, float]


def objective_by_batch(funding: Funding, outcomes: Outcomes) -> Floats:
    return outcomes.scores.total(funding.terms) * funding.scale


def risks(funding: Funding) -> list[RiskCondition]:
    conditions = (each.condition for each in funding.result.statuses)
    return [each for each in conditions if isinstance(each, RiskCondition)]


def tested_limits(funding: Funding, outcomes: Outcomes, tolerance: float) -> list[LimitTest]:
    """The risk limits and, for the policy itself, the rest."""
    found, test = [], OutOfSampleTest(tolerance=tolerance)
    for status in funding.result.statuses:
        condition = status.condition
        if isinstance(condition, RiskCondition) or condition in outcomes.scores.worst:
            margin = tolerance * MEAN_SCALE if condition.side == "min" else test.margin(condition)
            found.append(outcomes.scores.test(status, margin))
    return found


def advantage(funding: Funding) -> Advantage | None:
    """None if no fixed mix keeps the limits."""
    if not funding.fixed.tuned.feasible:
        return None
    scale, conditions = funding.scale, risks(funding)

    def costs(strategy: Strategy) -> Floats:
        scores, prices = strategy.out_of_sample.scores, strategy.tuned.prices
        pairs = zip(prices, conditions, strict=False)
        beyond = sum(price * (scores.by_batch[c.measure] - c.bound(c.level)) for price, c in pairs)
        cost = scores.total(funding.terms)
        return np.array([cost, cost + beyond])

    return Advantage(*map(interval, (costs(funding.fixed) - costs(funding.policy)) * abs(scale)))


def warnings(funding: Funding, limits: list[LimitTest]) -> list[str]:
    tree = funding.result.setting.tree
    outside = isinstance(tree, SchemeTree) and isinstance(tree.source, ExternalSource)
    tuning, testing = (
        ["paths in the file"] * 2 if outside else ["`tuning_paths`", "`out_of_sample_paths`"]
    )
    notes = list(limit_notes(limits, f"Use more {tuning}.", testing))
    if _undecided(funding):
        notes.append(
            "Warning: the least contributions allowed already meet the limits, so other mixes may "
            "do as well as the one recommended. To choose among them, tighten the limits, or fix "
            'the contributions and use the objective "max-funding".'
        )
    money = funding.result.setting.initial_wealth
    if ruin := (funding.policy.out_of_sample.wealth.min(axis=0) < -1e-7 * money).mean():
        notes.append(
            f"Warning: the assets run out in {ruin * 100:.2g}% of out-of-sample scenarios."
        )
    for condition, worst in funding.policy.out_of_sample.scores.worst.items():
        if condition.type == NoBorrowing.type and worst > 1e-5 * money:
            notes.append(
                "Warning: in some out-of-sample scenario the scheme cannot set aside the cash for "
                f"benefits due between dates. At worst it borrows {worst:,.0f}. Nothing is sold "
                "between dates, so any limit on cash must leave room for those benefits."
            )
    return notes


def _undecided(funding: Funding) -> bool:
    """Whether no limit on the funding ratio costs anything, so that nothing settles the mix."""
    tuned = funding.policy.tuned
    idle = max(tuned.prices, default=np.inf) < _LEAST_PRICE or tuned.cost <= 1e-9
    return idle and isinstance(funding.result.objective, MinContributions)
