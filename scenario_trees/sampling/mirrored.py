"""Normals for periods with very many dimensions, of which only the first few matter much."""

from collections.abc import Iterator, Sequence

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.sampling.draws import Seed, by_child, streams
from scenario_trees.sampling.jump_counts import PeriodJumps
from scenario_trees.sampling.matched import with_exact_moments
from scenario_trees.sampling.sobol import SobolNormals

_LEADING = 8
"""So many of a period's dimensions are spread evenly. The rest move little, and are plain draws."""


def mirrored_children(seed: Seed, parents: int, children: int, dimensions: int) -> Floats:
    """(nodes, dimensions). They come in mirrored pairs, so that chance gives no mix a skew."""
    (even, plain), pairs = streams(seed, 2), children // 2
    half, leading = plain.standard_normal((parents, pairs, dimensions)), min(_LEADING, dimensions)
    if leading := min(pairs, leading):
        half[..., :leading] = SobolNormals(pairs, leading, even)(parents)
    normals = np.hstack([half, -half, np.zeros((parents, children % 2, dimensions))])
    chances = np.full(children, 1 / children)
    normals[..., :leading] = with_exact_moments(normals[..., :leading], chances)
    return by_child(normals)


def jumping_children(
    seed: Seed, parents: int, children: int, dimensions: int, jumps: PeriodJumps
) -> tuple[Floats, Floats, Floats]:
    """Three or more children: their normals, those that decide their jumps, and probabilities.

    A mirrored pair shares its count of jumps, so that chance ties no other move to them. An odd
    child has no other move.
    """
    (even, plain, timing), pairs = streams(seed, 3), children // 2
    # Reversed, so that an odd child is given the commonest count.
    counts, chances = jumps.branches(children - pairs)
    counts, chances = counts[::-1], chances[::-1]
    share = chances[:pairs] / 2
    probability: Floats = np.concatenate([share, share, chances[pairs:]])
    # To make more variances exact than the weights can carry would throw the rare pairs far out.
    carried = int(share.sum() ** 2 / (share**2).sum() + 1e-9)
    half = plain.standard_normal((parents, pairs, dimensions))
    if leading := min(_LEADING, dimensions, carried):
        half[..., :leading] = SobolNormals(pairs, leading, even)(parents)
    normals = np.hstack([half, -half, np.zeros((parents, children % 2, dimensions))])
    normals[..., :leading] = with_exact_moments(normals[..., :leading], probability)
    years = jumps.by_year(np.tile(counts, (parents, 1)), timing)
    # Spreads revert, so a late jump costs more than an early one. A pair has one of each.
    years = np.hstack([years[:, :pairs], years[:, :pairs, ::-1], years[:, pairs:]])
    return by_child(normals), by_child(jumps.normals(years)), np.tile(probability, parents)


def path_normals(seed: Seed, paths: int, dimensions: Sequence[int]) -> Iterator[Floats]:
    """(paths, dimensions) for each period in turn. Every path is an exact draw."""
    (even, plain), periods, leading = streams(seed, 2), len(dimensions), min(_LEADING, *dimensions)
    # Sobol points are most even in their first dimensions, so the periods take turns.
    spread = SobolNormals(paths, leading * periods, even)(1).reshape(paths, leading, periods)
    for period, count in enumerate(dimensions):
        normals = plain.standard_normal((paths, count))
        normals[:, :leading] = spread[..., period]
        yield normals
