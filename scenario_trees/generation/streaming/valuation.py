"""What moves between the valuation date and the horizon, and how bonds are then valued."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.credit.credit import Credit
from scenario_trees.credit.transitions import TransitionMatrix
from scenario_trees.dynamics.economy import GrowthAssets, market_model
from scenario_trees.dynamics.fat_tailed import without_moves
from scenario_trees.dynamics.model import MarketModel
from scenario_trees.errors import InputError, about, check_choice, check_number, check_type
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.curve_roles import as_yields
from scenario_trees.market.curves import Curve, Rates
from scenario_trees.market.dates import accrual_years
from scenario_trees.market.fat_tailed import FatTailed, changed
from scenario_trees.market.market import RATE, Market, Process, moving_keys
from scenario_trees.market.ratings import GOVERNMENT, find_rating

MODES = {
    "default-only": "defaults alone; a survivor is valued in its opening rating",
    "DT": "defaults and rating changes, with rates and spreads known",
    "DT+S": "defaults, rating changes and spreads, with rates known",
    "DT+S+I": "defaults, rating changes, spreads and interest rates",
}
_CURVES = {"forward": "forward curves", "static": "static curves", "still": "static curves"}


@dataclass(frozen=True, eq=False)
class Valuation:
    """`horizon_curves` are zero curves by rating, from the horizon. `values`, by bond and rating,
    are per 100 of par at the horizon, with the coupons paid by then.
    """

    mode: str = "DT"
    curves: str = "forward"
    horizon_curves: Mapping[str, Curve | Rates] | None = None
    values: Mapping[str, Mapping[str, float]] | None = None

    def __post_init__(self) -> None:
        check_choice("mode", self.mode, MODES)
        check_choice("curves", self.curves, _CURVES)
        tables = {"horizon_curves": self.horizon_curves, "values": self.values}
        given = [name for name, table in tables.items() if table is not None]
        for name in given:
            check_type(name, tables[name], Mapping, "a table keyed by name")
        for rating, curve in (self.horizon_curves or {}).items():
            with about(f"horizon_curves.{rating}"):
                if isinstance(curve, Curve):
                    as_yields(curve)
        if len(given) + (self.curves != "forward") > 1:
            raise InputError("Give only one of `curves`, `horizon_curves` and `values`.")
        if self.given and self.market_moves:
            raise InputError(f"{self.mode} moves the market's curves, so it takes no {self.given}.")

    @property
    def market_moves(self) -> bool:
        return "+" in self.mode

    @property
    def given(self) -> str | None:
        """What the user gave in place of the model's prices, if anything."""
        if self.values is not None:
            return "values given by rating"
        return "curves given for the horizon" if self.horizon_curves is not None else None

    @property
    def curve_notes(self) -> list[str]:
        """What reading the horizon's curves assumed."""
        curves = [each for each in (self.horizon_curves or {}).values() if isinstance(each, Curve)]
        return list(dict.fromkeys(note for each in curves for note in as_yields(each).notes))

    def facts(self) -> list[tuple[str, str]]:
        return [
            ("Risks counted", f"{self.mode}: {MODES[self.mode]}"),
            ("Valued at the horizon on", self.given or _CURVES[self.curves]),
        ]

    def model(
        self, market: Market, ratings: Sequence[str], growth: GrowthAssets, moving: bool
    ) -> MarketModel:
        """With no volatility in what this mode takes as known; unless `moving`, in anything."""
        static, known = self.curves != "forward", list(market.curves)
        if moving:
            known = [RATE] if self.mode == "DT+S" else []
            if callable(market.model) and (known or static):
                raise InputError(
                    'A model of your own takes only mode = "DT+S+I", on forward curves.'
                )
        if known:
            if (terms := market.fat_tailed) and not self.given:
                market = replace(market, model=without_moves(terms, known[1:] or None))
            else:
                processes = {**market.processes, **dict.fromkeys(known, Process(0, 0))}
                market = replace(market, processes=processes, model="gaussian")
            if market.inflation:
                market = replace(market, inflation=replace(market.inflation, volatility=0.0))
            growth = {name: (premium, 0.0) for name, (premium, _) in growth.items()}
        return market_model(market, ratings, growth, static)

    def unused(self, market: Market, credit: Credit) -> list[str]:
        """A note on the assumptions that were given, and that only another valuation would use."""
        spreads, notes = not self.market_moves, []
        idle = moving_keys(market) * spreads
        if (terms := market.fat_tailed) and self.given:
            idle = []
            notes.append(
                f"Warning: with {self.given}, the fat-tailed model plays no part. Each issuer has "
                "its rating's chance of default, whatever its bonds' prices."
            )
        elif terms:
            idle = self._idle(terms)
            notes += [
                f"{self.mode} takes rates and spreads as known, so of the fat-tailed model it has "
                'only the credit cycle and own spreads. Use mode = "DT+S+I" to count the rest.'
            ] * spreads
        if self.mode == "DT+S":
            paired = any(RATE in (one, *row) for one, row in market.correlations.items())
            idle += ["processes.rate"] * (RATE in market.processes)
            idle += ["rate_spread_correlation"] * bool(market.rate_spread_correlation)
            idle += ["correlations.rate"] * paired
        if keys := ", ".join(f"`{key}`" for key in idle):
            notes.append(
                f"Warning: {self.mode} takes rates{' and spreads' * spreads} as known, so it makes "
                f'no use of the market\'s {keys}. Use mode = "DT+S+I" to count that risk.'
            )
        if self.given and market.model == "gaussian":
            notes.append(
                f"With {self.given}, spread crises and the risk in a cheap bond are missed: "
                'market.model = "fat-tailed" has them, given `spreads` instead.'
            )
        if credit.spread_offset == "drop" and (self.given or self.mode == "default-only"):
            notes.append(
                f"Warning: with {self.given or 'defaults alone'}, `spread_offset` has no effect."
            )
        return notes

    def _idle(self, terms: FatTailed) -> list[str]:
        """The parameters that were changed from their defaults, and that this mode does not use."""
        if self.mode == "DT+S+I":
            return []
        keys = changed(terms)
        if self.market_moves:
            keys = [key for key in keys if key.startswith(("rate_", "term_"))]
        used = "own_spread_share", "cycle_persistence"
        return [f"fat_tailed.{key}" for key in keys if key not in used]

    def steps(self, matrix: TransitionMatrix, times: Sequence[float]) -> list[Floats]:
        """Each step's matrix. Default-only keeps each rating's chance of default by each date."""
        steps = [matrix.over(end - start) for start, end in pairwise(times)]
        if self.mode != "default-only":
            return steps
        mix, found = np.eye(len(steps[0])), []
        for step in steps:
            alive = mix.sum(axis=1)
            failing = np.divide(mix @ step[:, -1], alive, out=np.ones_like(alive), where=alive > 0)
            found.append(np.column_stack([np.diag(1 - failing), failing]))
            mix = mix @ step[:, :-1]
        return found

    def prices(
        self,
        bonds: Sequence[Bond],
        scale: Sequence[str],
        as_of: date,
        horizon: date,
        promised: Floats,
    ) -> Floats:
        """(ratings + 1, bonds) from what was `given`, with government bonds last. NaN where the
        model's price stands.
        """
        prices = np.full((len(scale) + 1, len(bonds)), np.nan)
        if self.horizon_curves is not None:
            flows = [[f for f in bond.cash_flows(as_of) if f[0] > horizon] for bond in bonds]
            years = [[accrual_years(horizon, day, "30/360", 0) for day, _ in f] for f in flows]
            # Without credit risk there is no scale, and the ratings' curves have no use.
            curves = {k: v for k, v in self.horizon_curves.items() if scale or k == GOVERNMENT}
            for row, given in enumerate(_by_rating("horizon_curves", curves, scale)):
                if given is not None:
                    curve = given if isinstance(given, Curve) else Curve.zero(given)
                    prices[row] = [
                        np.exp(curve.log_discount(np.array(due))) @ [amount for _, amount in each]
                        for due, each in zip(years, flows, strict=True)
                    ]
            return prices
        names, values = [bond.id for bond in bonds], self.values or {}
        for name in values:
            check_choice("values", name, names)
        for column, bond in enumerate(bonds):
            safe, where = bond.rating == GOVERNMENT, f'values of "{bond.id}"'
            if safe and bond.id not in values:
                continue
            check_type(where, values.get(bond.id), Mapping, "a table by rating")
            if safe and list(values[bond.id]) != [GOVERNMENT]:
                raise InputError(f'{where}: a government bond takes one, under "{GOVERNMENT}".')
            found = _by_rating(where, values[bond.id], () if safe else scale)
            for row, value in [(-1, found[-1])] if safe else enumerate(found[:-1]):
                check_number(f"Each of the {where}", value, 2, 1000, "They are per 100 of par.")
                prices[row, column] = value / 100 - promised[column]
        return prices


def _by_rating(where: str, table: Mapping[str, Any], scale: Sequence[str]) -> list[Any]:
    """The entry for each rating, and then for government bonds, which may be None."""
    for name in table:
        check_type(f"Each rating in {where}", name, str, "text")
    found = [find_rating(rating, tuple(table)) for rating in scale]
    if missing := [rating for rating, key in zip(scale, found, strict=True) if not key]:
        raise InputError(f"{where}: none is given for {', '.join(missing)}.")
    for name in table.keys() - {*found, GOVERNMENT}:
        check_choice(where, name, scale)
    return [*(table[key] for key in found if key), table.get(GOVERNMENT)]
