"""Low-discrepancy normal draws, randomised so that each one has exactly the normal law."""

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from scenario_trees.arrays import Floats

_BITS = 30


class SobolNormals:
    """The first `count` points of a scrambled Sobol sequence, shifted anew for each parent."""

    def __init__(self, count: int, dimensions: int, random: np.random.Generator) -> None:
        engine = qmc.Sobol(dimensions, bits=_BITS, rng=random)
        points = engine.random_base2((count - 1).bit_length())[:count]
        self._points, self._random = (points * 2**_BITS).astype(np.int64), random

    def __call__(self, parents: int) -> Floats:
        """(parents, count, dimensions)"""
        shifts = self._random.integers(2**_BITS, size=(parents, 1, self._points.shape[1]))
        return ndtri(((self._points ^ shifts) + 0.5) / 2**_BITS)
