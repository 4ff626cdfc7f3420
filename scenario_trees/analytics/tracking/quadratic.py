"""The variance of a year's return on any holdings, and its split by source.

With x the par held of each security, B the exposures, F the factors' covariance and d the specific
variances, it is (B x)' F (B x) + sum of d x^2. B and F are sparse, and grow with the number of
securities and not with its square.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scenario_trees.arrays import Floats, Ints

PARTS = ("curve", "spread", "sector", "issuer", "default")
CURVE, SPREAD, SECTOR, ISSUER, DEFAULT = range(len(PARTS))


class FactorBlock(NamedTuple):
    """Some factors that are independent of all others. `part` is each one's place in `PARTS`."""

    exposures: sparse.csr_array
    covariance: sparse.csr_array
    part: Ints

    @classmethod
    def independent(cls, exposures: sparse.csr_array, part: int) -> FactorBlock:
        """Of factors with unit variance."""
        count = exposures.shape[0]
        return cls(exposures, sparse.eye_array(count, format="csr"), np.full(count, part))


@dataclass(frozen=True, eq=False)
class RiskSplit:
    """A standard deviation, `total`, and where it comes from."""

    total: float
    contributions: Floats
    """(parts, securities): each one's covariance with the whole, over `total`. They sum to it."""
    alone: Floats
    """(parts,): the standard deviation if nothing else moved."""

    @property
    def without_default(self) -> float:
        """That from the market's moves alone, of which defaults are independent."""
        return float(np.sqrt(max(self.total**2 - self.alone[DEFAULT] ** 2, 0)))


@dataclass(frozen=True, eq=False)
class RiskModel:
    """Amounts are changes in the value of one unit of par, or of a swap's notional, over a year."""

    exposures: sparse.csr_array
    """(factors, securities)"""
    covariance: sparse.csr_array
    """(factors, factors)"""
    part: Ints
    """(factors,): places in `PARTS`."""
    specific: Floats
    """(parts, securities): the variances that no two securities share."""

    @classmethod
    def of(cls, blocks: Sequence[FactorBlock], specific: Floats) -> RiskModel:
        exposures, covariances, parts = zip(*blocks, strict=True)
        stacked = sparse.vstack(exposures, format="csr")
        return cls(stacked, sparse.block_diag(covariances, "csr"), np.concatenate(parts), specific)

    def variance(self, par: Floats) -> float:
        held = self.exposures @ par
        return max(float(held @ (self.covariance @ held) + self.specific.sum(axis=0) @ par**2), 0)

    def split(self, par: Floats) -> RiskSplit:
        total, held = float(np.sqrt(self.variance(par))), self.exposures @ par
        own = self.part[:, None] == np.arange(len(PARTS))
        with_whole = (self.exposures.T @ (own * (self.covariance @ held)[:, None])).T
        covariances = (with_whole + self.specific * par) * par
        apart = own * held[:, None]
        alone = (apart * (self.covariance @ apart)).sum(axis=0) + self.specific @ par**2
        return RiskSplit(total, covariances / (total or np.inf), np.sqrt(alone.clip(0)))


def grouped(values: Floats, group: Ints, places: Ints, securities: int) -> sparse.csr_array:
    """Exposures in which each group has factors of its own.

    `values` is (factors a group, members), and `places` are the members' among the securities.
    The rows run through the groups for the first factor, then for the second, and so on.
    """
    count, groups = len(values), int(group.max(initial=-1)) + 1
    rows = (np.arange(count)[:, None] * groups + group).ravel()
    cells = rows, np.tile(places, count)
    found = sparse.csr_array((values.ravel(), cells), (count * groups, securities))
    found.eliminate_zeros()
    return found
