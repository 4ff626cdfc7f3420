"""Where to move the systematic draws so that the far tail is sampled often.

This is the cross-entropy method: the best mean for a normal sampler is the mean of the draws in the
tail. Likewise the best frequency of jumps is theirs in the tail. Pilot runs approach both through
ever thinner tails. The shift changes only how precise the results are, since the weights undo it
exactly.
"""

from collections.abc import Callable

import numpy as np

from models.risk import quantiles
from scenario_trees.arrays import Floats

Pilot = Callable[[int, int, Floats | None], tuple[Floats, ...]]
"""From a round's number, a count of scenarios and a shift, to values, weights and draws."""

_SCENARIOS, _THINNING = 2048, 30


def find_shift(pilot: Pilot, confidence: float) -> Floats | None:
    """None if the systematic draws have no clear part in the tail."""
    shift, share = None, 1.0
    for number in range(10):
        share = max(share / _THINNING, 1 - confidence)
        values, weights, normals = pilot(number, _SCENARIOS, shift)
        edge = quantiles(values, weights, share)
        # Where the edge is an atom that holds most outcomes, the tail is what lies beyond it.
        beyond = values < edge
        weights = weights * (beyond if beyond.sum() >= 10 else values <= edge)
        weights /= weights.sum()
        mean = normals @ weights
        # Among many dimensions, sampling noise would add up to a shift that leads nowhere.
        noise = (normals - mean[:, None]) ** 2 @ weights**2
        mean = np.where(mean**2 > max(2 * np.log(max(len(mean), 1)), 4) * noise, mean, 0)
        shift = mean if mean.any() else None
        if share == 1 - confidence:
            break
    return shift
