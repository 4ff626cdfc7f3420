"""The fat-tailed market model: three rate factors, and proportional spreads with a common jump."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import scipy  # Its parts load on first use, so a study that is refused never waits for them.

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.correlations import check_valid
from scenario_trees.dynamics.exponentials import ExponentialSum, of_columns
from scenario_trees.dynamics.factors import principal_axes, shock_covariance
from scenario_trees.dynamics.jumps import REVERSION_STARTS, Jumps, kept
from scenario_trees.dynamics.model import MarketModel, MarketState, Shock, Valuer
from scenario_trees.dynamics.rates import BENCHMARK_YEARS, RateAccount, RateFactors
from scenario_trees.dynamics.spreads import (
    FLOOR,
    USUAL_YEARS,
    SpreadMoves,
    level_loading,
    slope_loading,
)
from scenario_trees.market.fat_tailed import RATE_FACTORS, FatTailed
from scenario_trees.market.market import RATE, Market
from scenario_trees.memory import remembered

SLOPE = "spread slope"
_RATES, _DAY = len(RATE_FACTORS), 1 / 365


class FatTailedModel(MarketModel):
    """Later curves centre on the forward curves or, if `static`, on those of the valuation date.

    A step is drawn from its exact law, whatever its length. `MarketState.x` holds the `factors`,
    then the four figures that the cash account needs, and then the last step's count of jumps.
    Without spreads there is no jump, unless `growth` assets need it.
    """

    def __init__(
        self,
        market: Market,
        ratings: Sequence[str] = (),
        static: bool = False,
        growth: bool = False,
    ) -> None:
        super().__init__(market, ratings)
        self.terms = terms = market.fat_tailed or FatTailed()
        self._ratings, self._static, spreads = ratings, static, self.names[1:]
        self.factors = (*RATE_FACTORS, *spreads, SLOPE)
        self.width, self._slope = len(self.factors) + _RATES + 2, len(self.factors) - 1
        self._cash_columns = slice(len(self.factors), self.width - 1)
        slope = terms.spread_slope_volatility * bool(spreads)
        self.volatility = np.array(
            [*terms.rate_volatilities, *map(terms.volatility, spreads), slope]
        )
        self._correlation = _correlations(terms, self.factors)
        covariance = self._correlation * np.outer(self.volatility, self.volatility)
        self.rates = RateFactors(
            market.curves[RATE],
            np.array(terms.rate_reversions, dtype=float),
            covariance[:_RATES, :_RATES],
            terms.term_premium,
            static,
        )
        self.jump_frequency = terms.jump_frequency * bool(terms.jump_size and (spreads or growth))

    def known(self) -> "FatTailedModel":
        """The same, except that nothing moves."""
        market = replace(self.market, model=without_moves(self.terms, self.names[1:]))
        return FatTailedModel(market, self._ratings, self._static)

    def dimensions(self, start: float, end: float) -> int:
        return self._root(start, end).shape[1]

    def step(self, state: MarketState, end: float, normals: Floats) -> MarketState:
        start, count = state.time, len(self.factors)
        shocks, x = normals @ self._root(start, end).T, np.zeros((len(state), self.width))
        x[:, :_RATES] = self.rates.expected(end - start, state.x[:, :_RATES])
        x[:, _RATES:count] = state.x[:, _RATES:count] * kept(
            self.terms.spread_reversion, start, end
        )
        x[:, :count] += shocks[:, :count]
        if self.jump_frequency:
            x[:, -1], sizes = self.jumps(start, end).drawn(normals[:, -1])
            x[:, _RATES : self._slope] += sizes[:, None]
        x[:, count : count + _RATES], x[:, -2] = state.x[:, :_RATES], shocks[:, count:].sum(axis=1)
        return state.moved(end, x, self._cash(start, end).growth(x[:, self._cash_columns]))

    def log_discount(self, state: MarketState, curve: str, ahead: Floats) -> Floats:
        logs = self.rates.log_price(state.time, ahead) - self.rate_factors(
            state
        ) @ self.rates.loadings(ahead)
        logs -= ahead * self.centre_spread(curve, state.time, ahead)
        if curve == RATE or not state.time:
            return logs
        level, slope = self.spread_factors(state)
        moves = self._curve_moves(curve, state.time, ahead)
        return logs + moves.log_factor(level[:, self.names.index(curve) - 1], slope)

    def log_unmoved(self, curve: str, now: float, ahead: Floats) -> Floats:
        """The log prices of zeros at `now`, in a market that is known not to move."""
        return self.log_forward(curve, now * (not self._static), ahead)

    def centre_spread(self, curve: str, now: float, ahead: Floats) -> Floats:
        """The zero spreads about which those at `now` move."""
        if curve == RATE:
            return 0 * ahead
        own, ahead, now = (
            self.market.curves[curve],
            np.maximum(ahead, 1e-6),
            now * (not self._static),
        )
        return (own.log_discount(now) - own.log_discount(now + ahead)) / ahead

    def rate_factors(self, state: MarketState) -> Floats:
        """(nodes, 3)"""
        return state.x[:, :_RATES]

    def spread_factors(self, state: MarketState) -> tuple[Floats, Floats]:
        """y (nodes, spreads) and u (nodes,)."""
        return state.x[:, _RATES : self._slope], state.x[:, self._slope]

    def spread_moves(
        self, curve: str, time: float, ahead: Floats, spreads: Floats, own: Floats | float = 0.0
    ) -> SpreadMoves:
        """For zeros on `curve` with these `spreads`, whose logs have a further variance, `own`."""
        covariance, pair = self._covariance(0.0, time), [self.factors.index(curve), self._slope]
        weights = np.stack([level_loading(ahead), slope_loading(ahead)], axis=-1)
        variance = ((weights @ covariance[np.ix_(pair, pair)]) * weights).sum(axis=-1)
        # Under a zero's own measure, spreads lean towards the scenarios in which it is dear.
        with_rates = weights @ covariance[pair]
        mean = (with_rates[..., :_RATES] * np.moveaxis(self.rates.loadings(ahead), 0, -1)).sum(-1)
        mean += with_rates[..., len(self.factors) :].sum(axis=-1)
        return SpreadMoves.of(ahead, spreads, -mean, variance + own, self.jumps(0.0, time).points)

    def jump_count(self, state: MarketState) -> Floats:
        """(nodes,): the jumps in the last step."""
        return state.x[:, self.width - 1]

    @remembered
    def jumps(self, start: float, end: float) -> Jumps:
        terms = self.terms
        return Jumps(terms.jump_size, self.jump_frequency, terms.spread_reversion, start, end)

    def spread_level(self, state: MarketState) -> Floats:
        """(nodes,): how wide spreads are, as a normal score among all nodes of the date."""
        return np.interp(self.spread_factors(state)[0].mean(axis=1), *self._scores(state.time))

    def level_deviation(self, time: float) -> float:
        """The standard deviation of the mean log spread. It is zero if spreads can only jump."""
        smooth = self._level_variance(time)
        return float(np.sqrt(smooth + self.jumps(0.0, time).variance)) if smooth else 0.0

    def short_rates(self, state: MarketState) -> Floats:
        usual = np.hstack([state.log_discount(name, [USUAL_YEARS]) for name in self.names])
        short = state.log_discount(RATE, [_DAY]) / -_DAY
        return np.hstack([short, (usual[:, :1] - usual[:, 1:]) / USUAL_YEARS])

    def growth_since(self, state: MarketState, paid: Floats) -> Floats:
        account = self._cash(state.previous, state.time)
        return account.growth_from(paid, state.x[:, self._cash_columns])

    def valuer(self, time: float, curve: str, dates: Floats, amounts: Floats) -> Valuer:
        if curve != RATE:
            return partial(self._value, curve, dates - time, amounts)
        rates, logs = self.rates, self.rates.log_price(time, dates - time)
        total = ExponentialSum(
            lambda due: rates.loadings(due - time), dates, amounts, rates.scales(time), logs
        )
        return partial(of_columns, total, slice(_RATES))

    def grower(self, start: float, end: float, dates: Floats, amounts: Floats) -> Valuer:
        total = self._cash(start, end).grower(dates, amounts)
        return partial(of_columns, total, self._cash_columns)

    def shocks(self, start: float, end: float) -> dict[Shock, Floats]:
        return dict(zip(self._shocks(start, end), self._root(start, end), strict=True))

    def correlation(self, first: str, second: str) -> float:
        """Between the changes in two of the `factors`, or "rate", which is the ten-year yield."""
        if first == second:
            return 1.0
        return float(self.direction(first) @ self._correlation @ self.direction(second))

    def direction(self, name: str) -> Floats:
        """Its weights on the factors' Brownian motions."""
        if name != RATE:
            return np.eye(len(self.factors))[self.factors.index(name)]
        weights = np.zeros(len(self.factors))
        weights[:_RATES] = self.rates.loadings(np.array(BENCHMARK_YEARS)) * self.volatility[:_RATES]
        return weights / (np.sqrt(weights @ self._correlation @ weights) or 1)

    def notes(self) -> list[str]:
        """What a reader should know of how these curves move."""
        ahead = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30])
        low = [
            name
            for name in self.names[1:]
            if self.terms.volatility(name) or self.jump_frequency
            if min(self.centre_spread(name, now, ahead).min() for now in (0, 1, 5)) <= 1e-12
        ]
        note = (
            f"The spread of {', '.join(low)} is zero or less at some tenors, now or on its forward "
            f"curve. There it moves by as much as a spread of {FLOOR * 1e4:g}bp would, and can be "
            "negative."
        )
        return [note] * bool(low)

    def facts(self, moving: bool = True) -> list[tuple[str, str]]:
        terms, rows = self.terms, super().facts(moving=False)
        if not moving:
            return rows
        rows.append(("Market model", "fat-tailed"))
        if self.rates.covariance.any():
            yields = (f"{self.rates.yield_volatility(e):.2%} at {e}y" for e in (2, 10, 30))
            premium = f"{terms.term_premium:.2%} at ten years" if terms.term_premium else "none"
            words = f"three factors; zero yields move by {', '.join(yields)} a year"
            rows.append(("Rates", f"{words}; term premium {premium}"))
        if self.volatility[_RATES:].any():
            sizes = ", ".join(f"{name} {terms.volatility(name):.0%}" for name in self.names[1:])
            words = f"in proportion to their level, a year: {sizes} at six years, more if shorter"
            reverts = f"mean reversion {terms.spread_reversion:g} after the first year"
            rows.append(("Spreads", f"{words}; {reverts}"))
        if self.jump_frequency:
            words = f"every six-year spread multiplied by {np.exp(terms.jump_size):.2f}"
            rows.append(("Jump", f"{words}, {self.jump_frequency:g} times a year on average"))
        return rows

    def _value(self, curve: str, ahead: Floats, amounts: Floats, state: MarketState) -> Floats:
        return np.exp(self.log_discount(state, curve, ahead)) @ amounts

    def _shocks(self, start: float, end: float) -> list[Shock]:
        """To each of the `factors`, and then to each rate factor's integral."""
        rates = [*map(Shock, RATE_FACTORS, self.volatility, self.rates.reversion)]
        reverts = end > REVERSION_STARTS
        reversion = self.terms.spread_reversion * reverts
        delay = max(REVERSION_STARTS - start, 0.0) * reverts
        spreads = zip(self.factors[_RATES:], self.volatility[_RATES:], strict=True)
        return [
            *rates,
            *(Shock(name, size, reversion, delay=delay) for name, size in spreads),
            *(each._replace(integral=True) for each in rates),
        ]

    @remembered
    def _covariance(self, start: float, end: float) -> Floats:
        between = np.pad(self._correlation, (0, _RATES), "wrap")
        return shock_covariance(self._shocks(start, end), between, end - start)

    @remembered
    def _root(self, start: float, end: float) -> Floats:
        """Turns a step's normals into its `_shocks`. The jump's normal comes last, and has none."""
        deviation, values, vectors = principal_axes(self._covariance(start, end))
        values, vectors = values[values > 1e-12][::-1], vectors[:, values > 1e-12][:, ::-1]
        # Linear algebra libraries differ in the signs that they pick, and seeds should not.
        signs = np.sign(np.cos(np.arange(len(vectors))) @ vectors)
        root = deviation[:, None] * vectors * signs * np.sqrt(values)
        return np.pad(root, ((0, 0), (0, int(bool(self.jump_frequency)))))

    @remembered
    def _cash(self, start: float, end: float) -> RateAccount:
        return RateAccount(self.rates, start, end)

    @remembered
    def _curve_moves(self, curve: str, time: float, ahead: Floats) -> SpreadMoves:
        return self.spread_moves(curve, time, ahead, self.centre_spread(curve, time, ahead))

    def _level_variance(self, time: float) -> float:
        block = self._covariance(0.0, time)[_RATES : self._slope, _RATES : self._slope]
        return float(block.mean()) if block.size else 0.0

    @remembered
    def _scores(self, time: float) -> tuple[Floats, Floats]:
        """A grid of the mean log spread, and the normal score of each point."""
        deviation, jumps = np.sqrt(self._level_variance(time)) or 1.0, self.jumps(0.0, time)
        sizes, place = np.unique(jumps.size, return_inverse=True)
        grid = np.linspace(-6 * deviation, 6 * deviation + sizes[-1], 2001)
        beyond = scipy.special.ndtr((sizes - grid[:, None]) / deviation)
        beyond = beyond @ np.bincount(place, jumps.chances)
        return grid, -scipy.special.ndtri(beyond.clip(1e-12, 1 - 1e-12))


def fat_tailed_in(model: MarketModel) -> FatTailedModel | None:
    """The model itself, or that under its overlay, whose states begin with the same columns."""
    found = getattr(model, "base", model)
    return found if isinstance(found, FatTailedModel) else None


def without_moves(terms: FatTailed, spreads: Sequence[str] | None = None) -> FatTailed:
    """With rates known and, if they are named, `spreads` too. Defaults and ratings stay random."""
    terms = replace(terms, rate_volatilities=(0.0,) * _RATES, term_premium=0.0)
    if spreads is None:
        return terms
    return replace(
        terms,
        spread_volatilities=dict.fromkeys(spreads, 0.0),
        spread_slope_volatility=0.0,
        spread_reversion=0.0,
        spread_default_correlation=0.0,
        jump_size=0.0,
        jump_frequency=0.0,
        growth_jump=0.0,
        sector_volatility=0.0,
        issuer_volatility=0.0,
        bond_volatility=0.0,
    )


def _correlations(terms: FatTailed, factors: Sequence[str]) -> Floats:
    matrix = np.eye(len(factors))
    matrix[:-1, :-1] = [[terms.correlation(a, b) for b in factors[:-1]] for a in factors[:-1]]
    check_valid(matrix, factors)
    return matrix
