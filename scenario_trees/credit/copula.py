"""How obligors' latent variables move together, for every correlation model and copula.

Obligor i's is (weights[i] . Z + sqrt(1 - |weights[i]|^2) e_i) x stretch. Z and e are independent
standard normals. The stretch is 1, or under the t copula one random amount for a whole scenario.
"""

import copy
from functools import cached_property

import numpy as np
import scipy  # Its parts load on first use, so a study that is refused never waits for them.

from scenario_trees.arrays import Floats, Ints

_SCORES = np.linspace(-7.5, 7.5, 3001)


def stretch(normals: Floats, degrees: float) -> Floats:
    """sqrt(degrees / chi-squared), from standard normal draws. A low draw stretches most."""
    tail = scipy.special.ndtr(-normals.clip(-7.5, 7.5))
    return np.sqrt(degrees / scipy.special.chdtri(degrees, tail))


class Copula:
    """`weights` are (obligors, factors). Single issuers come first, and then pools.

    Methods take the common `normals` on the last axis: Z, and then the t copula's. `tie` is the
    correlation of a recovery's normal score with the systematic part of its latent variable.
    """

    def __init__(self, weights: Floats, degrees: float | None = None, tie: float = 0.0) -> None:
        self.degrees, self.tie, self.factors = degrees, tie, weights.shape[1]
        self.dimensions = self.factors + bool(degrees)
        self.loadings, group = np.unique(weights, axis=0, return_inverse=True)
        self.group: Ints = group.ravel()
        """Each obligor's row of `loadings`. Most share theirs with many others."""
        self.own = np.sqrt((1 - (weights**2).sum(axis=1)).clip(0))
        self.explained = np.linalg.norm(weights, axis=1)

    def scaled(self, by: Floats, alike: Ints) -> "Copula":
        """With each obligor's loadings multiplied, equally where they and `alike` agree."""
        other, pairs = copy.copy(self), self.group * (alike.max() + 1).astype(int) + alike
        _, one, other.group = np.unique(pairs, return_index=True, return_inverse=True)
        other.loadings = self.loadings[self.group[one]] * by[one, None]
        other.explained = self.explained * by
        other.own = np.sqrt((1 - other.explained**2).clip(0))
        return other

    def systematic(self, normals: Floats, obligors: Ints | slice) -> Floats:
        """(..., obligors), or (..., 1) if they all have the same loadings."""
        used, place = np.unique(self.group[obligors], return_inverse=True)
        parts = normals[..., : self.factors] @ self.loadings[used].T
        return parts if len(used) == 1 else parts[..., place]

    def stretch(self, normals: Floats) -> Floats:
        """(..., 1)"""
        if not self.degrees:
            return np.ones((*normals.shape[:-1], 1))
        return np.exp(np.interp(normals[..., -1:], _SCORES, self._log_stretch))

    def latent(self, normals: Floats, own: Floats) -> Floats:
        """Of the single issuers, from their `own` standard normals (..., issuers)."""
        issuers = slice(own.shape[-1])
        latent = self.systematic(normals, issuers) + self.own[issuers] * own
        return latent * self.stretch(normals) if self.degrees else latent

    def scores(self, normals: Floats, obligors: Ints | slice) -> Floats:
        """(..., obligors): the systematic parts with unit variance. NaN where there is none."""
        explained = self.explained[obligors]
        return self.systematic(normals, obligors) / np.where(explained > 0, explained, np.nan)

    def tied(self, normals: Floats, uniforms: Floats) -> Floats:
        """The quantiles (..., issuers) of single issuers' recoveries, from independent ones."""
        if not self.tie:
            return uniforms
        own = np.sqrt(1 - self.tie**2) * scipy.special.ndtri(uniforms)
        scores = self.tie * self.scores(normals, slice(uniforms.shape[-1])) + own
        return np.where(np.isnan(scores), uniforms, scipy.special.ndtr(scores))

    @cached_property
    def _log_stretch(self) -> Floats:
        """Tabulated, as one chi-squared quantile takes as long as a thousand issuers."""
        assert self.degrees
        return np.log(stretch(_SCORES, self.degrees))
