"""The one step of market, credit and instruments: stored as a tree, as paths, or not at all."""

from __future__ import annotations

import copy
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from threadpoolctl import ThreadpoolController

from scenario_trees.arrays import Flags, Floats, Ints, Own
from scenario_trees.credit.cycle import CreditCycle
from scenario_trees.credit.migration import Migration
from scenario_trees.credit.step_loadings import StepMatrices
from scenario_trees.dynamics.fat_tailed import fat_tailed_in
from scenario_trees.dynamics.model import MarketModel, MarketState
from scenario_trees.errors import InputError
from scenario_trees.generation.migrations import (
    credit_with_spreads,
    cycle_migrations,
    independent_migrations,
)
from scenario_trees.generation.rotation import step_of
from scenario_trees.generation.stage import NodeQuotes, Stage
from scenario_trees.instruments.fair_calls import make_fair
from scenario_trees.instruments.fixed import FixedBonds
from scenario_trees.instruments.instrument import Advance, CreditEvents
from scenario_trees.instruments.universe import Universe
from scenario_trees.memory import remembered
from scenario_trees.sampling.draws import Draws, SamplerMaker, Step

BLOCK_CELLS = 40_000
"""Nodes times assets worked on at once: enough to keep NumPy busy, few enough for the cache."""

_ONE_THREAD = ThreadpoolController().wrap(limits=1, user_api="blas")
"""The blocks are too small to share: BLAS threads would only wait on each other."""


@dataclass(frozen=True, eq=False)
class Nodes:
    """All that a block of nodes carries into the next step."""

    market: MarketState
    ratings: Ints
    """(nodes, issuers)"""
    own: Sequence[Own]
    """By instrument."""
    cycle: Floats
    """What `CreditCycle` carries. It has no columns if steps are independent."""

    def __len__(self) -> int:
        return len(self.ratings)

    def take(self, nodes: Ints | slice) -> Nodes:
        own = [{key: value[nodes] for key, value in each.items()} for each in self.own]
        return Nodes(self.market.take(nodes), self.ratings[nodes], own, self.cycle[nodes])

    @staticmethod
    def joined(blocks: Sequence[Nodes]) -> Nodes:
        x, cash = zip(*((each.market.x, each.market.cash_growth) for each in blocks), strict=True)
        market = replace(blocks[0].market, x=np.concatenate(x), cash_growth=np.concatenate(cash))
        own = [
            {key: np.concatenate([each[key] for each in parts]) for key in parts[0]}
            for parts in zip(*(block.own for block in blocks), strict=True)
        ]
        ratings, cycle = zip(*((each.ratings, each.cycle) for each in blocks), strict=True)
        return Nodes(market, np.concatenate(ratings), own, np.concatenate(cycle))


@dataclass(frozen=True, eq=False)
class Arrival:
    """`nodes`, with (nodes, assets) prices there, and the income and cash growth on the way."""

    nodes: Nodes
    price: Floats
    income: Floats
    cash_growth: Floats
    advances: Sequence[Advance] = ()


@dataclass(frozen=True)
class Growth:
    """A new stage, the nodes from which to grow on, and how its credit draws came out."""

    stage: Stage
    nodes: Nodes
    """Those of the horizon are not kept, and its parents stand here."""
    moves: Floats
    """(parents, ratings, ratings + 1): the expected number of issuers and pools that moved."""
    corrections: Floats
    """The relative changes, other than zero, that made bonds' expected values exact."""


