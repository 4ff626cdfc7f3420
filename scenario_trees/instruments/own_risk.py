"""Bonds under the fat-tailed model, where a bond's own spread is payment for risk.

It moves with the rest of the bond's spread. It also changes the issuer's chance of default, until
the bond expects the same return as its peer: one of the same terms, priced on its rating's curve.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from scenario_trees.arrays import Floats, Ints, Own
from scenario_trees.dynamics.fat_tailed import FatTailedModel, fat_tailed_in
from scenario_trees.dynamics.model import MarketState
from scenario_trees.instruments.fixed import FixedBonds
from scenario_trees.instruments.instrument import CreditEvents, InstrumentGroup
from scenario_trees.instruments.issuers import IssuerBonds
from scenario_trees.instruments.period import Period
from scenario_trees.instruments.pools import PooledBonds
from scenario_trees.instruments.proportional import ProportionalPrices, forward_values
from scenario_trees.instruments.rating_states import NodePrices
from scenario_trees.memory import remembered

MOST_RECOVERED = 2 / 3
"""Of the price of a bond that its own spread has made cheap. Its default must be a loss."""
_LEAST_LOSS = 0.25
"""A default that costs a smaller share of the value than this is not made likelier to make up."""
_LEAST_CHANCE, _MOST_HAZARD = 0.25, 5.0
"""A tight spread lowers a chance of default in proportion at most, and to no less than this share
of its rating's. A wide one raises it to no more than this rate a year."""
_FULL_SAY = 5.0
"""Years. A shorter bond has less say in its issuer's chance, as its price says less of it."""


@dataclass(frozen=True)
class _Prospects:
    """(ratings, bonds): one step's returns on survival and on default, if nothing else moves."""

    surviving: Floats
    failing: Floats

    def expected(self, chance: Floats) -> Floats:
        return self.surviving + chance * (self.failing - self.surviving)


def offset_on(curves: Floats, opening: Floats, own: Floats) -> Floats:
    """Bonds' own spreads once they move from their `opening` rating's spread to `curves`.

    A tight bond keeps its ratio to a tighter curve, which its offset could take below zero.
    """
    tighter = np.divide(curves, opening, out=np.ones_like(curves), where=opening > 0).clip(0, 1)
    return own + np.minimum(-own, opening).clip(0) * (1 - tighter)


