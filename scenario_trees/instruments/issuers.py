"""Bonds of single issuers, which migrate and default one by one."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from scenario_trees.arrays import Flags, Floats, Ints, Own
from scenario_trees.credit.seniority import Tied
from scenario_trees.dynamics.model import MarketState
from scenario_trees.instruments.contingent import Survival
from scenario_trees.instruments.fixed import FixedBonds, given_default
from scenario_trees.instruments.instrument import Advance, CreditEvents
from scenario_trees.instruments.rating_states import NodePrices, TabledPrices
from scenario_trees.sampling.draws import Draws


class IssuerBonds(FixedBonds):
    """Each carries its `RatingState`, and the face value that makes its expected value exact."""

    def opening(self) -> Own:
        own = {"state": self.group.rating[None], "face": np.ones((1, len(self.terms)))}
        return {**super().opening(), **own}

    def outstanding(self, time: float, own: Own) -> Floats:
        return super().outstanding(time, own) * own["face"]

    def quotes(self, after: MarketState, events: CreditEvents, own: Own) -> NodePrices:
        return TabledPrices(self.by_rating(after))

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
        handed_on = {"state": now, **quotes.own}
        contingent = self.contingent and _ContingentIssuers(self, before, after, own, handed_on)
        if contingent:
            handed_on |= contingent.survive(price, income)
        if draws.default_draws is None:
            cash = partial(period.expected_default_cash, after, quotes.at(was), promised)
            cash = partial(contingent.expected_on_default, cash) if contingent else cash
            on_default, mean_on_default = _default_cash(cash, credit_events)
            income += on_default * failed
            odds = self.odds(credit_events, was[:: len(draws.probability)])
            wanted = np.einsum("pas,spa->pa", odds[..., :-1], draws.mean(quotes.fair()))
            wanted += odds[..., :-1].sum(axis=-1) * draws.mean(promised)
            if contingent:
                at, totals = contingent.columns, draws.mean(contingent.totals())
                wanted[:, at] = np.einsum("pas,spa->pa", odds[:, at, :-1], totals)
            wanted += odds[..., -1] * draws.mean(mean_on_default)
            correction, change = _to_exact_mean(price + income, alive, wanted, draws)
            face = face * (1 + change)
        elif failed.any():
            node, bond = np.nonzero(failed)
            uniforms = draws.default_draws[node, self.group.obligor[bond]]
            lost = quotes.each(was[node, bond], node, bond)
            income[node, bond] = period.drawn_default_cash(after, node, bond, lost, uniforms)
            if contingent:
                contingent.default(income, node, bond, uniforms)
        return Advance(price * face, income * face, {**handed_on, "face": face}, None, correction)


class _ContingentIssuers:
    """Single issuers' contingent bonds in one step. Its methods overwrite their columns."""

    def __init__(
        self, bonds: IssuerBonds, before: MarketState, after: MarketState, own: Own, handed_on: Own
    ) -> None:
        self._step, self._left = bonds.contingent_step(before, after, own), own["left"]
        self._quotes, self.columns = bonds.leg_quotes(after, own, handed_on), self._step.columns
        self._states, was, now = bonds.states.default, own["state"], handed_on["state"]
        self._alive = now[:, self.columns] != self._states
        # A defaulter is valued in its last state, and any state will do for an earlier one.
        self._was = np.where(was == self._states, bonds.group.rating, was)
        self._ended = self._outcome(np.where(now == self._states, self._was, now))

    def survive(self, price: Floats, income: Floats) -> Own:
        at, held, found = self.columns, self._left * self._alive, self._ended
        price[:, at], income[:, at] = held * found.price, held * found.income
        return {"left": self._left * found.kept, **found.own}

    def totals(self) -> Floats:
        """(states, nodes, contingent bonds): price and income, by the state at the end."""
        now = np.arange(self._states)[:, None, None] + np.zeros_like(self.columns)
        found = self._step.outcome(self._quotes.fair(), self._was[:, self.columns], now)
        return self._left * self._step.own_moves * (found.price + found.income)

    def expected_on_default(self, plain: Callable[[Tied], Floats], tied: Tied) -> Floats:
        cash = plain(tied)
        cash[:, self.columns] = self._left * self._step.expected_on_default(self._unmoved, tied)
        return cash

    def default(self, income: Floats, nodes: Ints, bonds: Ints, draws: Floats) -> None:
        own = np.isin(bonds, self.columns)
        nodes, bonds, places = nodes[own], bonds[own], np.searchsorted(self.columns, bonds[own])
        cash = self._step.drawn_on_default(self._ended, nodes, places, draws[own])
        income[nodes, bonds] = self._left[nodes, places] * cash

    @cached_property
    def _unmoved(self) -> Survival:
        return self._outcome(self._was)

    def _outcome(self, now: Ints) -> Survival:
        prices = self._quotes.at(now[:, self._step.leg_bonds])
        return self._step.outcome(prices, self._was[:, self.columns], now[:, self.columns])


def _default_cash(cash: Callable[[Tied], Floats], events: CreditEvents) -> tuple[Floats, Floats]:
    """The mean `cash` of a default at each node, and that of a default wherever it comes.

    They differ if recovery is tied to the credit factors, which are low when defaults come. A
    rare event's branch has no say in those factors, so its defaults take the second.
    """
    if (tied := events.tied) is None:
        return (untied := cash(None)), untied
    overall = given_default(cash, events, events.opening[:, events.group.obligor])
    children = len(events.draws.probability)
    rare = np.arange(len(overall)) % children >= children - events.draws.rare
    return np.where(rare[:, None], overall, cash(tied)), overall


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
