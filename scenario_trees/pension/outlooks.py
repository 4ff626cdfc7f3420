"""The curves at a block of nodes, from the model's factors or from shifts to today's curves."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.vasicek import loading
from scenario_trees.pension.drivers import Drivers


class Outlook(Protocol):
    """`ahead` is in years from the nodes' date."""

    @property
    def inflation(self) -> Floats:
        """(nodes,): the one number on which each node's inflation curve depends."""

    def log_discount(self, factor: int, ahead: Floats) -> Floats:
        """(nodes, times), on the government curve (factor 0) or a rating's."""

    def log_index(self, ahead: Floats) -> tuple[Floats, Floats]:
        """The log of break-even growth in prices is the first plus `inflation` times the second."""


@dataclass(frozen=True, eq=False)
class ModelOutlook:
    drivers: Drivers
    now: float
    x: Floats

    @property
    def inflation(self) -> Floats:
        return -self.x[:, -1]

    def log_discount(self, factor: int, ahead: Floats) -> Floats:
        used = sorted({0, factor})
        loadings = loading(self.drivers.reversion[used, None], ahead)
        return self.drivers.log_prices(factor, self.now, ahead) - self.x[:, used] @ loadings

    def log_index(self, ahead: Floats) -> tuple[Floats, Floats]:
        drivers = self.drivers
        real, nominal = (drivers.log_prices(f, self.now, ahead) for f in (drivers.inflation, 0))
        return real - nominal, loading(drivers.reversion[-1], ahead)


@dataclass(frozen=True, eq=False)
class ShiftedOutlook:
    """Today's curves, held still, with parallel shifts (nodes,) to their continuous rates."""

    drivers: Drivers
    rates: Floats
    inflation: Floats
    spreads: Floats

    def log_discount(self, factor: int, ahead: Floats) -> Floats:
        shift = self.rates + self.spreads * bool(factor)
        return self.drivers.log_prices(factor, 0.0, ahead) - np.outer(shift, ahead)

    def log_index(self, ahead: Floats) -> tuple[Floats, Floats]:
        return self.drivers.curves[-1].log_discount(ahead), ahead


def log_growth(outlook: Outlook, ahead: Floats) -> Floats:
    """(nodes, times): break-even growth in prices."""
    base, reach = outlook.log_index(ahead)
    return base + np.outer(outlook.inflation, reach)


def today(drivers: Drivers) -> ShiftedOutlook:
    return ShiftedOutlook(drivers, *np.zeros((3, 1)))
