"""Whether a rebalancing's limits on the horizon hold out of sample."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from models.rebalancing.accounts import Outcome
from models.rebalancing.losses import Losses
from models.rebalancing.mandate import Mandate, is_return
from models.rebalancing.period import AgencySetting
from models.rebalancing.rebalancer import Rebalancer
from models.validation.limit_tests import BATCHES, LimitTest, OutOfSampleTest
from models.validation.scores import Scorer, Scores
from scenario_trees.arrays import Floats


def tested_limits(rebalancer: Rebalancer, mandate: Mandate, weights: Floats) -> list[LimitTest]:
    """Each under its worst agency. A limit that no scenario bears on is left out."""
    found = []
    for status in mandate.statuses(weights) if rebalancer.out_of_sample else ():
        condition, per_value = status.condition, is_return(status.condition)
        if not any(condition.stages) or (per_value and mandate.returns != "expected"):
            continue
        scorer, tests = Scorer([], [condition]), []
        for outcome in rebalancer.outcomes(weights, out_of_sample=True):
            batches = _batches(replace(outcome, per_value=per_value), rebalancer.first)
            scores = Scores(scorer, map(scorer.of, batches))
            tests.append(scores.test(status, OutOfSampleTest().margin(condition)))
        found.append(max(tests, key=lambda each: each.condition.bound(each.estimate.value)))
    return found


def _batches(outcome: Outcome, first: Losses) -> Iterator[Outcome]:
    for rows in np.array_split(np.arange(len(outcome.losses)), BATCHES):
        chances = outcome.probabilities[rows]
        table = replace(outcome.setting.table, probabilities=chances / chances.sum())
        yield replace(outcome, setting=AgencySetting(table, first), losses=outcome.losses[rows])
