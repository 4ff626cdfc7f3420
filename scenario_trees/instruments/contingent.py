"""Bonds whose payments depend on the market: floaters, linkers and those with a call.

Each is cut into legs of fixed payments, which its instrument values as it does any bond. At a
step's end the legs are a head, up to the next date of exercise, a tail after it, and a zero on that
date. Within the step they are the bond uncalled, and the bond called on each possible date.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scenario_trees.arrays import Floats, Ints, Own, sums_by
from scenario_trees.credit.seniority import Tied
from scenario_trees.dynamics.model import MarketState
from scenario_trees.instruments.corrections import Correction, Signals
from scenario_trees.instruments.exercise import CallChances, CallValues, Cases
from scenario_trees.instruments.expected import ExpectedPayments
from scenario_trees.instruments.instrument import InstrumentGroup
from scenario_trees.instruments.legs import HeldLegs, PaidLegs
from scenario_trees.instruments.payments import Payments
from scenario_trees.market.market import RATE

PAR_CALL_YEARS = 0.51
"""A call this near maturity moves a price little, so it keeps its opening chance throughout."""


class Contingent:
    """`columns` are those bonds' places in their group. `live` are the callable ones among them."""

    def __init__(self, found: ExpectedPayments) -> None:
        self.found, calls, live = found, found.calls, np.zeros(0, dtype=int)
        self._in_calls = live
        if calls is not None:
            self._in_calls = np.flatnonzero(calls.last - calls.first > PAR_CALL_YEARS)
            live = found.callable[self._in_calls]
        rows = found.payments
        self.columns = np.union1d(rows.owner[(rows.rolled > 0) | rows.linked], live)
        self.live = np.searchsorted(self.columns, live)
        parts = (
            rows.take(~np.isin(rows.owner, live)),
            found.promised.take(np.isin(found.promised.owner, live)),
        )
        self.rows = Payments.joined(parts).of_owners(self.columns)

    def cases(self, curves: Ints, spreads: Floats) -> Cases | None:
        """`curves` are the states', and `spreads` (states, bonds of the group) are over them."""
        if self.found.calls is None or not len(self.live):
            return None
        return Cases(self.found.calls, self._in_calls, curves, spreads[:, self.columns[self.live]])

    def spread_discounts(self, bonds: Ints, times: Floats) -> Floats:
        found, owners = self.found, self.columns[bonds]
        return found.discounts(owners, times) / found.discounts(owners, times, 0 * found.curves)

    def opening(self) -> dict[str, Floats]:
        """The share of each that is not yet called, and what `Survival.own` has.

        All nodes of the first step have one parent, so its time value need not be known.
        """
        none = np.zeros((1, len(self.live)))
        return {"left": np.ones((1, len(self.columns))), "score": none, "time_value": none + 1}


