"""Policies and the ladder of bonds, side by side on the same out-of-sample paths."""

import copy
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.errors import SolverError
from models.pension.ladder import Match
from models.pension.search import PolicySearch
from models.policies.decision_rule import Rules
from models.policies.rollout import PathSetup, Rollout
from models.programme.accounts import Accounts
from models.programme.fund import Setting
from models.programme.funding import discounted_contributions, less_funding
from models.programme.ledger import TOLERANCE, Ledger
from models.progress import Progress
from models.validation.scores import STEP, BatchScore, Scorer, Scores
from scenario_trees.arrays import Floats
from scenario_trees.parallel import parallel_map, with_progress
from scenario_trees.pension.source import BATCHES

_Part = tuple[tuple[Any, ...], Floats, BatchScore]
"""One strategy in one batch: its figures by path, its mixes, and its score."""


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
    scores: Scores

    def means(self, values: Floats) -> Floats:
        """By batch."""
        return np.bincount(self.batch, values) / np.bincount(self.batch)


def replayed(rollout: Rollout) -> Ledger:
    """The accounts that the policy's trades lead to, which must be those that it was tuned on."""
    ledger = Ledger(rollout.setting, lambda stage, _: rollout.orders(stage), 1e-13)
    for stage in range(1, len(rollout.setting.tree.stages)):
        gap = np.abs(ledger.wealth(stage) - rollout.wealth(stage))
        if not (error := (gap / np.abs(ledger.wealth(stage)).clip(1)).max()) <= TOLERANCE:
            raise SolverError(f"The policy's wealth is {error:.2g} out when recomputed.")
    return ledger


def score(
    search: PolicySearch,
    policies: Sequence[Rules],
    match: Match,
    paths: int,
    progress: Progress,
    executor: Executor | None,
) -> list[Outcomes]:
    """Each policy and then the ladder. Only the first is tested on the conditions on nodes."""
    # A batch takes these with it to a worker, and not the paths that tuned the policy.
    source, fund, bounds = search.source, search.setup.setting.fund, search.bounds
    risks = Scorer(search.terms, search.risks)
    scorers = [Scorer(search.terms, search.conditions), *[risks] * len(policies)]

    def batch(number: int) -> list[_Part]:
        setting = Setting(source.out_of_sample_paths(paths, number, match.stream), fund)
        setup, ladder = PathSetup(setting, bounds), _Matched(setting, match)
        rollouts = [Rollout(setup, policy) for policy in policies]
        accounts = replayed(rollouts[0]), *rollouts[1:], ladder
        scores = (scorer.of(each) for scorer, each in zip(scorers, accounts, strict=True))
        return [*map(_part, rollouts, scores), _part(ladder, next(scores))]

    scored = with_progress(parallel_map(executor, batch, range(BATCHES)), STEP, BATCHES, progress)
    return list(map(_joined, scorers, zip(*scored, strict=True)))


class _Matched(Accounts):
    """The sponsor pays at the start what the ladder costs beyond the assets. Any spare is cash."""

    def __init__(self, setting: Setting, match: Match) -> None:
        self.setting, self.top_up = copy.copy(setting), max(match.cost - setting.initial_wealth, 0)
        # It is money coming in, so it is no part of a return.
        self.setting.paid = [each - self.top_up / setting.initial_wealth for each in setting.paid]
        self._cash = match.deposit + max(setting.initial_wealth - match.cost, 0)

    def wealth(self, stage: int) -> Floats:
        now: Any = self.setting.tree.stages[stage]
        return (now.ladder + self._cash / now.deflator) / self.setting.initial_wealth

    def contribution(self, stage: int) -> Floats:
        return np.zeros(len(self.setting.tree.stages[stage]))

    def mixes(self, stage: int) -> Floats:
        return np.zeros((1, 0))


def _part(accounts: Rollout | _Matched, score: BatchScore) -> _Part:
    tree, money = accounts.setting.tree, accounts.setting.initial_wealth
    paths, dates = np.zeros(tree.scenarios), range(tree.last + 1)
    paid = sum(discounted_contributions(accounts, n) for n in dates[1:]) * money
    by_path = (
        np.array([paths - less_funding(accounts, n) for n in dates]),
        np.array([paths + accounts.wealth(n) for n in dates]) * money,
        np.array([paths + accounts.contribution(n) for n in dates[:-1]]) * money,
        paid + (accounts.top_up if isinstance(accounts, _Matched) else 0),
    )
    return by_path, np.array([accounts.mixes(n).mean(axis=0) for n in dates[:-1]]), score


def _joined(scorer: Scorer, parts: Sequence[_Part]) -> Outcomes:
    by_path, mixes, scores = zip(*parts, strict=True)
    batch = np.repeat(np.arange(len(parts)), [len(each[-1]) for each in by_path])
    funding, wealth, paid, value = (np.concatenate(e, -1) for e in zip(*by_path, strict=True))
    mix = np.mean(mixes, axis=0)
    return Outcomes(batch, funding, wealth, paid, value, mix, Scores(scorer, scores))
