"""Monte Carlo children of equal probability, as in Jobst, Mitra and Zenios (2006)."""

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.sampling.draws import Draws, Seed, Step, by_child, streams


class PlainSampler:
    """Independent draws, or every pair of some economic draws and some credit draws.

    With `standardise`, each factor's mean and variance under each parent are made exact.
    """

    def __init__(
        self, step: Step, seed: Seed, branches: int | tuple[int, int], standardise: bool = False
    ) -> None:
        self._step, self._standardise = step, standardise
        self._market, self._common, self._own, self._default = streams(seed, 4)
        if isinstance(branches, tuple):
            self._economic, self._credit = np.indices(branches).reshape(2, -1)
        else:
            self._economic = self._credit = np.arange(branches)
        self.children = len(self._economic)

    def __call__(self, issuer_ratings: Ints) -> Draws:
        root, migration = self._step.shock_root, self._step.migration
        parents, issuers = issuer_ratings.shape
        economic, credit = self._economic[-1] + 1, self._credit[-1] + 1
        shocks: Floats = self._market.standard_normal((parents, economic, root.shape[1])) @ root.T
        systematic: Floats = self._common.standard_normal((parents, credit))
        if self._standardise:
            shocks = _standardised(shocks) * np.linalg.norm(root, axis=1)
            if credit > 1:  # A lone draw would become zero, and most defaults would vanish.
                systematic = _standardised(systematic)
        latent = migration.latent(systematic, self._own.standard_normal((parents, credit, issuers)))
        return Draws(
            np.full(self.children, 1 / self.children),
            by_child(shocks[:, self._economic]),
            by_child(systematic[:, self._credit]),
            by_child(migration.move(issuer_ratings[:, None], latent)[:, self._credit]),
            by_child(self._default.random((parents, credit, issuers, 2))[:, self._credit]),
        )


def _standardised(draws: Floats) -> Floats:
    centred = draws - draws.mean(axis=1, keepdims=True)
    deviation = centred.std(axis=1, keepdims=True)
    return centred / np.where(deviation > 0, deviation, 1)
