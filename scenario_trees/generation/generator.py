"""The model of bonds, market and credit that turns a sampler's draws into a stage of nodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from threadpoolctl import ThreadpoolController

from scenario_trees.arrays import Floats, Ints
from scenario_trees.credit.credit import Credit
from scenario_trees.credit.seniority import Recoveries
from scenario_trees.dynamics.cash import CashAccount
from scenario_trees.dynamics.factors import Factors
from scenario_trees.generation.tree import Stage
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.groups import (
    GovernmentBook,
    InstrumentGroup,
    IssuerBook,
    PoolBook,
    RatingState,
    State,
)
from scenario_trees.instruments.period import Outcome, Period
from scenario_trees.instruments.pricing import Pricer
from scenario_trees.instruments.universe import Universe
from scenario_trees.market.market import Market
from scenario_trees.sampling.draws import SamplerMaker, Step

BLOCK_CELLS = 40_000
"""Nodes times assets worked on at once: enough to keep NumPy busy, few enough for the cache."""

_ONE_THREAD = ThreadpoolController().wrap(limits=1, user_api="blas")
"""The blocks are too small to share: BLAS threads would only wait on each other."""


@dataclass(frozen=True)
class Growth:
    """A new stage, the state needed to grow on from it, and how its credit draws came out."""

    stage: Stage
    state: State
    moves: Floats
    """(parents, ratings, ratings + 1): the expected number of issuers and pools that moved."""
    corrections: Floats
    """The relative changes, other than zero, that made bonds' expected values exact."""


