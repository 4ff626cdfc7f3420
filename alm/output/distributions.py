"""Distributions in the shapes that charts draw: fans of quantiles, and histograms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.risk import quantiles
from scenario_trees.arrays import Floats

FAN = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)

_BINS, _BEYOND = 60, 1e-3


@dataclass(frozen=True)
class FanPoint:
    stage: int
    paid: bool
    """Whether the date's liability has been paid."""
    mean: float
    levels: Floats
    """The quantiles at `FAN`."""


@dataclass(frozen=True)
class Histogram:
    """A bin runs from above `centre - width / 2` up to and including `centre + width / 2`."""

    centres: Floats
    width: float
    probabilities: list[Floats]
    """For each distribution, the probability of each bin."""
    gathered: bool
    """Whether the end bins also hold rare outcomes beyond them."""

    @property
    def caveat(self) -> str:
        """To end a chart's caption."""
        return " The end bars also hold the rarest outcomes, which lie beyond them." * self.gathered


def histogram(
    samples: Sequence[tuple[Floats, Floats]], least_width: float, marks: Sequence[float] = ()
) -> Histogram:
    """Shared bins for (values, probabilities) pairs. They cover `marks`; the first is an edge."""
    ends = [*marks, *(q for each in samples for q in quantiles(*each, (_BEYOND, 1 - _BEYOND)))]
    low, high = min(ends), max(ends)
    width, origin = max((high - low) / _BINS, least_width), marks[0] if marks else high

    def bin_of(values: Floats) -> Floats:
        # An optimum piles scenarios on the VaR, and rounding must not tip them into the tail.
        return np.ceil((values - origin) / width - 1e-3)

    first, last = bin_of(np.array([low, high])).astype(int)
    heights: list[Floats] = []
    gathered = False
    for values, probabilities in samples:
        bins = bin_of(values)
        gathered |= bool(probabilities @ ((bins < first) | (bins > last)) > 0)
        places = bins.clip(first, last).astype(int) - first
        heights.append(np.bincount(places, probabilities, last - first + 1).astype(float))
    return Histogram(origin + (np.arange(first, last + 1) - 0.5) * width, width, heights, gathered)
