"""Scenarios from another generator, and the market model that follows them."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.dynamics.model import MarketState
from scenario_trees.dynamics.shifts import ShiftedCurves
from scenario_trees.market.inflation import Inflation
from scenario_trees.market.market import Market

_SHIFTS = "yield", "expected_inflation", "spread"


@dataclass(frozen=True, eq=False)
class Paths:
    """Equally likely paths, as arrays (paths, years) of fractions.

    `returns` holds each year's total return by asset class and for "cash". `levels` holds annually
    compounded rates from year 0 on, so it has one more column: "yield" (government), and perhaps
    "expected_inflation" and "spread". Each one's change since year 0 shifts the market's curve.
    """

    returns: Mapping[str, Floats]
    inflation: Floats
    levels: Mapping[str, Floats]
    _: KW_ONLY
    source: str = "the paths"
    notes: tuple[str, ...] = ()


class ExternalModel(ShiftedCurves):
    """Steps a year at a time along `paths`. The last column of `MarketState.x` is a node's path."""

    def __init__(
        self, market: Market, ratings: Sequence[str], inflation: Inflation, paths: Paths
    ) -> None:
        super().__init__(market, ratings, inflation, [*paths.returns])
        self.paths = paths

    def start(self) -> MarketState:
        return self.start_of(np.zeros(1, dtype=int))

    def start_of(self, rows: Ints) -> MarketState:
        """A node for each of these paths, on the valuation date."""
        state = self.shifted(np.zeros((len(rows), 3)))
        return replace(state, x=np.column_stack([state.x, rows]))

    def step(self, state: MarketState, end: float, normals: Floats) -> MarketState:
        paths, rows, year, x = self.paths, state.x[:, -1].astype(int), round(end), state.x.copy()
        for name, rates in paths.levels.items():
            x[:, _SHIFTS.index(name)] = np.log1p(rates[rows, year]) - np.log1p(rates[rows, 0])
        for column, returns in enumerate([paths.inflation, *paths.returns.values()], start=3):
            x[:, column] *= 1 + returns[rows, year - 1]
        return state.moved(end, x, 1 + paths.returns["cash"][rows, year - 1])
