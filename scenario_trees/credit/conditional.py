"""Migration whose odds differ by obligor, and depend on what a node knows of the credit cycle."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence

import numpy as np
import scipy  # Its parts load on first use, so a study that is refused never waits for them.
from numpy.polynomial.hermite_e import hermegauss

from scenario_trees.arrays import Flags, Floats, Ints
from scenario_trees.credit.copula import Copula, stretch
from scenario_trees.credit.migration import (
    Migration,
    chances_between,
    count_above,
    with_absorbing,
    worse_than,
)

_STRETCHES = 32


class CycleMigration(Migration):
    """`unknown` (dimensions,) is the deviation of the factors about what is `known` of them."""

    def __init__(
        self,
        matrix: Floats,
        copula: Copula,
        kind: Ints,
        matrices: Floats,
        scores: Floats,
        unknown: Floats,
    ) -> None:
        """`scores` (kinds, ratings, ratings) are the thresholds under the Gaussian copula."""
        super().__init__(matrix, copula)
        self.kind, self.matrices, self.tables, self._unknown = kind, matrices, scores, unknown
        if copula.degrees:
            tail = -scipy.special.stdtrit(copula.degrees, scipy.special.ndtr(-np.abs(scores)))
            self.tables = np.where(np.isfinite(scores), np.sign(scores) * tail, scores)
        self._padded = np.pad(self.tables, ((0, 0), (0, 1), (0, 0)), constant_values=np.inf)
        self.known: Floats | None = None

    def given(self, known: Floats | None) -> CycleMigration:
        other = copy.copy(self)
        other.known = known
        return other

    def factors(self, normals: Floats) -> Floats:
        if self.known is None:
            return normals
        known = self.known if normals.ndim == 2 else self.known[:, None]
        return known + self._unknown * normals

    def move(self, ratings: Ints, latent: Floats) -> Ints:
        rows = self.kind[: ratings.shape[-1]] * (self.default + 1) + ratings
        return count_above(self._padded.reshape(-1, self.default), rows, latent)

    def odds(self, ratings: Ints, obligors: Ints | None = None, every: int = 1) -> Floats:
        obligors = np.arange(ratings.shape[-1]) if obligors is None else obligors
        if self.known is None:
            return with_absorbing(self.matrices)[self.kind[obligors], ratings]
        centre, _, deviation = self._latent(self.known[::every], obligors)
        edges = self._padded[self.kind[obligors], ratings]
        return sum(
            weight * chances_between((edges / by - centre[..., None]) / deviation[:, None], 0, 1)
            for by, weight in self._stretches()
        )  # type: ignore[return-value]

    def scores_given_default(self, ratings: Ints, obligors: Ints) -> tuple[Floats, Floats]:
        known = np.zeros((1, self.copula.dimensions)) if self.known is None else self.known
        centre, common, deviation = self._latent(known, obligors)
        edges, parts = self._padded[self.kind[obligors], ratings, -1], []
        for by, weight in self._stretches():
            edge = ((edges / by - centre) / deviation).clip(-12, 12)
            parts.append(weight * np.array([scipy.special.ndtr(edge), *_partial_moments(edge)]))
        sums = np.sum(parts, axis=0)
        _, mean, less = sums / sums[0]
        explained = self.copula.explained[obligors]
        explained, slope = np.where(explained > 0, explained, np.nan), common / deviation
        variance = (common - slope**2 * (less + mean**2)).clip(0)
        return (centre + slope * mean) / explained, np.nan_to_num(np.sqrt(variance) / explained)

    def _latent(self, known: Floats, obligors: Ints) -> tuple[Floats, Floats, Floats]:
        """Before any stretch: its mean, the variance of its systematic part, and its deviation."""
        copula = self.copula
        unknown = 1.0 if self.known is None else self._unknown[: copula.factors]
        common = ((copula.loadings * unknown) ** 2).sum(axis=1)[copula.group[obligors]]
        deviation = np.sqrt(common + copula.own[obligors] ** 2)
        return copula.systematic(known, obligors), common, deviation

    def _stretches(self) -> list[tuple[float, float]]:
        if not self.copula.degrees:
            return [(1.0, 1.0)]
        normals, weights = hermegauss(_STRETCHES)
        return [*zip(stretch(normals, self.copula.degrees), weights / weights.sum(), strict=True)]


def with_defaults(matrix: Floats, chances: Floats) -> Floats:
    """(kinds, ratings, ratings + 1): `matrix` with these (kinds, ratings) chances of default.

    Survivors move in the same proportions as before.
    """
    left = 1 - matrix[:, -1]
    scale = np.divide(1 - chances, left, out=np.ones_like(chances), where=left > 0)
    chances = np.where(left > 0, chances, 1)
    return np.concatenate([matrix[:, :-1] * scale[..., None], chances[..., None]], axis=-1)


def fair_scores(
    matrices: Sequence[Floats],
    opening: Ints,
    followed: Flags,
    explained: Sequence[Floats],
    autocorrelations: Sequence[float],
) -> Iterator[Floats]:
    """Each step's thresholds, such that the cycle leaves every rating's chance as `matrices` say.

    An issuer that was just downgraded is more likely than not in a bad cycle. With plain
    thresholds, defaults would therefore rise with the number of steps. So for each kind and rating
    this follows the mean and variance of the issuer's systematic score, taken as normal. A kind
    that is not `followed` has new issuers in each step.
    """
    share = np.eye(matrices[0].shape[1])[opening]
    mean, variance = np.zeros_like(share), np.ones_like(share)
    for matrix, loading, memory in zip(matrices, explained, autocorrelations, strict=True):
        memories, loading = memory * followed[:, None], loading[:, None]
        mean, variance = memories * mean, memories**2 * (variance - 1) + 1
        deviation = np.sqrt(1 - loading**2 * (1 - variance))
        edges = scipy.special.ndtri(worse_than(matrix))
        yield (loading * mean)[..., None] + deviation[..., None] * edges
        # The latent variable's first two moments, in the band that leads to each surviving rating.
        above = np.pad(edges, ((0, 0), (0, 0), (1, 0)), constant_values=np.inf).clip(-12, 12)
        first, less = (-np.diff(each, axis=-1) for each in _partial_moments(above))
        moving, slope = matrix[..., :-1], (loading * variance / deviation)[..., None]
        centre, square = mean[..., None], (variance + mean**2)[..., None]
        moments = (
            moving,
            moving * centre + slope * first,
            moving * square + 2 * centre * slope * first - slope**2 * less,
        )
        share, mean, square = (np.einsum("kr,krs->ks", share, each) for each in moments)
        real = share > 1e-12
        mean = np.divide(mean, share, out=np.zeros_like(mean), where=real)
        variance = np.divide(square, share, out=np.ones_like(mean), where=real) - mean**2
        variance = variance.clip(1e-3, 10)


def _partial_moments(edge: Floats) -> tuple[Floats, Floats]:
    """The integrals of x and of 1 - x^2 against the standard normal density, up to `edge`."""
    density = np.exp(-(edge**2) / 2) / np.sqrt(2 * np.pi)
    return -density, edge * density
