"""Unbiased children for scoring a plan: nothing is matched, weighted or corrected."""

import numpy as np

from scenario_trees.arrays import Ints
from scenario_trees.sampling.draws import Draws, Seed, Step, streams
from scenario_trees.sampling.sobol import SobolNormals


class UnbiasedSampler:
    """Each child is an exact draw from the model. Siblings' factors are spread evenly."""

    def __init__(self, step: Step, _: Ints, seed: Seed, children: int) -> None:
        self._step, self.children = step, children
        market, self._own, self._default = streams(seed, 3)
        self._normals = SobolNormals(children, step.dimensions, market)

    def __call__(self, issuer_ratings: Ints) -> Draws:
        normals = self._normals(len(issuer_ratings))[..., self._step.places]
        children = np.arange(self.children)
        return self._step.drawn(normals, issuer_ratings, self._own, self._default, children)
