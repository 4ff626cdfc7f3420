"""Bonds' spreads over the government curve, and how much each says of its issuer."""

import re
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from scenario_trees.arrays import Flags, Floats, Ints, sums_by
from scenario_trees.errors import InputError
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.payments import flat_spreads
from scenario_trees.instruments.schedule import is_bullet
from scenario_trees.instruments.valued import value_bonds
from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import years_between
from scenario_trees.market.market import RATE, Market
from scenario_trees.market.ratings import GOVERNMENT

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


def has_spread(bond: Bond, market: Market) -> bool:
    """An index-linked bond's price shows no spread unless the market has inflation."""
    return bond.price is not None and not (bond.linked and market.inflation is None)


def _discounted_payments(bonds: Sequence[Bond], market: Market) -> tuple[Ints, Floats, Floats]:
    """Each payment's bond, time and value on the government curve.

    Calls are valued with the volatility of rates alone, as in the spreads that indices publish. So
    a bond's spread does not depend on the rating that it is to imply.
    """
    plain = [at for at, bond in enumerate(bonds) if is_bullet(bond)]
    flows = [(at, *flow) for at in plain for flow in bonds[at].cash_flows(market.as_of)]
    owners = np.array([at for at, _, _ in flows], dtype=int)
    times = np.array([years_between(market.as_of, day) for _, day, _ in flows])
    values = np.array([amount for _, _, amount in flows]) * market.curves[RATE].discount(times)
    if others := [at for at, bond in enumerate(bonds) if not is_bullet(bond)]:
        riskless = [replace(bonds[at], rating=GOVERNMENT, pooled=True) for at in others]
        valued = value_bonds(riskless, market)
        paid = valued.values > 0
        worth = valued.values * np.exp(valued.times * valued.spreads[valued.bond])
        owners = np.append(owners, np.array(others)[valued.bond[paid]])
        times, values = np.append(times, valued.times[paid]), np.append(values, worth[paid])
    return owners, times, values


class BondSpreads:
    """Of bonds that all have prices. Arrays are by bond, and `issuer` numbers their issuers.

    `spread` is continuous, constant over the bond's life, and after its calls and other terms.
    Payments are those that are expected, so `duration` is to the likely call. `weight` is near 1
    for a long senior bond. It is small for a short one, and for one that is junior or whose id is
    in `doubtful`.
    """

    def __init__(
        self,
        bonds: Sequence[Bond],
        issuer: Ints,
        market: Market,
        doubtful: Collection[str] = (),
    ) -> None:
        as_of = market.as_of
        for bond in (bond for bond in bonds if bond.maturity <= as_of):
            raise InputError(f'Bond "{bond.id}" matured on {bond.maturity}, by {as_of}.')
        self.issuer = issuer
        self._bond, self.times, values = _discounted_payments(bonds, market)
        """`times` are those of every payment of every bond, in years."""
        prices = np.array([(bond.price or 0.0) / 100 + bond.accrued(as_of) for bond in bonds])
        self.spread, self.duration = flat_spreads(self._bond, self.times, values, prices)
        timed = self.times * values * np.exp(-self.times * self.spread[self._bond])
        self._parts = timed / sums_by(self._bond, timed)[self._bond]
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
        return sums_by(self._bond, self._parts * by_payment)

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
