"""What the past says on one date: synthetic bonds, a calibrated market and an indexed tree."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.calibration.benchmark import FEWEST, Composition, composition, missed
from scenario_trees.calibration.classes import Spread, Terms, spreads_by_rating, terms
from scenario_trees.calibration.curve_shocks import LONGER
from scenario_trees.calibration.estimation import WINDOW, calibrate, stated_model
from scenario_trees.calibration.history import History
from scenario_trees.credit.credit import Credit
from scenario_trees.credit.industry_factors import IndustryFactors
from scenario_trees.dynamics.fat_tailed import without_moves
from scenario_trees.errors import InputError, check_count, check_rate, check_type
from scenario_trees.generation.shape import Branching, Shape, tree_shape
from scenario_trees.generation.stage import Stage
from scenario_trees.generation.tree import Tree
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import When
from scenario_trees.market.fat_tailed import OWN_MOVES, FatTailed
from scenario_trees.market.market import Market, Process
from scenario_trees.market.ratings import GOVERNMENT, find_rating
from scenario_trees.sampling.draws import streams

INDEX_WINDOW = 24
_DAYS = 4_000_000
"""More than any date's ordinal, so that each seed and date have a stream of their own."""


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """How each date's tree is made from its past. Windows are counts of periods."""

    dates: Sequence[When] = ("3m", "6m")
    branches: Sequence[Branching] | None = None
    sampling: str | None = None
    credit: Credit = field(default_factory=Credit)
    pooled: bool = True
    window: int = WINDOW
    index_window: int = INDEX_WINDOW
    assumed_spreads: Mapping[str, float] = field(default_factory=dict)
    """For ratings that bonds can migrate to and the history lacks."""
    seed: int = 0
    model: str | FatTailed = "gaussian"

    def __post_init__(self) -> None:
        check_type("credit", self.credit, Credit, "a Credit")
        check_type("pooled", self.pooled, bool, "True or False")
        check_count("window", self.window, FEWEST)
        check_count("index_window", self.index_window, FEWEST)
        check_count("seed", self.seed, 0)
        if (stated := stated_model(self.model)) and stated.own_spread_share:
            raise InputError("No class has a spread of its own. Remove `own_spread_share`.")
        for key in OWN_MOVES:
            if stated and self.pooled and getattr(stated, key) != getattr(FatTailed, key):
                raise InputError(
                    f"A class of many issuers has no moves of its own. Remove `{key}`, or treat "
                    "each class as one issuer, by turning `pooled` off."
                )
        check_type("assumed_spreads", self.assumed_spreads, Mapping, "a table keyed by rating")
        for rating, spread in self.assumed_spreads.items():
            if not isinstance(rating, str) or not find_rating(rating, self.credit.matrix.ratings):
                raise InputError(f'assumed_spreads: the transition matrix has no "{rating}".')
            check_rate(f"assumed_spreads.{rating}", spread, 0)


