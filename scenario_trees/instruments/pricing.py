"""The one pricer of fixed payments: on any curve, at any node, under any market model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.dynamics.model import MarketModel, MarketState, Valuer
from scenario_trees.errors import InputError
from scenario_trees.market.dates import years_between


class Pricer:
    """Full (dirty) prices of `flows` (dates, assets), per unit of par. `dates` are in years."""

    def __init__(self, model: MarketModel, dates: Floats, flows: Floats) -> None:
        self.model, self.dates, self.flows = model, dates, flows
        self.z_spread: Floats = np.zeros(flows.shape[1])
        self._day, self._asset = np.nonzero(flows)
        self.maturity = np.zeros(flows.shape[1])
        np.maximum.at(self.maturity, self._asset, dates[self._day])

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
        """Set the z-spreads that give `prices` on the valuation date, and return the durations.

        This is Newton's method on the log price, which is convex in the spread, so it converges.
        """
        values, times = self.discounted(self.model.start(), curves)[0], self.dates[self._day]
        for _ in range(100):
            shifted = values * np.exp(-times * self.z_spread[self._asset])
            price = np.bincount(self._asset, shifted)
            duration = np.bincount(self._asset, times * shifted) / price
            error = np.log(price / prices)
            if np.abs(error).max() < 1e-14:
                break
            self.z_spread += error / duration
        return duration


def bond_pricer(bonds: Sequence[Any], model: MarketModel) -> Pricer:
    """Of anything with the `cash_flows` of a `Bond`."""
    as_of = model.market.as_of
    schedules = [bond.cash_flows(as_of) for bond in bonds]
    for bond, schedule in zip(bonds, schedules, strict=True):
        if not schedule:
            raise InputError(f'Bond "{bond.id}" matured on {bond.maturity}, by {as_of}.')
    days = sorted({day for schedule in schedules for day, _ in schedule})
    row, flows = {day: index for index, day in enumerate(days)}, np.zeros((len(days), len(bonds)))
    for column, schedule in enumerate(schedules):
        for day, amount in schedule:
            flows[row[day], column] = amount
    return Pricer(model, np.array([years_between(as_of, day) for day in days]), flows)
