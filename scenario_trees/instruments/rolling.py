"""Funds that reinvest their income: bonds rolled at every step, and an index that is tracked."""

from abc import abstractmethod

import numpy as np

from scenario_trees.arrays import Floats, Own
from scenario_trees.dynamics.fat_tailed import fat_tailed_in
from scenario_trees.dynamics.model import MarketState, Valuer, log_break_even
from scenario_trees.instruments.instrument import Advance, CreditEvents, Instrument, InstrumentGroup
from scenario_trees.instruments.period import Period
from scenario_trees.instruments.pricing import Pricer
from scenario_trees.market.inflation import INFLATION
from scenario_trees.market.market import RATE
from scenario_trees.memory import remembered

DISTRESSED = 0.5
"""Of a bond's price at its forward spread: about the lowest that an index of CCC bonds has been."""


class Funds(Instrument):
    """A unit is worth 1 on the valuation date. Each type says how it grows, before its fee."""

    @abstractmethod
    def growth(self, before: MarketState, after: MarketState, events: CreditEvents) -> Floats:
        """(nodes, funds): 1 plus the step's return."""

    def opening(self) -> Own:
        return {"price": np.ones((1, len(self.terms)))}

    def advance(
        self, before: MarketState, after: MarketState, credit_events: CreditEvents, own: Own
    ) -> Advance:
        kept = np.array([1 - (each.fee or 0) for each in self.terms]) ** (after.time - before.time)
        price = own["price"] * self.growth(before, after, credit_events) * kept
        return Advance(price, own={"price": price})


class IndexFunds(Funds):
    """Each follows the market's level of its own name."""

    def value(self, state: MarketState) -> Floats:
        return np.column_stack([state.level(each.id) for each in self.terms])

    def growth(self, before: MarketState, after: MarketState, events: CreditEvents) -> Floats:
        opening = self.value(before)
        return self.value(after) / np.where(opening > 0, opening, 1)


class RollingBonds(Funds):
    """At each step's start a fund sells all, and buys new bonds of its own maturity and rating."""

    def __init__(self, group: InstrumentGroup) -> None:
        super().__init__(group)
        self.durations = np.array([each.maturity for each in self.terms], dtype=float)
        schedules = [each.flows() for each in self.terms]
        self._years = np.unique(np.concatenate([years for years, _ in schedules]))
        self._flows = np.zeros((len(self._years), len(schedules)))
        for column, (years, amounts) in enumerate(schedules):
            self._flows[np.searchsorted(self._years, years), column] = amounts

    def price(self, state: MarketState) -> Floats:
        """(nodes, funds): per unit of par of new bonds."""
        curves = [self.group.curves[rating] for rating in self.group.rating]
        return self._pricer(state.time).value(state, curves)

    def value(self, state: MarketState) -> Floats:
        return self.price(state) / self.price(self.group.model.start())

    def growth(self, before: MarketState, after: MarketState, events: CreditEvents) -> Floats:
        ratings, place = np.unique(self.group.rating, return_inverse=True)
        bought, period = self._step(before.time, after.time)
        funds, prices = np.arange(len(place)), period.prices(after)
        promised = period.promised(after)
        cost = np.array([price(before) for price in bought])[place, :, funds].T
        if ratings[0] < 0:
            return (prices[0] + promised) / cost
        shares, lost = events.shares(ratings)[:, place], prices[ratings[place], :, funds].T
        failed = period.expected_default_cash(after, lost, promised, events.tied)
        surviving = np.einsum("nfr,rnf->nf", shares[..., :-1], prices + promised)
        growth = (surviving + shares[..., -1] * failed) / cost
        if (spare := self._in_cash(before, cost)) is None:
            return growth
        return growth + spare * (after.cash_growth[:, None] - growth)

    def _in_cash(self, state: MarketState, cost: Floats) -> Floats | None:
        """(nodes, funds): the share left over if no more is bought than `DISTRESSED` would buy.

        A lognormal spread can take a price as near to zero as it likes, and then reverts. A fund
        that put all it had into such bonds would have no finite expected return.
        """
        if not state.time or (core := fat_tailed_in(self.group.model)) is None:
            return None
        ahead, curves = self._years, [self.group.curves[each] for each in self.group.rating]
        spreads = np.column_stack([core.centre_spread(e, state.time, ahead) for e in curves])
        flows = self._flows * np.exp(-ahead[:, None] * spreads)
        usual = np.exp(state.log_discount(RATE, ahead)) @ flows
        return (1 - cost / (DISTRESSED * usual)).clip(0)

    def _pricer(self, time: float) -> Pricer:
        return Pricer(self.group.model, time + self._years, self._flows)

    @remembered
    def _step(self, start: float, end: float) -> tuple[list[Valuer], Period]:
        group, pricer = self.group, self._pricer(start)
        curves = [(name, False) for name in group.curves]
        bought = pricer.at(start, [curves[rating] for rating in np.unique(group.rating)])
        sold = curves[-1:] if group.rating[0] < 0 else curves[:-1]
        return bought, Period(pricer, group, sold, start, end)


class RollingLinkedBonds(RollingBonds):
    """Their payments rise with consumer prices. Steps are at most a year, as coupons are yearly."""

    def price(self, state: MarketState, age: float = 0.0) -> Floats:
        """In the money of the state's date, `age` years after purchase, with any payment due."""
        ahead = self._years - age
        return np.exp(state.log_discount(RATE, ahead) + log_break_even(state, ahead)) @ self._flows

    def growth(self, before: MarketState, after: MarketState, events: CreditEvents) -> Floats:
        real = self.price(after, after.time - before.time) / self.price(before)
        return real * (after.level(INFLATION) / before.level(INFLATION))[:, None]