class ExAnteModel:
    """Made from `past` alone. Policies on one date share its trees."""

    def __init__(self, past: History, forecast: Forecast) -> None:
        self.forecast, today = forecast, past.today
        past, self.notes = _on_scale(past, forecast.credit.matrix.ratings)
        self.terms = {name: terms(past, name, forecast.window) for name in past.classes}
        self.index: Composition = composition(past, forecast.index_window)
        self.bonds = [_bond(past, name, own, forecast) for name, own in self.terms.items()]
        self.classes = self.bonds
        """As they are on the date. `bonds` may be longer, so as to age into these."""
        if estimated := [name for name, own in self.terms.items() if own.basis == "estimated"]:
            self.notes.append(
                "Durations are not given, and were estimated from trailing returns and yields, "
                f"for: {', '.join(estimated)}."
            )
        dated = (name for name in past.classes if not np.isnan(past.values("maturity", name)[-1]))
        if overruled := [name for name in dated if self.terms[name].basis == "duration"]:
            self.notes.append(
                "The duration is not that of a plain bond of the given maturity, and was used in "
                f"its place, for: {', '.join(overruled)}."
            )
        self.calibration = calibrate(past, window=forecast.window, model=forecast.model)
        self.market = self.calibration.market(today, past.curve(), self._spreads(past))
        horizon = self.shape(0.95).times[-1]
        if self.market.fat_tailed:
            # An index is renewed as its bonds age, so at the horizon it still has its duration.
            later = timedelta(round(365 * horizon))
            self.bonds = [replace(each, maturity=each.maturity + later) for each in self.bonds]
            self._allow_for_misses(past, max(round(horizon * past.periods_a_year), 1))
        self._trees: dict[tuple[Shape, bool], Tree] = {}

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_trees": {}}

    def shape(self, confidence: float) -> Shape:
        own = self.forecast
        today = self.market.as_of
        return tree_shape(self.bonds, today, own.dates, own.branches, own.sampling, confidence)

    def tree(self, confidence: float = 0.95, market_risk: bool = True) -> Tree:
        """With its own `index`. Without `market_risk`, rates and spreads follow their forwards."""
        if (key := (self.shape(confidence), market_risk)) not in self._trees:
            # Imported only now, as the samplers are slow to load and baselines need none.
            from scenario_trees.generation.growth import grow_tree

            market = self.market if market_risk else _without_volatility(self.market)
            seed = self.forecast.seed * _DAYS + market.as_of.toordinal()
            grown = grow_tree(self.bonds, market, self.forecast.credit, key[0], seed, self.notes)
            self._trees[key] = _with_index(_reinvested(grown), self.index, seed, market)
        return self._trees[key]

    def release(self) -> None:
        self._trees = {}

    def _allow_for_misses(self, past: History, horizon: int) -> None:
        own, index = self.forecast, self.index
        if (
            size := missed(past, own.index_window, LONGER * own.window, horizon)
        ) > index.unexplained:
            self.index = replace(index, unexplained=size)
            self.notes.append(
                f"What the index's weights leave unexplained was taken as {size * 1e4:.1f}bp a "
                "year, by how far earlier dates' weights went on to miss it. They fit the latest "
                f"periods within {index.unexplained * 1e4:.1f}bp."
            )

    def _spreads(self, past: History) -> dict[str, Curve | float]:
        if all(bond.rating == GOVERNMENT for bond in self.bonds):
            return {}
        quoted = spreads_by_rating(past, self.forecast.window)
        spreads: dict[str, Curve | float] = {r: spread_curve(past, e) for r, e in quoted.items()}
        for bond in self.bonds:
            if bond.rating != GOVERNMENT and not find_rating(bond.rating, tuple(quoted)):
                raise InputError(f'The history has no spread for "{bond.id}" on {past.today}.')
        assumed = self.forecast.assumed_spreads
        if used := {r: each for r, each in assumed.items() if not find_rating(r, tuple(quoted))}:
            self.notes.append(f"The spreads of {', '.join(used)} are assumed, and never change.")
        # They stand beside each date's own spreads, which in a crisis are the wider.
        spreads |= {rating: Curve.zero(each, holds="spreads") for rating, each in used.items()}
        scale = self.forecast.credit.matrix.ratings
        if missing := [each for each in scale if not find_rating(each, tuple(spreads))]:
            raise InputError(
                f"The history has no spread for {', '.join(missing)} on {past.today}, and bonds "
                f'migrate there. Add one, or set assumed_spreads = {{ {missing[0]} = "400bp" }}.'
            )
        return spreads


def _on_scale(past: History, scale: Sequence[str]) -> tuple[History, list[str]]:
    """The tree has one spread for each rating of the matrix, which its notches share."""
    own = past.ratings
    placed = {name: find_rating(rating, scale) or rating for name, rating in own.items()}
    moved = [f"{name} as {placed[name]}" for name in own if placed[name] != own[name]]
    note = f"The trees use the transition matrix's ratings, and so treat {', '.join(moved)}."
    return replace(past, _ratings=placed), [note] * bool(moved)


def _bond(past: History, name: str, own: Terms, forecast: Forecast) -> Bond:
    rating, due = past.ratings[name], past.today + timedelta(max(round(365 * own.maturity), 1))
    pooled = forecast.pooled and rating != GOVERNMENT
    # A history names no sectors. A pool without one is its own, and so is a single issuer here.
    sector = name * (isinstance(forecast.credit.correlation, IndustryFactors) and not pooled)
    return Bond(name, rating, own.coupon, due, pooled=pooled, sector=sector)


