"""What a sampler is told about a step, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass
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
class Step:
    """The law of one period."""

    shock_root: Floats
    """(factors + 1, dimensions): turns independent normals into the shocks to the factors and to
    the short rate's integral. The dimensions that move the assets most come first."""
    major: int
    """How many dimensions explain nearly all of the assets' market risk."""
    migration: Migration
    issuer_ratings: Ints
    """(parents, issuers), for the whole stage."""

    @property
    def dimensions(self) -> int:
        """Normals for one child: the market's, with the common credit factor after the major."""
        return self.shock_root.shape[1] + 1

    def split(self, normals: Floats) -> tuple[Floats, Floats]:
        """Market shocks and the credit factor, from `dimensions` normals on the last axis."""
        shocks = np.delete(normals, self.major, axis=-1) @ self.shock_root.T
        return shocks, normals[..., self.major]


@dataclass(frozen=True)
class Draws:
    """The children of a block of parents. Arrays have a row per child, siblings together."""

    probability: Floats
    """(children,): the same under every parent."""
    shocks: Floats
    systematic: Floats
    ratings: Ints
    """(nodes, issuers): the ratings that single issuers end in."""
    default_draws: Floats | None
    """(nodes, issuers, 2): uniforms for default time and recovery. None asks for their means, and
    for each asset's expected value under each parent to be made exact."""

    def mean(self, values: Floats) -> Floats:
        """Averages over siblings, for `values` with the nodes on the last axis but one."""
        shape = (*values.shape[:-2], -1, len(self.probability), values.shape[-1])
        return self.probability @ values.reshape(shape)


class Sampler(Protocol):
    children: int

    def __call__(self, issuer_ratings: Ints) -> Draws:
        """Draw the children of the next parents in order, given their (parents, issuers)."""
        ...


SamplerMaker = Callable[[Step], Sampler]


def by_child(values: np.ndarray) -> np.ndarray:
    """(parents, children, ...) to (nodes, ...)."""
    return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])
