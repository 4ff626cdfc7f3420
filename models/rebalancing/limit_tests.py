"""Whether a rebalancing's limits on the horizon hold out of sample."""

from dataclasses import replace

import numpy as np

from models.rebalancing.accounts import Outcome
from models.rebalancing.mandate import Mandate, is_return
from models.rebalancing.period import AgencySetting
from models.rebalancing.rebalancer import Rebalancer
from models.validation.limit_tests import BATCHES, LimitTest, OutOfSampleTest
from models.validation.scores import Scorer, Scores
from scenario_trees.arrays import Floats, Ints


def tested_limits(rebalancer: Rebalancer, mandate: Mandate, weights: Floats) -> list[LimitTest]:
    """Each under its worst agency. A limit that no scenario bears on is left out."""
    found = []
    for status in mandate.statuses(weights) if rebalancer.out_of_sample else ():
        condition, per_value = status.condition, is_return(status.condition)
        if not any(condition.stages) or (per_value and mandate.returns != "expected"):
            continue
        scorer, tests = Scorer([], [condition]), []
        for whole in rebalancer.out_of_sample:
            parts = np.array_split(np.arange(whole.tree.scenarios), BATCHES)
            batches = (_Batch(whole, rows) for rows in parts)
            outcomes = (Outcome.of(each, weights, per_value) for each in batches)
            scores = Scores(scorer, map(scorer.of, outcomes))
            tests.append(scores.test(status, OutOfSampleTest().margin(condition)))
        found.append(max(tests, key=lambda each: each.condition.bound(each.estimate.value)))
    return found


class _Batch(AgencySetting):
    """Some of the scenarios of `whole`, for the portfolio and for any benchmark."""

    def __init__(self, whole: AgencySetting, rows: Ints) -> None:
        self._whole, self._rows, chances = whole, rows, whole.table.probabilities[rows]
        table = replace(whole.table, probabilities=chances / chances.sum())
        super().__init__(table, whole.first, whole.terms)

    def losses(self, weights: Floats) -> Floats:
        return self._whole.losses(weights)[self._rows]
