"""The fat-tailed model's volatilities and correlations, from a trailing window of a history."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.calibration.benchmark import FEWEST
from scenario_trees.calibration.classes import spread_notes, spreads_by_rating
from scenario_trees.calibration.curve_shocks import ROOT, CurveShocks, curve_shocks
from scenario_trees.calibration.dating import noted, too_few
from scenario_trees.calibration.history import History
from scenario_trees.calibration.joining import (
    as_correlations,
    sample_correlations,
    valid_around,
    with_block,
)
from scenario_trees.calibration.spread_shocks import SpreadShocks, slope_volatility, spread_shocks
from scenario_trees.dynamics.spreads import FLOOR
from scenario_trees.errors import InputError
from scenario_trees.market.curves import Curve, Rates
from scenario_trees.market.fat_tailed import RATE_FACTORS, FatTailed, is_stated
from scenario_trees.market.market import RATE, Market
from scenario_trees.market.ratings import GOVERNMENT, LADDER, find_rating, notch

if TYPE_CHECKING:
    import pandas as pd

SLOPE = "spread slope"
_WILDEST = 1.5
"""With more volatility a log spread would nearly always collapse, and very seldom explode."""
_RATES, _USUAL = len(RATE_FACTORS), FatTailed()


@dataclass(frozen=True, eq=False)
class FatTailedCalibration:
    """`volatilities` has the estimates, by factor. `matrix` is of all of them but the slope."""

    as_of: date
    """The last date used."""
    periods: int
    stated: FatTailed
    volatilities: Mapping[str, float]
    matrix: Floats
    estimation_notes: tuple[str, ...]

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed or adjusted to reach the `table`, and any warnings."""
        return *self.estimation_notes, *self._model(self._ratings)[1]

    @property
    def model(self) -> FatTailed:
        """The parameters for the history's own ratings."""
        return self._model(self._ratings)[0]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each factor: the parameters in force, their sources, and its correlations."""
        import pandas as pd

        model, stated, names = self.model, self.stated, [*RATE_FACTORS, *self._ratings]

        def source(given: object, name: str = "") -> str:
            return "stated" if given else "estimated" if name in self.volatilities else "default"

        given = is_stated(stated.rate_volatilities)
        rates = zip(RATE_FACTORS, model.rate_volatilities, model.rate_reversions, strict=True)
        reversion_from = source(is_stated(stated.rate_reversions))
        rows = {name: (size, a, reversion_from, source(given, name)) for name, size, a in rates}
        reverting = model.spread_reversion, source(is_stated(stated.spread_reversion))
        for name in self._ratings:
            own = find_rating(name, tuple(stated.spread_volatilities))
            rows[name] = model.volatility(name), *reverting, source(own, name)
        if self._ratings:
            size = model.spread_slope_volatility
            rows[SLOPE] = size, *reverting, source(is_stated(stated.spread_slope_volatility), SLOPE)
        matrix = np.eye(len(rows))
        matrix[: len(names), : len(names)] = _matrix(model, names)
        index = pd.Index(list(rows), name="factor")
        heads = ["volatility", "reversion", "reversion_from", "volatility_from"]
        return pd.DataFrame([*rows.values()], index, heads).join(
            pd.DataFrame(matrix, index, [*rows])
        )

    def market(
        self,
        as_of: date,
        curve: Curve | Rates,
        spreads: Mapping[str, Curve | Rates] | None = None,
    ) -> Market:
        """A market of the fat-tailed model with these estimates, which carries the notes to a plan.

        Spreads that were not calibrated keep their default volatilities, and their default
        correlations with each other. Their other correlations are adapted to the estimates.
        """
        plain = Market(as_of, curve, spreads or {})
        model, notes = self._model(list(plain.spreads))
        known = (*self._ratings, *self.stated.spread_volatilities)
        if missing := [name for name in plain.spreads if not find_rating(name, known)]:
            notes.append(f"Not calibrated, so on the default volatility: {', '.join(missing)}.")
        return replace(noted(plain, self.as_of, [*self.estimation_notes, *notes]), model=model)

    @property
    def _ratings(self) -> list[str]:
        return [name for name in self.volatilities if name not in (*RATE_FACTORS, SLOPE)]

    def _model(self, ratings: Sequence[str]) -> tuple[FatTailed, list[str]]:
        """What the user stated comes first, then the estimates, and then the defaults."""
        stated, sizes, names = self.stated, self.volatilities, [*RATE_FACTORS, *ratings]
        own = {name: found for name in names if (found := find_rating(name, tuple(sizes)))}
        matrix = _matrix(_USUAL, names)
        if own:
            rows = [list(sizes).index(found) for found in own.values()]
            block = self.matrix[np.ix_(rows, rows)]
            matrix = as_correlations(with_block(matrix, [*map(names.index, own)], block))[1]
        matrix, notes = _with_stated(matrix, names, stated, self.as_of)
        pairs = {name: dict(row) for name, row in stated.correlations.items()}
        for (row, one), (column, other) in combinations(enumerate(names), 2):
            if not _has_pair(stated, one, other):
                pairs.setdefault(one, {})[other] = float(matrix[row, column])
        given = stated.spread_volatilities
        unstated = (name for name in ratings if name in own and not find_rating(name, tuple(given)))
        model = replace(
            stated,
            spread_volatilities={name: sizes[own[name]] for name in unstated} | dict(given),
            correlations=pairs,
            spread_slope_volatility=sizes.get(SLOPE, stated.spread_slope_volatility),
        )
        if RATE_FACTORS[0] in sizes:
            model = replace(model, rate_volatilities=[sizes[name] for name in RATE_FACTORS])
        return model, notes


def calibrate_fat_tailed(
    past: History, window: int, stated: FatTailed, notes: Sequence[str]
) -> FatTailedCalibration:
    """Each factor's volatility uses all its periods, and correlations those that all have."""
    quoted = spreads_by_rating(past, window)
    in_order = sorted(quoted, key=lambda name: LADDER.index(notch(name) or LADDER[-1]))
    found = {name: each for name in in_order if (each := spread_shocks(past, quoted[name]))}
    # The factors offset one another, so one set's volatilities do not suit another's correlations.
    fixed = is_stated(stated.rate_volatilities)
    curve = None if fixed else curve_shocks(past, window, stated.rate_reversions)
    shocks = [*(curve.shocks.T if curve else ()), *(each.level for each in found.values())]
    rows = np.isfinite(shocks).all(axis=0) if shocks else np.zeros(0, dtype=bool)
    if (periods := int(rows.sum())) < FEWEST and (shocks or not fixed):
        raise too_few(past)
    notes = [*notes, *spread_notes(quoted), *(curve.notes if curve else ())]
    wanted = dict.fromkeys([RATE] * (not curve and not fixed) + [*past.ratings.values()])
    if short := [name for name in wanted if name not in (*found, GOVERNMENT)]:
        words = f"is too little recent history to calibrate {', '.join(short)}."
        notes.append(f"Warning: there {words}" if RATE in short else f"There {words}")
    if fixed:
        notes.append("`rate_volatilities` is stated, so nothing about rates was estimated.")
    sizes: dict[str, float] = {}
    matrix: Floats = np.eye(0)
    if shocks:
        deviations, matrix = _joint([each[rows] for each in shocks], curve, list(found), notes)
        sizes = dict(zip(RATE_FACTORS if curve else (), deviations.tolist(), strict=False))
        notes.append(
            f"Volatilities and correlations were estimated from {periods} {past.frequency} "
            f"changes up to {past.as_of}."
        )
    if found:
        sizes |= _spread_volatilities(found, stated, notes)
    return FatTailedCalibration(
        past.as_of, periods, stated, sizes, matrix, tuple(dict.fromkeys(notes))
    )