class ContingentPeriod:
    """From `start` to `end`. `claims` and `face` are by bond of the group, as for `Period`."""

    def __init__(
        self,
        bonds: Contingent,
        cases: Cases | None,
        group: InstrumentGroup,
        dates: tuple[float, float],
        claims: Floats,
        face: Floats,
    ) -> None:
        (start, end), count, live = dates, len(bonds.columns), bonds.live
        self.columns, self.live, self.face = bonds.columns, live, face[bonds.columns]
        self.scale = self.own_moves = Correction(np.zeros((3, len(live))))
        """To survivors' values, and to their means where own moves are left out."""
        self.values, self.chances = None, None
        paid, held = (bonds.rows.take(bonds.rows.time > each) for each in dates)
        paying: Ints = np.arange(count)
        holding = paying
        if cases:
            self.values = CallValues(cases, group.model, end)
            held, holding = _cut(held, count, live, self.values.next), np.r_[holding, live, live]
            chances = CallChances(cases, start, end, self.values.informed)
            if chances.times.size:
                self.chances, self.due = chances, live[chances.bonds]
                strikes = cases.calls.redemptions().of_owners(cases.bonds[chances.bonds])
                called = _called(paid.of_owners(self.due), strikes, chances.times, count)
                paid = Payments.joined([paid, *called])
                paying = np.append(paying, np.tile(self.due, len(chances.times)))
        holding = self.columns[holding]
        self.held = HeldLegs(group.model, end, held, holding, bonds.found.whole_spreads[holding])
        self.paid = PaidLegs(group, start, end, paid, self.columns[paying], claims, face)
        self.spread_discount = bonds.spread_discounts(np.arange(count), np.full(count, end))
        """By bond: the discount factor of its spread alone, from the valuation date to `end`."""
        due = paid.take(paid.time <= end)
        bond, values = paying[due.owner], due.amount.clip(1e-12)
        growth = bonds.spread_discounts(bond, due.time) / self.spread_discount[bond]
        values = values * group.model.market.curves[RATE].discount(due.time)
        grown, plain = (sums_by(due.owner, values * e, len(paying)) for e in (growth, 1))
        self.carry = np.divide(grown, plain, out=np.ones(len(paying)), where=plain > 0)
        """By paid leg: what its payments would gain by `end` if they went on earning the spread."""
        early = sums_by(due.owner, values * (end - due.time), len(paying))
        self._paying, self._early = paying, early / plain.clip(1e-300)

    def carried(self, widened: Floats) -> Floats:
        """(nodes, paid legs): the `carry`, where spreads have `widened` by (nodes, bonds)."""
        return self.carry * np.exp(widened[:, self._paying] * self._early)


class Survival(NamedTuple):
    """(..., nodes, bonds), for each unit that began the step uncalled and did not default."""

    uncalled: Floats
    """The price of what is still not called."""
    bullet: Floats
    """The same if it had no calls."""
    kept: Floats
    income: Floats
    own: Own
    """By callable bond: the `score` of its yield, and its calls' `time_value` over its price."""
    called: Floats | None
    """From `CallChances.shares`."""

    @property
    def price(self) -> Floats:
        return self.uncalled * self.kept


