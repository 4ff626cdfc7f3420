"""A tracker's CVaR against the index, on scenarios that played no part in choosing it."""

from dataclasses import dataclass

from models.limits.conditions import RiskCondition
from models.objectives.wealth import MinCVaR
from models.tracking.scenarios import FINAL
from models.tracking.tracker import Tracked
from models.validation.limit_tests import (
    Estimate,
    LimitTest,
    OutOfSampleTest,
    interval,
    limit_notes,
)
from models.validation.scores import STEP, BatchScore, Scorer, Scores


@dataclass(frozen=True)
class TailTest:
    """`objective` is None unless that is a CVaR."""

    scenarios: int
    objective: Estimate | None
    limits: tuple[LimitTest, ...]

    @property
    def notes(self) -> list[str]:
        return [*limit_notes(self.limits, "Use more `scenarios`.", "`scenarios`")]


def tail_test(tracked: Tracked) -> TailTest | None:
    """None if no rule has a CVaR. The other figures are exact, and need no test."""
    rules, ledger, test = tracked.rules, tracked.ledger, OutOfSampleTest()
    if not rules.confidences:
        return None
    terms = rules.objective.terms(rules.setting) if isinstance(rules.objective, MinCVaR) else []
    statuses = [
        each
        for each in tracked.statuses
        if each.condition in rules.risks and isinstance(each.condition, RiskCondition)
    ]
    scorer = Scorer(terms, [each.condition for each in statuses])
    weights, cash = ledger.amounts(0)[0], float(ledger.cash(0)[0])
    batches = [
        BatchScore([(each.losses(weights, cash), each.probabilities)] * len(scorer.measures), [])
        for each in rules.simulation.batches(FINAL, STEP)
    ]
    scores = Scores(scorer, batches)
    objective = Estimate(tracked.value, *interval(scores.total(terms))) if terms else None
    limits = tuple(scores.test(each, test.margin(each.condition)) for each in statuses)
    return TailTest(rules.simulation.drawn, objective, limits)
