"""Payments that follow rates or consumer prices, valued as fixed ones and then adjusted.

A leg is some of one bond's payments, at forward rates and break-even inflation. Whatever values
fixed payments values it too, with the bond's spread. What the market has since done to the amounts
is measured on the government curve, and has a mean value of zero.
"""

from dataclasses import replace

import numpy as np

from scenario_trees.arrays import Floats, Ints, sums_by
from scenario_trees.credit.credit import default_share
from scenario_trees.credit.seniority import Tied
from scenario_trees.dynamics.model import MarketModel, MarketState, log_break_even
from scenario_trees.instruments.instrument import InstrumentGroup
from scenario_trees.instruments.payments import Payments, break_even_growth
from scenario_trees.instruments.period import Period
from scenario_trees.instruments.pricing import Pricer, by_date
from scenario_trees.market.inflation import INFLATION
from scenario_trees.market.market import RATE


class HeldLegs:
    """The `rows` after `time`, owned by legs of these `bonds`, whose whole `spreads` are by leg.

    `pricer` has a column for each leg, and then one for each floating leg's annuity: a floating leg
    gains that annuity times the rise in its swap rate.
    """

    def __init__(
        self, model: MarketModel, time: float, rows: Payments, bonds: Ints, spreads: Floats
    ) -> None:
        self._count, floats = len(bonds), rows.take(rows.rolled > 0)
        self._floating, leg = np.unique(floats.owner, return_inverse=True)
        self.bonds = np.append(bonds, bonds[self._floating])
        """Each column's place in its group."""
        annuities = replace(floats, owner=self._count + leg, amount=floats.annuity)
        fixed = replace(rows, amount=rows.amount.clip(0))
        self.pricer = Pricer.of(model, Payments.joined([fixed, annuities]), len(self.bonds))
        if len(leg):
            kept = np.exp((time - floats.time) * spreads[floats.owner])
            since = floats.start.clip(time)
            # A coupon that is projected below zero is left out of the fixed part, so it comes here.
            owed = floats.amount.clip(max=0) - floats.rolled
            amounts = [floats.rolled * _forward(model, since, floats.time), owed, floats.annuity]
            table = by_date(
                np.concatenate([since, floats.time, floats.time]),
                np.concatenate([leg, leg, leg + len(self._floating)]),
                (np.array(amounts) * kept).ravel(),
                2 * len(self._floating),
            )
            self._swaps = model.valuer(time, RATE, *table)
        linked = rows.take(rows.linked)
        self._linked, leg = np.unique(linked.owner, return_inverse=True)
        weights = linked.amount * np.exp((time - linked.time) * spreads[linked.owner])
        self._dates, self._weights = by_date(linked.time, leg, weights, len(self._linked))
        self._growth = break_even_growth(model, self._dates)

    def moves(self, state: MarketState) -> tuple[Floats, Floats]:
        """At each node: floating legs' rises in their swap rates, and linked legs' multiples."""
        rises = multiples = np.zeros((len(state), 0))
        if len(self._floating):
            rises = np.divide(*np.hsplit(self._swaps(state), 2))
        if len(self._linked):
            ahead = self._dates - state.time
            discounts = np.exp(state.log_discount(RATE, ahead))
            indexed = discounts * np.exp(log_break_even(state, ahead)) / self._growth
            multiples = indexed @ self._weights / (discounts @ self._weights)
            multiples *= state.level(INFLATION)[:, None]
        return rises, multiples

    def adjusted(self, prices: Floats, moves: tuple[Floats, Floats]) -> Floats:
        """(..., nodes, legs), from the `prices` of the pricer's columns."""
        found = prices[..., : self._count].copy()
        found[..., self._floating] += moves[0] * prices[..., self._count :]
        found[..., self._linked] *= moves[1]
        return found.clip(0)


