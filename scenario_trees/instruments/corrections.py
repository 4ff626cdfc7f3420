"""How far a step's callable bonds are from fair, given the node at which the step starts.

A correction fades out with the calls' time value. A bond that is sure to be called, or sure not to
be, gets none, as that would be a gain or a loss without risk.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from scenario_trees.arrays import Floats, sums_by
from scenario_trees.dynamics.model import MarketState
from scenario_trees.market.market import RATE

_TENORS = np.array([1.0, 10.0])
_HALF_WEIGHT = 5e-4
"""The time value, as a share of the price, at which a bond gets half of its correction."""
_LEAST_VALUE = 2e-3
"""Of par. Where less is left uncalled, too few points remain to measure a correction."""
_FURTHEST_SIGNAL, _LARGEST = 3.0, 0.25
_BANDS = 16
"""A hedge has its own ratio in each of this many bands of the yield."""


class Signals:
    """What is known at the start of a step. `score` and `time_value` are (nodes, callable bonds).

    `terms` are one, the score, and the points by which the government curve has twisted away from
    the forward curve. A lattice of one factor cannot see a twist.
    """

    def __init__(self, state: MarketState, score: Floats, time_value: Floats) -> None:
        forward = state.model.log_forward(RATE, state.time, _TENORS)
        twist = 100 * np.diff((forward - state.log_discount(RATE, _TENORS)) / _TENORS)
        terms = np.array(np.broadcast_arrays(1.0, score, twist))
        self.terms = terms.clip(-_FURTHEST_SIGNAL, _FURTHEST_SIGNAL)
        self.weight = time_value / (time_value + _HALF_WEIGHT)


@dataclass(frozen=True, eq=False)
class Correction:
    """`slopes` (terms, bonds) turn `Signals` into relative changes in value."""

    slopes: Floats

    @classmethod
    def fitted(cls, seen: Signals, values: Floats, gains: Floats, hedges: Floats) -> "Correction":
        """That to `values` which leaves the hedged `gains` no mean, and no slope in what is `seen`.

        Arrays are (points, bonds). `hedges` are the gains of the same bonds without calls.
        """
        terms, missed = seen.terms, _hedged(gains, hedges, seen.terms[1])
        effects = np.einsum("ipb,jpb->bij", terms, terms * (values * seen.weight)) / len(gains)
        wanted = -np.einsum("ipb,pb->bi", terms, missed) / len(gains)
        slopes = np.linalg.solve(effects + _LEAST_VALUE * np.eye(len(terms)), wanted[..., None])
        return cls(slopes[..., 0].T)

    def at(self, seen: Signals) -> Floats:
        """(nodes, bonds): the factors on values."""
        change = np.einsum("ib,inb->nb", self.slopes, seen.terms).clip(-_LARGEST, _LARGEST)
        return np.asarray(1 + seen.weight * change)


def _hedged(gains: Floats, hedges: Floats, score: Floats) -> Floats:
    """The `gains`, less what regression on the `hedges` explains in each band of the `score`."""
    band = (ndtr(score) * _BANDS).astype(int) + _BANDS * np.arange(gains.shape[1])

    def total(values: Floats) -> Floats:
        return sums_by(band.ravel(), values.ravel())[band]

    centred = hedges - total(hedges) / total(np.ones(hedges.shape))
    ratio = total(gains * centred) / (total(centred**2) + 1e-9)
    return np.asarray(gains - ratio.clip(0, 1.5) * hedges)
