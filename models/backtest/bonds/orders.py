"""A fund on the date that it trades, and the par that takes it nearest to some weights."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.backtest.accounts import left_after_costs
from models.programme.dealing import Dealing
from models.tracking.universe import IndexUniverse
from scenario_trees.arrays import Flags, Floats

_DUST = 1e-12


@dataclass(frozen=True, eq=False)
class DatedFund:
    """Arrays are by the universe's securities. None of it was learnt after the date."""

    universe: IndexUniverse
    par: Floats
    cash: float
    costs: Floats
    """As shares of the value traded."""
    dealing: Dealing
    locked: Flags
    """What is held and may not be traded."""
    barred: Flags
    """What may not be bought."""

    @cached_property
    def wealth(self) -> float:
        return float(self.par @ self.universe.prices + self.cash)

    @property
    def weights(self) -> Floats:
        return self.par * self.universe.prices / self.wealth

    def traded_to(self, par: Floats) -> DatedFund:
        return replace(self, par=par, cash=self.cash + float(self._proceeds(par).sum()))

    def par_for(self, weights: Floats) -> Floats:
        """`weights` are shares of what is left after the costs, with the rest in cash.

        What is locked stays as it is, and the other weights are scaled to the rest of the fund.
        """
        prices, free = self.universe.prices, ~self.locked
        values, share = self.par * prices * free, 1 - weights[self.locked].sum()
        if (wealth := values.sum() + self.cash) <= _DUST * self.wealth:
            return self.par
        asked = weights * free / max(share, _DUST)
        wealth *= left_after_costs(values / wealth, asked, self.costs)
        wanted = wealth * asked / prices
        still = self.locked | (np.abs(wanted - self.par) <= _DUST * self.par)
        wanted = np.where(still, self.par, wanted)
        return self._dealt(wanted) if self.dealing else wanted

    def _proceeds(self, par: Floats) -> Floats:
        values = (self.par - par) * self.universe.prices
        return np.asarray(values - self.costs * np.abs(values))

    def _dealt(self, wanted: Floats) -> Floats:
        """Each position is rounded down, and then up while the cash lasts, the nearest first."""
        low, high = self._sizes_around(wanted)
        spare = (self._proceeds(low) - self._proceeds(wanted)).sum() + _DUST * self.wealth
        extra = self._proceeds(low) - self._proceeds(high)
        nearness = (wanted - low) / np.where(high > low, high - low, np.inf)
        for at in np.argsort(-nearness, kind="stable")[: np.count_nonzero(nearness > 0)]:
            if extra[at] <= spare:
                low[at], spare = high[at], spare - extra[at]
        return low

    def _sizes_around(self, wanted: Floats) -> tuple[Floats, Floats]:
        """The nearest positions that can be dealt to, at or below `wanted` and above it."""
        held, dealing = self.par, self.dealing
        size, step = np.abs(wanted - held), dealing.lot
        whole, least_purchase = dealing.lots_below(size), dealing.least_purchase(held)
        least, most = dealing.part_sales(held)
        buying = wanted >= held
        cases = [
            (buying & (size < least_purchase), held, held + least_purchase),
            (buying, held + whole, held + whole + step),
            (least > most, 0 * held, held),
            (size < least, held - least, held),
            (size > most, 0 * held, held - most),
            (~buying, held - np.minimum(whole + step, most), held - whole),
        ]
        when, lows, highs = zip(*cases, strict=True)
        return np.select(when, lows), np.select(when, highs)
