"""Unbiased children for scoring a plan: nothing is matched, weighted or corrected."""

import numpy as np

from scenario_trees.arrays import Ints
from scenario_trees.sampling.draws import Draws, Seed, Step, by_child, streams
from scenario_trees.sampling.sobol import SobolNormals


class FreshSampler:
    """Each child is an exact draw from the model. Siblings' factors are spread evenly."""

    def __init__(self, step: Step, seed: Seed, children: int) -> None:
        self._step, self.children = step, children
        market, self._own, self._default = streams(seed, 3)
        self._normals = SobolNormals(children, step.dimensions, market)

    def __call__(self, issuer_ratings: Ints) -> Draws:
        parents, issuers = issuer_ratings.shape
        shocks, systematic = self._step.split(self._normals(parents))
        shape, migration = (parents, self.children, issuers), self._step.migration
        latent = migration.latent(systematic, self._own.standard_normal(shape))
        return Draws(
            np.full(self.children, 1 / self.children),
            by_child(shocks),
            by_child(systematic),
            by_child(migration.move(issuer_ratings[:, None], latent)),
            by_child(self._default.random((*shape, 2))),
        )