class ContingentStep:
    """A `ContingentPeriod` at some nodes. `own` is what the last step handed on.

    `carry` multiplies the paid legs, for payments that are to earn a spread until the step's end.
    """

    def __init__(
        self,
        period: ContingentPeriod,
        before: MarketState,
        after: MarketState,
        own: Own,
        carry: Floats | float = 1.0,
    ) -> None:
        self._period, self._score, self._count = period, own["score"], len(period.columns)
        self.columns, self.leg_bonds = period.columns, period.held.bonds
        self._moves, self._receipts = period.held.moves(after), period.paid.at(before, after)
        self._promised = self._receipts.promised * carry
        self._scale, self.own_moves = np.ones((2, 1, self._count))
        if period.scale.slopes.any() or period.own_moves.slopes.any():
            seen = Signals(before, own["score"], own["time_value"])
            self._scale, self.own_moves = np.ones((2, len(before), self._count))
            self._scale[:, period.live] = period.scale.at(seen)
            self.own_moves[:, period.live] = period.own_moves.at(seen)

    def outcome(self, prices: Floats, was: Ints, now: Ints) -> Survival:
        """From the `prices` of the held legs' columns, for bonds whose state `was` and is `now`."""
        period, count, live = self._period, self._count, self._period.live
        legs = period.held.adjusted(prices, self._moves)
        price, bullet, promised = legs[..., :count], legs[..., :count].copy(), self._promised
        kept = np.ones(price.shape)
        income: Floats = promised[:, :count] + 0 * price
        score, time_value, called = price[..., :0], price[..., :0], None
        if values := period.values:
            tails, zeros = np.split(legs[..., count:], 2, axis=-1)
            # With no call to come, the whole bond shows how its yield has moved.
            forward = np.divide(
                tails, zeros, out=price[..., live] / period.face[live], where=zeros > 0
            )
            bullet[..., live] += tails
            worth, most = values.value(forward, now[..., live])
            price[..., live] += zeros * worth
            time_value = zeros * (most - worth) / price[..., live].clip(1e-9)
            score = values.score(forward, now[..., live])
        if period.chances:
            called = period.chances.shares(self._score, score, was[..., live], now[..., live])
            kept[..., period.due] = (1 - called.sum(axis=-2)).round(12)
            income = self._mixed(promised + 0 * price[..., :1], called)
        own = {"score": score, "time_value": time_value}
        return Survival(price, bullet, kept * self._scale, income * self._scale, own, called)

    def with_and_without_calls(self, found: Survival) -> Floats:
        """(2, nodes, bonds): price and income."""
        plain = found.bullet + self._promised[:, : self._count]
        return np.array([found.price + found.income, plain])

    def expected_on_default(self, unmoved: Survival, tied: Tied) -> Floats:
        """What a defaulter pays, from its outcome in the state that it defaulted from."""
        spare = self._receipts.promised.shape[1] - self._count
        prices = np.pad(unmoved.uncalled, [(0, 0)] * (unmoved.uncalled.ndim - 1) + [(0, spare)])
        return self._mixed(self._receipts.expected_on_default(prices, tied), unmoved.called)

    def drawn_on_default(
        self, unmoved: Survival, nodes: Ints, bonds: Ints, draws: Floats
    ) -> Floats:
        """The same for a list of defaulters. `draws` are uniforms for time and recovery."""
        cash = self._receipts.drawn_on_default(nodes, bonds, unmoved.uncalled[nodes, bonds], draws)
        if unmoved.called is None:
            return cash
        due = self._period.due
        which = np.flatnonzero(np.isin(bonds, due))
        shares = unmoved.called[nodes[which], :, (place := np.searchsorted(due, bonds[which]))]
        case, turn = np.nonzero(shares)
        legs, at = self._count + turn * len(due) + place[case], which[case]
        instead = self._receipts.drawn_on_default(nodes[at], legs, np.zeros(len(at)), draws[at])
        return cash + sums_by(at, shares[case, turn] * (instead - cash[at]), len(cash))

    def _mixed(self, by_leg: Floats, called: Floats | None) -> Floats:
        """By bond, from a figure for each paid leg."""
        found = by_leg[..., : self._count].copy()
        if called is not None:
            due = self._period.due
            instead = by_leg[..., self._count :].reshape(*by_leg.shape[:-1], -1, len(due))
            found[..., due] += (called * (instead - found[..., None, due])).sum(axis=-2)
        return found


def _cut(rows: Payments, count: int, live: Ints, dates: Floats) -> Payments:
    """Each bond's head, then the tails of the `live` ones after their `dates`, and their zeros."""
    cut, tail = np.full(count, np.inf), np.zeros(count, dtype=int)
    cut[live], tail[live] = dates, count + np.arange(len(live))
    later = rows.time > cut[rows.owner]
    owners, one = np.unique(rows.owner[later], return_index=True)
    zeros = replace(
        rows.take(later).take(one).weighted(np.zeros(len(one))),
        owner=tail[owners] + len(live),
        time=cut[owners],
        amount=np.ones(len(one)),
    )
    return Payments.joined(
        [replace(rows, owner=np.where(later, tail[rows.owner], rows.owner)), zeros]
    )


def _called(rows: Payments, strikes: Payments, times: Floats, first: int) -> list[Payments]:
    """By turn of `times`, the payments of each bond that is called then, as legs from `first`."""
    found = []
    for turn, dates in enumerate(times):
        paid = rows.take((rows.time <= dates[rows.owner]) & np.isfinite(dates[rows.owner]))
        own = Payments.joined([paid, strikes.take(strikes.time == dates[strikes.owner])])
        found.append(replace(own, owner=own.owner + first + turn * len(dates)))
    return found
