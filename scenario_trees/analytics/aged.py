"""Yields and durations at a tree's later nodes, where bonds have aged and prices have moved.

Valuing every bond again at every node would take a lattice for each call. So each aged bond is
valued on the forward government curve at a few prices, and read between them at its price at the
node. The node's own government curve then gives its spread, and a floater's or a linker's yield.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from scenario_trees.analytics.figures import LIMITS, BondFigures, bond_figures
from scenario_trees.analytics.key_rates import TENORS, by_key_rate, key_years
from scenario_trees.arrays import Floats, Ints
from scenario_trees.dynamics.model import log_break_even
from scenario_trees.generation.stage import Stage
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.schedule import coupon_periods, periods_until
from scenario_trees.instruments.stand_ins import floats_now
from scenario_trees.instruments.swaps import Swap, swap_payments
from scenario_trees.instruments.valued import value_bonds
from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import years_between
from scenario_trees.market.inflation import INFLATION
from scenario_trees.market.market import RATE, Market
from scenario_trees.memory import remembered

SHIFTS = (0.32, 0.16, 0.08, 0.04, 0.02, 0.01, 0.0, -0.01, -0.02, -0.04, -0.07)
"""In a bond's yield from the middle of its nodes, which give the prices at which it is valued."""
_KEYS = np.array([*key_years(TENORS).values()])
_MONTH = np.array([1 / 12])


def day_of(market: Market, time: float) -> date:
    return market.as_of + timedelta(days=round(365 * time))


def forward_market(market: Market, time: float) -> Market:
    """`time` years on, with the forward curves of rates and inflation. Bonds must have prices."""

    def forward(curve: Curve) -> Curve:
        later = curve.times[curve.times > time + 1e-9] - time
        ahead = np.array([0.0, *later, later.max(initial=0) + 1])
        return Curve(ahead, curve.log_discount(time + ahead) - curve.log_discount(time))

    inflation = market.inflation and replace(
        market.inflation, curve=forward(market.inflation.extended()), extrapolation="last-forward"
    )
    day, curve = day_of(market, time), forward(market.curves[RATE])
    spreads = dict.fromkeys(market.spreads, 0.0)
    return replace(market, as_of=day, curve=curve, spreads=spreads, inflation=inflation)


