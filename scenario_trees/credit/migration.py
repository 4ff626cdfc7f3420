"""Rating migration by correlated latent variables, as in CreditMetrics.

The lower an obligor's latent variable falls, the worse its new rating. Ratings are numbered from
0, the best, to `default`.
"""

from functools import cached_property

import numpy as np
import scipy  # Its parts load on first use, so a study that is refused never waits for them.
from numpy.typing import ArrayLike

from scenario_trees.arrays import Floats, Ints
from scenario_trees.credit.copula import Copula


class Migration:
    """One step of the transition `matrix` (ratings, ratings + 1). `normals` are the copula's.

    Obligors of one `kind` share an entry of `matrices` and of `tables`, which has their thresholds.
    Here there is one kind, and steps are independent. `CycleMigration` has more, and a memory.
    """

    def __init__(self, matrix: Floats, copula: Copula) -> None:
        self.matrix, self.copula, self.default = matrix, copula, len(matrix)
        worse = worse_than(matrix)
        self.thresholds = scipy.special.ndtri(worse)
        if copula.degrees is not None:
            inside = np.isfinite(self.thresholds)
            self.thresholds[inside] = scipy.special.stdtrit(copula.degrees, worse[inside])
        self.kind: Ints = np.zeros(len(copula.group), dtype=int)
        self.matrices, self.tables = matrix[None], self.thresholds[None]

    def given(self, known: Floats | None) -> "Migration":
        """At nodes that know this part (nodes, dimensions) of the step's factors."""
        return self

    def factors(self, normals: Floats) -> Floats:
        """The copula's normals, from those drawn: (nodes, dimensions), or with children between."""
        return normals

    def odds(self, ratings: Ints, obligors: Ints | None = None, every: int = 1) -> Floats:
        """(..., obligors, ratings + 1): of each move from `ratings`, by default for each issuer.

        Where they depend on what is known, they are given for `every` so many nodes.
        """
        return with_absorbing(self.matrices)[0, ratings]

    def move(self, ratings: Ints, latent: Floats) -> Ints:
        """The rating that each issuer ends in. Default is absorbing."""
        return count_above(self.thresholds, ratings, latent)

    def conditional(self, normals: Floats, obligor: int, ratings: Ints | slice) -> Floats:
        """(nodes, ratings, ratings + 1): the shares of a large pool that move from `ratings`."""
        copula, thresholds = self.copula, self.tables[self.kind[obligor], ratings]
        if copula.degrees:
            thresholds = thresholds / copula.stretch(normals)[..., None]
        centre = copula.systematic(normals, np.array([obligor]))[..., None]
        return chances_between(thresholds, centre, copula.own[obligor])

    def scores_given_default(self, ratings: Ints, obligors: Ints) -> tuple[Floats, Floats]:
        """The mean and deviation of `Copula.scores` for issuers that default from `ratings`."""
        explained, (mean, variance) = self.copula.explained[obligors], self._defaulters[:, ratings]
        mean = np.where(explained > 0, explained * mean, np.nan)
        return mean, np.sqrt(1 - explained**2 * (1 - variance))

    @cached_property
    def _defaulters(self) -> Floats:
        """(2, ratings + 1): the mean and variance of a defaulter's latent variable, unstretched."""
        grid = np.linspace(-7.5, 7.5, 301)
        edge = np.append(self.thresholds[:, -1], np.inf) / self.copula.stretch(grid[:, None])
        edge, weights = edge.clip(-12, 12), np.exp(-(grid**2) / 2)
        density, chance = np.exp(-(edge**2) / 2) / np.sqrt(2 * np.pi), scipy.special.ndtr(edge)
        mean, less = weights @ np.array([-density, edge * density]) / (weights @ chance)
        return np.array([mean, 1 - less - mean**2])


def chances_between(thresholds: Floats, mean: ArrayLike, deviation: float) -> Floats:
    """The chance of each new rating (last axis), for a normal latent variable."""
    worse = scipy.special.ndtr((thresholds - np.asarray(mean)) / max(deviation, 1e-15))
    chances = np.empty((*worse.shape[:-1], worse.shape[-1] + 1))
    chances[..., 0], chances[..., 1:] = 1, worse
    chances[..., :-1] -= worse
    return chances


def worse_than(matrix: Floats) -> Floats:
    """[k, m]: the probability of moving from rating k to one worse than m."""
    tails = np.cumsum(matrix[..., ::-1], axis=-1)[..., ::-1][..., 1:]
    unreachable = np.cumsum(matrix, axis=-1)[..., :-1] == 0
    return np.where(unreachable, 1.0, np.minimum(tails, 1.0))


def with_absorbing(matrices: Floats) -> Floats:
    """(kinds, ratings + 1, ratings + 1): with a row that keeps a defaulter in default."""
    square = np.pad(matrices, ((0, 0), (0, 1), (0, 0)))
    square[:, -1, -1] = 1
    return square


def count_above(thresholds: Floats, ratings: Ints, draws: Floats) -> Ints:
    """How many of its rating's `thresholds` lie above each draw: that is the new rating."""
    padded = np.vstack([thresholds, np.full(thresholds.shape[1], np.inf)])
    moved = np.zeros(np.broadcast_shapes(ratings.shape, draws.shape), dtype=np.int8)
    for column in padded.T:
        moved += draws < column[ratings]
    return moved