def _joint(
    shocks: Sequence[Floats], curve: CurveShocks | None, ratings: Sequence[str], notes: list[str]
) -> tuple[Floats, Floats]:
    """The volatilities of any rate factors, and all the correlations. It adds to `notes`."""
    matrix, rates = sample_correlations(shocks), _RATES * bool(curve)
    # With few periods some mix of ratings would seem to have no risk, and a plan would find it.
    if (weight := 1 - len(shocks[0]) / (2 * len(shocks))) > 0:
        usual = np.eye(len(shocks))
        usual[rates:, rates:] = _matrix(_USUAL, ratings)
        matrix = (1 - weight) * matrix + weight * usual
        notes.append(
            f"{len(shocks[0])} periods are few for {len(shocks)} factors, so the spreads' "
            f"correlations were moved {weight:.0%} of the way to their defaults with each other, "
            "and to zero with rates."
        )
    if curve is None:
        return np.zeros(0), matrix
    scale, turn = np.ones(len(shocks)), np.eye(len(shocks))
    scale[:rates], turn[:rates, :rates] = np.std(shocks[:rates], axis=1), ROOT
    covariance = with_block(matrix * np.outer(scale, scale), range(rates), curve.covariance)
    return as_correlations(turn @ covariance @ turn.T)


def _spread_volatilities(
    found: Mapping[str, SpreadShocks], stated: FatTailed, notes: list[str]
) -> dict[str, float]:
    """Each rating's, and then the slope's if it is estimated. It adds to `notes`."""
    slope, own = stated.spread_slope_volatility, {}
    if not is_stated(slope) and (seen := slope_volatility(found)) is not None:
        own[SLOPE] = slope = min(seen, 1.0)
    sizes = {name: each.volatility(slope) for name, each in found.items()}
    used = [name for name in found if not find_rating(name, tuple(stated.spread_volatilities))]
    if low := [name for name in used if found[name].near_zero]:
        notes.append(
            f"Warning: the spread of {', '.join(low)} was under {FLOOR * 1e4:g}bp in the window, "
            "where moves in proportion describe it badly. Its changes there were measured as "
            f"shares of {FLOOR * 1e4:g}bp. Check its volatility, or state it."
        )
    if wild := [name for name in used if sizes[name] > _WILDEST]:
        notes.append(
            f"Warning: the volatility of the log spread of {', '.join(wild)} was capped at "
            f"{_WILDEST:.0%} a year. Look for a wrong spread in the window."
        )
    if calm := [name for name in used if sizes[name] < _USUAL.volatility(name) / 4]:
        notes.append(
            f"Warning: the spread of {', '.join(calm)} hardly moves in the window, so nearly all "
            "its risk is the jump. If its prices are stale, state its volatility."
        )
    if stated.jump_frequency and stated.jump_size:
        notes.append(
            "The jump is not calibrated, as a calm window has none. It multiplies six-year spreads "
            f"by {np.exp(stated.jump_size):.2f}, {stated.jump_frequency:g} times a year on average."
        )
    return {name: min(size, _WILDEST) for name, size in sizes.items()} | own


