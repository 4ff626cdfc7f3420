"""The variance of the active return, as a function of the fund's weights, in the form for solving.

With a the active weights it is |S a|^2 + |L a|^2 + sum of d a^2. S has the few factors that issuers
share, and is dense. Each row of L belongs to one issuer.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from scenario_trees.analytics.tracking.model import SecurityRisk
from scenario_trees.arrays import Floats, Ints

_NEGLIGIBLE, _MOST_FACTORS = 1e-8, 120
"""A shared factor is left out if it adds under this share of bonds' own variance to a portfolio's.

That only ever understates a variance, so a lower bound on it still holds.
"""


@dataclass(frozen=True, eq=False)
class ActiveVariance:
    """Of weights by market value, or for a swap by notional. `index` has the index's."""

    shared: Floats
    """(factors, securities)"""
    local: sparse.csr_array
    """(factors, securities)"""
    specific: Floats
    issuer: Ints
    """Numbered from zero. A government's bond is an issuer of its own."""
    index: Floats

    @classmethod
    def of(cls, risk: SecurityRisk, sizes: Floats, index: Floats) -> ActiveVariance:
        """`sizes` are what a unit of par counts as in a weight."""
        model, per_unit = risk.quadratic, 1 / sizes.clip(1e-12)
        exposures = sparse.csr_array(model.exposures * per_unit)
        specific, issuer = model.specific.sum(axis=0) * per_unit**2, risk.issuers
        rows = np.flatnonzero(np.diff(model.covariance.indptr) == 1)
        rows = rows[within_one(exposures[rows], issuer)]
        local = sparse.diags_array(np.sqrt(model.covariance.diagonal()[rows])) @ exposures[rows]
        rest = np.setdiff1d(np.flatnonzero(np.diff(exposures.indptr)), rows)
        own = specific + local.power(2).sum(axis=0)
        shared = _independent(exposures[rest], model.covariance[rest][:, rest], own)
        return cls(shared, sparse.csr_array(local), specific, issuer, index)

    @cached_property
    def own(self) -> sparse.csr_array:
        """(securities, securities): the covariance that issuers do not share. It is in blocks."""
        return sparse.csr_array(self.local.T @ self.local + sparse.diags_array(self.specific))

    @cached_property
    def own_variance(self) -> Floats:
        """By security. It is above zero, so that it can be divided by."""
        return self.own.diagonal().clip(1e-14)

    @cached_property
    def largest(self) -> float:
        """The greatest variance of any one security."""
        return float((self.own_variance + (self.shared**2).sum(axis=0)).max())

    def times(self, active: Floats) -> Floats:
        """The covariance of each security with the `active` weights."""
        return self.shared.T @ (self.shared @ active) + self.own @ active

    def value(self, active: Floats) -> float:
        return max(float(active @ self.times(active)), 0.0)


def within_one(rows: sparse.csr_array, issuer: Ints) -> Ints:
    """The places of the rows that name just one issuer's securities."""
    used = np.flatnonzero(np.diff(rows.indptr))
    if not len(used):
        return used
    named, starts = issuer[rows.indices], rows.indptr[used]
    return used[np.minimum.reduceat(named, starts) == np.maximum.reduceat(named, starts)]


def _independent(exposures: sparse.csr_array, covariance: sparse.csr_array, own: Floats) -> Floats:
    """Factors of unit variance, which stay uncorrelated if bonds are weighted by 1 / `own`."""
    count, block = connected_components(covariance, directed=False)
    parts = [np.zeros((1, len(own)))]
    for rows in (np.flatnonzero(block == each) for each in range(count)):
        values, vectors = np.linalg.eigh(covariance[rows][:, rows].toarray())
        kept = np.flatnonzero(values > 1e-12 * values.max())[-_MOST_FACTORS:]
        parts.append((vectors[:, kept] * np.sqrt(values[kept])).T @ exposures[rows])
    roots = np.vstack(parts)
    values, vectors = np.linalg.eigh(roots / (own + 1e-3 * own.mean() + 1e-14) @ roots.T)
    kept = np.arange(len(values))[-np.clip((values > _NEGLIGIBLE).sum(), 1, _MOST_FACTORS) :]
    return np.asarray(vectors[:, kept].T @ roots)
