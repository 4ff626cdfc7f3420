"""A plan's in-sample figures beside its out-of-sample ones, with confidence intervals."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.limits.conditions import Condition, RiskCondition
from models.planning.result import LimitStatus, Result
from models.programme.measures import Measure, cash_shortfall, less_wealth
from models.progress import Progress
from models.risk import value_at_risk
from models.validation.limit_tests import Estimate, LimitTest, interval, limit_notes
from models.validation.out_of_sample import Batch, OutOfSamplePaths
from scenario_trees.arrays import Floats
from scenario_trees.errors import check_count, check_number
from scenario_trees.parallel import parallel_map, with_progress

BATCHES = 8
FINAL, SEARCH = 1001, 1002
"""Seeds' purposes. Enforcement tunes on `SEARCH`, so `FINAL` stays unseen until the end."""

_LEAF_CELLS = 1_000_000
_LEAST_MARGIN, _RETURN_MARGIN = 1e-4, 5e-4
_UNPAID = 1e-6


@dataclass(frozen=True, kw_only=True)
class OutOfSampleTest:
    """`paths` out-of-sample nodes get a new decision at each later date that trades.

    A risk limit holds if its out-of-sample value is no more than `tolerance` of itself too high.
    """

    paths: int = 512
    tolerance: float = 0.1

    def __post_init__(self) -> None:
        check_count("paths", self.paths, 4 * BATCHES)
        check_number("paths", self.paths, 0, 1_000_000)
        check_number("tolerance", self.tolerance, 0, 1)

    def margin(self, condition: Condition) -> float:
        """How far beyond its bound a risk limit may be and still hold, in the solver's units."""
        if condition.side == "min":
            return _RETURN_MARGIN
        return max(self.tolerance * abs(condition.bound(condition.level)), _LEAST_MARGIN)


FreshTest = OutOfSampleTest


@dataclass(frozen=True)
class Unpaid:
    """The chance that cash falls below what is allowed at a stage, and by how much if it does."""

    stage: int
    probability: float
    mean: float


@dataclass(frozen=True)
class Validation:
    scenarios: int
    test: OutOfSampleTest
    expected_wealth: Estimate
    objective: Estimate
    limits: tuple[LimitTest, ...]
    unpaid: tuple[Unpaid, ...]
    notes: tuple[str, ...]

    @property
    def holds(self) -> bool:
        return all(each.verdict != "fails" for each in self.limits)


def obstacle(result: Result) -> str | None:
    """Why the plan cannot be validated, if it cannot."""
    setting = result.setting
    if setting.tree.recipe is None:
        return "its tree was read from a file, so there is no model to draw them from"
    if any(each.tied_to_nodes for each in setting.fund.liabilities):
        return "a liability is given node by node; give it as a function of the stage instead"
    if len(setting.trading_stages) == 1:
        return None
    counted = (each.condition for each in result.statuses if each.condition.unit == "count")
    if setting.fixed_charge or any(each.stages[-1] > 0 for each in counted):
        return "it has whole-number decisions after today, which have no prices to carry over"
    if result.policy is None:
        return "the solver gave no shadow prices, from which later decisions are made"
    return None


