"""How each kind of asset passes through a period: government bonds, single issuers, and pools.

A book carries a state at each node, and turns the parents' states and the children's draws into
the children's prices, income and states. Every array here has a row per node.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scenario_trees.arrays import Flags, Floats, Ints
from scenario_trees.credit.migration import Migration
from scenario_trees.instruments.period import Outcome, Period
from scenario_trees.sampling.draws import Draws

State = dict[str, np.ndarray]


@dataclass(frozen=True)
class Advance:
    price: Floats
    income: Floats
    state: State
    rating: Ints | int
    """As in `Stage.rating`."""
    moves: Floats | None = None
    """(parents, ratings, ratings + 1): the expected number of issuers or pools that moved. Pools
    that start in one rating count as one."""
    correction: Floats | None = None
    """(parents, assets): the relative change that made each asset's expected value exact."""


class RatingState:
    """Where a bond stands: its rating and, if it drops its offset on migrating, whether it has.

    Standings 0 to K - 1 are the ratings with the offset. If offsets are dropped, K to 2K - 1 are
    the ratings without it. Default comes last.
    """

    def __init__(self, factor_of_rating: Sequence[int], drop_offset: bool) -> None:
        self.ratings, self._drop = len(factor_of_rating), drop_offset
        offsets = (True, False) if drop_offset else (True,)
        self.curves = [(factor, offset) for offset in offsets for factor in factor_of_rating]
        self.default = len(self.curves)
        self.rating = np.append(np.arange(self.default) % self.ratings, self.ratings)

    def after(self, standing: Ints, rating: Ints) -> Ints:
        moved = self._drop & (rating != standing)
        return np.where(rating == self.ratings, self.default, rating + self.ratings * moved)

    def matrix(self, by_rating: Floats) -> Floats:
        """Transition matrices (..., ratings, ratings + 1), restated between standings."""
        if not self._drop:
            return by_rating
        rows = np.arange(self.default)[:, None]
        wide = np.zeros((*by_rating.shape[:-2], self.default, self.default + 1))
        columns = self.after(rows, np.arange(self.ratings + 1))
        wide[..., rows, columns] = by_rating[..., self.rating[:-1], :]
        return wide


class InstrumentGroup(ABC):
    assets: Ints
    curves: Sequence[tuple[int, bool]]

    @abstractmethod
    def opening(self) -> State:
        """The state at the root."""

    @abstractmethod
    def advance(
        self, period: Period, migration: Migration, parents: State, draws: Draws, outcome: Outcome
    ) -> Advance: ...


class GovernmentBook(InstrumentGroup):
    def __init__(self, assets: Ints) -> None:
        self.assets, self.curves = assets, [(0, True)]

    def opening(self) -> State:
        return {}

    def advance(
        self, period: Period, migration: Migration, parents: State, draws: Draws, outcome: Outcome
    ) -> Advance:
        return Advance(period.prices(outcome)[0], period.promised(outcome), {}, -1)


class IssuerBook(InstrumentGroup):
    """Bonds of single issuers. `issuer` numbers each bond's; `ratings` is each issuer's today."""

    def __init__(self, assets: Ints, issuer: Ints, ratings: Ints, standing: RatingState) -> None:
        self.assets, self.curves = assets, standing.curves
        self._issuer, self._ratings, self._standing = issuer, ratings, standing

    def opening(self) -> State:
        ratings = self._ratings[None].astype(np.int8)
        return {"rating": ratings, "standing": ratings, "face": np.ones((1, len(self.assets)))}

    def advance(
        self, period: Period, migration: Migration, parents: State, draws: Draws, outcome: Outcome
    ) -> Advance:
        children, default = len(draws.probability), self._standing.default
        was = np.repeat(parents["standing"], children, axis=0)
        now = self._standing.after(was, draws.ratings).astype(np.int8)
        before, after = was[:, self._issuer], now[:, self._issuer]
        prices, promised = period.prices(outcome), period.promised(outcome)
        alive, failed = after != default, (after == default) & (before != default)
        price, income = _pick(prices, after) * alive, promised * alive
        face, correction = np.repeat(parents["face"], children, axis=0), None
        if draws.default_draws is None:
            on_default = period.expected_default_cash(outcome, _pick(prices, before), promised)
            income += on_default * failed
            odds = self._standing.matrix(migration.matrix)
            odds = np.vstack([odds, np.zeros(default + 1)])[parents["standing"][:, self._issuer]]
            wanted = np.einsum("pas,spa->pa", odds[..., :-1], draws.mean(prices))
            wanted += odds[..., :-1].sum(axis=-1) * draws.mean(promised)
            wanted += odds[..., -1] * draws.mean(on_default)
            correction, change = _to_exact_mean(price + income, alive, wanted, draws)
            face *= 1 + change
        else:
            node, asset = np.nonzero(failed)
            income[node, asset] = period.drawn_default_cash(
                outcome.cash_state[node],
                asset,
                prices[before[node, asset], node, asset],
                draws.default_draws[node, self._issuer[asset]],
            )
        return Advance(
            price * face,
            income * face,
            {"rating": draws.ratings, "standing": now, "face": face},
            draws.ratings[:, self._issuer],
            self._moves(parents["rating"], draws),
            correction,
        )

    def _moves(self, ratings: Ints, draws: Draws) -> Floats:
        parents, size = len(ratings), self._standing.ratings + 1
        ends = draws.ratings.reshape(parents, len(draws.probability), -1)
        cell = ((np.arange(parents)[:, None] * size + ratings) * size)[:, None] + ends
        weight = np.broadcast_to(draws.probability[:, None], ends.shape)
        counts = np.bincount(cell.ravel(), weight.ravel(), parents * size**2)
        return counts.reshape(parents, size, size)[:, :-1].astype(float)


