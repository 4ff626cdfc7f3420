"""A scheme's benefits and assets, and what they are worth in any state of the market."""

from collections.abc import Sequence

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.credit.credit import Credit
from scenario_trees.dynamics.correlations import Correlations
from scenario_trees.dynamics.economy import market_model
from scenario_trees.dynamics.model import MarketState
from scenario_trees.dynamics.paths import ExternalModel, Paths
from scenario_trees.dynamics.shifts import ShiftedCurves
from scenario_trees.errors import InputError, check_choice
from scenario_trees.instruments.classes import AssetClass
from scenario_trees.instruments.instrument import Security
from scenario_trees.instruments.universe import Universe
from scenario_trees.liabilities.cash_flows import CashFlows, MatchingFund
from scenario_trees.liabilities.scheme import GOVERNMENT_BASIS, Scheme
from scenario_trees.market.extrapolation import LONGEST
from scenario_trees.market.inflation import Inflation, in_force
from scenario_trees.market.market import Market
from scenario_trees.market.quoting import added_growth, log_growth
from scenario_trees.market.ratings import GOVERNMENT, find_rating


class BalanceSheet:
    """`model` moves the market, or follows `paths`. `static` shifts its curves, for stresses.

    Any swaps come last among the `classes`. `notional` is what the scheme holds of each class.
    """

    def __init__(
        self,
        scheme: Scheme,
        classes: Sequence[Security],
        market: Market,
        inflation: Inflation,
        credit: Credit,
        correlations: Correlations,
        paths: Paths | None,
    ) -> None:
        classes = sorted(classes, key=lambda each: each.by_notional)
        self.scheme, self.classes, self.market = scheme, tuple(classes), market
        self.swaps = np.array([each.by_notional for each in classes])
        self.notional = np.array([(scheme.notional or {}).get(each.id, 0.0) for each in classes])
        self.inflation = inflation = in_force(inflation, bool(market.fat_tailed))
        types = [each.type if isinstance(each, AssetClass) else "" for each in classes]
        self.growth = [e.id for e, own in zip(classes, types, strict=True) if own == "growth"]
        self.matching = np.array([own == "matching" for own in types])
        if scheme.rating and not find_rating(scheme.rating, tuple(market.spreads)):
            check_choice("discount", scheme.rating, [GOVERNMENT_BASIS, *market.spreads])
        # Paths bring their own returns, so only the classes' own ratings then need curves.
        rated = [*dict.fromkeys(e.rating for e in classes if e.rating not in (None, GOVERNMENT))]
        listed = Universe(classes, credit, scale=rated if paths else None)
        if len(listed.singles):
            raise InputError(
                f'"{classes[listed.singles[0]].id}" is one issuer\'s, and a scheme holds only what '
                "it can always buy. Make it `pooled`."
            )
        self.assets, ratings = listed.assets, [*listed.scale, *filter(None, [scheme.rating])]
        self.static = ShiftedCurves(market, ratings, inflation, self.growth)
        if paths is None:
            self.model = market_model(
                market, ratings, listed.growth, False, inflation, correlations
            )
        else:
            self.model = ExternalModel(market, ratings, inflation, paths)
        self.now, self.static.moving = self.model.start(), self.model
        self.benefits = benefits = CashFlows.of(scheme, inflation, self.now)
        self._basis, self._years = self.model.curve_of(scheme.rating), np.arange(LONGEST + 1.0)
        forwards = -np.diff(self.static.log_forward(self._basis, 0.0, self._years))
        self._compounding, year = scheme.compounding or "annual", np.ones_like(forwards)
        margins = added_growth(scheme.margin * year, forwards, year, self._compounding)
        self._margins = np.append(0, np.cumsum(margins))
        self.liability_value = float(self.values(self.now, benefits.opening)[0].sum())
        self.government_value = whole = float(benefits.value(self.now, benefits.opening)[0])
        pairs = zip(classes, self.matching, strict=True)
        held = [MatchingFund(each.id, benefits, whole) if own else each for each, own in pairs]
        self.universe = Universe(held, credit, scale=listed.scale)
        self.swap_value = 0.0
        if self.swaps.any():
            self.swap_value = float(self.prices(self.static.start())[0] @ self.notional)

    def mix_values(self) -> dict[str, float]:
        """Money on the valuation date, by asset class and in "cash"."""
        funded = self.scheme.assets - self.swap_value
        return {name: share * funded for name, share in self.scheme.mix.items()}

    def values(self, state: MarketState, index: Floats) -> tuple[Floats, Floats]:
        """(nodes, times): later benefits' values on the scheme's basis, and their amounts."""
        later = self.benefits.between(state.time)
        ahead, projected = later.times - state.time, later.projected(state, index)
        if not isinstance(self.scheme.discount, str):
            growth = log_growth(np.array(self.scheme.discount), ahead, self._compounding)
            return projected * np.exp(-growth), projected
        margin = np.interp(state.time, self._years, self._margins)
        margin = np.interp(later.times, self._years, self._margins) - margin
        return projected * np.exp(state.log_discount(self._basis, ahead) - margin), projected

    def prices(self, state: MarketState) -> Floats:
        """(nodes, classes), on the valuation date, in a state of the `static` curves."""
        prices = np.empty((len(state), len(self.classes)))
        for columns, each in self.universe.instruments(self.static):
            prices[:, columns] = each.value(state)
        return prices
