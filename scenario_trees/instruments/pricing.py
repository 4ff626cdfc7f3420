"""The one pricer of fixed payments: on any curve, at any node, under any market model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from scenario_trees.arrays import Floats, Ints
from scenario_trees.dynamics.model import MarketModel, MarketState, Valuer
from scenario_trees.instruments.payments import Payments, flat_spreads, periods_to_come


class Pricer:
    """Full (dirty) prices of `flows` (dates, assets), per unit of par. `dates` are in years."""

    def __init__(self, model: MarketModel, dates: Floats, flows: Floats) -> None:
        self.model, self.dates, self.flows = model, dates, flows
        self.z_spread: Floats = np.zeros(flows.shape[1])
        self.linked = np.zeros(flows.shape[1], dtype=bool)
        self.repaid: sparse.csr_array | None = None
        """(dates, assets): shares of par, if any asset is not repaid all at once."""
        self._day, self._asset = np.nonzero(flows)
        self.maturity = np.zeros(flows.shape[1])
        np.maximum.at(self.maturity, self._asset, dates[self._day])

    @classmethod
    def of(cls, model: MarketModel, rows: Payments, count: int) -> "Pricer":
        rows = rows.take(rows.amount != 0)
        pricer = cls(model, *by_date(rows.time, rows.owner, rows.amount, count))
        pricer.linked[rows.owner[rows.linked]] = True
        if ((repaid := rows.take(rows.repaid > 0)).repaid != 1).any():
            places = np.searchsorted(pricer.dates, repaid.time), repaid.owner
            pricer.repaid = sparse.csr_array((repaid.repaid, places), pricer.flows.shape)
        return pricer

    def life(self, time: float) -> Floats:
        """The years from `time` for which a unit of each asset's par is outstanding, on average."""
        if self.repaid is None:
            return (self.maturity - time).clip(0)
        return np.asarray((self.dates - time).clip(0) @ self.repaid)

    @property
    def payments(self) -> tuple[Ints, Ints]:
        """Each payment's place among the dates, and its asset."""
        return self._day, self._asset

    def at(self, time: float, curves: Sequence[tuple[str, bool]]) -> list[Valuer]:
        """Of the flows after `time`, on each of `curves`: (its name, whether with the z-spread)."""
        if not curves:
            return []
        later = self.dates > time
        dates, flows = self.dates[later], {False: self.flows[later]}
        flows[True], (day, asset) = flows[False].copy(), np.nonzero(flows[False])
        flows[True][day, asset] *= np.exp((time - dates[day]) * self.z_spread[asset])
        return [self.model.valuer(time, name, dates, flows[own]) for name, own in curves]

    def discounted(self, state: MarketState, curves: Sequence[str]) -> Floats:
        """(nodes, payments): each payment's value, on its asset's curve with its z-spread."""
        names, curve = np.unique(curves, return_inverse=True)
        logs = np.array([state.log_discount(name, self.dates - state.time) for name in names])
        logs = logs[curve[self._asset], :, self._day].T
        logs -= (self.dates[self._day] - state.time) * self.z_spread[self._asset]
        return self.flows[self._day, self._asset] * np.exp(logs)

    def value(self, state: MarketState, curves: Sequence[str]) -> Floats:
        """(nodes, assets), before any payment is made. It is for a few nodes, as `at` is faster."""
        return np.array([np.bincount(self._asset, row) for row in self.discounted(state, curves)])

    def fit(self, curves: Sequence[str], prices: Floats) -> Floats:
        """Set the z-spreads that give `prices` on the valuation date, and return the durations."""
        values, times = self.discounted(self.model.start(), curves)[0], self.dates[self._day]
        spreads, durations = flat_spreads(self._asset, times, values, prices)
        self.z_spread += spreads
        return durations


def by_date(times: Floats, columns: Ints, amounts: Floats, count: int) -> tuple[Floats, Floats]:
    """The dates, rising, and the (dates, count) sums of a list of amounts."""
    dates, row = np.unique(times, return_inverse=True)
    table = np.zeros((len(dates), count))
    np.add.at(table, (row, columns), amounts)
    return dates, table


def bond_pricer(bonds: Sequence[Any], model: MarketModel) -> Pricer:
    """Of their payments to maturity, on the forward curves."""
    rows = Payments.of(bonds, periods_to_come(bonds, model.market), model)
    return Pricer.of(model, rows, len(bonds))
