"""Correlations from samples, defaults and a user's own figures, joined so that all hold at once."""

from collections.abc import Sequence

import numpy as np

from scenario_trees.arrays import Flags, Floats

_ROUNDS, _MARGIN = 2_000, 1e-4


def sample_correlations(shocks: Sequence[Floats]) -> Floats:
    """A factor that never moves has none."""
    centred = np.array([each - each.mean() for each in shocks])
    sizes = np.linalg.norm(centred, axis=1, keepdims=True)
    units = np.divide(centred, sizes, out=np.zeros_like(centred), where=sizes > 1e-14)
    matrix: Floats = (units @ units.T).clip(-1, 1)
    np.fill_diagonal(matrix, 1)
    return matrix


def as_correlations(covariance: Floats) -> tuple[Floats, Floats]:
    """The deviations and the correlations."""
    deviations = np.sqrt(np.diag(covariance).clip(0))
    scale = np.divide(1, deviations, out=np.zeros_like(deviations), where=deviations > 1e-10)
    matrix = ((covariance + covariance.T) / 2 * np.outer(scale, scale)).clip(-1, 1)
    np.fill_diagonal(matrix, 1)
    return deviations * (scale > 0), matrix


def with_block(matrix: Floats, places: Sequence[int], block: Floats) -> Floats:
    """A covariance matrix in which the factors at `places` have `block` instead of their own.

    They become linear combinations of what they were. So the matrix stays valid, and the other
    factors are as before, and as well explained by these.
    """
    turn, own = np.eye(len(matrix)), np.ix_(places, places)
    turn[own] = _power(block, 0.5) @ _power(matrix[own], -0.5)
    joined = turn @ matrix @ turn.T
    joined[own] = block
    return joined


def valid_around(matrix: Floats, held: Flags) -> Floats | None:
    """A valid correlation matrix near this one, with the same `held` entries, or None."""
    found = matrix
    for _ in range(_ROUNDS):
        values, vectors = np.linalg.eigh(found)
        if values[0] >= -1e-11:
            return found
        found = np.where(held, matrix, (vectors * np.maximum(values, _MARGIN)) @ vectors.T)
    return None


def _power(matrix: Floats, power: float) -> Floats:
    """Of a covariance matrix, leaving out the directions in which nothing moves."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-13 * max(values[-1], 1e-7)
    return (vectors[:, kept] * values[kept] ** power) @ vectors[:, kept].T
