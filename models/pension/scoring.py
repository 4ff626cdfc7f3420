"""Policies and the ladder of bonds, side by side on the same out-of-sample paths."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.errors import SolverError
from models.limits.conditions import Condition
from models.objectives.funding import MinContributions, less_funding
from models.pension.ladder import Match
from models.policies.bounds import Bounds
from models.policies.decision_rule import Rules
from models.policies.rollout import PathSetup, Rollout
from models.programme.fund import Fund, Setting
from models.programme.ledger import TOLERANCE, Ledger
from models.programme.measures import Measure
from models.progress import Progress
from models.risk import value_at_risk
from scenario_trees.arrays import Floats
from scenario_trees.parallel import parallel_map, with_progress
from scenario_trees.pension.source import BATCHES, ScenarioSource


@dataclass(frozen=True, eq=False)
class Outcomes:
    """One strategy on every out-of-sample path. Arrays have the dates first and the paths last."""

    batch: np.ndarray
    funding: Floats
    wealth: Floats
    contributions: Floats
    """A year's, from each date until the next."""
    present_value: Floats
    """Of all that the sponsor pays."""
    mixes: Floats
    """(dates, assets + 1), on average."""

    def means(self, values: Floats) -> Floats:
        """By batch."""
        return np.bincount(self.batch, values) / np.bincount(self.batch)

    def measured(self, measure: Measure) -> Floats:
        """A measure of the funding ratio. Batches share one VaR, so their mean is the whole's."""
        funding = self.funding[measure.stage]
        if measure.statistic == "mean":
            return -self.means(funding)
        var = value_at_risk(
            1 - funding, np.full(len(funding), 1 / len(funding)), measure.confidence
        )
        return var + self.means((1 - funding - var).clip(0)) / (1 - measure.confidence)


@dataclass(frozen=True, eq=False)
class Scores:
    policies: list[Outcomes]
    matched: Outcomes
    worst: list[float]
    """Where the first policy stood against each condition on nodes, at its worst."""


def replayed(rollout: Rollout) -> Ledger:
    """The accounts that the policy's trades lead to, which must be those that it was tuned on."""
    ledger = Ledger(rollout.setting, lambda stage, _: rollout.orders(stage), 1e-13)
    for stage in range(1, len(rollout.setting.tree.stages)):
        gap = np.abs(ledger.wealth(stage) - rollout.wealth(stage))
        if not (error := (gap / np.abs(ledger.wealth(stage)).clip(1)).max()) <= TOLERANCE:
            raise SolverError(f"The policy's wealth is {error:.2g} out when recomputed.")
    return ledger


@dataclass(frozen=True, eq=False)
class Trial:
    """All that a batch needs, so that it can be scored on any machine."""

    world: ScenarioSource
    fund: Fund
    bounds: Sequence[Bounds]
    policies: Sequence[Rules]
    match: Match
    conditions: Sequence[Condition]
    paths: int

    def score(self, progress: Progress, executor: Executor | None) -> Scores:
        scored = parallel_map(executor, self._batch, range(BATCHES))
        batches = list(with_progress(scored, "Scoring out of sample", BATCHES, progress))
        *policies, matched = map(_joined, zip(*(each for each, _ in batches), strict=True))
        by_condition = zip(self.conditions, *(each for _, each in batches), strict=True)
        worst = [max(values, key=condition.bound) for condition, *values in by_condition]
        return Scores(policies, matched, worst)

    def _batch(self, number: int) -> tuple[list[Outcomes], list[float]]:
        setting = Setting(self.world.fresh_paths(self.paths, number, self.match.stream), self.fund)
        setup = PathSetup(setting, self.bounds)
        rollouts = [Rollout(setup, policy) for policy in self.policies]
        ledger = replayed(rollouts[0])
        found = [*(_outcomes(each, number) for each in rollouts), self._matched(setting, number)]
        return found, [each.value(ledger) for each in self.conditions]

    def _matched(self, setting: Setting, number: int) -> Outcomes:
        """The sponsor pays today what the ladder costs beyond the assets. Any left over is cash."""
        tree, lacking = setting.tree, self.match.cost - setting.initial_wealth
        stages: list[Any] = list(tree.stages)
        cash, paths = self.match.deposit + max(-lacking, 0), np.zeros(tree.scenarios)
        wealth = np.array([paths + each.ladder + cash / each.deflator for each in stages])
        return Outcomes(
            np.full(tree.scenarios, number),
            wealth / [paths + each.value for each in stages],
            wealth,
            np.zeros((tree.last, tree.scenarios)),
            paths + max(lacking, 0),
            np.zeros((tree.last, 0)),
        )


def _outcomes(rollout: Any, number: int) -> Outcomes:
    setting = rollout.setting
    tree, money, paths = setting.tree, setting.initial_wealth, np.zeros(setting.tree.scenarios)
    paid = sum(each.loss(rollout, each.stage) for _, each in MinContributions().terms(setting))
    return Outcomes(
        np.full(tree.scenarios, number),
        np.array([paths - less_funding(rollout, n) for n in range(tree.last + 1)]),
        np.array([paths + rollout.wealth(n) for n in range(tree.last + 1)]) * money,
        np.array([paths + rollout.contribution(n) for n in range(tree.last)]) * money,
        paid * money,
        np.array([rollout.mixes(n).mean(axis=0) for n in range(tree.last)]),
    )


def _joined(batches: Sequence[Outcomes]) -> Outcomes:
    names = [name for name in vars(batches[0]) if name != "mixes"]
    joined = {name: np.concatenate([vars(each)[name] for each in batches], -1) for name in names}
    return Outcomes(**joined, mixes=np.mean([each.mixes for each in batches], axis=0))