def validate(
    result: Result,
    test: OutOfSampleTest,
    purpose: int = FINAL,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Validation:
    setting, tree = result.setting, result.setting.tree
    assert tree.recipe is not None
    leaves = int(min(_LEAF_CELLS / len(tree.assets), 32_768) * test.paths / OutOfSampleTest.paths)
    paths, scores = OutOfSamplePaths(result, test.paths // BATCHES, leaves), _Scores(result)
    seeds = [(*tree.recipe.seed, purpose, number) for number in range(BATCHES)]
    batches = parallel_map(executor, lambda seed: scores.of(paths.batch(seed)), seeds)
    for kept in with_progress(batches, "Scoring out of sample", BATCHES, progress):
        scores.add(kept)
    limits = tuple(_limit(scores, each, test) for each in result.statuses)
    unpaid, scale = scores.unpaid(), result.objective.scale(setting)
    wealth = scores.estimate([(-setting.initial_wealth, scores.wealth)])
    tails = [scores.estimate([(1.0, each)]) for _, each in scores.terms if each.statistic == "cvar"]
    optimistic = _optimism(wealth, tails, setting.initial_wealth, test)
    return Validation(
        scores.scenarios,
        test,
        wealth,
        scores.estimate([(weight * scale, measure) for weight, measure in scores.terms]),
        limits,
        unpaid,
        (*_notes(result, limits, unpaid), *optimistic),
    )


class _Kept(NamedTuple):
    """Of one batch, in the order of the measures and conditions of `_Scores`."""

    scenarios: int
    losses: list[tuple[Floats, Floats]]
    worst: list[float]
    overdrawn: Floats


class _Scores:
    """What is kept of each batch: its losses under each measure, and how it stood on the rest."""

    def __init__(self, result: Result) -> None:
        self._result, self.scenarios = result, 0
        self.wealth = Measure("mean", less_wealth, result.setting.tree.last)
        self.terms = result.objective.terms(result.setting)
        conditions = [each.condition for each in result.statuses]
        risks = [each.measure for each in conditions if isinstance(each, RiskCondition)]
        measures = [self.wealth, *(measure for _, measure in self.terms), *risks]
        self._losses: dict[Measure, list[tuple[Floats, Floats]]] = {each: [] for each in measures}
        self.worst: dict[Condition, list[float]] = {
            each: [] for each in conditions if not isinstance(each, RiskCondition)
        }
        self._overdrawn: list[Floats] = []

    def of(self, batch: Batch) -> _Kept:
        ledger, found = batch.ledger, []
        chances = ledger.setting.tree.probabilities
        for measure in self._losses:
            losses = measure.loss(ledger, measure.stage)
            if measure.statistic == "mean" and measure.loss is not cash_shortfall:
                # Such a loss is a constant less wealth, so the known drift is a control variate.
                losses = losses - batch.drift[measure.stage]
            found.append((losses, chances[measure.stage]))
        worst = [condition.value(ledger) for condition in self.worst]
        short = [-ledger.cash(n) - limit for n, limit in enumerate(ledger.setting.overdraft)]
        pairs = zip(chances, short, strict=True)
        overdrawn = np.array([(p @ (s > _UNPAID), p @ s.clip(0)) for p, s in pairs])
        return _Kept(len(chances[-1]), found, worst, overdrawn)

    def add(self, kept: _Kept) -> None:
        self.scenarios += kept.scenarios
        for batches, losses in zip(self._losses.values(), kept.losses, strict=True):
            batches.append(losses)
        for values, worst in zip(self.worst.values(), kept.worst, strict=True):
            values.append(worst)
        self._overdrawn.append(kept.overdrawn)

    def estimate(self, terms: Sequence[tuple[float, Measure]]) -> Estimate:
        results = np.sum([weight * self._by_batch(measure) for weight, measure in terms], axis=0)
        in_sample = sum(weight * measure.value(self._result.ledger) for weight, measure in terms)
        return Estimate(in_sample, *interval(results))

    def unpaid(self) -> tuple[Unpaid, ...]:
        money = self._result.setting.initial_wealth
        return tuple(
            Unpaid(stage, float(chance), float(size / chance * money))
            for stage, (chance, size) in enumerate(np.mean(self._overdrawn, axis=0))
            if chance > 0
        )

    def _by_batch(self, measure: Measure) -> Floats:
        """For CVaR all batches share the VaR of their union, so their mean is its CVaR."""
        kept = self._losses[measure]
        if measure.statistic != "cvar":
            return np.array([measure.of(losses, chances) for losses, chances in kept])
        losses, chances = (np.concatenate(each) for each in zip(*kept, strict=True))
        var = value_at_risk(losses, chances / len(kept), measure.confidence)
        excess = np.array([chances @ (losses - var).clip(0) for losses, chances in kept])
        return var + excess / (1 - measure.confidence)


def _limit(scores: _Scores, status: LimitStatus, test: OutOfSampleTest) -> LimitTest:
    condition = status.condition
    if not isinstance(condition, RiskCondition):
        return LimitTest.of_nodes(status, max(scores.worst[condition], key=condition.bound))
    found = scores.estimate([(1.0, condition.measure)])
    return LimitTest.of_risk(condition, found, test.margin(condition))


def _optimism(
    wealth: Estimate, tails: Sequence[Estimate], initial_wealth: float, test: OutOfSampleTest
) -> list[str]:
    """Warnings where the tree makes the objective's parts look clearly better than they are."""
    notes = [
        f"Warning: the objective's CVaR is {each.value:.3%} out of sample, against "
        f"{each.in_sample:.3%} in sample. Quote the first, or use more branches."
        for each in tails
        if each.low > each.in_sample
        and each.value > each.in_sample + max(test.tolerance * abs(each.in_sample), _LEAST_MARGIN)
    ]
    if wealth.high < wealth.in_sample - _RETURN_MARGIN * initial_wealth:
        notes.append(
            f"Warning: expected wealth is {wealth.value:,.2f} out of sample, against "
            f"{wealth.in_sample:,.2f} in sample. Quote the first, or use more branches."
        )
    return notes


def _notes(result: Result, limits: Sequence[LimitTest], unpaid: Sequence[Unpaid]) -> list[str]:
    notes = list(limit_notes(limits, "Use more branches, or `enforce`.", "`paths`"))
    notes += [
        f"Warning: in {each.probability * 100:.2g}% of out-of-sample scenarios the fund is short "
        f"of cash at {result.setting.tree.label(each.stage)}, by {each.mean:,.2f} on average."
        for each in unpaid
    ]
    if result.customised and len(result.setting.trading_stages) > 1:
        notes.append("Out of sample, constraints added in Pyomo bind only today's trades.")
    return notes