def _with_stated(
    matrix: Floats, names: Sequence[str], stated: FatTailed, as_of: date
) -> tuple[Floats, list[str]]:
    """The other pairs give way if they must, and those among the rate factors last of all."""
    given = np.array([[_has_pair(stated, one, other) for other in names] for one in names])
    if not given.any():
        return matrix, []
    wanted, held = (
        np.where(given, _matrix(stated, names), matrix),
        given | np.eye(len(names), dtype=bool),
    )
    with_rates = held.copy()
    with_rates[:_RATES, :_RATES] = True
    if (valid := valid_around(wanted, with_rates)) is None:
        valid = valid_around(wanted, held)
    if valid is None:
        raise InputError(
            "The stated correlations cannot all hold at once, with each other and with the "
            f"estimates up to {as_of}. State fewer of them, or keep them further from 1 and -1."
        )
    row, column = divmod(int(np.triu(np.abs(valid - wanted)).argmax()), len(names))
    note = (
        "The other correlations cannot hold beside the stated ones, and were moved until they "
        f"could. The largest change is between {names[row]} and {names[column]}, from "
        f"{wanted[row, column]:.3f} to {valid[row, column]:.3f}."
    )
    return valid, [note] * (valid is not wanted)


def _has_pair(model: FatTailed, one: str, other: str) -> bool:
    return other in model.correlations.get(one, {}) or one in model.correlations.get(other, {})


def _matrix(model: FatTailed, names: Sequence[str]) -> Floats:
    rows = [[model.correlation(one, other) for other in names] for one in names]
    return np.reshape(rows, (len(names), len(names)))
