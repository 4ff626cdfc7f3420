"""Inflation, growth assets and the credit factor, added to any model of rates and spreads.

Inflation is one more Vasicek factor with its sign turned: an index-linked payment is discounted at
the short rate less inflation, as a corporate one is at the rate plus a spread.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.correlations import CREDIT, SPREADS, Correlations, correlation_matrix
from scenario_trees.dynamics.factors import principal_axes, shock_covariance
from scenario_trees.dynamics.fat_tailed import FatTailedModel
from scenario_trees.dynamics.gaussian import GaussianModel
from scenario_trees.dynamics.model import MarketModel, MarketState, Shock, Valuer
from scenario_trees.dynamics.projection import Projection
from scenario_trees.dynamics.vasicek import loading, product_integral
from scenario_trees.errors import check_type
from scenario_trees.market.inflation import INFLATION, Inflation, in_force
from scenario_trees.market.market import RATE, Market
from scenario_trees.memory import remembered

GrowthAssets = Mapping[str, tuple[float, float]]
"""By name, the yearly premium over cash and the volatility of a lognormal total return."""


def market_model(
    market: Market,
    ratings: Sequence[str],
    growth: GrowthAssets,
    static: bool = False,
    inflation: Inflation | None = None,
    correlations: Correlations | None = None,
) -> MarketModel:
    """The model that `market` names, with any `growth` assets. A user's own is never `static`."""
    base: MarketModel
    if callable(market.model):
        base = market.model(market, ratings)
    elif market.fat_tailed:
        base = FatTailedModel(market, ratings, static, bool(growth))
    else:
        base = GaussianModel(market, ratings, static)
    check_type("What `model` makes", base, MarketModel, "a MarketModel")
    if inflation is None and market.inflation:
        inflation = in_force(market.inflation, bool(market.fat_tailed))
        # Giving a market its inflation should leave the risk of its other bonds as it was.
        if not growth and (market.fat_tailed or RATE in [e.factor for e in base.shocks(0.0, 1.0)]):
            correlations = {CREDIT: {SPREADS: 0.0}}
    return (
        EconomyModel(base, inflation, growth, correlations or {}) if growth or inflation else base
    )


