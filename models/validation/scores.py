"""The one out-of-sample scorer: measures and limits on independent batches of scenarios.

A job makes the accounts of its answer on each batch, anywhere, and a `Scorer` keeps what is needed
of them. `Scores` then puts the batches together, and their spread gives the intervals.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from models.limits.conditions import Condition, RiskCondition
from models.objectives.base import Terms
from models.planning.result import LimitStatus
from models.programme.accounts import Accounts
from models.programme.measures import Measure, cash_shortfall
from models.risk import value_at_risk
from models.validation.limit_tests import Estimate, LimitTest, interval
from scenario_trees.arrays import Floats

STEP = "Scoring out of sample"


class BatchScore(NamedTuple):
    """In the order of the scorer's measures, and of its conditions on nodes."""

    measured: list[Any]
    """For a CVaR, the losses and their probabilities. For any other measure, its value."""
    worst: list[float]


class Scorer:
    def __init__(self, terms: Terms, conditions: Sequence[Condition]) -> None:
        risks = [each.measure for each in conditions if isinstance(each, RiskCondition)]
        self.measures = [measure for _, measure in terms] + risks
        self.on_nodes = [each for each in conditions if not isinstance(each, RiskCondition)]

    def of(self, accounts: Accounts, drift: Sequence[float] = ()) -> BatchScore:
        """`drift` is the known error in the batch's expected wealth, by stage."""
        found: list[Any] = []
        for measure in self.measures:
            losses = measure.loss(accounts, measure.stage)
            chances = accounts.setting.tree.probabilities[measure.stage]
            if drift and measure.statistic == "mean" and measure.loss is not cash_shortfall:
                # Such a loss is a constant less wealth, so the known drift is a control variate.
                losses = losses - drift[measure.stage]
            cvar = measure.statistic == "cvar"
            found.append((losses, chances) if cvar else measure.of(losses, chances))
        return BatchScore(found, [each.value(accounts) for each in self.on_nodes])


class Scores:
    def __init__(self, scorer: Scorer, batches: Iterable[BatchScore]) -> None:
        measured, worst = (zip(*each, strict=True) for each in zip(*batches, strict=True))
        pairs = zip(scorer.measures, measured, strict=True)
        self.by_batch = {measure: _by_batch(measure, kept) for measure, kept in pairs}
        """Each measure's value in each batch. Their mean is its value in them all."""
        on_nodes = zip(scorer.on_nodes, worst, strict=True)
        self.worst = {each: max(values, key=each.bound) for each, values in on_nodes}
        """The value of each condition on nodes, at its worst node."""

    def total(self, terms: Terms) -> Floats:
        """By batch."""
        return np.sum([weight * self.by_batch[measure] for weight, measure in terms], axis=0)

    def estimate(self, terms: Terms, in_sample: Accounts) -> Estimate:
        own = sum(weight * measure.value(in_sample) for weight, measure in terms)
        return Estimate(own, *interval(self.total(terms)))

    def test(self, status: LimitStatus, margin: float) -> LimitTest:
        """`margin` is how far a risk limit may be beyond its bound, in the solver's units."""
        condition, bound = status.condition, status.condition.bound(status.condition.level)
        if not isinstance(condition, RiskCondition):
            worst = self.worst[condition]
            verdict = "holds" if condition.bound(worst) <= bound + 1e-5 else "fails"
            return LimitTest(condition, Estimate(status.value, worst, worst, worst), verdict)
        found = Estimate(condition.bound(status.value), *interval(self.by_batch[condition.measure]))
        verdict = "holds" if found.high <= bound + margin else "unclear"
        if found.value > bound + margin and found.low > bound:
            verdict = "fails"
        return LimitTest(condition, found.converted(condition.level_of), verdict)


def _by_batch(measure: Measure, kept: Sequence[Any]) -> Floats:
    """For CVaR all batches share the VaR of their union, so their mean is its CVaR."""
    if measure.statistic != "cvar":
        return np.array(kept)
    losses, chances = (np.concatenate(each) for each in zip(*kept, strict=True))
    var = value_at_risk(losses, chances / len(kept), measure.confidence)
    excess = np.array([chances @ (losses - var).clip(0) for losses, chances in kept])
    return var + excess / measure.tail
