"""Bonds without credit risk, and what those of single issuers and pools share with them."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from scenario_trees.arrays import Floats, Ints, Own, sums_by
from scenario_trees.credit.seniority import Tied
from scenario_trees.dynamics.model import MarketState, Valuer
from scenario_trees.instruments.contingent import (
    Contingent,
    ContingentPeriod,
    ContingentStep,
    Survival,
)
from scenario_trees.instruments.exercise import Cases
from scenario_trees.instruments.expected import ExpectedPayments
from scenario_trees.instruments.instrument import Advance, CreditEvents, Instrument, InstrumentGroup
from scenario_trees.instruments.payments import check_inflation
from scenario_trees.instruments.period import Period
from scenario_trees.instruments.pricing import Pricer
from scenario_trees.instruments.rating_states import NodePrices, RatingState, TabledPrices
from scenario_trees.memory import remembered

_GAUSS = (0.0, 2 / 3), (-(3**0.5), 1 / 6), (3**0.5, 1 / 6)
"""Points and weights that integrate a smooth function of a standard normal."""


class FixedBonds(Instrument):
    """Without credit risk. A bond with a market price gets the z-spread that reprices it.

    `pricer` has each bond's expected payments. Where those depend on the market, `contingent`
    then replaces the bond's figures.
    """

    def __init__(self, group: InstrumentGroup) -> None:
        super().__init__(group)
        model, curves, count = group.model, group.curves, len(self.terms)
        self.states = RatingState(curves[-1:], drop=False)
        if group.rating[0] >= 0:
            self.states = RatingState(curves[:-1], group.credit.spread_offset == "drop")
        self._curves = [curves[rating] for rating in group.rating]
        check_inflation(self.terms, model)
        self.variance = np.zeros(count)
        """A year, of the moves in each log spread that its rating does not share."""
        if group.specific is not None:
            self.variance = np.asarray(group.specific.power(2).sum(axis=0))
        self._found = found = ExpectedPayments(self.terms, model, self._curves, self.variance)
        self.pricer, self._prices = Pricer.of(model, found.payments, count), found.prices
        self.durations = self.pricer.fit(self._curves, self._prices)
        spreads = zip(self.terms, self.pricer.z_spread.tolist(), strict=True)
        self.z_spreads = {bond.id: spread for bond, spread in spreads if bond.price is not None}
        self.contingent = bonds if len((bonds := Contingent(found)).columns) else None
        self.notes = found.notes()
        self.claims: Floats = np.ones(count)
        self.faces: dict[float, Floats] = {}

    @remembered
    def period(self, start: float, end: float) -> Period:
        return Period(self.pricer, self.group, self.states.curves, start, end)

    def by_rating(self, state: MarketState) -> Floats:
        """(states, nodes, bonds): prices at the end of the step that led to `state`."""
        return self.period(state.previous, state.time).prices(state)

    def value(self, state: MarketState) -> Floats:
        start = self.group.model.start()
        if state.model is start.model and (state.x == start.x).all():
            return np.tile(self._prices, (len(state), 1))
        return np.array([self._found.at(state.take(slice(e, e + 1))) for e in range(len(state))])

    def opening(self) -> Own:
        return self.contingent.opening() if self.contingent else {}

    def outstanding(self, time: float, own: Own) -> Floats:
        """(nodes, bonds): the par that is left of each unit, with any corrections to its value."""
        count, found = len(self.terms), self._found
        expected, promised = (
            sums_by(rows.owner, rows.repaid * (rows.time > time), count)
            for rows in (found.payments, found.promised)
        )
        if self.contingent:
            live = self.contingent.columns[self.contingent.live]
            expected[live] = promised[live]
        left = np.tile(expected * self.faces.get(time, 1.0), (len(own.get("left", [0])), 1))
        if self.contingent:
            # A pool has what is left of it by rating.
            uncalled = own["left"].reshape(*own["left"].shape[:2], -1).sum(axis=-1)
            left[:, self.contingent.columns] *= uncalled
        return left

    def advance(
        self, before: MarketState, after: MarketState, credit_events: CreditEvents, own: Own
    ) -> Advance:
        period = self.period(before.time, after.time)
        price, income = period.prices(after)[0], period.promised(after)
        if not self.contingent:
            return Advance(price, income)
        at, left = self.contingent.columns, own["left"]
        _, found = self.in_each_state(before, after, own)
        price[:, at], income[:, at] = left * found.price[0], left * found.income[0]
        handed_on = {name: each[0] for name, each in found.own.items()}
        return Advance(price, income, {"left": left * found.kept[0], **handed_on})

    def in_each_state(
        self, before: MarketState, after: MarketState, own: Own, was: Ints | None = None
    ) -> tuple[ContingentStep, Survival]:
        """Of the contingent bonds, by the state at the end. By default none has just migrated."""
        step = self.contingent_step(before, after, own)
        now = np.arange(self.states.default)[:, None, None] + np.zeros_like(step.columns)
        prices = self.leg_quotes(after, own).fair()
        return step, step.outcome(prices, now if was is None else was, now)

    def contingent_step(self, before: MarketState, after: MarketState, own: Own) -> ContingentStep:
        period = self.contingent_period(before.time, after.time)
        return ContingentStep(period, before, after, own)

    @remembered
    def contingent_period(self, start: float, end: float) -> ContingentPeriod:
        assert self.contingent is not None
        sizes = self.claims, self.faces.get(end, np.ones(len(self.terms)))
        return ContingentPeriod(self.contingent, self._cases, self.group, (start, end), *sizes)

    def leg_quotes(self, after: MarketState, own: Own, ended: Own | None = None) -> NodePrices:
        """Of the legs that the contingent bonds hold at the end of the step.

        `own` is from the last step. Without `ended`, no bond has had a move of its own in this one.
        """
        valuers = self._leg_valuers(after.previous, after.time)
        return TabledPrices(np.array([price(after) for price in valuers]))

    def state_spreads(self) -> Floats:
        """(states, bonds): each one's z-spread."""
        return np.outer([own for _, own in self.states.curves], self.pricer.z_spread)

    @cached_property
    def _cases(self) -> Cases | None:
        assert self.contingent is not None
        curves = [self.group.model.names.index(name) for name, _ in self.states.curves]
        return self.contingent.cases(np.array(curves), self.state_spreads())

    @remembered
    def _leg_valuers(self, start: float, end: float) -> list[Valuer]:
        legs = self.contingent_period(start, end).held
        legs.pricer.z_spread = self.pricer.z_spread[legs.bonds]
        return legs.pricer.at(end, self.states.curves)


def given_default(cash: Callable[[Tied], Floats], events: CreditEvents, ratings: Ints) -> Floats:
    """The mean of `cash` over the credit factors that defaults from `ratings` come with."""
    mean, deviation = events.migration.scores_given_default(ratings, events.group.obligor)
    tie = events.migration.copula.tie
    return np.sum([weight * cash((tie, mean + z * deviation)) for z, weight in _GAUSS], axis=0)
