"""What a sampler is told about a step, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.credit.migration import Migration

Seed = tuple[int, ...]
"""The user's seed, then numbers that say what the draws are for. Each gives its own streams."""


def streams(seed: Seed, count: int) -> list[np.random.Generator]:
    """Independent generators. One for each kind of draw makes results free of the block size."""
    sequence = np.random.SeedSequence(seed[0], spawn_key=seed[1:])
    return [np.random.default_rng(child) for child in sequence.spawn(count)]


@dataclass(frozen=True)
class Draws:
    """The children of a block of parents. Arrays have a row per child, siblings together."""

    probability: Floats
    """(children,): the same under every parent."""
    market: Floats
    """The market model's normals."""
    credit: Floats
    """The copula's normals, as drawn. `Migration.factors` adds what the credit cycle carries."""
    ratings: Ints
    """(nodes, issuers): the ratings that single issuers end in."""
    default_draws: Floats | None
    """(nodes, issuers, 2): uniforms for default time and recovery. None asks for their means, and
    for each asset's expected value under each parent to be made exact."""
    rare: int = 0
    """So many of the last children are given to rare events, whatever the credit factors."""
    specific: Floats | None = None
    """(nodes, `Step.specific`) standard normals, if there are any."""

    def take(self, rows: slice) -> "Draws":
        """Those of some whole paths."""
        assert self.default_draws is not None
        arrays = self.market[rows], self.credit[rows], self.ratings[rows], self.default_draws[rows]
        specific = None if self.specific is None else self.specific[rows]
        return Draws(self.probability, *arrays, specific=specific)

    def mean(self, values: Floats) -> Floats:
        """Averages over siblings, for `values` with the nodes on the last axis but one."""
        shape = (*values.shape[:-2], -1, len(self.probability), values.shape[-1])
        return self.probability @ values.reshape(shape)


@dataclass(frozen=True, eq=False)
class Step:
    """What one step draws at each node: the copula's normals, and then the market's."""

    migration: Migration
    turn: Floats
    """A rotation: the market's normals @ `turn` are the model's. Those that matter come first."""
    major: int
    """How many of them explain nearly all of the assets' market risk."""
    shocks: Floats
    """(factors, market's normals): rows of length 1 that give the shocks which the model names."""
    link: Floats | None = None
    """The row that gives the first credit factor, if that moves with the market."""
    jump_frequency: float = 0.0
    """The mean number of jumps in the step. The model's last normal draws any."""
    specific: int = 0
    """How many further normals move the spreads of sectors, issuers and single bonds."""

    @property
    def credit_dimensions(self) -> int:
        return self.migration.copula.dimensions - (self.link is not None)

    @property
    def dimensions(self) -> int:
        return self.credit_dimensions + len(self.turn)

    @property
    def minor(self) -> int:
        """How many credit factors there are after the first."""
        return self.migration.copula.factors - 1

    @cached_property
    def places(self) -> Ints:
        """Each normal's place in order of weight: the major ones of the market, the first credit
        factor and the t copula's, the rest of the market's, and then the `minor` credit factors.
        """
        minor = np.arange(self.credit_dimensions) - (self.link is None)
        credit = np.where((minor >= 0) & (minor < self.minor), 3, 1)
        market = 2 * (np.arange(len(self.turn)) >= self.major)
        return np.append(credit, market).argsort(kind="stable").argsort()

    def split(self, normals: Floats) -> tuple[Floats, Floats]:
        """The market model's normals and the copula's, from `dimensions` on the last axis."""
        credit, market = np.split(normals, [self.credit_dimensions], axis=-1)
        if self.link is not None:
            credit = np.concatenate([(market @ self.link)[..., None], credit], axis=-1)
        return market @ self.turn, credit

    def pooled(self, normals: Floats) -> Draws:
        """For paths with no single issuer, from (paths, dimensions)."""
        none = np.zeros((len(normals), 0, 2))
        return Draws(np.ones(1), *self.split(normals), none[..., 0].astype(np.int8), none)

    def with_specific(self, draws: Draws, random: np.random.Generator) -> Draws:
        """With independent moves for sectors, issuers and bonds, if there are any."""
        if not self.specific:
            return draws
        return replace(draws, specific=random.standard_normal((len(draws.market), self.specific)))

    def drawn(
        self,
        normals: Floats,
        before: Ints,
        own: np.random.Generator,
        default: np.random.Generator,
        sharing: Ints,
        known: Floats | None = None,
    ) -> Draws:
        """Equally likely children, from (parents, children, dimensions) and issuers' own draws.

        Each child has the credit events of the sibling that `sharing` names.
        """
        (market, credit), copula = self.split(normals), self.migration.copula
        common = self.migration.given(known).factors(credit[:, : sharing.max() + 1])
        shape = (*common.shape[:2], before.shape[1])
        ratings = self.migration.move(
            before[:, None], copula.latent(common, own.standard_normal(shape))
        )
        uniforms = default.random((*shape, 2))
        uniforms[..., 1] = copula.tied(common, uniforms[..., 1])
        if shape[1] < len(sharing):
            ratings, uniforms = ratings[:, sharing], uniforms[:, sharing]
        chances = np.full(len(sharing), 1 / len(sharing))
        return Draws(
            chances, by_child(market), by_child(credit), by_child(ratings), by_child(uniforms)
        )


class Sampler(Protocol):
    children: int

    def __call__(self, issuer_ratings: Ints, known: Floats | None = None) -> Draws:
        """Draw the children of the next parents in order, given their (parents, issuers).

        `known` (parents, dimensions) is the part of the credit factors that they already know.
        """
        ...


SamplerMaker = Callable[[Step, Ints], Sampler]
"""From a step, and the (parents, issuers) ratings of the whole stage that takes it."""


def by_child(values: np.ndarray) -> np.ndarray:
    """(parents, children, ...) to (nodes, ...)."""
    return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])


def with_exact_shares(shares: Floats, matrix: Floats, stay: Ints, probability: Floats) -> Floats:
    """Rescale a pool's migration from the ratings `stay`, so that siblings average to `matrix`.

    That is one for all parents, or one for each.
    """
    shape, matrix = matrix.shape[-2:], matrix[..., None, :, :]
    rows, shares = np.arange(len(stay)), shares.reshape(-1, len(probability), *shape)
    mean = np.einsum("c,pckm->pkm", probability, shares)[:, None]
    scaled = shares * (matrix / np.maximum(mean, 1e-200)) + matrix * (mean < 1e-200)
    scaled[..., rows, stay] = 0
    scaled[..., rows, stay] = 1 - scaled.sum(axis=-1)
    if (staying := scaled[..., rows, stay]).min() < 0:
        # Too many would move in some child: lean that parent's children towards the mean.
        over = np.maximum(-staying.min(axis=1, keepdims=True), 0)
        lean = (over / np.maximum(over + matrix[..., rows, stay], 1e-300))[..., None]
        scaled = np.maximum((1 - lean) * scaled + lean * matrix, 0)
    return scaled.reshape(-1, *shape)