class OwnRisk(FixedBonds):
    """`claims` are the shares of par on which each bond recovers.

    One issuer's bonds default together, so no one chance suits them all. A bond that would still
    beat its peer is charged the rest as a running loss: `faces` has what is left at each date.
    """

    def __init__(self, group: InstrumentGroup) -> None:
        super().__init__(group)
        core = fat_tailed_in(group.model)
        assert core is not None
        self._core: FatTailedModel = core
        self._scale, self._bonds = group.curves[:-1], np.arange(len(self.terms))
        own = np.where(np.abs(self.pricer.z_spread) > 1e-12, self.pricer.z_spread, 0)
        curves = np.array([core.centre_spread(name, 0.0, self.durations) for name in self._scale])
        self._z_spreads = offset_on(curves, curves[group.rating, self._bonds], own)
        """(ratings, bonds)"""
        self._ratios = 1 + np.divide(self._z_spreads, curves, out=0 * curves, where=curves > 0)
        peers = self._unmoved(0.0, 0 * self._z_spreads)[group.rating, self._bonds]
        of_par = np.array([rule.mean * (rule.of == "par") for rule in group.recoveries.rules])
        most = MOST_RECOVERED * self._prices / np.maximum(of_par[group.recoveries.rule], 1e-12)
        self.claims = np.where(own > 0, np.maximum(self._prices / peers, most).clip(max=1), 1)

    def charge(self, times: Sequence[float], matrices: Sequence[Floats]) -> Floats:
        """(bonds, steps, ratings): the chances of default of their issuers. It sets `faces`."""
        found = np.tile([each[:, -1] for each in matrices], (len(self.terms), 1, 1))
        if not self._z_spreads.any():
            return found
        issuer, known = np.unique(self.group.obligor, return_inverse=True)[1], self._core.known()
        state, face, opening = known.start(), np.ones(len(issuer)), (self.group.rating, self._bonds)
        for step, ((start, end), matrix) in enumerate(zip(pairwise(times), matrices, strict=True)):
            state, usual = known.step(state, end, np.zeros((1, 0))), matrix[:, -1:]
            period = partial(Period, self.pricer, self.group, (), start, end, model=known)
            own = self._prospects(period(claims=self.claims), state, matrix, self._z_spreads)
            peer = self._prospects(plain := period(), state, matrix, 0 * self._z_spreads)
            excess = own.expected(usual) - peer.expected(usual)
            excess *= 1 - self._core.terms.own_spread_share
            least = _LEAST_LOSS * own.surviving * plain.exposed
            say = self.pricer.life(start).clip(0, _FULL_SAY)
            cost = np.maximum(own.surviving - own.failing, least)
            gain, loss, ratio = (
                np.array([np.bincount(issuer, row * say) for row in each])
                for each in (excess, cost, cost * self._ratios)
            )
            chance = usual + np.divide(gain, loss, out=np.zeros_like(gain), where=loss > 0)
            ratio = np.divide(ratio, loss, out=np.ones_like(gain), where=loss > 0)
            most = np.maximum(usual, -np.expm1(-_MOST_HAZARD * (end - start)))
            chance = chance.clip(ratio.clip(_LEAST_CHANCE, 1) * usual, most)[:, issuer]
            wanted, got = (own.expected(usual) - excess)[opening], own.expected(chance)[opening]
            face = face * np.divide(wanted, got, out=np.ones_like(got), where=got > wanted + 1e-12)
            found[:, step], self.faces[end] = chance.T, face
        return found

    @remembered
    def period(self, start: float, end: float) -> Period:
        face = self.faces.get(end, 1.0)
        return Period(self.pricer, self.group, (), start, end, claims=self.claims, face=face)

    def by_rating(self, state: MarketState) -> Floats:
        return self._everywhere(state.time, 0.0, state)

    def prices(self, time: float, moved_for: float) -> ProportionalPrices:
        """At `time`, where the bonds' own moves have had `moved_for` years."""
        # Without such moves one table serves, and each is large and slow to make.
        return self._tabled(time, moved_for if self.variance.any() else 0.0)

    def leg_quotes(self, after: MarketState, own: Own, ended: Own | None = None) -> NodePrices:
        start, end, still = after.previous, after.time, np.zeros((1, len(self.terms)))
        bonds = self.contingent_period(start, end).held.bonds
        earlier, moved = (each.get("moved", still)[:, bonds] for each in (own, ended or own))
        face = self.faces.get(end, still[0] + 1)[bonds]
        prices = partial(self._leg_prices, start, end)
        spans = (start, end if ended else start) if self.variance.any() else (0.0, 0.0)

        def unmoved() -> Floats:
            return prices(spans[0]).everywhere(after, earlier) * face

        return _MovedPrices(prices(spans[1]), after, moved, self.group.rating[bonds], face, unmoved)

    def state_spreads(self) -> Floats:
        return self._z_spreads

    @remembered
    def _leg_prices(self, start: float, end: float, moved_for: float) -> ProportionalPrices:
        legs = self.contingent_period(start, end).held
        own = self._z_spreads[:, legs.bonds], self.variance[legs.bonds] * moved_for
        return ProportionalPrices(self._core, legs.pricer, end, self._scale, *own)

    @remembered
    def _tabled(self, time: float, moved_for: float) -> ProportionalPrices:
        own = self._z_spreads, self.variance * moved_for
        return ProportionalPrices(self._core, self.pricer, time, self._scale, *own)

    def _everywhere(
        self, time: float, moved_for: float, state: MarketState, own: Floats | float = 0.0
    ) -> Floats:
        return self.prices(time, moved_for).everywhere(state, own) * self.faces.get(time, 1.0)

    def _unmoved(self, time: float, z_spreads: Floats) -> Floats:
        """(ratings, bonds): prices at `time` if nothing moves."""
        found = (
            forward_values(self._core, self.pricer, time, curve, own)
            for curve, own in zip(self._scale, z_spreads, strict=True)
        )
        return np.array(
            [np.bincount(bond, each, len(self.terms)) for bond, _, each in found], float
        )

    def _prospects(
        self, period: Period, state: MarketState, matrix: Floats, z_spreads: Floats
    ) -> _Prospects:
        before, after = (self._unmoved(each, z_spreads) for each in (state.previous, state.time))
        promised, left = period.promised(state), matrix[:, :-1].sum(axis=1, keepdims=True)
        surviving = matrix[:, :-1] @ after / np.where(left > 0, left, 1) + promised
        failing = period.expected_default_cash(state, after, promised, None)
        cost = np.where(before > 0, before, np.inf)
        return _Prospects(surviving / cost, failing / cost)


class ProportionalPools(OwnRisk, PooledBonds):
    """Classes of many issuers, which have no moves of their own."""


class ProportionalBonds(OwnRisk, IssuerBonds):
    """Each also carries the log of how far its sector, its issuer and itself have moved it."""

    def opening(self) -> Own:
        return {**super().opening(), "moved": np.zeros((1, len(self.terms)))}

    def quotes(self, after: MarketState, events: CreditEvents, own: Own) -> NodePrices:
        moved, normals = own["moved"], events.draws.specific
        if normals is not None and self.group.specific is not None:
            moved = moved + normals @ self.group.specific * np.sqrt(after.time - after.previous)
        unmoved = partial(self._everywhere, after.time, after.previous, after, own["moved"])
        prices, face = self.prices(after.time, after.time), self.faces.get(after.time)
        return _MovedPrices(prices, after, moved, self.group.rating, face, unmoved)

    def odds(self, events: CreditEvents, states: Ints) -> Floats:
        odds = events.migration.odds(states, self.group.obligor, len(events.draws.probability))
        return odds * (states != self.states.default)[..., None]


@dataclass(frozen=True, eq=False)
class _MovedPrices:
    prices: ProportionalPrices
    state: MarketState
    moved: Floats
    opening: Ints
    face: Floats | None
    fair: Callable[[], Floats]
    """Without this step's own moves, whose mean a few children would miss."""

    @property
    def own(self) -> Own:
        return {"moved": self.moved}

    def at(self, states: Ints) -> Floats:
        found, default = self._unmigrated.copy(), self.prices.curves
        nodes, bonds = np.nonzero((states != self.opening) & (states != default))
        found[nodes, bonds] = self.each(states[nodes, bonds], nodes, bonds)
        return found

    def each(self, states: Ints, nodes: Ints, bonds: Ints) -> Floats:
        found = self.prices.each(states, nodes, bonds, self.state, self.moved)
        return found if self.face is None else found * self.face[bonds]

    @cached_property
    def _unmigrated(self) -> Floats:
        found = self.prices.on(self.opening, self.state, self.moved)
        return found if self.face is None else found * self.face
