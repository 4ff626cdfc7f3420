"""Every combination of a few issuers' ratings, with its probability.

Given the systematic draws, issuers are independent. So a combination's probability is the integral,
over those draws, of a product of each issuer's chances.
"""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.credit.copula import stretch
from scenario_trees.credit.migration import chances_between
from scenario_trees.errors import InputError
from scenario_trees.generation.streaming.exposures import Exposures

MOST_OUTCOMES = 8**6
_POINTS = {0: 1, 1: 2001, 2: 257}
"""Points along each side of a grid, by the number of dimensions. More take Sobol points."""
_SOBOL_POINTS, _AT_ONCE = 2**16, 2048


@dataclass(frozen=True)
class Enumeration:
    probabilities: Floats
    ratings: Ints
    """(issuers, outcomes)"""
    values: Floats
    """(issuers, ratings + 1): money at the horizon. A default has its mean."""
    hidden_variance: Floats
    """(issuers,): the variance that those means leave out."""
    error: float
    """The most by which an issuer's chance of a rating misses the matrix."""


def enumerate_outcomes(exposures: Exposures) -> Enumeration:
    ends = possible_ends(exposures)
    migration, opening = exposures.generator.migrations[0], exposures.universe.issuer_rating
    loadings, degrees = migration.copula.loadings[migration.copula.group], migration.copula.degrees
    edges = migration.tables[migration.kind, opening]
    own, (points, weights) = migration.copula.own, _quadrature(migration.copula.dimensions)
    joint: Floats = np.zeros(())
    for first in range(0, len(points), _AT_ONCE):
        normals, weight = points[first : first + _AT_ONCE], weights[first : first + _AT_ONCE, None]
        scale = stretch(normals[:, -1:], degrees) if degrees else 1.0
        centres = normals[:, : loadings.shape[1]] @ loadings.T
        chances = [
            chances_between(edges[i] / scale, centres[:, [i]], own[i])[:, end]
            for i, end in enumerate(ends)
        ]
        half = len(chances) // 2
        left = reduce(_crossed, chances[:half], weight)
        joint = joint + left.T @ reduce(_crossed, chances[half:], np.ones_like(weight))
    probabilities = joint.ravel().clip(0) / joint.sum()
    grids = np.meshgrid(*(each.astype(np.int8) for each in ends), indexing="ij")
    ratings = np.array([grid.ravel() for grid in grids])
    reached = np.array([np.bincount(row, probabilities, migration.default + 1) for row in ratings])
    assert exposures.tables is not None
    failed = exposures.by_issuer(exposures.tables.on_default(_default_draws(exposures)))
    return Enumeration(
        probabilities,
        ratings,
        np.column_stack([exposures.by_issuer(exposures.tables.surviving), failed.mean(axis=1)]),
        reached[:, -1] * failed.var(axis=1),
        float(np.abs(reached - migration.odds(opening)).max()),
    )


def possible_ends(exposures: Exposures) -> list[Ints]:
    """The ratings that each issuer can reach. Refuses whatever cannot be enumerated."""
    obstacles = {
        f"the mode {exposures.valuation.mode}": exposures.valuation.market_moves,
        "more than one step": len(exposures.generator.migrations) > 1,
        "pooled classes": len(exposures.universe.pools),
        "`recovery_correlation`": exposures.credit.recovery_correlation,
        "a portfolio without credit risk": not exposures.issuers,
        "securities other than bonds": exposures.tables is None,
    }
    for words, there in obstacles.items():
        if there:
            raise InputError(f'method = "exact" does not take {words}. Use "simulation".')
    odds = exposures.generator.migrations[0].odds(exposures.universe.issuer_rating)
    ends: list[Ints] = [np.flatnonzero(each) for each in odds]
    if math.prod(map(len, ends)) > MOST_OUTCOMES:
        raise InputError(
            f"{len(ends):,} issuers have more than {MOST_OUTCOMES:,} combinations of ratings, "
            'which is too many to list. Use method = "simulation".'
        )
    return ends


def _quadrature(dimensions: int) -> tuple[Floats, Floats]:
    """For smooth functions of normal variables, an even grid converges faster than any power."""
    if dimensions not in _POINTS:
        # Imported only now: it brings scipy.stats, which would slow the start of every run.
        from scenario_trees.sampling.sobol import SobolNormals

        points = SobolNormals(_SOBOL_POINTS, dimensions, np.random.default_rng(0))(1)[0]
        return points, np.full(len(points), 1 / len(points))
    side = np.linspace(-8, 8, _POINTS[dimensions])
    points = side[
        np.indices((len(side),) * dimensions).reshape(dimensions, len(side) ** dimensions)
    ]
    density = np.exp(-(points**2).sum(axis=0) / 2)
    return points.T, density / density.sum()


def _crossed(left: Floats, right: Floats) -> Floats:
    return (left[:, :, None] * right[:, None]).reshape(len(left), -1)


def _default_draws(exposures: Exposures) -> Floats:
    """An even grid of the uniforms for a default's time and recovery."""
    times = 365 if exposures.credit.default_timing == "uniform" else 1
    shares = 2**16 // (times + 15) if any(r.std for r in exposures.universe.recoveries.rules) else 1
    return (np.indices((times, shares)).reshape(2, -1).T + 0.5) / [times, shares]
