"""What each asset adds to a fund's duration, key rates, spread duration, DTS and yield."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from scenario_trees.analytics.aged import AgedFigures, day_of
from scenario_trees.analytics.bands import band_places
from scenario_trees.analytics.figures import BondFigures, bond_figures
from scenario_trees.arrays import Floats, Ints
from scenario_trees.errors import InputError
from scenario_trees.generation.stage import Stage
from scenario_trees.generation.tree import Tree
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.instrument import Asset
from scenario_trees.instruments.swaps import InflationSwap, Swap
from scenario_trees.market.market import Market
from scenario_trees.memory import remembered

_SAME_PRICE = 1e-4
"""Per unit of par."""
_LATER = (
    "At later dates, a bond's durations and yield are those of the aged bond at each scenario's "
    "price, valued on the forward government curve. Its spread is over the scenario's own curve."
)
_by_tree: WeakKeyDictionary[Tree, "AssetExposures"] = WeakKeyDictionary()
"""A cache, so that the plans on one tree value its bonds once."""


class AssetExposures:
    """`securities` are in the order of a tree's assets. Nothing is valued until a limit asks.

    `figures` are theirs on the valuation date, if the caller has them already. Each figure is per
    unit of market value or, for a swap, of notional. `stages` are those of the tree, and show the
    prices that are likely at later dates. Without any, every date has the valuation date's figures,
    as classes that are renewed do.
    """

    def __init__(
        self,
        securities: Sequence[Any],
        market: Market,
        figures: BondFigures | None = None,
        stages: Sequence[Stage] = (),
    ) -> None:
        self.securities, self.market, self._given = tuple(securities), market, figures
        self._root = stages[0] if stages else None
        self._later = {each.time: each for each in stages if each.quotes}

    @classmethod
    def of(cls, tree: Tree) -> "AssetExposures | None":
        """None for a tree that was read, which has prices and not the terms behind them."""
        if tree.recipe is None:
            return None
        if tree not in _by_tree:
            generator = tree.recipe.generator
            securities = map(as_priced, generator.universe.securities, tree.assets)
            _by_tree[tree] = cls([*securities], generator.market, stages=tree.stages)
        return _by_tree[tree]

    @cached_property
    def figures(self) -> BondFigures:
        found = self._given or bond_figures(self.securities, self.market)
        if self._root is not None:
            check_prices(found, self._root.price[0])
        return found

    def figure(self, name: str, stage: Stage) -> Floats:
        """(nodes, assets): "effective_duration", "spread_duration", "dts" or "yield"."""
        if aged := self._aged(stage.time):
            return aged.figure(name, stage)
        return np.broadcast_to(self.figures.in_means[name], stage.price.shape)

    def key_rates(self, years: tuple[float, ...], stage: Stage) -> Floats:
        """(nodes, assets, keys): the durations at keys so many `years` from the stage's date."""
        if aged := self._aged(stage.time):
            return aged.key_rates(years, stage)
        return np.broadcast_to(self._key_rates(years), (*stage.price.shape, len(years)))

    def cash_yield(self, stage: Stage) -> Floats:
        """(nodes,)"""
        aged = self._aged(stage.time)
        return aged.cash_yield(stage) if aged else np.full(len(stage), self.figures.cash_yield)

    def notes(self, stages: Sequence[int]) -> tuple[str, ...]:
        """How the figures are found, for a limit on them at `stages`."""
        return (_LATER,) * bool(self._later and max(stages))

    def check(self, rule: str) -> None:
        """`rule` begins the refusal of securities that have no terms to value."""
        for each in self.securities:
            if not has_figures(each):
                raise InputError(f'{rule} is for bonds and swaps, and "{each.id}" is neither.')

    @remembered
    def bands(self, edges: tuple[float, ...], time: float) -> Ints:
        """(assets,): each bond's place among the `band_names`, `time` years from now."""
        ends = (each.maturity if isinstance(each, Bond) else date.max for each in self.securities)
        return np.array(band_places(ends, day_of(self.market, time), edges), dtype=int)

    @remembered
    def _key_rates(self, years: tuple[float, ...]) -> Floats:
        return self.figures.key_rates_at(years)

    @remembered
    def _aged(self, time: float) -> AgedFigures | None:
        if not (time and self._later):
            return None
        return AgedFigures(self.securities, self.market, self._later[time])


def has_figures(security: Any) -> bool:
    """A subclass may pay what it likes."""
    return type(security) in (Bond, Swap, InflationSwap)


def as_priced(security: Any, asset: Asset) -> Any:
    """A bond without a price is on the curve of the rating that its job gave its issuer."""
    on_curve = isinstance(security, Bond) and security.price is None
    moved = on_curve and security.rating != asset.rating
    return replace(security, rating=asset.rating) if moved else security


def check_prices(figures: BondFigures, prices: Floats) -> None:
    """`prices` are a tree's, which a user could have changed."""
    if changed := np.flatnonzero(np.abs(figures.full_price / 100 - prices) > _SAME_PRICE).tolist():
        name = figures.securities[changed[0]].id
        raise InputError(f'The tree\'s price of "{name}" is not that of its terms.')
