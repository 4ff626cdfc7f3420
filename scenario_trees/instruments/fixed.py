"""Bonds with fixed payments: those of governments, of single issuers, and pools of many issuers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

import numpy as np

from scenario_trees.arrays import Flags, Floats, Ints, Own
from scenario_trees.credit.seniority import Tied
from scenario_trees.dynamics.model import MarketState
from scenario_trees.instruments.instrument import Advance, CreditEvents, Instrument, InstrumentGroup
from scenario_trees.instruments.period import Period
from scenario_trees.instruments.pricing import bond_pricer
from scenario_trees.memory import remembered
from scenario_trees.sampling.draws import Draws

_GAUSS = (0.0, 2 / 3), (-(3**0.5), 1 / 6), (3**0.5, 1 / 6)
"""Points and weights that integrate a smooth function of a standard normal."""


class NodePrices(Protocol):
    """Single issuers' bonds' prices at some nodes, in whichever state they are asked for."""

    @property
    def own(self) -> Own:
        """What to hand on to the next step."""

    def at(self, states: Ints) -> Floats:
        """(nodes, bonds). The price of a defaulted bond means nothing."""

    def each(self, states: Ints, nodes: Ints, bonds: Ints) -> Floats:
        """For a list of cases."""

    def fair(self) -> Floats:
        """(states, nodes, bonds), from which to take expected values."""


@dataclass(frozen=True, eq=False)
class _TabledPrices:
    prices: Floats
    own: Own = field(default_factory=dict)

    def at(self, states: Ints) -> Floats:
        return np.take_along_axis(self.prices, np.minimum(states, len(self.prices) - 1)[None], 0)[0]

    def each(self, states: Ints, nodes: Ints, bonds: Ints) -> Floats:
        return self.prices[states, nodes, bonds]

    def fair(self) -> Floats:
        return self.prices


class RatingState:
    """A bond's rating and, if it drops its z-spread on migrating, whether it has.

    States 0 to K - 1 are the ratings with the z-spread. If that is dropped, K to 2K - 1 are the
    ratings without it. Default comes last.
    """

    def __init__(self, curves: Sequence[str], drop: bool) -> None:
        self.ratings, self._drop = len(curves), drop
        self.curves = [(curve, own) for own in (True, False)[: 1 + drop] for curve in curves]
        self.default = len(self.curves)
        self.rating = np.arange(self.default) % self.ratings

    def after(self, state: Ints, rating: Ints) -> Ints:
        if not self._drop:
            return rating
        moved = np.int8(self.ratings) * (rating != state)
        return np.where(rating == self.ratings, np.int8(self.default), rating + moved)

    def matrix(self, by_rating: Floats) -> Floats:
        """Transition matrices (..., ratings, ratings + 1), restated between states."""
        if not self._drop:
            return by_rating
        rows = np.arange(self.default)[:, None]
        wide = np.zeros((*by_rating.shape[:-2], self.default, self.default + 1))
        columns = self.after(rows, np.arange(self.ratings + 1))
        wide[..., rows, columns] = by_rating[..., self.rating, :]
        return wide


class FixedBonds(Instrument):
    """Without credit risk. A bond with a market price gets the z-spread that reprices it."""

    def __init__(self, group: InstrumentGroup) -> None:
        super().__init__(group)
        self.pricer, curves = bond_pricer(self.terms, group.model), group.curves
        self.states = RatingState(curves[-1:], drop=False)
        if group.rating[0] >= 0:
            self.states = RatingState(curves[:-1], group.credit.spread_offset == "drop")
        self._curves, as_of = [curves[rating] for rating in group.rating], group.model.market.as_of
        self._prices = self.pricer.value(group.model.start(), self._curves)[0]
        priced = [(at, bond) for at, bond in enumerate(self.terms) if bond.price is not None]
        for at, bond in priced:
            self._prices[at] = bond.price / 100 + bond.accrued(as_of)
        self.durations = self.pricer.fit(self._curves, self._prices)
        self.z_spreads = {bond.id: float(self.pricer.z_spread[at]) for at, bond in priced}

    @remembered
    def period(self, start: float, end: float) -> Period:
        return Period(self.pricer, self.group, self.states.curves, start, end)

    def by_rating(self, state: MarketState) -> Floats:
        """(states, nodes, bonds): prices at the end of the step that led to `state`."""
        return self.period(state.previous, state.time).prices(state)

    def value(self, state: MarketState) -> Floats:
        fitted = self.pricer.value(self.group.model.start(), self._curves)
        return self._prices * (self.pricer.value(state, self._curves) / fitted)

    def advance(
        self, before: MarketState, after: MarketState, credit_events: CreditEvents, own: Own
    ) -> Advance:
        period = self.period(before.time, after.time)
        return Advance(period.prices(after)[0], period.promised(after))


class IssuerBonds(FixedBonds):
    """Each carries its `RatingState`, and the face value that makes its expected value exact."""

    def opening(self) -> Own:
        return {"state": self.group.rating[None], "face": np.ones((1, len(self.terms)))}

    def quotes(self, after: MarketState, events: CreditEvents, own: Own) -> NodePrices:
        return _TabledPrices(self.by_rating(after))

    def odds(self, events: CreditEvents, states: Ints) -> Floats:
        """(parents, bonds, states + 1): of each move from `states`. A defaulter has none."""
        odds = self.states.matrix(events.migration.matrix)
        return np.vstack([odds, np.zeros(self.states.default + 1)])[states]

    def advance(
        self, before: MarketState, after: MarketState, credit_events: CreditEvents, own: Own
    ) -> Advance:
        period, draws = self.period(before.time, after.time), credit_events.draws
        was, face, default, correction = own["state"], own["face"], self.states.default, None
        now = self.states.after(was, credit_events.ratings)
        quotes, promised = self.quotes(after, credit_events, own), period.promised(after)
        alive, failed = now != default, (now == default) & (was != default)
        price, income = quotes.at(now) * alive, promised * alive
        if draws.default_draws is None:
            cash = partial(period.expected_default_cash, after, quotes.at(was), promised)
            on_default, mean_on_default = _default_cash(cash, credit_events)
            income += on_default * failed
            odds = self.odds(credit_events, was[:: len(draws.probability)])
            wanted = np.einsum("pas,spa->pa", odds[..., :-1], draws.mean(quotes.fair()))
            wanted += odds[..., :-1].sum(axis=-1) * draws.mean(promised)
            wanted += odds[..., -1] * draws.mean(mean_on_default)
            correction, change = _to_exact_mean(price + income, alive, wanted, draws)
            face = face * (1 + change)
        elif failed.any():
            node, bond = np.nonzero(failed)
            uniforms = draws.default_draws[node, self.group.obligor[bond]]
            lost = quotes.each(was[node, bond], node, bond)
            income[node, bond] = period.drawn_default_cash(after, node, bond, lost, uniforms)
        own = {"state": now, "face": face, **quotes.own}
        return Advance(price * face, income * face, own, None, correction)


class PooledBonds(FixedBonds):
    """Classes of many issuers. A unit of one is a fixed set of bonds, whose ratings spread out.

    Pools that start in one rating move alike, so each such rating carries one mix of states.
    """

    def opening(self) -> Own:
        return {"mix": np.eye(self.states.default)[np.unique(self.group.rating)][None]}

    def advance(
        self, before: MarketState, after: MarketState, credit_events: CreditEvents, own: Own
    ) -> Advance:
        period, draws = self.period(before.time, after.time), credit_events.draws
        mix_of = np.unique(self.group.rating, return_inverse=True)[1]
        shares = credit_events.shares(np.arange(self.states.ratings))
        was, step = own["mix"], self.states.matrix(shares)
        now, prices, promised = was @ step, self.by_rating(after), period.promised(after)
        failing = (was * step[:, None, :, -1]).transpose(2, 0, 1)[..., mix_of]
        surviving = now[..., :-1].transpose(2, 0, 1)[..., mix_of]
        cash = partial(period.expected_default_cash, after, prices, promised)
        failed = cash(credit_events.tied)
        if credit_events.tied and draws.default_draws is None:
            # A few children miss how far recoveries fall just when defaults rise.
            chance, ratings = step[..., -1].T[..., None], self.states.rating[:, None, None]
            wanted = draws.mean(chance) * draws.mean(_given_default(cash, credit_events, ratings))
            scale = wanted / np.maximum(draws.mean(chance * failed), 1e-300)
            failed = failed * np.repeat(scale, len(draws.probability), axis=1)
        held = was[:: len(draws.probability)].sum(axis=1)
        held = held @ np.eye(self.states.ratings)[self.states.rating]
        return Advance(
            np.einsum("sna,sna->na", surviving, prices),
            surviving.sum(axis=0) * promised + (failing * failed).sum(axis=0),
            {"mix": now[..., :-1]},
            held[..., None] * draws.mean(shares.swapaxes(0, 1)).swapaxes(0, 1),
        )


def _default_cash(cash: Callable[[Tied], Floats], events: CreditEvents) -> tuple[Floats, Floats]:
    """The mean `cash` of a default at each node, and that of a default wherever it comes.

    They differ if recovery is tied to the credit factors, which are low when defaults come. A
    rare event's branch has no say in those factors, so its defaults take the second.
    """
    if (tied := events.tied) is None:
        return (untied := cash(None)), untied
    overall = _given_default(cash, events, events.opening[:, events.group.obligor])
    children = len(events.draws.probability)
    rare = np.arange(len(overall)) % children >= children - events.draws.rare
    return np.where(rare[:, None], overall, cash(tied)), overall


def _given_default(cash: Callable[[Tied], Floats], events: CreditEvents, ratings: Ints) -> Floats:
    """The mean of `cash` over the credit factors that defaults from `ratings` come with."""
    mean, deviation = events.migration.scores_given_default(ratings, events.group.obligor)
    tie = events.migration.copula.tie
    return np.sum([weight * cash((tie, mean + z * deviation)) for z, weight in _GAUSS], axis=0)


def _to_exact_mean(
    values: Floats, alive: Flags, wanted: Floats, draws: Draws
) -> tuple[Floats, Floats]:
    """The relative changes, by parent and by node, that give `values` the mean `wanted`.

    Survivors bear them, unless there is none or they would be left with nothing. Then all do.
    """
    total, surviving = draws.mean(values), draws.mean(values * alive)
    gap = wanted - total
    shared = (surviving <= 0) | (surviving + gap <= 0)
    base = np.where(shared, total, surviving)
    correction = np.divide(gap, base, out=np.zeros_like(gap), where=base > 0)
    children = len(draws.probability)
    bears = alive | np.repeat(shared, children, axis=0)
    return correction, np.repeat(correction, children, axis=0) * bears
