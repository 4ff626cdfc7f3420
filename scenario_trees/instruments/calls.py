"""Issuers' rights to repay early: their dates and strikes, set out for the lattice."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from scenario_trees.arrays import Floats, Ints, sums_by
from scenario_trees.dynamics.model import MarketModel
from scenario_trees.dynamics.vasicek import loading
from scenario_trees.dynamics.yield_volatility import Exposure, YieldVolatility
from scenario_trees.instruments.lattice import Lattice
from scenario_trees.instruments.payments import Move, Payments
from scenario_trees.instruments.schedule import CouponPeriod
from scenario_trees.market.dates import years_between
from scenario_trees.market.market import RATE


class Calls:
    """Of `bonds` that can all still be called, with their `payments` to maturity.

    `strikes` has a row for each date of exercise. `premium` is added to each bond's call prices.
    A case is one bond on one curve, with a spread over it.
    """

    def __init__(
        self,
        bonds: Sequence[Any],
        payments: Payments,
        redemptions: Sequence[Sequence[CouponPeriod]],
        model: MarketModel,
        own_variance: Floats,
    ) -> None:
        self.payments, self.strikes = payments, Payments.of(bonds, redemptions, model)
        self.premium: Floats = np.zeros(len(bonds))
        self.volatility, self._own_variance = YieldVolatility(model), own_variance
        starts = (e.floating and (e.floating.start or model.market.as_of) for e in bonds)
        self._fixed_until = np.array(
            [years_between(model.market.as_of, day) if day else np.inf for day in starts]
        )
        self.first = self.strikes.time[np.searchsorted(self.strikes.owner, np.arange(len(bonds)))]
        """Each bond's first date of exercise."""
        self._later = payments.time > self.first[payments.owner]
        both = Payments.joined([self.strikes, payments.take(self._later)])
        keys, place = np.unique(np.column_stack([both.owner, both.time]), False, True, axis=0)
        self._strike_at, self._flow_at = np.split(place.ravel(), [len(self.strikes.time)])
        self.owner, self.time = keys[:, 0].astype(int), keys[:, 1]
        """The lattices' dates, bond after bond."""
        self.counts = np.bincount(self.owner)
        self.starts = np.cumsum(self.counts) - self.counts
        self.last = self.time[self.starts + self.counts - 1]
        coupons = np.array([each.coupon for each in bonds]).clip(0.01, 0.12)[self.owner]
        worth, self.duration = self._tails(coupons)
        """By date: that of the later flows."""
        at, far = self._strike_at, self.duration[self._strike_at]
        yields = coupons[at] + np.log(worth[at].clip(1e-9) / self.strikes.amount) / far
        logs = model.market.curves[RATE].log_discount
        over = yields * far + logs(self.time[at] + far) - logs(self.time[at])
        self._strike_spread = sums_by(self.strikes.owner, over) / sums_by(self.strikes.owner, far)
        self._logs = np.array([model.log_forward(name, 0.0, self.time) for name in model.names])

    def exposure(self, bonds: Ints, curves: Ints, spreads: Floats) -> Exposure:
        """By case."""
        end = self.starts[bonds] + self.counts[bonds] - 1
        whole = spreads + (self._logs[0, end] - self._logs[curves, end]) / self.time[end]
        terms = self._strike_spread, self._own_variance, self._fixed_until
        return Exposure(curves, whole, *(each[bonds] for each in terms))

    def places(self, bonds: Ints) -> tuple[Ints, Ints]:
        """For the lattice of these cases: each date's case, and its place in `time`."""
        counts = self.counts[bonds]
        case = np.repeat(np.arange(len(bonds)), counts)
        return case, np.arange(len(case)) + (self.starts[bonds] - counts.cumsum() + counts)[case]

    def lattice(
        self,
        bonds: Ints,
        curves: Ints,
        spreads: Floats,
        premium: Floats | None = None,
        move: Move | None = None,
    ) -> Lattice:
        """A `move` leaves the volatility as it is."""
        (case, at), strikes = self.places(bonds), self.strikes
        time, far = self.time[at], self.duration[at]
        exposure = self.exposure(bonds, curves, spreads).take(case)
        deviation, speeds = self.volatility.moves(exposure, time, 0 * far, far)
        reversion = sums_by(case, speeds * far) / sums_by(case, far)
        flows, repaid = (move.amounts(e) if move else e.amount for e in (self.payments, strikes))
        flow = sums_by(self._flow_at, flows[self._later])
        strike, par = np.full(len(self.time), np.inf), np.zeros(len(self.time))
        strike[self._strike_at], par[self._strike_at] = repaid, strikes.repaid
        logs = self._logs[curves[case], at] - time * spreads[case]
        return Lattice(
            self.counts[bonds],
            reversion,
            time,
            flow[at],
            strike[at] + par[at] * (self.premium[bonds] if premium is None else premium)[case],
            logs + move.curves(curves[case], time) if move else logs,
            deviation / loading(reversion[case], far),
        )

    def redemptions(self) -> Payments:
        """The `strikes`, with the `premium`."""
        strikes = self.strikes
        extra = self.premium[strikes.owner] * strikes.repaid
        return replace(strikes, amount=strikes.amount + extra, principal=strikes.principal + extra)

    def expected(self, lattice: Lattice) -> tuple[Payments, Floats]:
        """From a `lattice` of every bond: payments times their chances, and those of any call."""
        (paid, called), weights = lattice.chances(), np.ones(len(self._later))
        weights[self._later] = paid[self._flow_at]
        parts = (
            self.payments.weighted(weights),
            self.redemptions().weighted(called[self._strike_at]),
        )
        return Payments.joined(parts), 1 - paid[self.starts + self.counts - 1].clip(max=1)

    def _tails(self, yields: Floats) -> tuple[Floats, Floats]:
        """By date: the value and the duration of the later flows, at flat `yields`."""
        flows = sums_by(self._flow_at, self.payments.amount[self._later].clip(0))
        discounts = np.exp(-(self.time - self.first[self.owner]) * yields)
        values, end = flows * discounts, (self.starts + self.counts - 1)[self.owner]
        worth, timed = ((e := np.cumsum(each))[end] - e for each in (values, values * self.time))
        found = np.divide(timed, worth, out=self.time.copy(), where=worth > 0) - self.time
        return worth / discounts, found.clip(1 / 365)
