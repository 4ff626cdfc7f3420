"""The generator's scenarios of one period: expected returns, and losses against the index."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from models.progress import Progress
from models.risk import cvar, value_at_risk
from models.tracking.universe import IndexUniverse
from models.validation.limit_tests import BATCHES
from scenario_trees.arrays import Floats
from scenario_trees.credit.credit import Credit
from scenario_trees.errors import InputError, check_count
from scenario_trees.generation.growth import grow_tree
from scenario_trees.generation.shape import tree_shape
from scenario_trees.generation.stage import Stage
from scenario_trees.generation.tree import Tree
from scenario_trees.generation.tree_spec import TreeSpec
from scenario_trees.market.dates import When, date_after
from scenario_trees.memory import check_room
from scenario_trees.parallel import parallel_map, with_progress
from scenario_trees.sampling.draws import Seed

FIT, TUNING, FINAL = 1, 2, 3
"""Three sets: to fit the weights, to judge that fit, and to score the answer."""
_CELLS, _USUAL = 2e7, (8192, 32768)
"""By default a smaller index gets more scenarios, within these ends."""
_FOR_MEANS = 256
"""Matched branches, on which each bond's expected return is right to about 0.1bp."""


@dataclass(frozen=True, eq=False)
class RelativeReturns:
    """What a weight of 1 in each security, and in cash, comes to for each 1 of the index."""

    securities: Floats
    """(scenarios, securities), in single precision."""
    cash: Floats
    probabilities: Floats

    @classmethod
    def joined(cls, parts: list[RelativeReturns]) -> RelativeReturns:
        names = "securities", "cash", "probabilities"
        securities, cash, chances = (np.concatenate([getattr(e, n) for e in parts]) for n in names)
        return cls(securities, cash, chances / len(parts))

    def losses(self, weights: Floats, cash: float) -> Floats:
        held = np.flatnonzero(weights)
        return 1 - self.securities[:, held] @ weights[held] - self.cash * cash

    def cvar(self, weights: Floats, cash: float, confidence: float) -> float:
        return cvar(self.losses(weights, cash), self.probabilities, confidence)

    def tail_gains(self, weights: Floats, cash: float, confidence: float) -> Floats:
        """By security: its mean gain over cash in the tail, which is how fast the CVaR falls."""
        losses = self.losses(weights, cash)
        tail = losses >= value_at_risk(losses, self.probabilities, confidence)
        chances = self.probabilities[tail] / self.probabilities[tail].sum()
        return np.asarray(chances @ self.securities[tail] - chances @ self.cash[tail])


@dataclass(frozen=True, eq=False)
class IndexScenarios:
    """Nothing is drawn until it is asked for. Each set has `scenarios`, in independent batches."""

    universe: IndexUniverse
    horizon: When = "1y"
    scenarios: int | None = None
    seed: int = 0
    progress: Progress | None = field(default=None, repr=False)
    executor: Executor | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.scenarios is not None:
            check_count("scenarios", self.scenarios, 32 * BATCHES)
        check_count("seed", self.seed, 0)
        if date_after(as_of := self.universe.market.as_of, self.horizon) <= as_of:
            raise InputError(f"horizon must be later than {as_of}.")

    @cached_property
    def small(self) -> Tree:
        own = self.universe
        market, bonds = own.risk.model.market, own.rated
        shape = tree_shape(bonds, market.as_of, [self.horizon], [_FOR_MEANS], None, 0.95)
        return grow_tree(bonds, market, own.credit or Credit(), shape, self.seed)

    @cached_property
    def mean(self) -> Stage:
        """One node, with what is expected of each security at the horizon."""
        end = self.small.stages[1]
        names = "cash_growth", "price", "income"
        means = {name: (end.probability @ getattr(end, name))[None] for name in names}
        return Stage(end.time, np.zeros(1, int), np.ones(1), **means)

    @cached_property
    def gains(self) -> Floats:
        """By security: what a weight of 1 is expected to earn over cash."""
        mean, root, sizes = self.mean, self.small.stages[0], self.small.sizes(0)[0]
        return (mean.price + mean.income - root.price * mean.cash_growth)[0] / sizes.clip(1e-12)

    @cached_property
    def fit(self) -> RelativeReturns:
        return RelativeReturns.joined([*self.batches(FIT, "Drawing scenarios to fit")])

    @cached_property
    def tuning(self) -> RelativeReturns:
        return RelativeReturns.joined([*self.batches(TUNING, "Drawing scenarios to tune")])

    def batches(self, purpose: int, step: str) -> Iterator[RelativeReturns]:
        check_room("scenarios", self.drawn, 20 * len(self.universe.securities))
        work = partial(_relative, self._recipe, self.universe.index_par, self.small.sizes(0)[0])
        found = parallel_map(self.executor, partial(work, self._size), self._seeds(purpose))
        return iter(with_progress(found, step, BATCHES, self.progress))

    def tree(self) -> Tree:
        """The scenarios of `fit`, as the builder takes them."""
        parts = [_drawn(self._recipe, self._size, seed) for seed in self._seeds(FIT)]
        arrays: dict[str, Any] = {
            n: np.concatenate([getattr(e, n) for e in parts]) for n, _ in parts[0].arrays()
        }
        arrays["probability"] = arrays["probability"] / BATCHES
        own, end = self.universe.tree, replace(replace(parts[0], **arrays), rating=None)
        return replace(own, stages=(own.stages[0], end))

    @property
    def _recipe(self) -> TreeSpec:
        assert self.small.recipe is not None
        return self.small.recipe

    @property
    def _size(self) -> int:
        """Of a batch. Sobol points are most even in powers of two."""
        usual = np.clip(_CELLS / len(self.universe.securities), *_USUAL)
        return 2 ** int(np.ceil(np.log2((self.scenarios or usual) / BATCHES)))

    @property
    def drawn(self) -> int:
        """The scenarios of a set, after rounding up."""
        return self._size * BATCHES

    def _seeds(self, purpose: int) -> list[Seed]:
        return [(self.seed, purpose, number) for number in range(BATCHES)]


def _drawn(recipe: TreeSpec, count: int, seed: Seed) -> Stage:
    generator = recipe.generator
    return generator.grow(1, generator.start(), recipe.exact_sampler(1, seed, count)).stage


def _relative(
    recipe: TreeSpec, index_par: Floats, sizes: Floats, count: int, seed: Seed
) -> RelativeReturns:
    end = _drawn(recipe, count, seed)
    values = end.price + end.income
    index = values @ index_par
    relative = (values / sizes.clip(1e-12) / index[:, None]).astype(np.float32)
    return RelativeReturns(relative, end.cash_growth / index, end.probability)
