"""The valid correlation matrix nearest to an invalid one."""

from collections.abc import Sequence

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError

LARGE_REPAIR = 0.02
"""A repair that moves any correlation further than this is reported as a warning."""


def made_valid(matrix: Floats, names: Sequence[str], source: str) -> tuple[Floats, tuple[str, ...]]:
    """A symmetric matrix with a unit diagonal, repaired if need be, and a note of the repair."""
    values = np.linalg.eigvalsh(matrix)
    if values[0] >= -1e-12 * values[-1]:
        return matrix, ()
    valid = nearest_correlation(matrix)
    moves = np.triu(np.abs(valid - matrix))
    row, column = np.argwhere(moves >= moves.max() * (1 - 1e-6))[0]
    note = (
        f"{source}: the correlations cannot all hold at once (an eigenvalue is {values[0]:.3g}), "
        "so the nearest valid matrix was used, at a Frobenius distance of "
        f'{np.linalg.norm(valid - matrix):.3g}. The largest change is between "{names[row]}" and '
        f'"{names[column]}", from {matrix[row, column]:.4f} to {valid[row, column]:.4f}.'
    )
    return valid, ("Warning: " * bool(moves.max() > LARGE_REPAIR) + note,)


def nearest_correlation(matrix: Floats) -> Floats:
    """Minimise |X - A| in the Frobenius norm, over semi-definite X with a unit diagonal.

    This is the problem of Higham (2002). X is A + diag(y) without its negative part N(y), where y
    minimises (|y|^2 - |N(y)|^2) / 2. His alternating projections are unit gradient steps on that
    function; L-BFGS reaches the same point with far fewer eigen-decompositions.
    """
    from scipy.optimize import minimize

    def dual(shift: Floats) -> tuple[float, Floats]:
        values, vectors = np.linalg.eigh(matrix + np.diag(shift))
        negative = np.minimum(values, 0)
        return float(shift @ shift - negative @ negative) / 2, shift - vectors**2 @ negative

    options = {"gtol": 1e-7, "ftol": 1e-15, "maxiter": 1_000}
    found = minimize(dual, np.zeros(len(matrix)), jac=True, method="L-BFGS-B", options=options)
    values, vectors = np.linalg.eigh(matrix + np.diag(found.x))
    root = vectors * np.sqrt(np.maximum(values, 0))
    lengths = np.linalg.norm(root, axis=1, keepdims=True)
    if np.abs(lengths - 1).max() > 1e-5:
        raise InputError("The correlation matrix is invalid, and no nearest valid one was found.")
    root /= lengths
    valid = np.clip(root @ root.T, -1, 1)
    np.fill_diagonal(valid, 1.0)
    return valid
