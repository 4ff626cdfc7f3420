"""Rating migration by correlated latent variables, as in CreditMetrics.

An issuer's latent variable is sqrt(rho) Z + sqrt(1 - rho) e, with Z common to all. The lower it
falls, the worse the new rating. Ratings are numbered from 0, the best, to `default`.
"""

import numpy as np
import scipy  # Its parts load on first use, so a study that is refused never waits for them.
from numpy.typing import ArrayLike

from scenario_trees.arrays import Floats, Ints


class Migration:
    """One step of the transition `matrix` (ratings, ratings + 1).

    With `degrees` of freedom, `thresholds` are for latent variables with Student's t law.
    """

    def __init__(self, matrix: Floats, correlation: float, degrees: float | None = None) -> None:
        self.matrix, self.correlation, self.default = matrix, correlation, len(matrix)
        worse = worse_than(matrix)
        self.thresholds = scipy.special.ndtri(worse)
        if degrees is not None:
            inside = np.isfinite(self.thresholds)
            self.thresholds[inside] = scipy.special.stdtrit(degrees, worse[inside])

    def latent(self, systematic: Floats, own: Floats) -> Floats:
        """`systematic` (...) and `own` (..., issuers) are standard normal."""
        rho = self.correlation
        return np.sqrt(rho) * systematic[..., None] + np.sqrt(1 - rho) * own

    def move(self, ratings: Ints, latent: Floats) -> Ints:
        """The rating that each issuer ends in. Default is absorbing."""
        return count_above(self.thresholds, ratings, latent)

    def conditional(self, systematic: Floats) -> Floats:
        """(nodes, ratings, ratings + 1): the shares of a large pool that move, given Z."""
        centre = np.sqrt(self.correlation) * systematic[:, None, None]
        return chances_between(self.thresholds, centre, np.sqrt(1 - self.correlation))


def chances_between(thresholds: Floats, mean: ArrayLike, deviation: float) -> Floats:
    """The chance of each new rating (last axis), for a normal latent variable."""
    worse = scipy.special.ndtr((thresholds - np.asarray(mean)) / max(deviation, 1e-15))
    chances = np.empty((*worse.shape[:-1], worse.shape[-1] + 1))
    chances[..., 0], chances[..., 1:] = 1, worse
    chances[..., :-1] -= worse
    return chances


def worse_than(matrix: Floats) -> Floats:
    """[k, m]: the probability of moving from rating k to one worse than m."""
    tails = np.cumsum(matrix[:, ::-1], axis=1)[:, ::-1][:, 1:]
    unreachable = np.cumsum(matrix, axis=1)[:, :-1] == 0
    return np.where(unreachable, 1.0, np.minimum(tails, 1.0))


def count_above(thresholds: Floats, ratings: Ints, draws: Floats) -> Ints:
    """How many of its rating's `thresholds` lie above each draw: that is the new rating."""
    padded = np.vstack([thresholds, np.full(thresholds.shape[1], np.inf)])
    moved = np.zeros(np.broadcast_shapes(ratings.shape, draws.shape), dtype=np.int8)
    for column in padded.T:
        moved += draws < column[ratings]
    return moved
