"""Bonds valued on their payments to maturity."""

from collections.abc import Sequence

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.errors import InputError
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.schedule import projected_flows
from scenario_trees.market.dates import years_between
from scenario_trees.market.market import RATE, Market, spread_names
from scenario_trees.market.ratings import GOVERNMENT


class ValuedBullets:
    notes = ()

    def __init__(self, bonds: Sequence[Bond], market: Market) -> None:
        as_of, curve = market.as_of, market.curves[RATE]
        rows, prices = [], []
        for place, bond in enumerate(bonds):
            if not (flows := projected_flows(bond, as_of, curve)):
                raise InputError(f'Bond "{bond.id}" matured on {bond.maturity}, by {as_of}.')
            own = [(place, years_between(as_of, d), e, d == flows[-1][0]) for d, e in flows]
            rows += own
            if bond.price is not None:
                prices.append(bond.price / 100 + bond.accrued(as_of))
                continue
            _, times, amounts, _ = np.array(own).T
            if bond.rating != GOVERNMENT:
                amounts *= market.curves[spread_names(market, [bond.rating])[0]].discount(times)
            prices.append(amounts @ curve.discount(times))
        owners, self.times, self.amounts, self.principal = np.array(rows).T
        self.bond, self.prices = owners.astype(int), np.array(prices)
        self.values = self.amounts * curve.discount(self.times)
        self.spreads, self.option_values, self.call_chances = np.zeros((3, len(bonds)))
        for _ in range(30):
            worth = np.bincount(self.bond, self.values)
            step = np.log(worth / prices) * worth / np.bincount(self.bond, self.values * self.times)
            self.spreads += step
            self.values *= np.exp(-step[self.bond] * self.times)

    def shifted(self, rates: float) -> Floats:
        return np.bincount(self.bond, self.values * np.exp(-rates * self.times))

    def rate_exposures(self) -> tuple[Ints, Floats, Floats]:
        return self.bond, self.times, self.values
