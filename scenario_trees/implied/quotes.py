"""Bonds' spreads over the government curve, and how much each says of its issuer."""

import re
from collections.abc import Collection, Hashable, Iterable, Sequence
from datetime import date

import numpy as np

from scenario_trees.arrays import Flags, Floats, Ints
from scenario_trees.errors import InputError
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import years_between

NARROWEST = 0.0003
"""A spread below this counts as this wherever its logarithm is taken."""
_HALF_WEIGHT = 2.0
"""The duration at which the error in a price matters as much as a bond's own peculiarities."""
_DOUBTFUL = 0.1
_JUNIOR = re.compile(
    r"\b(sub(?! (inc|llc|ltd|corp|co|i+)\b)|subord\w*|junior|hybrid|tier ?[12]|[al]?t[12])\b",
    re.IGNORECASE,
)


def is_junior(words: str) -> bool:
    """By a bond's seniority or its name."""
    return bool(_JUNIOR.search(words))


def numbered(keys: Iterable[Hashable]) -> Ints:
    """From zero, in the order in which each key first appears."""
    seen: dict[Hashable, int] = {}
    return np.array([seen.setdefault(key, len(seen)) for key in keys], dtype=int)


def obligor(bond: Bond) -> tuple[bool, str]:
    """A pool is its own, whatever its name."""
    return bond.pooled, bond.id if bond.pooled else bond.issuer


class BondSpreads:
    """Of bonds that all have prices. Arrays are by bond, and `issuer` numbers their issuers.

    `spread` is continuous, and constant over the bond's life. `weight` is near 1 for a long senior
    bond. It is small for a short one, and for one that is junior or whose id is in `doubtful`.
    """

    def __init__(
        self,
        bonds: Sequence[Bond],
        issuer: Ints,
        government: Curve,
        as_of: date,
        doubtful: Collection[str] = (),
    ) -> None:
        schedules = [bond.cash_flows(as_of) for bond in bonds]
        for bond, schedule in zip(bonds, schedules, strict=True):
            if not schedule:
                raise InputError(f'Bond "{bond.id}" matured on {bond.maturity}, by {as_of}.')
        self.issuer = issuer
        self._bond = np.repeat(np.arange(len(bonds)), [*map(len, schedules)])
        self.times = np.array([years_between(as_of, day) for own in schedules for day, _ in own])
        """Of every payment of every bond, in years."""
        values = np.array([amount for own in schedules for _, amount in own])
        prices = np.array([(bond.price or 0.0) / 100 + bond.accrued(as_of) for bond in bonds])
        self._solve(values * government.discount(self.times), prices)
        # A price of exactly par is more often a cost or a placeholder than a quote.
        odd = np.array(
            [e.id in doubtful or is_junior(e.seniority) or e.price == 100 for e in bonds]
        )
        shared = _DOUBTFUL / np.maximum(np.bincount(issuer, odd), 1)[issuer]
        self.plain: Flags = np.bincount(issuer, ~odd) > 0
        """By issuer: whether it has a bond that is in no doubt."""
        self.weight: Floats = np.where(odd & self.plain[issuer], shared, 1.0)
        self.weight /= 1 + (_HALF_WEIGHT / self.duration) ** 2

    def average(self, by_payment: Floats) -> Floats:
        """Over each bond's payments, each weighted by its part in the bond's duration."""
        return np.bincount(self._bond, self._parts * by_payment).astype(float)

    def on(self, spreads: Curve) -> Floats:
        """The `spread` that each bond would have if it were priced on this curve."""
        return self.average(-spreads.log_discount(self.times) / self.times)

    def by_issuer(self, values: Floats, weights: Floats | None = None) -> Floats:
        """Each issuer's weighted mean of `values`."""
        weights = self.weight if weights is None else weights
        return np.bincount(self.issuer, weights * values) / np.bincount(self.issuer, weights)

    def agreeing(self, values: Floats, reach: Floats | float) -> Floats:
        """The weights, but zero for bonds beyond `reach` of their issuer's weighted median."""
        order = np.lexsort((-values, self.issuer))
        totals = np.bincount(self.issuer, self.weight)
        halves = np.cumsum(totals) - totals * (0.5 + 1e-9)
        medians = values[order][np.searchsorted(np.cumsum(self.weight[order]), halves)]
        return self.weight * (np.abs(values - medians[self.issuer]) <= reach)

    def _solve(self, values: Floats, prices: Floats) -> None:
        """Newton's method on the log price, which is convex in the spread."""
        self.spread: Floats = np.zeros(len(prices))
        for _ in range(100):
            shifted = values * np.exp(-self.times * self.spread[self._bond])
            price = np.bincount(self._bond, shifted)
            self.duration: Floats = np.bincount(self._bond, self.times * shifted) / price
            error = np.log(price / prices)
            if np.abs(error).max() < 1e-12:
                break
            self.spread += error / self.duration
        self._parts = shifted * self.times / (price * self.duration)[self._bond]
