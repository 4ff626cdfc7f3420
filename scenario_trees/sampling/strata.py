"""A node's children, shared out by the number of jumps that they have."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from scenario_trees.arrays import Floats, Ints
from scenario_trees.sampling.draws import Draws, Seed, Step, by_child
from scenario_trees.sampling.plain import UnbiasedSampler

LEAST_CHILDREN = 3
"""With fewer, a matched tree has no branch for the jump."""
_FLATTEN = 0.4
"""Children go by probability to this power. The tail is in the jumps, so they get extra."""
_NEGLIGIBLE, _LEAST_SCORED = 1e-5, 8


@dataclass(frozen=True, eq=False)
class SpreadLaw:
    """How log spreads move in one step. The market's last normal decides the jumps, if any."""

    chances: Floats
    """Of 0, 1, 2 and more jumps."""
    size: Callable[[Floats], Floats]
    """What the jumps add, from their normals."""
    variance: float
    """Of that."""
    shocks: Floats
    """(shocks, the model's normals): those to the log spreads first, and to integrals last."""
    factors: int
    """How many of them are not to integrals."""
    means: Floats
    """By spread, the mean of the factor by which the step multiplies it."""

    @property
    def jumps(self) -> bool:
        return len(self.chances) > 1


@dataclass(frozen=True)
class Stratum:
    """`children` with `count` jumps. The first and last also stand for the counts beyond them."""

    count: int
    children: int
    probability: float
    beyond: float
    """The probability of the strata with more jumps."""


def strata(chances: Floats, children: int, least: int = LEAST_CHILDREN) -> list[Stratum]:
    """By Sainte-Laguë's rule. The second likeliest count has a child if there are `least`."""
    votes = (chances * (chances > _NEGLIGIBLE)) ** _FLATTEN
    ranked = np.argsort(-votes, kind="stable")
    quotients = votes[:, None] / (2 * np.arange(children) + 1)
    # The likeliest count needs a pair before any other has a child, or rates would not move.
    quotients[ranked[0], : least - 1] = np.inf
    quotients[ranked[1:2], 0] = 1e9
    quotients[ranked[max(children // 2, 2) :]] = 0
    won = np.argsort(-quotients.ravel(), kind="stable")[:children] // children
    counts, given = np.unique(won, return_counts=True)
    shares = np.add.reduceat(chances, np.append(0, counts[1:]))
    beyond = np.append(np.cumsum(shares[::-1])[-2::-1], 0)
    return [*map(Stratum, counts.tolist(), given.tolist(), shares.tolist(), beyond.tolist())]


def jump_normals(beyond: float, probability: float, places: Floats) -> Floats:
    """The normals at `places`, from 0 to 1, in a band of that `probability` below `beyond`."""
    return np.asarray(-ndtri((beyond + probability * (1 - places)).clip(1e-300, 1 - 1e-16)))


class StratifiedSampler:
    """For scoring a plan. Each child is an exact draw from its stratum, so means are unbiased."""

    def __init__(
        self, step: Step, issuer_ratings: Ints, seed: Seed, children: int, law: SpreadLaw
    ) -> None:
        self.children = children
        self._strata = strata(law.chances, children, _LEAST_SCORED)
        self._samplers = [
            UnbiasedSampler(step, issuer_ratings, (*seed, each.count), each.children)
            for each in self._strata
        ]

    def __call__(self, issuer_ratings: Ints, known: Floats | None = None) -> Draws:
        parts = [sampler(issuer_ratings, known) for sampler in self._samplers]
        if len(parts) == 1:
            return parts[0]
        for part, each in zip(parts, self._strata, strict=True):
            places = ndtr(part.market[:, -1])
            part.market[:, -1] = jump_normals(each.beyond, each.probability, places)

        def joined(name: str) -> np.ndarray:
            arrays = ((getattr(part, name), len(part.probability)) for part in parts)
            shaped = [e.reshape(len(issuer_ratings), n, *e.shape[1:]) for e, n in arrays]
            return by_child(np.concatenate(shaped, axis=1))

        names = [name for name, value in vars(parts[0]).items() if np.ndim(value) > 1]
        chances = [np.full(e.children, e.probability / e.children) for e in self._strata]
        arrays: dict[str, Any] = {name: joined(name) for name in names}
        return replace(parts[0], probability=np.concatenate(chances), **arrays)
