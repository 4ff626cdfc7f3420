"""The one bond pricer: any bond, in any rating, at any node."""

from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.dynamics.exponentials import ExponentialSum
from scenario_trees.dynamics.factors import Factors
from scenario_trees.dynamics.vasicek import loading
from scenario_trees.errors import InputError
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.dates import years_between


class Pricer:
    """Full (dirty) prices per unit of par.

    `own_factor` is each bond's spread factor today, or 0 for a government bond. A bond with a
    market price gets a constant `offset` to its spread that reprices it exactly.
    """

    def __init__(
        self, bonds: Sequence[Bond], as_of: date, factors: Factors, own_factor: Ints
    ) -> None:
        self.factors = factors
        schedules = [bond.cash_flows(as_of) for bond in bonds]
        for bond, schedule in zip(bonds, schedules, strict=True):
            if not schedule:
                raise InputError(f'Bond "{bond.id}" matured on {bond.maturity}, by {as_of}.')
        days = sorted({day for schedule in schedules for day, _ in schedule})
        row = {day: index for index, day in enumerate(days)}
        self.dates = np.array([years_between(as_of, day) for day in days])
        self.flows = np.zeros((len(days), len(bonds)))
        for column, schedule in enumerate(schedules):
            for day, amount in schedule:
                self.flows[row[day], column] = amount
        self.maturity = np.array([years_between(as_of, bond.maturity) for bond in bonds])

        logs = [factors.log_price(each, 0.0, self.dates) for each in range(len(factors.names))]
        values = self.flows * np.exp(np.array(logs)[own_factor].T)
        self.today = np.array(
            [
                fair if bond.price is None else bond.price / 100 + bond.accrued(as_of)
                for bond, fair in zip(bonds, values.sum(axis=0), strict=True)
            ]
        )
        self.offset, self.duration = self._fit(values)

    def _fit(self, values: Floats) -> tuple[Floats, Floats]:
        """Newton's method on the log price, which is convex in the offset, so it converges."""
        offset, (day, bond) = np.zeros(values.shape[1]), np.nonzero(values)
        for _ in range(100):
            shifted = values[day, bond] * np.exp(-self.dates[day] * offset[bond])
            price = np.bincount(bond, shifted, len(offset))
            duration = np.bincount(bond, self.dates[day] * shifted, len(offset)) / price
            error = np.log(price / self.today)
            if np.abs(error).max() < 1e-14:
                break
            offset += error / duration
        return offset, duration

    def at(
        self, time: float, factor: int, assets: Ints, with_offset: bool = True
    ) -> Callable[[Floats], Floats]:
        """A function from x (nodes, factors) to the prices (nodes, assets) of later flows."""
        later = (self.dates > time) & self.flows[:, assets].any(axis=1)
        dates, flows = self.dates[later], self.flows[later][:, assets]
        day, bond = np.nonzero(flows)
        logs = self.factors.log_price(factor, time, dates)[day]
        if with_offset:
            logs -= (dates[day] - time) * self.offset[assets][bond]
        flows[day, bond] *= np.exp(logs)
        pair = [0, factor]
        used = np.array([1.0, 1.0 if factor else 0.0])
        reversion = self.factors.reversion[pair, None]
        total = ExponentialSum(
            lambda due: used[:, None] * loading(reversion, due - time),
            dates,
            flows,
            self.factors.scales(time)[pair],
        )
        return lambda x: total(x[:, pair])
