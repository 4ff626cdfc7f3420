"""What each asset adds to a fund's duration, key rates, spread duration, DTS and yield."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from scenario_trees.analytics.bands import band_places
from scenario_trees.analytics.figures import BondFigures, bond_figures
from scenario_trees.arrays import Floats, Ints
from scenario_trees.errors import InputError
from scenario_trees.generation.stage import Stage
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.market import Market
from scenario_trees.memory import remembered


class AssetExposures:
    """`securities` are in the order of a tree's assets. Nothing is valued until a limit asks.

    `figures` are theirs on the valuation date, if the caller has them already. Each figure is per
    unit of market value or, for a swap, of notional.
    """

    def __init__(
        self, securities: Sequence[Any], market: Market, figures: BondFigures | None = None
    ) -> None:
        self.securities, self.market, self._given = tuple(securities), market, figures

    @cached_property
    def figures(self) -> BondFigures:
        return self._given or bond_figures(self.securities, self.market)

    def figure(self, name: str, stage: Stage) -> Floats:
        """(nodes, assets): one of the `MEANS` of `BondFigures`."""
        self._check(stage)
        return np.broadcast_to(self.figures.in_means[name], stage.price.shape)

    def key_rates(self, years: tuple[float, ...], stage: Stage) -> Floats:
        """(nodes, assets, keys): the durations at keys so many `years` from the stage's date."""
        self._check(stage)
        return np.broadcast_to(self.figures.key_rates_at(years), (*stage.price.shape, len(years)))

    def cash_yield(self, stage: Stage) -> Floats:
        """(nodes,)"""
        self._check(stage)
        return np.full(len(stage), self.figures.cash_yield)

    @remembered
    def bands(self, edges: tuple[float, ...], time: float) -> Ints:
        """(assets,): each bond's place among the `band_names`, `time` years from now."""
        for each in self.securities:
            if not (isinstance(each, Bond) or each.by_notional):
                raise InputError(f'"{each.id}" is not a bond, so it is in no maturity band.')
        ends = (each.maturity if isinstance(each, Bond) else date.max for each in self.securities)
        day = self.market.as_of + timedelta(days=round(365 * time))
        return np.array(band_places(ends, day, edges), dtype=int)

    def _check(self, stage: Stage) -> None:
        if stage.time:
            raise InputError('Bonds\' figures are known only at the start. Give at = "today".')


Exposures = AssetExposures
