"""Prices of bonds whose whole spread moves in proportion to its level, at many nodes.

Each bond has its own spread at each node, so no two share a discount factor. A bond's payments are
therefore replaced by a few zeros with the same value and the same first moments in time. Each zero
is priced fairly, so the bond is too.
"""

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.dynamics.fat_tailed import FatTailedModel
from scenario_trees.dynamics.model import MarketState
from scenario_trees.dynamics.quadrature import gauss_points
from scenario_trees.instruments.pricing import Pricer
from scenario_trees.market.market import RATE

_ZEROS = 4


def forward_values(
    model: FatTailedModel, pricer: Pricer, time: float, curve: str, z_spread: Floats
) -> tuple[Ints, Floats, Floats]:
    """For each payment after `time`: its bond, the years to it, and its value if nothing moves."""
    day, bond = pricer.payments
    later = pricer.dates[day] > time
    day, bond, ahead = day[later], bond[later], (pricer.dates - time).clip(0)
    logs = model.log_unmoved(curve, time, ahead)[day] - ahead[day] * z_spread[bond]
    return bond, ahead[day], pricer.flows[day, bond] * np.exp(logs)


class ProportionalPrices:
    """Of the payments after `time`, on each of `curves`, with `z_spreads` (curves, bonds) over it.

    `variance` (bonds,) is that of the moves in log spreads which are the bonds' own.
    """

    def __init__(
        self,
        model: FatTailedModel,
        pricer: Pricer,
        time: float,
        curves: list[str],
        z_spreads: Floats,
        variance: Floats,
    ) -> None:
        self._model, self.curves, tables = model, len(curves), []
        self._factor = np.array([model.names.index(curve) - 1 for curve in curves])
        for curve, z_spread in zip(curves, z_spreads, strict=True):
            ahead, values = _zeros(
                *forward_values(model, pricer, time, curve, z_spread), z_spread.size
            )
            spreads = model.centre_spread(curve, time, ahead) + z_spread
            moves = model.spread_moves(curve, time, ahead, spreads, variance)
            convexity = model.rates.log_price(time, ahead) - model.log_unmoved(RATE, time, ahead)
            rest = moves.level, moves.slope, moves.centre, moves.exposure
            tables.append(
                [values * np.exp(convexity + moves.offset), *rest, *model.rates.loadings(ahead)]
            )
        self._terms = np.array(tables).transpose(1, 2, 0, 3)
        """(terms, zeros, curves, bonds)"""

    def on(self, ratings: Ints, state: MarketState, own: Floats | float = 0.0) -> Floats:
        """(nodes, bonds), with each bond on one curve at every node. `own` is its own log move."""
        bonds, (level, slope) = np.arange(len(ratings)), self._model.spread_factors(state)
        common = np.column_stack([level, slope, np.ones(len(state))])
        weights, total = np.zeros((common.shape[1], len(bonds))), np.zeros((len(state), len(bonds)))
        for value, w, v, centre, exposure, *rates in self._terms[..., ratings, bonds].swapaxes(
            0, 1
        ):
            weights[self._factor[ratings], bonds], weights[-2], weights[-1] = w, v, -centre
            logs = common @ weights
            logs += own
            np.exp(logs, out=logs)
            logs *= -exposure
            logs -= self._model.rate_factors(state) @ np.array(rates)
            np.exp(logs, out=logs)
            logs *= value
            total += logs
        return total

    def everywhere(self, state: MarketState, own: Floats | float = 0.0) -> Floats:
        """(curves, nodes, bonds)"""
        bonds = self._terms.shape[-1]
        return np.array([self.on(np.full(bonds, each), state, own) for each in range(self.curves)])

    def each(
        self, ratings: Ints, nodes: Ints, bonds: Ints, state: MarketState, own: Floats
    ) -> Floats:
        """For a list of cases."""
        value, w, v, centre, exposure, *rates = self._terms[..., ratings, bonds]
        level, slope = self._model.spread_factors(state)
        logs = w * level[nodes, self._factor[ratings]] + v * slope[nodes] + own[nodes, bonds]
        moved = np.einsum("fzc,cf->zc", rates, self._model.rate_factors(state)[nodes])
        return np.asarray((value * np.exp(-exposure * np.exp(logs - centre) - moved)).sum(axis=0))


def _zeros(bond: Ints, ahead: Floats, values: Floats, count: int) -> tuple[Floats, Floats]:
    """(zeros, bonds): their years and values. A bond that has matured has none of any value."""
    years, worth = np.zeros((2, _ZEROS, count))
    paid = values > 0
    bond, ahead, values = bond[paid], ahead[paid], values[paid]
    if len(bond):
        alive, owner = np.unique(bond, return_inverse=True)
        # Square roots put more of the zeros early, where the fast rate factor bends the curve.
        roots, weights = gauss_points(np.sqrt(ahead), values, owner, _ZEROS)
        years[:, alive], worth[:, alive] = roots.T**2, weights.T
    return years, worth
