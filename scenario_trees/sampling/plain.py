"""Children of equal probability: as Jobst, Mitra and Zenios (2006) draw them, or evenly spread."""

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.errors import InputError
from scenario_trees.sampling.draws import Draws, Seed, Step, streams
from scenario_trees.sampling.sobol import SobolNormals


class PlainSampler:
    """Independent draws, or every pair of some economic draws and some credit draws.

    With `standardise`, each factor's mean and variance under each parent are made exact.
    """

    def __init__(
        self, step: Step, _: Ints, seed: Seed, branches: int | tuple[int, int], standardise: bool
    ) -> None:
        self._step, self._standardise = step, standardise
        self._market, self._common, self._own, self._default, self._specific = streams(seed, 5)
        if not isinstance(branches, tuple):
            self._economic = self._credit = np.arange(branches)
        elif step.link is None:
            self._economic, self._credit = np.indices(branches).reshape(2, -1)
        else:
            raise InputError("Here credit moves with the market, so give counts of `branches`.")
        self.children = len(self._economic)

    def __call__(self, issuer_ratings: Ints, known: Floats | None = None) -> Draws:
        step, parents = self._step, len(issuer_ratings)
        economic, credit = self._economic[-1] + 1, self._credit[-1] + 1
        market: Floats = self._market.standard_normal((parents, economic, len(step.turn)))
        common: Floats = self._common.standard_normal((parents, credit, step.credit_dimensions))
        if self._standardise:
            shocks = market @ step.shocks.T
            market += (_standardised(shocks) - shocks) @ np.linalg.pinv(step.shocks, 1e-7).T
            if credit > 1:  # A lone draw would become zero, and most defaults would vanish.
                common = _standardised(common)
        normals = np.dstack([common[:, self._credit], market[:, self._economic]])
        draws = step.drawn(normals, issuer_ratings, self._own, self._default, self._credit, known)
        return step.with_specific(draws, self._specific)


def _standardised(draws: Floats) -> Floats:
    centred = draws - draws.mean(axis=1, keepdims=True)
    deviation = centred.std(axis=1, keepdims=True)
    return centred / np.where(deviation > 0, deviation, 1)


class UnbiasedSampler:
    """For scoring a plan. Each child is an exact draw, and nothing is matched or corrected."""

    def __init__(self, step: Step, _: Ints, seed: Seed, children: int) -> None:
        self._step, self.children = step, children
        market, self._own, self._default, self._specific = streams(seed, 4)
        self._normals = SobolNormals(children, step.dimensions, market)

    def __call__(self, issuer_ratings: Ints, known: Floats | None = None) -> Draws:
        normals = self._normals(len(issuer_ratings))[..., self._step.places]
        children = np.arange(self.children)
        draws = self._step.drawn(normals, issuer_ratings, self._own, self._default, children, known)
        return self._step.with_specific(draws, self._specific)
