"""The common jump in log spreads: how many come in a period, and what is left of them at its end.

Jumps arrive as a Poisson process. Each then fades as spreads revert, so its time matters too.
"""

from functools import cached_property

import numpy as np
import scipy  # Its parts load on first use, so a study that is refused never waits for them.

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.quadrature import gauss_points

REVERSION_STARTS = 1.0
"""Years from the valuation date. Over the first year, history shows no reversion to count on."""
_CELLS, _TIMES, _POINTS = 64, 2000, 8


def kept(reversion: float, start: Floats | float, end: float) -> Floats:
    """The share of a move in log spreads at `start` that is left at `end`."""
    years = max(end, REVERSION_STARTS) - np.maximum(start, REVERSION_STARTS)
    return np.asarray(np.exp(-reversion * years), dtype=float)


class Jumps:
    """The joint law of `count` and `size`, as outcomes with `chances`, from the mildest."""

    def __init__(
        self, size: float, frequency: float, reversion: float, start: float, end: float
    ) -> None:
        mean = frequency * (end - start)
        times = start + (end - start) * (np.arange(_TIMES) + 0.5) / _TIMES
        # Sharing each jump between its two nearest cells keeps the mean exact.
        cell, over = np.divmod(kept(reversion, times, end) * _CELLS, 1)
        one = np.bincount(np.append(cell, cell + 1).astype(int), np.append(1 - over, over)) / _TIMES
        laws, chance = [np.array([np.exp(-mean)])], 1.0
        while mean and (len(laws) <= mean or chance > 1e-15):
            laws.append(np.convolve(laws[-1], one) * mean / len(laws))
            chance = laws[-1].sum()
        chances = np.concatenate(laws)
        real = chances > 1e-18
        self.chances = chances[real] / chances[real].sum()
        self.count = np.repeat(np.arange(len(laws)), [*map(len, laws)])[real]
        self.size = np.concatenate([np.arange(len(each)) for each in laws])[real] * size / _CELLS

    def drawn(self, normals: Floats) -> tuple[Floats, Floats]:
        """The count and the size at each normal's quantile."""
        outcome = np.searchsorted(self._edges, normals)
        return self.count[outcome].astype(float), self.size[outcome]

    @cached_property
    def points(self) -> tuple[Floats, Floats]:
        """A few sizes and their weights, for the mean of a smooth function."""
        owner = np.zeros(len(self.size), dtype=int)
        (sizes,), (weights,) = gauss_points(self.size, self.chances, owner, _POINTS)
        return sizes[weights > 1e-18], weights[weights > 1e-18]

    @property
    def variance(self) -> float:
        return float(self.chances @ (self.size - self.chances @ self.size) ** 2)

    @cached_property
    def _edges(self) -> Floats:
        beyond = np.cumsum(self.chances[::-1])[::-1][1:]
        return np.asarray(-scipy.special.ndtri(beyond.clip(max=1)), dtype=float)
