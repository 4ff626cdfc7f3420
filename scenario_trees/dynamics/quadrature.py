"""A few points that stand for a whole distribution."""

import numpy as np

from scenario_trees.arrays import Floats, Ints


def gauss_points(values: Floats, weights: Floats, owner: Ints, count: int) -> tuple[Floats, Floats]:
    """(owners, count) points and weights for each owner's `values`, whose `weights` are positive.

    They give every polynomial of a degree under 2 x `count` its exact sum (Golub and Welsch 1969).
    An owner with fewer values than `count` gets those, and further points of no weight.
    """
    total = np.bincount(owner, weights)
    owners, shares = len(total), weights / total[owner]
    jacobi, scale = np.zeros((owners, count, count)), np.bincount(owner, shares * values**2)
    before, now, link = np.zeros(len(values)), np.ones(len(values)), np.zeros(owners)
    for place in range(count):
        jacobi[:, place, place] = centre = np.bincount(owner, shares * values * now**2)
        after = (values - centre[owner]) * now - link[owner] * before
        link = np.sqrt(np.bincount(owner, shares * after**2))
        link *= link**2 > 1e-14 * scale
        before, now = now, np.divide(after, link[owner], out=0 * after, where=link[owner] > 0)
        if place + 1 < count:
            jacobi[:, place + 1, place] = link
    points, vectors = np.linalg.eigh(jacobi)
    return points, vectors[:, 0] ** 2 * total[:, None]
