"""Many bonds' payments as one table, projected on the market's forward curves."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from scenario_trees.arrays import Flags, Floats, Ints
from scenario_trees.errors import InputError
from scenario_trees.instruments.schedule import CouponPeriod, coupon_periods
from scenario_trees.market.market import RATE, Market


@dataclass(frozen=True, eq=False)
class Payments:
    """A row for each coupon period. Times are years from the valuation date, and amounts are per
    unit of par. Linked amounts have grown at the break-even rate, if the market has one.
    """

    owner: Ints
    start: Floats
    time: Floats
    amount: Floats
    principal: Floats
    """Its part of the `amount`."""
    repaid: Floats
    """The share of par that it repays."""
    rolled: Floats
    """What a floating coupon's notional grows to at the forward rate. It is zero if fixed."""
    annuity: Floats
    """A floating coupon's notional times its years of accrual. It is zero if fixed."""

    @classmethod
    def of(
        cls, bonds: Sequence[Any], periods: Sequence[Sequence[CouponPeriod]], market: Market
    ) -> "Payments":
        rows = [
            (
                e.start.toordinal(),
                e.end.toordinal(),
                e.years,
                e.notional,
                e.repaid,
                e.floats,
                e.price,
            )
            for own in periods
            for e in own
        ]
        first, last, years, notional, repaid, floats, price = np.array(rows, float).reshape(-1, 7).T
        start, time = ((each - market.as_of.toordinal()) / 365 for each in (first, last))
        owner = np.repeat(np.arange(len(bonds)), [*map(len, periods)])
        terms = [(e.coupon, e.floating.margin if e.floating else 0.0, e.linked) for e in bonds]
        coupon, margin, linked = np.array(terms, float).reshape(-1, 3)[owner].T
        logs = market.curves[RATE].log_discount
        rolled = floats * notional * np.exp(floats * (logs(start.clip(0)) - logs(time)))
        interest = np.where(floats, rolled - notional, 0)
        interest += np.where(floats, margin, coupon) * years * notional
        growth = np.where(linked, break_even_growth(market, time), 1) if linked.any() else 1.0
        paid = (interest + repaid * price) * growth, repaid * price * growth
        return cls(owner, start, time, *paid, repaid, rolled, floats * years * notional)

    @classmethod
    def joined(cls, parts: Sequence["Payments"]) -> "Payments":
        return cls(*(np.concatenate([getattr(e, f.name) for e in parts]) for f in fields(cls)))

    def take(self, rows: Ints | Flags) -> "Payments":
        return Payments(*(getattr(self, each.name)[rows] for each in fields(self)))

    def of_owners(self, owners: Ints) -> "Payments":
        """Their rows, with the owners numbered by their places in `owners`, which rise."""
        own = self.take(np.isin(self.owner, owners))
        return replace(own, owner=np.searchsorted(owners, own.owner))

    def weighted(self, weights: Floats) -> "Payments":
        """With each row's amounts scaled."""
        names = "amount", "principal", "repaid", "rolled", "annuity"
        scaled: dict[str, Any] = {name: getattr(self, name) * weights for name in names}
        return replace(self, **scaled)

    def shifted(self, rates: float) -> Floats:
        """The amounts if every continuous forward rate were so much higher."""
        return self.amount + self.rolled * np.expm1(rates * (self.time - self.start))


def break_even_growth(market: Market, years: Floats) -> Floats:
    """Of consumer prices. Without a break-even curve, payments stay in real terms."""
    if market.inflation is None:
        return np.ones(np.shape(years))
    return np.exp(-market.inflation.extended().log_discount(years))


def periods_to_come(bonds: Sequence[Any], market: Market) -> list[list[CouponPeriod]]:
    periods = [coupon_periods(bond, market.as_of) for bond in bonds]
    for bond, own in zip(bonds, periods, strict=True):
        if not own:
            raise InputError(f'Bond "{bond.id}" matured on {bond.maturity}, by {market.as_of}.')
    return periods


def flat_spreads(
    owner: Ints, times: Floats, values: Floats, prices: Floats
) -> tuple[Floats, Floats]:
    """The continuous spreads that take payments' `values` to `prices`, and the durations there.

    This is Newton's method on the log price, which is convex in the spread, so it converges.
    """
    spreads = np.zeros(len(prices))
    for _ in range(100):
        shifted = values * np.exp(-times * spreads[owner])
        price = np.bincount(owner, shifted, len(prices))
        duration = np.bincount(owner, times * shifted, len(prices)) / price
        error = np.log(price / prices)
        if np.abs(error).max(initial=0) < 1e-14:
            break
        spreads += error / duration
    return spreads, duration
