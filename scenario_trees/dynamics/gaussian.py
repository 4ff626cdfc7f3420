"""The model of Jobst, Mitra and Zenios (2006): extended Vasicek rates and spreads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.cash import CashAccount
from scenario_trees.dynamics.exponentials import ExponentialSum
from scenario_trees.dynamics.factors import Factors
from scenario_trees.dynamics.model import MarketModel, MarketState, Shock, Valuer
from scenario_trees.dynamics.vasicek import loading
from scenario_trees.market.market import Market


class _Transition(NamedTuple):
    """Over one step x becomes x decay + drift + root @ normals, less the last row of `root`."""

    decay: Floats
    drift: Floats
    root: Floats
    cash: CashAccount


class GaussianModel(MarketModel):
    """The short rate and each spread are extended Vasicek processes, fitted to the market's curves.

    This is ``Market(..., model="gaussian")``. A step is drawn from its exact joint normal law,
    whatever its length. `MarketState.x` holds each factor's distance from its fitted path, and
    then the two figures that the cash account needs.

    Parameters
    ----------
    market : Market
        The curves, the processes and their correlations.
    ratings : sequence of str, default ()
        The ratings whose curves will be asked for.
    static : bool, default False
        Centre later curves on those of the valuation date, and not on their forward curves.

    Raises
    ------
    InputError
        If a rating has no spread or no process, or the correlations cannot all hold at once.

    Examples
    --------
    >>> model = alm.GaussianModel(alm.Market("2026-06-30", 0.04, {"A": 0.01}), ["A-"])
    >>> model.names, model.dimensions(0, 1)
    (('rate', 'A'), 3)
    """

    def __init__(self, market: Market, ratings: Sequence[str] = (), static: bool = False) -> None:
        super().__init__(market, ratings)
        self.factors, self.width = Factors(market, ratings, static), len(self.names) + 2
        # Every block of nodes asks for the same ones.
        self._transitions: dict[tuple[float, float], _Transition] = {}
        self._log_prices: dict[tuple[str, float, bytes], Floats] = {}
        self._levels: dict[float, Floats] = {}

    def dimensions(self, start: float, end: float) -> int:
        return self._transition(start, end).root.shape[1]

    def step(self, state: MarketState, end: float, normals: Floats) -> MarketState:
        decay, drift, root, cash = self._transition(state.time, end)
        shocks, x = normals @ root.T, np.empty((len(state), self.width))
        x[:, :-2] = state.x[:, :-2] * decay + drift + shocks[:, :-1]
        x[:, -2], x[:, -1] = state.x[:, 0], shocks[:, -1]
        return state.moved(end, x, cash.growth(x[:, -2:]))

    def log_discount(self, state: MarketState, curve: str, ahead: Floats) -> Floats:
        factor, key = self.names.index(curve), (curve, state.time, ahead.tobytes())
        if key not in self._log_prices:
            self._log_prices[key] = self.factors.log_price(factor, state.time, state.time + ahead)
        used = sorted({0, factor})
        loadings = loading(self.factors.reversion[used, None], ahead)
        return self._log_prices[key] - state.x[:, used] @ loadings

    def short_rates(self, state: MarketState) -> Floats:
        if state.time not in self._levels:
            self._levels[state.time] = self.factors.levels(state.time)
        return state.x[:, :-2] + self._levels[state.time]

    def growth_since(self, state: MarketState, paid: Floats) -> Floats:
        return self._transition(state.previous, state.time).cash.growth_from(paid, state.x[:, -2:])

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
        return lambda state: total(state.x[:, pair])

    def grower(self, start: float, end: float, dates: Floats, amounts: Floats) -> Valuer:
        total = self._transition(start, end).cash.grower(dates, amounts)
        return lambda state: total(state.x[:, -2:])

    def shocks(self, start: float, end: float) -> dict[Shock, Floats]:
        return dict(zip(self.factors.shocks, self._transition(start, end).root, strict=True))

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

    def _transition(self, start: float, end: float) -> _Transition:
        if (start, end) not in self._transitions:
            factors = self.factors
            covariance = factors.shock_covariance(end - start)
            deviation = np.sqrt(np.diag(covariance))
            scale = np.where(deviation > 0, deviation, 1)
            values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
            kept = values > 1e-12
            self._transitions[start, end] = _Transition(
                np.exp(-factors.scenario_reversion * (end - start)),
                factors.expected(start, end, np.zeros(len(self.names))),
                deviation[:, None] * vectors[:, kept] * np.sqrt(values[kept]),
                CashAccount(factors, start, end),
            )
        return self._transitions[start, end]
