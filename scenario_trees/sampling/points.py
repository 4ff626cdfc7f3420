"""A few weighted points that stand for a standard normal law."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from scenario_trees.arrays import Floats
from scenario_trees.sampling.matched import with_exact_moments
from scenario_trees.sampling.sobol import SobolNormals

_WIDER, _WIDENED, _LIGHTEST = 1.4, 3, 0.12
"""The first dimensions are drawn so much wider, and weighted back, but not below this share of the
mean weight."""
_SAY = np.array([1, 1, 0.5, 0.35, 0.3, 0.25])
"""How much each of the first dimensions counts in the directions along which points are evened."""
_ROUNDS, _DIRECTIONS, _MOST_EVENED = 40, 96, 600


@lru_cache(maxsize=64)
def even_points(count: int, dimensions: int, mirrored: bool, equal: bool) -> tuple[Floats, Floats]:
    """(count, dimensions) and their weights. They depend on no seed: `turned` varies them.

    The mean is zero and each variance is one. The covariance is exact in as many of the first
    dimensions as the points `span`. Mirrored points come in opposite pairs, so no mix has a skew.
    Unless their weights must be `equal`, there are more and lighter points in the tails.
    """
    free, random = count // 2 if mirrored else count, np.random.default_rng(0)
    if count == 1 or not dimensions:
        return np.zeros((count, dimensions)), np.full(count, 1 / count)
    points = SobolNormals(free, dimensions, random)(1)[0]
    wider = 1.0 if equal else _WIDER ** min(count / 16, 1)
    weights = np.exp((1 - wider**2) / 2 * (points[:, :_WIDENED] ** 2).sum(axis=1))
    weights = np.maximum(weights / weights.mean(), _LIGHTEST)
    points[:, :_WIDENED] *= wider
    if mirrored:
        points = np.vstack([points, -points, np.zeros((count % 2, dimensions))])
        weights = np.concatenate([weights, weights, np.full(count % 2, weights.max())])
    weights /= weights.sum()
    exact = min(span(count, mirrored), dimensions)
    if count <= _MOST_EVENED:
        _even_out(points[:, : min(exact, len(_SAY))], weights, random)
    points -= weights @ points
    points /= np.sqrt(weights @ points**2)
    points[:, :exact] = with_exact_moments(points[None, :, :exact], weights)[0]
    return points, weights


def span(count: int, mirrored: bool) -> int:
    return count // 2 if mirrored else count - 1


def turned(points: Floats, uniforms: Floats) -> Floats:
    """(parents, count, dimensions), from (parents, dimensions + 1) uniforms.

    Each dimension may change its sign, and the first two, which count alike, turn by any angle.
    """
    found = points * np.where(uniforms[:, None, 1:] < 0.5, -1, 1)
    if points.shape[1] > 1 and len(points) > 2:
        plane = (found[..., 0] + 1j * found[..., 1]) * np.exp(2j * np.pi * uniforms[:, :1])
        found[..., 0], found[..., 1] = plane.real, plane.imag
    return found


def _even_out(points: Floats, weights: Floats, random: np.random.Generator) -> None:
    """Move the points until they look normal from every direction: sliced optimal transport.

    Along a direction, each point belongs at the normal's mean over its own share of probability.
    """
    for _ in range(_ROUNDS):
        along = random.standard_normal((_DIRECTIONS, points.shape[1])) * _SAY[: points.shape[1]]
        along /= np.linalg.norm(along, axis=1, keepdims=True)
        seen, wanted = along @ points.T, np.empty((_DIRECTIONS, len(points)))
        order = seen.argsort(axis=1)
        edges = ndtri(weights[order].cumsum(axis=1)[:, :-1])
        density = np.pad(np.exp(-(edges**2) / 2), ((0, 0), (1, 1)))
        np.put_along_axis(wanted, order, -np.diff(density) / weights[order], axis=1)
        wanted /= np.sqrt(wanted**2 @ weights)[:, None]
        points[:] = np.linalg.solve(along.T @ along, along.T @ wanted).T