class PaidLegs:
    """What legs of these `bonds` pay from `start` to `end`, whether or not they default.

    A floating coupon compounds the cash rate. Its gain over the forward rate up to `end` is paid
    in this period, even if the coupon falls in the next.
    """

    def __init__(
        self,
        group: InstrumentGroup,
        start: float,
        end: float,
        rows: Payments,
        bonds: Ints,
        claims: Floats,
        face: Floats,
    ) -> None:
        model, self._bonds = group.model, bonds
        own = replace(group, recoveries=group.recoveries.of(bonds))
        pricer, sizes = Pricer.of(model, rows, len(bonds)), (claims[bonds], face[bonds])
        self._period = Period(pricer, own, (), start, end, claims=sizes[0], face=sizes[1])
        self._timing, floats = group.credit.default_timing, rows.take(rows.rolled > 0)
        floats = floats.take(floats.start < end)
        since, until = floats.start.clip(start), floats.time.clip(max=end)
        rolled = floats.rolled * _forward(model, until, floats.time) * sizes[1][floats.owner]
        amounts = np.append(rolled * _forward(model, since, until), -rolled)
        table = by_date(np.append(since, until), np.tile(floats.owner, 2), amounts, len(bonds))
        self._gains = model.grower(start, end, *table) if len(since) else None
        due = rows.take(rows.time <= end)
        totals, timed = (sums_by(due.owner, due.amount * e, len(bonds)) for e in (1, due.time))
        when = np.divide(
            timed, totals, out=np.full(len(bonds), (start + end) / 2), where=totals > 0
        )
        self._linked = pricer.linked
        self._ahead = np.append(when[self._linked], end) - start
        """Years to each linked leg's mean date of payment, and then to the end."""
        self._growth = break_even_growth(model, when[self._linked])

    def at(self, before: MarketState, after: MarketState) -> "Receipts":
        gains = np.zeros((1, len(self._bonds))) if self._gains is None else self._gains(after)
        index: Floats = np.ones((1, len(self._bonds)))
        if self._linked.any():
            # Prices follow the break-even curve of the step's start, and its surprise comes evenly.
            logs = log_break_even(before, self._ahead) + np.log(before.level(INFLATION))[:, None]
            surprise = np.log(after.level(INFLATION))[:, None] - logs[:, -1:]
            logs = logs[:, :-1] + surprise * self._ahead[:-1] / self._ahead[-1]
            index = np.ones((len(after), len(self._bonds)))
            index[:, self._linked] = np.exp(logs) / self._growth
        return Receipts(self._period, after, gains, index, self._bonds, self._timing)


class Receipts:
    """`PaidLegs` at some nodes. `promised` (nodes, legs) is grown to the period's end."""

    def __init__(
        self,
        period: Period,
        state: MarketState,
        gains: Floats,
        index: Floats,
        bonds: Ints,
        timing: str,
    ) -> None:
        self._period, self._state, self._bonds, self._timing = period, state, bonds, timing
        self._fixed = period.promised(state)
        self._gains, self._index, _ = np.broadcast_arrays(gains, index, self._fixed)
        self.promised = self._fixed * index + gains

    def expected_on_default(self, prices: Floats, tied: Tied) -> Floats:
        """As `Period.expected_default_cash`, where `tied` is by bond of the group."""
        if tied and tied[1].shape[-1] > 1:
            tied = tied[0], tied[1][..., self._bonds]
        fixed = self._period.expected_default_cash(
            self._state, prices / self._index, self._fixed, tied
        )
        return fixed * self._index + self._gains * default_share(self._timing, np.full(1, 0.5))

    def drawn_on_default(self, nodes: Ints, legs: Ints, prices: Floats, draws: Floats) -> Floats:
        """As `Period.drawn_default_cash`."""
        index = self._index[nodes, legs]
        fixed = self._period.drawn_default_cash(self._state, nodes, legs, prices / index, draws)
        return fixed * index + self._gains[nodes, legs] * default_share(self._timing, draws[:, 0])


def _forward(model: MarketModel, since: Floats, until: Floats) -> Floats:
    """The government curve's discount factors from `until` back to `since`."""
    logs = model.market.curves[RATE].log_discount
    return np.exp(logs(until) - logs(since))
