"""Jumps drawn more often than the model has them, for importance sampling.

Moving a jump's normal does little over many steps, since the tail has a jump in any one of them and
not a part of one in each. Raising their frequency in every step suits any number of steps.
"""

import numpy as np
from scipy.special import ndtr, ndtri, pdtrc

from scenario_trees.arrays import Floats, Ints

_RAREST = 0.05
"""Jumps stay at least this share as frequent as in the model."""


def frequency_ratio(extra: Floats, mean: float) -> Floats:
    """That which adds `extra` jumps to their `mean` number."""
    return np.maximum(1 + extra / mean, _RAREST)


def counted(normals: Floats, mean: float) -> Ints:
    """The Poisson quantile at each normal's probability."""
    return np.searchsorted(-_at_least(mean, mean)[1:], -ndtr(-normals))


def tilted(normals: Floats, mean: float, ratios: Floats, part: Ints) -> tuple[Floats, Ints]:
    """The model's normals for counts whose mean is `mean` x `ratios[part]`, and those counts.

    Each keeps its place among the normals of its count, so only the count changes its weight.
    """
    most, counts = mean * max(ratios.max(), 1), np.empty(len(normals), dtype=int)
    for place, ratio in enumerate(ratios):
        counts[part == place] = counted(normals[part == place], mean * ratio)
    own, drawn = _at_least(mean, most), np.array([_at_least(mean * e, most) for e in ratios])
    low, high = drawn[part, counts + 1], drawn[part, counts]
    within = ((ndtr(-normals) - low) / (high - low)).clip(1e-9, 1 - 1e-9)
    beyond = own[counts + 1] + within * (own[counts] - own[counts + 1])
    return -ndtri(beyond.clip(1e-300, 1 - 1e-16)), counts


def log_ratios(counts: Ints, mean: float, ratios: Floats) -> Floats:
    """(ratios, scenarios): the log of each tilted law's chance of `counts`, over the model's."""
    return np.outer(np.log(ratios), counts) - (mean * (ratios - 1))[:, None]


def _at_least(mean: float, most: float) -> Floats:
    """The chance of each count or more, as far as any mean up to `most` can reach."""
    return np.append(1, pdtrc(np.arange(most + 15 * np.sqrt(most) + 30), mean))
