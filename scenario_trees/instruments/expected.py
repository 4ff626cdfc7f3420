"""Bonds' spreads after their calls, and the payments to expect at those spreads."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from scenario_trees.arrays import Floats, Ints, sums_by
from scenario_trees.dynamics.model import MarketModel, MarketState, log_break_even
from scenario_trees.errors import InputError
from scenario_trees.instruments.calls import Calls
from scenario_trees.instruments.payments import Move, Payments, flat_spreads, periods_to_come
from scenario_trees.instruments.schedule import CouponPeriod, exercise_dates, redemptions
from scenario_trees.market.market import Market
from scenario_trees.words import counted, listed

_LEAST_ROOM = 0.02
"""A call may take a bond's spread down to zero, or down by this much if that is further."""
_LARGE_OPTION = 0.05
_TOLERANCE = 1e-9


class ExpectedPayments:
    """Of `bonds`, each on one of `curves`. One without a price has no spread over its curve.

    `payments` are weighted by the chance that they are made, so that they are worth the `prices`
    and have the bonds' sensitivities. `callable` are the places of the bonds in `calls`.
    """

    def __init__(
        self,
        bonds: Sequence[Any],
        model: MarketModel,
        curves: Sequence[str],
        own_variance: Floats,
        prices: Floats | None = None,
        periods: Sequence[list[CouponPeriod]] | None = None,
    ) -> None:
        as_of, periods = model.market.as_of, periods or periods_to_come(bonds, model.market)
        self._model, self._bonds = model, bonds
        self.curves: Ints = np.array([model.names.index(each) for each in curves], dtype=int)
        self.promised = self.payments = Payments.of(bonds, periods, model)
        self.spreads: Floats = np.zeros(len(bonds))
        self.call_chances: Floats = np.zeros(len(bonds))
        prices = market_prices(bonds, model.market) if prices is None else prices
        self._priced = ~np.isnan(prices)
        self.prices = np.where(self._priced, prices, self._total(self.promised))
        with np.errstate(invalid="ignore"):
            self.spreads = self._spreads_over(self.curves) * self._priced
        if (lost := np.flatnonzero(np.isnan(self.spreads))).size:
            raise InputError(
                f'Bond "{bonds[lost[0]].id}" has no spread or yield, as its coupons at forward '
                "rates are so far below zero. Check its margin."
            )
        dates = {at: own for at, bond in enumerate(bonds) if (own := exercise_dates(bond, as_of))}
        self.callable: Ints = np.array([*dates], dtype=int)
        self.calls: Calls | None = None
        if dates:
            terms = [bonds[at] for at in dates], self.promised.of_owners(self.callable)
            repaid = [redemptions(periods[at], days) for at, days in dates.items()]
            self.calls = Calls(*terms, repaid, model, own_variance[self.callable])
            self._value_calls(self.calls)

    def discounts(self, owners: Ints, times: Floats, curves: Ints | None = None) -> Floats:
        """For a list of payments, on their bonds' curves and spreads, or else on `curves` alone."""
        logs = -times * self.spreads[owners] * (curves is None)
        curve = (self.curves if curves is None else curves)[owners]
        for place in np.unique(curve):
            rows = curve == place
            logs[rows] += self._model.log_forward(self._model.names[place], 0.0, times[rows])
        return np.exp(logs)

    def option_values(self) -> Floats:
        return (self._total(self.promised) - self.prices).clip(0) * (self.call_chances > 0)

    @cached_property
    def whole_spreads(self) -> Floats:
        """Over the government curve."""
        rows = self.payments
        values = rows.amount * self.discounts(rows.owner, rows.time, 0 * self.curves)
        return flat_spreads(rows.owner, rows.time, values, self.prices)[0]

    def at(self, state: MarketState) -> Floats:
        """Prices at one node of the valuation date, whose curves a stress has moved."""
        model = self._model

        def curves(places: Ints, times: Floats) -> Floats:
            dates, date = np.unique(times, return_inverse=True)
            moved = [
                state.log_discount(e, dates)[0] - model.log_forward(e, 0, dates)
                for e in model.names
            ]
            return np.array(moved)[places, date]

        def inflation(times: Floats) -> Floats:
            return (log_break_even(state, times) - log_break_even(model.start(), times))[0]

        return self.moved(Move(lambda e: curves(np.zeros(len(e), int), e), curves, inflation))

    def moved(self, move: Move) -> Floats:
        """Prices, with the calls valued again."""
        rows = self.promised
        values = move.amounts(rows) * self.discounts(rows.owner, rows.time)
        values *= np.exp(move.curves(self.curves[rows.owner], rows.time))
        if self.calls is None:
            return sums_by(rows.owner, values)
        first = np.full(len(self.prices), np.inf)
        first[self.callable] = self.calls.first
        found = sums_by(rows.owner, values * (rows.time <= first[rows.owner]), len(first))
        cases = np.arange(len(self.callable)), self.curves[self.callable]
        lattice = self.calls.lattice(*cases, self.spreads[self.callable], move=move)
        found[self.callable] += lattice.values
        return found

    def notes(self) -> list[str]:
        if self.calls is None:
            return []
        return [*self._raised_notes(self.calls.premium), *self._gaussian_notes(self.calls)]

    def _gaussian_notes(self, calls: Calls) -> list[str]:
        shares = self.option_values() / self.prices * calls.volatility.unbounded[self.curves]
        if not (dear := np.flatnonzero(shares > _LARGE_OPTION)).size:
            return []
        names = (self._bonds[at].id for at in dear[np.argsort(-shares[dear])])
        return [
            "Warning: the Gaussian model lets spreads fall below zero, so it overvalues calls and "
            f"leaves too little spread. Calls are worth over {_LARGE_OPTION:.0%} of the price for "
            f'{counted(len(dear), "bond")}: {listed(names, 10)}. Use market.model = "fat-tailed".'
        ]

    def _raised_notes(self, premium: Floats) -> list[str]:
        if not (lifted := np.flatnonzero(premium > 5e-5)).size:
            return []
        names = (
            f"{self._bonds[self.callable[at]].id} by {100 * premium[at]:.2f}"
            for at in lifted[np.argsort(-premium[lifted])]
        )
        return [
            f"Warning: for {counted(len(lifted), 'bond')}, the price is more than the calls allow "
            "at any likely spread, so the market does not expect a call on those terms. Their "
            f"call prices were raised to fit, per 100 of par: {listed(names, 10)}. That leaves "
            "them little or no spread, and may make their durations too short. Check the calls."
        ]

    def _total(self, payments: Payments) -> Floats:
        values = payments.amount * self.discounts(payments.owner, payments.time)
        return sums_by(payments.owner, values, len(self._bonds))

    def _spreads_over(self, curves: Ints) -> Floats:
        rows = self.promised
        values = rows.amount * self.discounts(rows.owner, rows.time, curves)
        return flat_spreads(rows.owner, rows.time, values, self.prices)[0]

    def _value_calls(self, calls: Calls) -> None:
        own, every = self.callable, np.arange(len(self.callable))
        early = calls.payments.take(calls.payments.time <= calls.first[calls.payments.owner])
        curves, priced = self.curves[own], self._priced[own]
        values = early.amount * self.discounts(early.owner, early.time, curves)

        def price(cases: Ints, spreads: Floats, premium: Floats) -> Floats:
            by_row = sums_by(cases, spreads, len(own))[early.owner]
            found = sums_by(early.owner, values * np.exp(-early.time * by_row), len(own))
            return found[cases] + calls.lattice(cases, curves[cases], spreads, premium).values

        if not priced.all():
            self.prices[own[~priced]] = price(every[~priced], *np.zeros((2, (~priced).sum())))
        most, room = self.spreads[own], self._spreads_over(0 * self.curves)[own].clip(_LEAST_ROOM)

        def terms(cases: Ints, cut: Floats) -> tuple[Floats, Floats]:
            """A `cut` lowers the spread as far as it may go, and then lifts the strikes."""
            return most[cases] - np.minimum(cut, room[cases]), (cut - room[cases]).clip(0)

        def error(cases: Ints, cut: Floats) -> Floats:
            return np.log(price(cases, *terms(cases, cut)) / self.prices[own[cases]])

        self.spreads[own], calls.premium = terms(every, _root(error, every[priced], room))
        lattice = calls.lattice(every, curves, self.spreads[own])
        expected, self.call_chances[own] = calls.expected(lattice)
        others = self.promised.take(~np.isin(self.promised.owner, own))
        rows = Payments.joined([others, replace(expected, owner=own[expected.owner])])
        rows = rows.take(np.abs(rows.amount) + rows.rolled > 1e-10)
        rows = rows.take(np.lexsort((rows.time, rows.owner)))
        # Chances are read between the grid's points, so they miss the price by a hair.
        scale = np.ones(len(self.prices))
        scale[own] = (self.prices / self._total(rows))[own]
        self.payments = rows.weighted(scale[rows.owner])