class PoolBook(InstrumentGroup):
    """Classes of many issuers. A unit of one is a fixed set of bonds, whose ratings spread out.

    Pools that start in one rating move alike, so the state is one mix of standings for each.
    """

    def __init__(self, assets: Ints, ratings: Ints, standing: RatingState) -> None:
        self.assets, self.curves = assets, standing.curves
        self._ratings, self._standing = ratings, standing
        self._starts, self._mix_of = np.unique(ratings, return_inverse=True)

    def opening(self) -> State:
        return {"mix": np.eye(self._standing.default)[self._starts][None]}

    def advance(
        self, period: Period, migration: Migration, parents: State, draws: Draws, outcome: Outcome
    ) -> Advance:
        shares = migration.conditional(draws.systematic)
        if draws.default_draws is None:
            shares = _with_exact_mean(shares, migration.matrix, draws)
        step = self._standing.matrix(shares)
        was = np.repeat(parents["mix"], len(draws.probability), axis=0)
        now = was @ step
        prices, promised = period.prices(outcome), period.promised(outcome)
        failing = (was * step[:, None, :, -1]).transpose(2, 0, 1)[..., self._mix_of]
        surviving = now[..., :-1].transpose(2, 0, 1)[..., self._mix_of]
        on_default = period.expected_default_cash(outcome, prices, promised)
        held = parents["mix"].sum(axis=1) @ np.eye(self._standing.ratings)[self._rating_of]
        return Advance(
            np.einsum("sna,sna->na", surviving, prices),
            surviving.sum(axis=0) * promised + (failing * on_default).sum(axis=0),
            {"mix": now[..., :-1]},
            self._ratings,
            held[..., None] * draws.mean(shares.swapaxes(0, 1)).swapaxes(0, 1),
        )

    @property
    def _rating_of(self) -> Ints:
        return self._standing.rating[:-1]


def _pick(prices: Floats, standing: Ints) -> Floats:
    """Each bond's price in its own standing; that of a defaulted bond means nothing."""
    return np.take_along_axis(prices, np.minimum(standing, len(prices) - 1)[None], axis=0)[0]


def _to_exact_mean(
    values: Floats, alive: Flags, wanted: Floats, draws: Draws
) -> tuple[Floats, Floats]:
    """The relative changes, by parent and by node, that give `values` the mean `wanted`.

    Survivors bear them, unless there is none or they would be left with nothing. Then all do.
    """
    total, surviving = draws.mean(values), draws.mean(values * alive)
    gap = wanted - total
    shared = (surviving <= 0) | (surviving + gap <= 0)
    base = np.where(shared, total, surviving)
    correction = np.divide(gap, base, out=np.zeros_like(gap), where=base > 0)
    children = len(draws.probability)
    bears = alive | np.repeat(shared, children, axis=0)
    return correction, np.repeat(correction, children, axis=0) * bears


def _with_exact_mean(shares: Floats, matrix: Floats, draws: Draws) -> Floats:
    """Rescale the children's migration so that under each parent it averages to `matrix`."""
    children, stay = len(draws.probability), np.arange(len(matrix))
    shares = shares.reshape(-1, children, *matrix.shape)
    mean = np.einsum("c,pckm->pkm", draws.probability, shares)[:, None]
    scaled = shares * (matrix / np.maximum(mean, 1e-200)) + matrix * (mean < 1e-200)
    scaled[..., stay, stay] = 0
    scaled[..., stay, stay] = 1 - scaled.sum(axis=-1)
    if (staying := scaled[..., stay, stay]).min() < 0:
        # Too many would move in some child: lean that parent's children towards the mean.
        over = np.maximum(-staying.min(axis=1, keepdims=True), 0)
        lean = (over / np.maximum(over + matrix[stay, stay], 1e-300))[..., None]
        scaled = np.maximum((1 - lean) * scaled + lean * matrix, 0)
    return scaled.reshape(-1, *matrix.shape)
