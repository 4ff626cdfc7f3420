"""Static curves with parallel shifts, as a stress has them."""

from collections.abc import Mapping, Sequence

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.model import MarketModel, MarketState
from scenario_trees.market.inflation import INFLATION, Inflation
from scenario_trees.market.market import RATE, Market


class ShiftedCurves(MarketModel):
    """The market's curves as they stand, with shifts to their continuously compounded rates.

    `MarketState.x` holds the shifts to rates, inflation and spreads, then the `levels`.
    """

    moving: MarketModel | None = None
    """The model whose volatility values any calls. A stress leaves that as it is."""

    def __init__(
        self, market: Market, ratings: Sequence[str], inflation: Inflation, growth: Sequence[str]
    ) -> None:
        super().__init__(market, ratings)
        self._inflation, self.levels = inflation.extended(), [INFLATION, *growth]
        self.width = 3 + len(self.levels)

    def shifted(self, shifts: Floats, levels: Mapping[str, Floats] | None = None) -> MarketState:
        """On the valuation date, from (nodes, 3) shifts. Levels that are not given are 1."""
        ones = np.ones(len(shifts))
        x = np.column_stack([shifts, *((levels or {}).get(name, ones) for name in self.levels)])
        return MarketState(self, 0.0, x, ones)

    def start(self) -> MarketState:
        return self.shifted(np.zeros((1, 3)))

    def dimensions(self, start: float, end: float) -> int:
        return 0

    def step(self, state: MarketState, end: float, normals: Floats) -> MarketState:
        growth = np.exp(-state.log_discount(RATE, [end - state.time]))
        return state.moved(end, state.x, growth[:, 0])

    def log_discount(self, state: MarketState, curve: str, ahead: Floats) -> Floats:
        shift = state.x[:, 0] + state.x[:, 2] * (curve != RATE)
        return self.log_forward(curve, 0.0, ahead) - np.outer(shift, ahead)

    def level(self, state: MarketState, name: str) -> Floats:
        if name not in self.levels:
            return super().level(state, name)
        return state.x[:, 3 + self.levels.index(name)]

    def break_even(self, state: MarketState, ahead: Floats) -> tuple[Floats, Floats, Floats]:
        return -self._inflation.log_discount(ahead), state.x[:, 1], ahead