def market_prices(bonds: Sequence[Any], market: Market) -> Floats:
    """Full, per unit of par. They are NaN for bonds without a price."""
    return np.array([e.price / 100 + e.accrued(market.as_of) if e.price else np.nan for e in bonds])


def _root(error: Callable[[Ints, Floats], Floats], cases: Ints, reach: Floats) -> Floats:
    """For each of `cases`, where its rising `error` is zero, from zero up. Others get zero.

    It is the Anderson-Bjorck method, which keeps each root between two points.
    """
    found = np.zeros(len(reach))
    if not len(cases):
        return found
    below = error(cases, found[cases])
    cases, below = cases[below < -_TOLERANCE], below[below < -_TOLERANCE]
    if not len(cases):
        return found
    last = reach[cases]
    other: Floats = np.zeros(len(cases))
    now = error(cases, last)
    while (short := now < -_TOLERANCE).any():
        other[short], below[short] = last[short], now[short]
        last[short] = 2 * last[short] + 0.01
        now[short] = error(cases[short], last[short])
    for _ in range(100):
        found[cases] = last
        if not (wrong := np.abs(now) > _TOLERANCE).any():
            break
        cases = cases[wrong]
        last, now, other, below = (e[wrong] for e in (last, now, other, below))
        trial = last - now * (last - other) / (now - below)
        missed = error(cases, trial)
        same, shrink = missed * now > 0, 1 - missed / now
        below = np.where(same, below * np.where(shrink > 0, shrink, 0.5), now)
        other, last, now = np.where(same, other, last), trial, missed
    return found
