"""Moves of single issuers in which an optimiser can find no pattern.

Among a hundred bonds with plain draws, some do well in just the children where the market does
badly, and an optimiser buys them as a hedge. So what the market would predict of a draw is removed.
"""

from collections.abc import Sequence

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.sampling.matched import with_exact_moments

_LINEAR = 8


def unrelated(
    draws: Floats, normals: Floats, probability: Floats, groups: Sequence[slice]
) -> Floats:
    """`draws` (parents, children, count) with no mean or trend in any of the `groups` of children.

    The trends are in the first of `normals`. Each draw has a variance of one over all the children,
    and those in no group have none.
    """
    found, free = np.zeros_like(draws), 0
    for rows in groups:
        root = np.sqrt(probability[rows])[:, None]
        terms = _terms(normals[:, rows])[..., : (len(root) + 1) // 2]
        basis, weighted = np.linalg.qr(terms * root)[0], draws[:, rows] * root
        found[:, rows] = (weighted - basis @ (basis.swapaxes(1, 2) @ weighted)) / root
        free += len(root) - terms.shape[2]
    if 2 * draws.shape[2] <= free:
        return with_exact_moments(found, probability)
    deviation = np.sqrt(probability @ found**2)[:, None]
    return found / np.where(deviation > 1e-6, deviation, 1)


def _terms(normals: Floats) -> Floats:
    """Those that best tell a tail first: the levels of rates and spreads, and the credit factor."""
    normals = normals[..., :_LINEAR]
    normals = normals[..., : int(normals.any(axis=(0, 1)).sum())]
    terms = [np.ones(normals.shape[:2]), *np.moveaxis(normals, 2, 0)]
    if len(terms) > 2:
        a, b = terms[1:3]
        terms[3:3] = a * a, a * b, b * b
        terms[7:7] = a**3, a * a * b, a * b * b, b**3
    return np.dstack(terms)