class AgedFigures:
    """Of `securities` at the date of `typical`, whose nodes show which prices are likely.

    Each method takes any nodes of that date. Figures are as `BondFigures.in_means` has them. Those
    of a security that has ended at a node mean nothing.
    """

    def __init__(self, securities: Sequence[Any], market: Market, typical: Stage) -> None:
        self._securities, self._start, self._time = securities, market, typical.time
        self.market = later = forward_market(market, typical.time)
        running = [at for at, each in enumerate(securities) if each.maturity > later.as_of]
        self._bonds: Ints = np.array([at for at in running if not securities[at].by_notional], int)
        self._swaps = [at for at in running if securities[at].by_notional]
        self._fixed_for = np.array([self._until_reset(securities[at]) for at in self._bonds])
        rate = 4 * float(np.expm1(-later.curves[RATE].log_discount(0.25)))
        bonds = [
            replace(bond, coupon=min(max(rate + bond.floating.margin, 0), 0.5)) if reset else bond
            for bond, reset in zip(
                (securities[at] for at in self._bonds), self._fixed_for, strict=True
            )
        ]
        self._linked = np.array([bond.linked for bond in bonds], dtype=bool)
        self._floating = np.array([bool(bond.floating) for bond in bonds], dtype=bool)
        if bonds:
            self._grid = self._valued(bonds, self._prices(typical))

    def figure(self, name: str, stage: Stage) -> Floats:
        """(nodes, securities): "effective_duration", "spread_duration", "dts" or "yield"."""
        found = np.zeros(stage.price.shape)
        if name == "effective_duration":
            return self.key_rates((1.0,), stage)[..., 0]
        if name == "yield":
            found[:, self._swaps] = self.cash_yield(stage)[:, None] * stage.price[:, self._swaps]
        if len(self._bonds):
            own = {"yield": self._yields, "dts": self._dts, "spread_duration": self._spread_years}
            found[:, self._bonds] = own[name](stage)
        return found

    def key_rates(self, years: tuple[float, ...], stage: Stage) -> Floats:
        """(nodes, securities, keys)"""
        found = np.zeros((*stage.price.shape, len(years)))
        if len(self._bonds):
            found[:, self._bonds] = self._between(self._key_rates(years), stage)
        for at in self._swaps:
            ahead, values = self._swap_values(at, stage)
            shares = by_key_rate(np.arange(len(ahead)), ahead, ahead, np.array(years), len(ahead))
            found[:, at] = values @ shares
        return found

    def cash_yield(self, stage: Stage) -> Floats:
        """(nodes,)"""
        return np.expm1(-self._log_discount(stage, _MONTH)[:, 0]) * 12

    def _until_reset(self, bond: Bond) -> float:
        """The years left of a floating coupon that was set after the valuation date, or zero."""
        day = self.market.as_of
        if not (floats_now(bond, day) and periods_until(bond, self._start.as_of, day)):
            return 0.0
        return years_between(day, coupon_periods(bond, day)[0].end)

    def _prices(self, stage: Stage) -> Floats:
        """(nodes, bonds): full, and for a linker real. A made-up stage has the middle ones."""
        if stage.quotes is None:
            return np.tile(
                self._by_shift(self._grid.full_price)[SHIFTS.index(0)] / 100, (len(stage), 1)
            )
        prices = stage.quotes.price[:, self._bonds]
        if self._linked.any():
            prices[:, self._linked] /= stage.quotes.market.level(INFLATION)[:, None]
        return prices

    def _valued(self, bonds: Sequence[Bond], prices: Floats) -> BondFigures:
        """Every bond at each of the `SHIFTS` in turn, so from the lowest prices to the highest."""
        accrued = np.array([bond.accrued(self.market.as_of) for bond in bonds])

        def priced(full: Floats) -> list[Bond]:
            clean = (100 * (full - accrued)).clip(0.01, 1000).tolist()
            return [replace(bond, price=each) for bond, each in zip(bonds, clean, strict=True)]

        middle = np.ma.median(np.ma.masked_less_equal(prices, 0), axis=0).filled(1.0)
        valued = value_bonds(priced(middle), self.market)
        every = (bond for each in SHIFTS for bond in priced(valued.shifted(spreads=each)))
        return bond_figures(every, self.market)

    def _by_shift(self, figures: Floats) -> Floats:
        return figures.reshape(len(SHIFTS), len(self._bonds), *figures.shape[1:])

    @remembered
    def _key_rates(self, years: tuple[float, ...]) -> Floats:
        return self._by_shift(self._grid.key_rates_at(years))

    def _between(self, figures: Floats, stage: Stage, beyond: bool = False) -> Floats:
        """From (shifts, bonds, ...) to (nodes, bonds, ...), by the logarithm of each price."""
        known = np.log(self._by_shift(self._grid.full_price) / 100)
        wanted, bonds = np.log(self._prices(stage).clip(1e-9)), np.arange(len(self._bonds))
        low = (wanted[:, None] >= known[1:-1]).sum(axis=1)
        width = known[low + 1, bonds] - known[low, bonds]
        share = np.divide(wanted - known[low, bonds], width, out=0 * width, where=width > 1e-9)
        share = (share if beyond else share.clip(0, 1)).reshape(
            *low.shape, *[1] * (figures.ndim - 2)
        )
        return figures[low, bonds] * (1 - share) + figures[low + 1, bonds] * share

    def _of(self, name: str, stage: Stage, beyond: bool = False) -> Floats:
        return self._between(self._by_shift(getattr(self._grid, name)), stage, beyond)

    def _spread_years(self, stage: Stage) -> Floats:
        return self._of("spread_duration", stage)

    def _dts(self, stage: Stage) -> Floats:
        """What the node's rates and inflation explain of a price is no part of its spread."""
        years = self._spread_years(stage)
        whole = years * self._of("spread", stage, beyond=True)
        whole -= self._lost_to(self._rate_moves(stage), stage)
        if self._linked.any():
            whole += self._linked * self._lost_to(self._inflation_moves(stage), stage)
        return np.clip(whole, *(years * each for each in LIMITS))

    def _yields(self, stage: Stage) -> Floats:
        """A price fixes the yield, except of payments that follow rates or consumer prices."""
        rates, fixed = self._rate_moves(stage), self._of("effective_duration", stage)
        years = self._spread_years(stage)
        years = np.where(years > 0, years, np.maximum(fixed, self._floaters_years))
        place = np.interp(years, _KEYS, np.arange(len(_KEYS)))
        low = place.astype(int).clip(max=len(_KEYS) - 2)

        def at_its_term(moves: Floats) -> Floats:
            near, far = (np.take_along_axis(moves, each, axis=1) for each in (low, low + 1))
            return near + (far - near) * (place - low)

        moved = at_its_term(rates)
        floats = moved - self._lost_to(rates, stage) / years.clip(1e-9)
        found = self._of("yield_to_worst", stage, beyond=True) + self._floating * floats
        found += self._linked * at_its_term(self._inflation_moves(stage))
        government = self._of("government_yield", stage) + moved
        return np.clip(found, *(government + each for each in LIMITS))

    def _lost_to(self, moves: Floats, stage: Stage) -> Floats:
        """(nodes, bonds): the share of each price that `moves` in zero rates took.

        A floater's present coupon was valued at the forward rate, but moved with the node's.
        """
        keys = self._between(self._key_rates(tuple(_KEYS)), stage)
        return np.einsum("nbk,nk->nb", keys, moves) - self._fixed_for * moves[:, :1]

    @property
    def _floaters_years(self) -> Floats:
        """The average life of a floater, for one that has no spread duration. Others have zero."""
        return (
            np.nan_to_num(self._grid.particular["average_life"][: len(self._bonds)])
            * self._floating
        )

    def _log_discount(self, stage: Stage, ahead: Floats) -> Floats:
        """(nodes, times). A made-up stage, such as the mean scenario, has the forward curve."""
        if stage.quotes:
            return stage.quotes.market.log_discount(RATE, ahead)
        return np.tile(self.market.curves[RATE].log_discount(ahead), (len(stage), 1))

    def _rate_moves(self, stage: Stage) -> Floats:
        """(nodes, keys): zero rates less the forward ones."""
        forward = self.market.curves[RATE].log_discount(_KEYS)
        return (forward - self._log_discount(stage, _KEYS)) / _KEYS

    def _inflation_moves(self, stage: Stage) -> Floats:
        """The same for break-even inflation."""
        if not (self._linked.any() and stage.quotes and self.market.inflation):
            return np.zeros((len(stage), len(_KEYS)))
        forward = self.market.inflation.extended().log_discount(_KEYS)
        return (log_break_even(stage.quotes.market, _KEYS) + forward) / _KEYS

    def _swap_values(self, place: int, stage: Stage) -> tuple[Floats, Floats]:
        """The years to its fixed payments, and (nodes, payments) their values on each curve."""
        times, amounts = swap_payments(swap := self._securities[place], self._start)
        ahead = times[times > self._time] - self._time
        if not isinstance(swap, Swap):  # An inflation swap has one net payment.
            return ahead, stage.price[:, [place]]
        return ahead, amounts[times > self._time] * np.exp(self._log_discount(stage, ahead))