class ScenarioGenerator:
    """Step `number` ends at `times[number]`, in years. `matrices` replace the credit model's."""

    def __init__(
        self,
        universe: Universe,
        model: MarketModel,
        times: Sequence[float],
        matrices: StepMatrices | None = None,
    ) -> None:
        self.universe, self.model, self.times = universe, model, tuple(times)
        self.market, self.credit = model.market, universe.credit
        self.instruments = universe.instruments(model)
        self._by_notional = np.array([each.by_notional for each in universe.securities])
        matrices = matrices or self._step_matrices
        self._core, held = fat_tailed_in(model), [each for _, each in self.instruments]
        self.cycle: CreditCycle | None = None
        if self._core and universe.scale:
            links = credit_with_spreads(model, self.times)
            found = cycle_migrations(universe, self._core, held, self.times, matrices, links)
            self.migrations, self.cycle = found
        else:
            self.migrations = independent_migrations(universe, matrices(times))
        for each in held:
            if isinstance(each, FixedBonds):
                make_fair(each, self.times)
        self.specific = 0 if (own := held[0].group.specific) is None else own.shape[0]
        self.prices = self._by_asset(1, [e.value(model.start()) for _, e in self.instruments])[0]

    def without_migration(self) -> ScenarioGenerator:
        """The same, except that every pool keeps its rating."""
        other, size = copy.copy(self), len(self.universe.scale)
        other.migrations = [Migration(np.eye(size, size + 1), e.copula) for e in self.migrations]
        return other

    @remembered
    def draws_of(self, number: int, rotated: bool) -> Step:
        """What a step draws. If `rotated`, the normals that move the assets most come first."""
        held, migration = [e for _, e in self.instruments if rotated], self.migrations[number - 1]
        step = step_of(self.model, self.times[number - 1], self.times[number], migration, held)
        return replace(step, specific=self.specific)

    def known(self, number: int, market: MarketState, cycle: Floats) -> Floats | None:
        """The part of a step's credit factors that the nodes which begin it already know."""
        if self.cycle is None or self._core is None:
            return None
        tied = self.cycle.ties[number - 1]
        return self.cycle.known(number, cycle, self._core.spread_level(market) if tied else 0.0)

    def credit_factors(self, normals: Sequence[tuple[Floats, Floats]]) -> Iterator[Floats]:
        """Each step's, along whole paths, from its normals for the market and for the copula."""
        nodes = np.zeros(len(normals[0][0]), dtype=int)
        state, carried = self.model.start(), self._no_cycle
        for number, (market, credit) in enumerate(normals, start=1):
            known = self.known(number, state, carried)
            yield self.migrations[number - 1].given(known).factors(credit)
            if self.cycle:
                carried = self.cycle.carried(number, carried, credit)
                if self.cycle.ties[number:].any():
                    state = state.take(nodes) if number == 1 else state
                    state = self.model.step(state, self.times[number], market)

    def default_chances(self, own_spreads: bool = True) -> Floats:
        """(obligors,): of a default by the horizon, for single issuers and then pools."""
        chances = np.zeros(self.migrations[0].matrices.shape[:2])
        for step in reversed(self.migrations):
            odds = step.matrices if own_spreads else step.matrix
            chances = odds[..., -1] + (odds[..., :-1] @ chances[..., None])[..., 0]
        return chances[self.migrations[0].kind, self.universe.obligor_rating]

    def default_chances_by_asset(self) -> Floats:
        """(assets,): those of their issuers, and zero where there is no credit risk."""
        return np.append(self.default_chances(), 0)[self.universe.obligor]

    def start(self) -> Nodes:
        own = [each.opening() for _, each in self.instruments]
        return Nodes(self.model.start(), self.universe.issuer_rating[None], own, self._no_cycle)

    def step(self, number: int, before: Nodes, draws: Draws) -> Arrival:
        """Move each node by its row of `draws`."""
        after, advances = self.model.step(before.market, self.times[number], draws.market), []
        migration, cycle = self.migrations[number - 1], before.cycle
        if self.cycle:
            migration = migration.given(self.known(number, before.market, cycle))
            cycle = self.cycle.carried(number, cycle, draws.credit)
            draws = replace(draws, credit=migration.factors(draws.credit))
        for (_, each), own in zip(self.instruments, before.own, strict=True):
            events = CreditEvents(each.group, migration, draws, before.ratings)
            advances.append(each.advance(before.market, after, events, own))
        nodes = Nodes(after, draws.ratings, [each.own for each in advances], cycle)
        price = self._by_asset(len(nodes), [each.price for each in advances])
        income = self._by_asset(len(nodes), [each.income for each in advances])
        return Arrival(nodes, price, income, after.cash_growth, advances)

    def paths(self, nodes: Nodes, draws: Iterable[Draws]) -> Iterator[Arrival]:
        """Each date of one path from each node. Income and cash growth are since the first."""
        last = None
        for number, own in enumerate(draws, start=self.times.index(nodes.market.time) + 1):
            now = self.step(number, last.nodes if last else nodes, own)
            if last:
                income = last.income * now.cash_growth[:, None] + now.income
                now = replace(now, income=income, cash_growth=last.cash_growth * now.cash_growth)
            yield (last := now)

    def blocks(self, blocks: Iterable[Sequence[Draws]]) -> Iterator[Arrival]:
        """Only the horizon of each block of paths, from its draws for every step."""
        for draws in blocks:
            start = self.start().take(np.zeros(len(draws[0].market), dtype=int))
            yield deque(self.paths(start, draws), maxlen=1)[0]

    def tree(self, samplers: Iterable[SamplerMaker]) -> Iterator[Growth]:
        """Each stage after the `root`, with the children that its sampler draws."""
        nodes = self.start()
        for number, sampler in enumerate(samplers, start=1):
            yield (growth := self.grow(number, nodes, sampler))
            nodes = growth.nodes

    def root(self) -> Stage:
        one, price, rating = np.ones(1), self.prices[None], self.universe.rating[None]
        rates = self.model.short_rates(self.model.start())
        root = Stage(0.0, np.zeros(1, int), one, one, price, 0 * price, rating=rating, rates=rates)
        return replace(root, alive=self.alive(price))

    def alive(self, price: Floats, advances: Sequence[Advance] = ()) -> Flags | None:
        """A stage's mask, after `advances` or at the root. None if nothing is held by notional."""
        if not self._by_notional.any():
            return None
        runs = np.ones(price.shape, dtype=bool)
        for (columns, _), each in zip(self.instruments, advances, strict=False):
            runs[:, columns] = each.alive
        return np.where(self._by_notional, runs, price > 0)

    @_ONE_THREAD
    def grow(self, number: int, parents: Nodes, make_sampler: SamplerMaker) -> Growth:
        """Stage `number` of a tree, from the nodes of the stage before, a block at a time."""
        universe = self.universe
        sampler = make_sampler(self.draws_of(number, True), parents.ratings)
        children, assets, singles = sampler.children, len(self.prices), universe.singles
        parent = np.repeat(np.arange(len(parents)), children)
        price, income = np.empty((len(parent), assets)), np.empty((len(parent), assets))
        growth, rates = np.empty(len(parent)), np.empty((len(parent), len(self.model.names)))
        rating = np.tile(universe.rating, (len(parent), 1))
        moves = np.zeros((len(parents), *self.migrations[number - 1].matrix.shape))
        kept, corrections = [], [np.zeros(0)]
        alive = np.empty(price.shape, dtype=bool) if self._by_notional.any() else None
        known = self.known(number, parents.market, parents.cycle)
        size = max(BLOCK_CELLS // (children * assets), 1)
        for first in range(0, len(parents), size):
            own = slice(first, first + size)
            rows = slice(own.start * children, own.stop * children)
            draws = sampler(parents.ratings[own], None if known is None else known[own])
            now = self.step(number, parents.take(parent[rows]), draws)
            price[rows], income[rows], growth[rows] = now.price, now.income, now.cash_growth
            if alive is not None:
                alive[rows] = self.alive(now.price, now.advances)
            rates[rows] = self.model.short_rates(now.nodes.market)
            rating[rows, singles] = draws.ratings[:, universe.obligor[singles]]
            moves[own] = _issuer_moves(parents.ratings[own], draws, moves.shape[2])
            for each in now.advances:
                moves[own] += 0 if each.moves is None else each.moves
                if each.correction is not None:
                    corrections.append(each.correction[each.correction != 0])
            kept += [now.nodes] * (number < len(self.times) - 1)
        chances, end = np.tile(draws.probability, len(parents)), self.times[number]
        stage = Stage(end, parent, chances, growth, price, income, rating=rating, rates=rates)
        nodes = Nodes.joined(kept or [parents])
        stage = replace(stage, alive=alive, quotes=self._quotes(nodes, price) if kept else None)
        return Growth(stage, nodes, moves, np.concatenate(corrections))

    def _quotes(self, nodes: Nodes, price: Floats) -> NodeQuotes:
        left = np.ones(price.shape)
        for (columns, each), own in zip(self.instruments, nodes.own, strict=True):
            if isinstance(each, FixedBonds):
                left[:, columns] = each.outstanding(nodes.market.time, own)
        return NodeQuotes(nodes.market, np.divide(price, left, out=0 * price, where=left > 0))

    def _step_matrices(self, times: Sequence[float]) -> list[Floats]:
        if not self.universe.scale:
            return [np.zeros((0, 1))] * (len(times) - 1)
        return [self.credit.matrix.over(end - start) for start, end in pairwise(times)]

    @property
    def _no_cycle(self) -> Floats:
        return np.zeros((1, self.migrations[0].copula.dimensions if self.cycle else 0))

    def _by_asset(self, nodes: int, parts: Sequence[Floats | float]) -> Floats:
        """(nodes, assets), from each instrument's part of it."""
        whole = np.empty((nodes, len(self.universe.securities)))
        for (columns, each), part in zip(self.instruments, parts, strict=True):
            if not np.isfinite(np.sum(part)):
                raise InputError(
                    f"{type(each).__name__} gave a value that is not a number under "
                    f"{type(self.model).__name__}. Check the volatilities and the terms."
                )
            whole[:, columns if len(parts) > 1 else slice(None)] = part
        return whole


def _issuer_moves(before: Ints, draws: Draws, size: int) -> Floats:
    ends = draws.ratings.reshape(len(before), len(draws.probability), before.shape[1])
    cell = ((np.arange(len(before))[:, None] * size + before) * size)[:, None] + ends
    weight = np.broadcast_to(draws.probability[:, None], ends.shape)
    counts = np.bincount(cell.ravel(), weight.ravel(), len(before) * size**2)
    return counts.reshape(len(before), size, size)[:, :-1].astype(float)