def spread_curve(past: History, spreads: Sequence[Spread]) -> Curve:
    """Classes within the same year of duration are averaged, or forwards would swing wildly."""
    by_year: dict[int, list[float]] = {}
    mixed = len({each.compounding for each in spreads}) > 1
    for each in spreads:
        values = each.continuous(past) if mixed else each.values
        by_year.setdefault(max(round(each.duration), 1), []).append(float(values[-1]))
    means = {year: float(np.mean(own)) for year, own in by_year.items()}
    return Curve.zero(means, "continuous" if mixed else spreads[0].compounding, holds="spreads")


def _without_volatility(market: Market) -> Market:
    if stated := market.fat_tailed:
        return replace(market, model=without_moves(stated, list(market.spreads)))
    return replace(market, processes=dict.fromkeys(market.curves, Process(0.0, 0.0)))


def _reinvested(tree: Tree) -> Tree:
    """A class's income buys more of that class, as it does in the total returns that follow.

    Left as cash it would drift from the index, by an amount that the synthetic coupon dates decide.
    """
    stages, held = [tree.stages[0]], np.ones_like(tree.stages[0].price)
    for stage in tree.stages[1:]:
        alive, value = stage.price > 0, held[stage.parent] * (stage.price + stage.income)
        held = np.divide(value, stage.price, out=np.zeros_like(value), where=alive)
        stages.append(replace(stage, price=value * alive, income=value * ~alive))
    return tree.with_stages(stages)


def _with_index(tree: Tree, index: Composition, seed: int, market: Market) -> Tree:
    """The index is its weights, times a lognormal factor for what they do not explain."""
    levels = tree.index_growth(dict(zip(tree.asset_names, index.weights.tolist(), strict=True)))
    (random,), stages = streams((seed, 0), 1), [replace(tree.stages[0], index=levels[0])]
    basis: Floats = np.ones(1)
    for before, stage, level in zip(tree.stages, tree.stages[1:], levels[1:], strict=False):
        basis = basis[stage.parent]
        if size := index.unexplained * np.sqrt(stage.time - before.time):
            assert stage.rates is not None
            moves = stage.rates.reshape(len(before), -1, stage.rates.shape[1])
            if market.fat_tailed:
                moves = _hedges(before, stage, index.weights)
            basis = basis * np.exp(size * _unhedgeable(stage, moves, random) - size**2 / 2)
        stages.append(replace(stage, index=level * basis))
    return replace(tree.with_stages(stages), recipe=None)


def _hedges(before: Stage, stage: Stage, weights: Floats) -> Floats:
    """(parents, children, moves): the main ways in which holdings can stray from the index.

    A stage's `rates` do not show how curves twist, so these come from the returns themselves.
    There are as many as leave half of the children's freedom to chance.
    """
    opening = before.price[stage.parent]
    growth = (stage.price + stage.income) / np.where(opening > 0, opening, 1)
    gaps = np.column_stack([growth, stage.cash_growth]) - (growth @ weights)[:, None]
    chances = stage.probability.reshape(len(before), -1, 1)
    gaps = gaps.reshape(*chances.shape[:2], -1)
    gaps = gaps - (chances * gaps).sum(axis=1, keepdims=True)
    axes = np.linalg.svd(np.sqrt(chances) * gaps, full_matrices=False)[2]
    return gaps @ axes[:, : max((chances.shape[1] - 3) // 2, 0)].swapaxes(1, 2)


def _unhedgeable(stage: Stage, moves: Floats, random: np.random.Generator) -> Floats:
    """Standard normals which, among siblings, are uncorrelated with the market's `moves`.

    A chance correlation would look like a hedge, and the plan would trade on it.
    """
    root = np.sqrt(stage.probability).reshape(len(moves), -1, 1)
    known = np.concatenate([root, root * moves], axis=2)
    known = known if root.shape[1] > 2 * known.shape[2] else root
    draws = root * random.standard_normal(root.shape)
    draws -= known @ (np.linalg.pinv(known, rcond=1e-9) @ draws)
    sizes = np.linalg.norm(draws, axis=1, keepdims=True)
    return np.divide(draws, sizes * root, out=np.zeros_like(draws), where=sizes > 1e-12).ravel()
