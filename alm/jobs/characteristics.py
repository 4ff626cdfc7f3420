"""A fund's yield, spread and durations, before and after trading, for any job that holds bonds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from alm.output import charts
from alm.output.blocks import Blocks, Chart, Points, Text, section
from alm.output.fund_figures import by_tenor, figure_table
from models.programme.exposures import as_priced, check_prices, has_figures
from scenario_trees.analytics.figures import LIMITS, BondFigures, bond_figures
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError
from scenario_trees.instruments.instrument import Asset
from scenario_trees.market.market import Market

BEFORE, FUND, INDEX = "fund_before", "fund", "index"
"""Keys of a summary. Where there are trades, the fund is as they leave it."""
_COLOURS = {BEFORE: charts.AMBER, FUND: charts.BLUE, INDEX: charts.GREY}


@dataclass(frozen=True, eq=False)
class Characteristics:
    """Nothing is valued until a figure is asked for. With no arguments there are no figures."""

    securities: Sequence[Any] = ()
    market: Market | None = None
    assets: Sequence[Asset] = ()
    """The securities as the job has them, with the ratings that it priced them on."""
    sides: Mapping[str, tuple[Floats, float]] = field(default_factory=dict)
    """The par of each security and the cash, by key."""
    prices: Floats | None = None
    """The job's own, per unit of par, where a user could have changed them."""

    def summary(self) -> dict[str, dict[str, Any]]:
        return deepcopy(self._found[0])

    def tables(self) -> dict[str, pd.DataFrame]:
        sides = {self._label(key): own for key, own in self._found[0].items()}
        return {"characteristics": characteristics_table(sides)} if sides else {}

    def brief(self) -> Blocks:
        if columns := {self._label(key): own for key, own in self._found[0].items()}:
            yield figure_table(columns, max(abs(own["market_value"]) for own in columns.values()))
            if any(np.isfinite(own["effective_duration"]) for own in columns.values()):
                yield by_tenor(columns)

    @section("characteristics", "Yield and duration")
    def section(self) -> Blocks:
        found, remarks = self._found
        yield from self.brief()
        keys = {key: pd.Series(own["key_rate_durations"]) for key, own in found.items()}
        if len(keys := {k: e for k, e in keys.items() if e.fillna(0).any()}) > 1:
            series, colours = (
                [(self._label(k), e) for k, e in keys.items()],
                map(_COLOURS.get, keys),
            )
            figure = charts.bars([*series[0][1].index], series, map(str, colours), "Years", 2)
            yield Chart("Key-rate durations", figure)
        if found:
            low, high = (f"{abs(each) * 100:g}" for each in LIMITS)
            yield Text(
                "These are means by market value on the valuation date, with cash at the one-month "
                "rate. A yield supposes that every payment is made, so it is no expected return. "
                f"It counts as at most {low} points below the government's or {high} above.",
                "small",
            )
        if remarks:
            yield Points(remarks)

    def _label(self, key: str) -> str:
        traded = {BEFORE: "Before trading", FUND: "After trading"} if BEFORE in self.sides else {}
        return traded.get(key, key.capitalize())

    @cached_property
    def _found(self) -> tuple[dict[str, dict[str, Any]], list[str]]:
        """The figures by key, and why any are missing."""
        if self.market is None:
            return {}, []
        known = np.array([*map(has_figures, self.securities)])
        sides = {key: own for key, own in self.sides.items() if not own[0][~known].any()}
        remarks = [
            f'{self._label(key)}: there are no figures, as "{self.securities[at].id}" is neither '
            "a bond nor a swap."
            for key, (par, _) in self.sides.items()
            for at in np.flatnonzero(par * ~known)[:1]
        ]
        # Cash alone says nothing beside holdings that have no figures.
        if remarks and not any(par.any() for par, _ in sides.values()):
            return {}, remarks
        held = np.flatnonzero(np.any([par != 0 for par, _ in sides.values()], axis=0))
        try:
            figures = self._valued(held.tolist(), self.market)
        except InputError as error:
            return {}, [f"There are no figures. {error}"]
        return {
            key: figures.summary(par[held], cash) for key, (par, cash) in sides.items()
        }, remarks

    def _valued(self, held: list[int], market: Market) -> BondFigures:
        figures = bond_figures(
            (as_priced(self.securities[e], self.assets[e]) for e in held), market
        )
        if self.prices is not None:
            check_prices(figures, self.prices[held])
        return figures


def characteristics_table(sides: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """A row for each fund's figures, by its name, with a column for each key rate."""
    return pd.DataFrame(
        {"of": side}
        | {name: each for name, each in own.items() if not isinstance(each, Mapping)}
        | {f"key_rate_{tenor}": each for tenor, each in own["key_rate_durations"].items()}
        for side, own in sides.items()
    )
