"""The model of Jobst, Mitra and Zenios (2006): extended Vasicek rates and spreads."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.cash import CashAccount
from scenario_trees.dynamics.exponentials import ExponentialSum, of_columns
from scenario_trees.dynamics.factors import Factors, principal_axes
from scenario_trees.dynamics.model import MarketModel, MarketState, Shock, Valuer
from scenario_trees.dynamics.vasicek import loading
from scenario_trees.market.market import Market
from scenario_trees.memory import remembered


class GaussianModel(MarketModel):
    """Later curves centre on the forward curves or, if `static`, on those of the valuation date.

    A step is drawn from its exact joint normal law, whatever its length. `MarketState.x` holds each
    factor's distance from its fitted path, and then the two figures that the cash account needs.
    """

    def __init__(self, market: Market, ratings: Sequence[str] = (), static: bool = False) -> None:
        super().__init__(market, ratings)
        self.factors, self.width = Factors(market, ratings, static), len(self.names) + 2

    def dimensions(self, start: float, end: float) -> int:
        return self._root(end - start).shape[1]

    def step(self, state: MarketState, end: float, normals: Floats) -> MarketState:
        shocks, x = normals @ self._root(end - state.time).T, np.empty((len(state), self.width))
        x[:, :-2] = self.factors.expected(state.time, end, state.x[:, :-2]) + shocks[:, :-1]
        x[:, -2], x[:, -1] = state.x[:, 0], shocks[:, -1]
        return state.moved(end, x, self._cash(state.time, end).growth(x[:, -2:]))

    def log_discount(self, state: MarketState, curve: str, ahead: Floats) -> Floats:
        used = sorted({0, self.names.index(curve)})
        logs = self.factors.log_price(used[-1], state.time, state.time + ahead)
        return logs - state.x[:, used] @ loading(self.factors.reversion[used, None], ahead)

    def short_rates(self, state: MarketState) -> Floats:
        return state.x[:, :-2] + self.factors.levels(state.time)

    def growth_since(self, state: MarketState, paid: Floats) -> Floats:
        return self._cash(state.previous, state.time).growth_from(paid, state.x[:, -2:])

    def valuer(self, time: float, curve: str, dates: Floats, amounts: Floats) -> Valuer:
        factors, factor = self.factors, self.names.index(curve)
        pair, used = [0, factor], np.array([[1.0], [1.0 if factor else 0.0]])
        total = ExponentialSum(
            lambda due: used * loading(factors.reversion[pair, None], due - time),
            dates,
            amounts,
            factors.scales(time)[pair],
            factors.log_price(factor, time, dates),
        )
        return partial(of_columns, total, pair)

    def grower(self, start: float, end: float, dates: Floats, amounts: Floats) -> Valuer:
        return partial(of_columns, self._cash(start, end).grower(dates, amounts), slice(-2, None))

    def shocks(self, start: float, end: float) -> dict[Shock, Floats]:
        return dict(zip(self.factors.shocks, self._root(end - start), strict=True))

    def facts(self, moving: bool = True) -> list[tuple[str, str]]:
        market, rows = self.market, super().facts(moving=False)
        for place, process in enumerate(self.factors.processes if moving else ()):
            drift = [f"price of risk {process.price_of_risk:g}"] if process.price_of_risk else []
            if process.real_world_reversion is not None:
                drift.append(f"real-world reversion {process.real_world_reversion:g}")
            if process.volatility or drift:
                label, curve = rows[place]
                moves = f"{process.volatility:.2%} a year, mean reversion {process.reversion:g}"
                drifts = ", ".join(drift) or "risk-neutral drift"
                rows[place] = label, f"{curve}. Volatility {moves}, {drifts}"
        if moving and self.factors.volatility[1:].any():
            pairs = "".join(
                f"; {first} with {second} {value:g}"
                for first, row in market.correlations.items()
                for second, value in row.items()
            )
            words = (
                f"{market.spread_correlation:g} between spreads, "
                f"{market.rate_spread_correlation:g} between the rate and spreads{pairs}; none "
                "between these and migration"
            )
            rows.append(("Market correlations", words))
        return rows

    @remembered
    def _root(self, years: float) -> Floats:
        """Turns a step's normals into the shocks to each factor and to the rate's integral."""
        deviation, values, vectors = principal_axes(self.factors.shock_covariance(years))
        return deviation[:, None] * vectors[:, values > 1e-12] * np.sqrt(values[values > 1e-12])

    @remembered
    def _cash(self, start: float, end: float) -> CashAccount:
        return CashAccount(self.factors, start, end)
