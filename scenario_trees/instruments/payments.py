"""Many bonds' payments as one table, projected on the market's forward curves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from scenario_trees.arrays import Flags, Floats, Ints, sums_by
from scenario_trees.dynamics.model import MarketModel, log_break_even
from scenario_trees.errors import InputError
from scenario_trees.instruments.schedule import CouponPeriod, coupon_periods
from scenario_trees.market.market import RATE, Market
from scenario_trees.words import listed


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
    linked: Flags

    @classmethod
    def of(
        cls, bonds: Sequence[Any], periods: Sequence[Sequence[CouponPeriod]], model: MarketModel
    ) -> "Payments":
        market = model.market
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
        growth = np.where(linked, break_even_growth(model, time), 1) if linked.any() else 1.0
        paid = (interest + repaid * price) * growth, repaid * price * growth
        return cls(owner, start, time, *paid, repaid, rolled, floats * years * notional, linked > 0)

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


class Move(NamedTuple):
    """A change on the valuation date, in logs. Each part takes years from that date."""

    rates: Callable[[Floats], Floats]
    """In government discount factors."""
    curves: Callable[[Ints, Floats], Floats]
    """In those of bonds, given their curves' places among the model's names."""
    inflation: Callable[[Floats], Floats] = np.zeros_like
    """In the break-even growth of consumer prices."""

    def amounts(self, rows: Payments) -> Floats:
        gain = np.expm1(self.rates(rows.start.clip(0)) - self.rates(rows.time))
        amounts = rows.amount + rows.rolled * gain
        if rows.linked.any():
            amounts[rows.linked] *= np.exp(self.inflation(rows.time[rows.linked]))
        return amounts


def has_inflation(model: MarketModel) -> bool:
    try:
        model.break_even(model.start(), np.ones(1))
    except InputError:
        return False
    return True


def check_inflation(bonds: Sequence[Any], model: MarketModel) -> None:
    if (linked := [bond.id for bond in bonds if bond.linked]) and not has_inflation(model):
        raise InputError(
            f"Index-linked bonds need break-even inflation: {listed(linked, 5)}. In a study, add "
            'a table such as [inflation] curve = "2.5%". In Python, give Market its `inflation`.'
        )


def break_even_growth(model: MarketModel, years: Floats) -> Floats:
    """Of consumer prices. Without a model of inflation, payments stay in real terms."""
    if not (len(years) and has_inflation(model)):
        return np.ones(len(years))
    dates, place = np.unique(years, return_inverse=True)
    return np.exp(log_break_even(model.start(), dates))[0, place]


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
        price = sums_by(owner, shifted, len(prices))
        duration = sums_by(owner, times * shifted, len(prices)) / price
        error = np.log(price / prices)
        if np.abs(error).max(initial=0) < 1e-14:
            break
        spreads += error / duration
    return spreads, duration
