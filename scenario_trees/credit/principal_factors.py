"""One standard form for factor weights: the fewest factors, the most important first.

Turning independent normal factors leaves them independent and normal, so nothing here changes a
correlation or an issuer's systematic share. Signs and ties are settled by rule and not by LAPACK,
so that a seed gives the same scenarios everywhere.
"""

import numpy as np

from scenario_trees.arrays import Floats

_NULL = 1e-12
_TIED = 1e-8
_FULL = 1 - 1e-13
"""The largest systematic share, which keeps 1 - |weights|^2 positive in any order of summing."""


def principal_weights(weights: Floats) -> Floats:
    """Weights (issuers, factors) on their principal axes. Equal rows stay equal to the bit."""
    if not weights.any():
        return np.zeros((len(weights), 1))
    axes = np.linalg.svd(weights, full_matrices=False).Vh
    return _settled(weights @ axes.T)[_first_alike(weights)]


def matrix_weights(correlations: Floats) -> Floats:
    """Weights that give a valid matrix, with its smallest eigenvalue as each issuer's own variance.

    C = V (L - l) V' + l I, where l is the least of the eigenvalues L.
    """
    values, vectors = np.linalg.eigh(correlations)
    shared = values - max(values[0], 0)
    kept = np.flatnonzero(shared > _NULL * values[-1])[::-1]
    if not len(kept):
        return np.zeros((len(values), 1))
    weights = _settled(vectors[:, kept] * np.sqrt(shared[kept]))
    return weights[_first_alike(weights.round(12))]


def _first_alike(rows: Floats) -> list[int]:
    first: dict[bytes, int] = {}
    # Adding zero turns -0.0 into 0.0.
    return [first.setdefault(row.tobytes(), place) for place, row in enumerate(rows + 0.0)]


def _settled(weights: Floats) -> Floats:
    """From orthogonal columns of falling length."""
    strengths = (weights**2).sum(axis=0)
    strengths = strengths[strengths > _NULL * strengths[0]]
    breaks = np.flatnonzero(strengths[1:] < strengths[:-1] * (1 - _TIED)) + 1
    weights = np.hstack([_turned(tie) for tie in np.hsplit(weights[:, : len(strengths)], breaks)])
    shares = (weights**2).sum(axis=1, keepdims=True)
    return weights * np.sqrt(_FULL / np.maximum(shares, _FULL))


def _turned(tied: Floats) -> Floats:
    """Equally strong factors, pointed at the sum of the issuers and then at the most exposed."""
    left, columns = tied.copy(), []
    for _ in range(tied.shape[1]):
        lengths, axis = np.linalg.norm(left, axis=1), left.sum(axis=0)
        if np.linalg.norm(axis) < 1e-6 * lengths.sum():
            axis = left[np.argmax(lengths >= lengths.max() * (1 - 1e-6))]
        axis = axis / np.linalg.norm(axis)
        columns.append(left @ axis)
        left -= np.outer(columns[-1], axis)
    return np.column_stack(columns)