class EconomyModel(MarketModel):
    """`MarketState.x` is that of `base`, then the inflation factor, and then the `levels`.

    `correlation` is among the Brownian motions of the `factors`, and so leaves out any jump.
    """

    def __init__(
        self,
        base: MarketModel,
        inflation: Inflation | None,
        growth: GrowthAssets,
        correlations: Correlations,
    ) -> None:
        self.market, self.names, self.base = base.market, base.names, base
        self.inflation, self._growth = inflation, growth
        self.levels = [INFLATION] * bool(inflation) + list(growth)
        self.width = base.width + 1 + len(self.levels)
        named = base.shocks(0.0, 1.0)
        self.factors = [*dict.fromkeys(each.factor for each in named), *self.levels, CREDIT]
        self.jump_frequency, self.projection = base.jump_frequency, None
        self.falls: dict[str, float] = {}
        """What a jump takes from the log of each growth asset."""
        if isinstance(base, FatTailedModel):
            self.projection = Projection(base, [*self.levels, CREDIT], [*growth], correlations)
            self.correlation, falls = self.projection.matrix, self.projection.falls
            self.falls = {name: each * growth[name][1] for name, each in falls.items() if each}
        else:
            self.correlation = correlation_matrix(
                self.market, self.factors, [*growth], correlations
            )
        self._others, self._prices = [Shock(name) for name in (*growth, CREDIT)], []
        if inflation:
            self._curve = inflation.extended()
            terms = INFLATION, -inflation.volatility, inflation.reversion
            self._prices = [Shock(*terms), Shock(*terms, integral=True)]
        self._rate_parts = [each for each in named if each.integral]

    def start(self) -> MarketState:
        x = np.append(self.base.start().x, [0.0] + [1.0] * len(self.levels))
        return MarketState(self, 0.0, x[None], np.ones(1))

    def dimensions(self, start: float, end: float) -> int:
        return len(self._law(start, end)[1])

    def step(self, state: MarketState, end: float, normals: Floats) -> MarketState:
        (shocks, to_base), years, at = self._law(state.time, end), end - state.time, self.base.width
        base = self.base.step(self._inner(state), end, normals @ to_base)
        x = np.hstack([base.x, state.x[:, at:]])
        if self.inflation:
            a = self.inflation.reversion
            level, integral = (normals @ shocks[each] for each in self._prices)
            fitted = np.diff(self._fit(np.array([state.time, end]))[1])[0]
            x[:, at + 1] *= np.exp(-fitted - loading(a, years) * x[:, at] - integral)
            x[:, at] = x[:, at] * np.exp(-a * years) + level
        for column, (name, (premium, size)) in enumerate(self._growth.items(), -len(self._growth)):
            jumped: Floats | float = 1.0
            if fall := self.falls.get(name):
                assert isinstance(self.base, FatTailedModel)
                expected = self.jump_frequency * years * np.expm1(-fall)
                jumped = np.exp(-fall * self.base.jump_count(base) - expected)
                size = np.sqrt(size**2 - self.jump_frequency * fall**2)
            surprise = np.exp(size * (normals @ shocks[Shock(name)]) - size**2 * years / 2) * jumped
            x[:, column] *= base.cash_growth * (1 + premium) ** years * surprise
        return state.moved(end, x, base.cash_growth)

    def log_discount(self, state: MarketState, curve: str, ahead: Floats) -> Floats:
        return self.base.log_discount(self._inner(state), curve, ahead)

    def level(self, state: MarketState, name: str) -> Floats:
        if name not in self.levels:
            return self.base.level(self._inner(state), name)
        return state.x[:, self.levels.index(name) - len(self.levels)]

    def break_even(self, state: MarketState, ahead: Floats) -> tuple[Floats, Floats, Floats]:
        if not self.inflation:
            return self.base.break_even(self._inner(state), ahead)
        fitted = self._fit(state.time + np.append(0, ahead))[1]
        base = self._fit(ahead)[0] / 2 - (fitted[1:] - fitted[0])
        return base, -state.x[:, self.base.width], loading(self.inflation.reversion, ahead)

    def short_rates(self, state: MarketState) -> Floats:
        return self.base.short_rates(self._inner(state))

    def growth_since(self, state: MarketState, paid: Floats) -> Floats:
        return self.base.growth_since(self._inner(state), paid)

    def valuer(self, time: float, curve: str, dates: Floats, amounts: Floats) -> Valuer:
        return partial(self._in_base, self.base.valuer(time, curve, dates, amounts))

    def grower(self, start: float, end: float, dates: Floats, amounts: Floats) -> Valuer:
        return partial(self._in_base, self.base.grower(start, end, dates, amounts))

    def shocks(self, start: float, end: float) -> dict[Shock, Floats]:
        return self._law(start, end)[0]

    def facts(self, moving: bool = True) -> list[tuple[str, str]]:
        rows = [row for row in self.base.facts(moving) if row[0] != "Market correlations"]
        if moving and self.falls:
            moves = (f"{name} {np.expm1(-fall):+.0%}" for name, fall in self.falls.items())
            words = f"{', '.join(moves)}; within their stated volatilities and premiums"
            rows.append(("Growth assets at a jump", words))
        words = self.projection.describe() if self.projection else self._correlation_words()
        return [*rows, *[("Correlations", words)] * moving]

    def notes(self) -> list[str]:
        return self.projection.notes() if self.projection else []

    def _inner(self, state: MarketState) -> MarketState:
        return replace(state, model=self.base, x=state.x[:, : self.base.width])

    def _in_base(self, value: Valuer, state: MarketState) -> Floats:
        return value(self._inner(state))

    def _between(self, shocks: Sequence[Shock]) -> Floats:
        places = [self.factors.index(each.factor) for each in shocks]
        return self.correlation[np.ix_(places, places)]

    @remembered
    def _fit(self, years: Floats) -> tuple[Floats, Floats]:
        """What inflation adds to the variance of the real rate's integral, and to its mean."""
        own, parts = self._prices[1], [self._prices[1], *self._rate_parts]
        weights = self._between(parts)[0] * [each.volatility for each in parts] * own.volatility
        kernels = [product_integral(each.reversion, own.reversion, years) for each in parts]
        variance = 2 * weights @ kernels - weights[0] * kernels[0]
        return variance, variance / 2 + self._curve.log_discount(years)

    @remembered
    def _law(self, start: float, end: float) -> tuple[dict[Shock, Floats], Floats]:
        """The weights on a step's normals of each shock, and of the base model's normals."""
        named, size = self.base.shocks(start, end), self.base.dimensions(start, end)
        size -= (jumps := int(bool(self.jump_frequency)))
        shocks = sorted([*named, *self._prices], key=lambda each: each.integral) + self._others
        root = _symmetric_root(shock_covariance(shocks, self._between(shocks), end - start))
        # The base model is handed the normals that make its own shocks. Those that make none of
        # its named shocks are drawn apart, and that of its jumps stays the last.
        moving = [each for each in named if named[each].any()]
        weights = np.reshape([named[each][:size] for each in moving], (len(moving), size))
        lengths = np.linalg.norm(weights, axis=1, keepdims=True)
        left, sizes, axes = np.linalg.svd(weights / lengths)
        rank, wanted = int((sizes > 1e-7).sum()), root[[*map(shocks.index, moving)]] / lengths
        base = np.vstack([wanted.T @ (left[:, :rank] / sizes[:rank]) @ axes[:rank], axes[rank:]])
        if jumps:
            base = np.pad(base, (0, 1))
            base[-1, -1] = 1
        root = np.pad(root, ((0, 0), (0, size - rank + jumps)))
        return dict(zip(shocks, root, strict=True)), base

    def _correlation_words(self) -> str:
        """Spreads are named together wherever they agree."""
        found: dict[tuple[str, ...], dict[str, float]] = {}
        shown = self.factors if self.names[1:] else self.factors[:-1]
        for (i, one), (j, other) in combinations(enumerate(shown), 2):
            group = tuple(SPREADS if name in self.names[1:] else name for name in (one, other))
            found.setdefault(group, {})[f"{one} with {other}"] = float(self.correlation[i, j])
        words = []
        for group, pairs in found.items():
            if len(values := set(pairs.values())) == 1:
                pairs = {" with ".join(group): values.pop()}
            words += [f"{name} {value:.3g}" for name, value in pairs.items() if value]
        return "; ".join([*words, "others 0"])


def _symmetric_root(covariance: Floats) -> Floats:
    """That of the correlations, which unlike eigenvectors has no signs to choose."""
    deviation, values, vectors = principal_axes(covariance)
    root = deviation[:, None] * (vectors * np.sqrt(values.clip(0))) @ vectors.T
    return root[:, deviation > 0]