class ScenarioGenerator:
    """`times` are the stages' times in years, from zero. `held_still` is as for `Factors`."""

    def __init__(
        self,
        bonds: Sequence[Bond],
        market: Market,
        credit: Credit,
        times: Sequence[float],
        held_still: bool = False,
    ) -> None:
        self.market, self.credit, self.times = market, credit, tuple(times)
        self.universe = universe = Universe(bonds, credit.matrix.ratings)
        self.factors = Factors(market, universe.scale, held_still)
        self.recoveries = Recoveries(bonds, credit.recoveries)
        self._own_factor = np.array([*self.factors.of_rating, 0])[universe.rating]
        self.pricer = Pricer(bonds, market.as_of, self.factors, self._own_factor)
        self._books = self._make_books()
        self.migrations = [
            credit.migration(credit.matrix.over(years) if universe.scale else _NONE)
            for years in np.diff(times)
        ]

    def period(self, number: int, assets: Ints, curves: Sequence[tuple[int, bool]]) -> Period:
        """The one that ends at stage `number`."""
        start, end = self.times[number - 1 : number + 1]
        timing = self.credit.default_timing
        return Period(self.pricer, self.recoveries, timing, assets, curves, start, end)

    @cached_property
    def _periods(self) -> list[list[Period]]:
        return [
            [self.period(number, book.assets, book.curves) for book in self._books]
            for number in range(1, len(self.times))
        ]

    def root(self) -> tuple[Stage, State]:
        state: State = {
            "x": np.zeros((1, len(self.factors.names))),
            "rating": np.zeros((1, 0), dtype=np.int8),
        }
        for book in self._books:
            state |= book.opening()
        price = self.pricer.today[None]
        stage = Stage(
            0.0,
            np.zeros(1, dtype=int),
            np.ones(1),
            np.ones(1),
            price,
            np.zeros_like(price),
            rating=self.universe.rating[None],
            rates=self.factors.levels(0.0)[None],
        )
        return stage, state

    @_ONE_THREAD
    def grow(
        self, number: int, parents: State, make_sampler: SamplerMaker, cells: int | None = None
    ) -> Growth:
        """Stage `number`, from the state at each node of the stage before, `cells` at a time."""
        start, end = self.times[number - 1 : number + 1]
        migration, cash = self.migrations[number - 1], CashAccount(self.factors, start, end)
        sampler = make_sampler(Step(*self.shock_root(number), migration, parents["rating"]))
        count, children, assets = len(parents["x"]), sampler.children, len(self._own_factor)
        nodes = count * children
        probability, growth = np.empty(nodes), np.empty(nodes)
        price, income = np.empty((nodes, assets)), np.empty((nodes, assets))
        rating = np.empty((nodes, assets), dtype=np.int8)
        x = np.repeat(self.factors.expected(start, end, parents["x"]), children, axis=0)
        moves = np.zeros((count, *migration.matrix.shape))
        states, corrections = [], [np.zeros(0)]
        size = max((cells or BLOCK_CELLS) // (children * assets), 1)
        for first in range(0, count, size):
            block = {key: value[first : first + size] for key, value in parents.items()}
            rows = slice(first * children, (first + size) * children)
            draws = sampler(block["rating"])
            x[rows] += draws.shocks[:, :-1]
            opening_rate = np.repeat(block["x"][:, 0], children)
            outcome = Outcome(x[rows], np.column_stack([opening_rate, draws.shocks[:, -1]]))
            probability[rows] = np.tile(draws.probability, len(block["x"]))
            growth[rows] = cash.growth(outcome.cash_state)
            state: State = {"x": outcome.x, "rating": draws.ratings}
            for book, period in zip(self._books, self._periods[number - 1], strict=True):
                advance = book.advance(period, migration, block, draws, outcome)
                columns = book.assets if len(self._books) > 1 else slice(None)
                price[rows, columns], income[rows, columns] = advance.price, advance.income
                rating[rows, columns] = advance.rating
                state |= advance.state
                if advance.moves is not None:
                    moves[first : first + size] += advance.moves
                if advance.correction is not None:
                    corrections.append(advance.correction[advance.correction != 0])
            if number < len(self.times) - 1:
                states.append(state)
        parent, rates = np.repeat(np.arange(count), children), x + self.factors.levels(end)
        stage = Stage(end, parent, probability, growth, price, income, rating=rating, rates=rates)
        joined = {key: np.concatenate([each[key] for each in states]) for key in parents if states}
        return Growth(stage, joined, moves, np.concatenate(corrections))

    def shock_root(self, number: int) -> tuple[Floats, int]:
        """`Step.shock_root` and `Step.major` for the period that ends at stage `number`."""
        years = self.times[number] - self.times[number - 1]
        covariance = self.factors.shock_covariance(years)
        deviation = np.sqrt(np.diag(covariance))
        scale = np.where(deviation > 0, deviation, 1)
        values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
        kept = values > 1e-12
        root = deviation[:, None] * vectors[:, kept] * np.sqrt(values[kept])
        # Turn to the principal components of the assets' returns, with duration as exposure.
        exposure = np.zeros((len(self._own_factor), len(covariance)))
        exposure[:, 0] = self.pricer.duration
        exposure[np.arange(len(exposure)), self._own_factor] = self.pricer.duration
        exposure = np.vstack([exposure / exposure.max(), 1e-3 * np.eye(len(covariance))])
        _, sizes, turn = np.linalg.svd(exposure @ root, full_matrices=False)
        root = root @ turn.T
        # Linear algebra libraries differ in the signs that they pick, and seeds should not.
        root *= np.sign(root[np.abs(root).argmax(axis=0), np.arange(root.shape[1])])
        return root, int((sizes > 0.01 * sizes.max(initial=0)).sum())

    def _make_books(self) -> list[InstrumentGroup]:
        universe = self.universe
        government: Ints = np.flatnonzero(universe.rating < 0)
        books: list[InstrumentGroup] = [GovernmentBook(government)] if len(government) else []
        if not universe.scale:
            return books
        standing = RatingState(self.factors.of_rating, self.credit.spread_offset == "drop")
        if len(universe.singles):
            books.append(
                IssuerBook(universe.singles, universe.issuer, universe.issuer_rating, standing)
            )
        if len(universe.pools):
            books.append(PoolBook(universe.pools, universe.rating[universe.pools], standing))
        return books


_NONE = np.zeros((0, 1))
"""The transition matrix of a world without credit risk."""
