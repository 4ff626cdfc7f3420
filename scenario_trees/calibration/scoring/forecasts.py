"""One date: the model that its past gives, that model's forecast of losses, and what followed.

Both sides reprice the same zero-coupon bonds, at unchanged maturities, on the curves of the
horizon. So a loss is from market moves alone. It has no carry, default or migration in it.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.calibration.benchmark import FEWEST
from scenario_trees.calibration.classes import Spread, spreads_by_rating, terms
from scenario_trees.calibration.estimation import calibrate
from scenario_trees.calibration.forecast import spread_curve
from scenario_trees.calibration.history import History
from scenario_trees.calibration.scoring.measures import Prediction, predicted
from scenario_trees.calibration.scoring.portfolios import (
    Offer,
    Scored,
    Weights,
    government_classes,
)
from scenario_trees.dynamics.economy import market_model
from scenario_trees.dynamics.model import MarketModel, MarketState
from scenario_trees.errors import InputError, about
from scenario_trees.market.fat_tailed import FatTailed
from scenario_trees.market.market import RATE
from scenario_trees.market.ratings import find_rating
from scenario_trees.sampling.draws import streams
from scenario_trees.sampling.sobol import SobolNormals
from scenario_trees.words import WARNING, listed

_BLOCK = 2**14
"""Scenarios that are stepped at once."""


@dataclass(frozen=True, eq=False)
class ScorecardSetup:
    """`places` are those of the forecast dates in the history. Spans are counts of its periods."""

    history: History
    places: Sequence[int]
    horizon: int
    window: int
    confidences: Sequence[float]
    models: Mapping[str, Any]
    portfolios: Sequence[Scored]
    scenarios: int
    seed: int

    @property
    def years(self) -> float:
        return self.horizon / self.history.periods_a_year


class ForecastDate:
    """What is known on one date. It is made from the past alone."""

    def __init__(self, setup: ScorecardSetup, place: int) -> None:
        self.setup, self.past = setup, setup.history.until(setup.history.dates[place])
        past, window = self.past, setup.window
        self.spreads = {
            rating: own
            for rating, own in spreads_by_rating(past, window).items()
            if _enough([each.values for each in own])
        }
        quoted = [0.0 if past.quotes(at) else np.nan for at in range(place + 1)[-window - 1 :]]
        curve = [np.array(quoted)] * _enough([np.array(quoted)])
        series = [each.values for own in self.spreads.values() for each in own]
        if series and not _enough([*curve, *series]):
            curve, self.spreads = [], {}  # Their gaps leave too few periods for correlations.
        self.offer = Offer(
            [*past.quotes()] if curve else [],
            {each.name: each.duration for own in self.spreads.values() for each in own},
            _government_durations(past, window),
        )
        held = {n: each.weights(self.offer) for n, each in enumerate(setup.portfolios)}
        self.held: dict[int, Weights] = {n: own for n, own in held.items() if own is not None}
        """By place among the setup's portfolios."""
        self.zeros = [*dict.fromkeys(zero for own in self.held.values() for zero in own)]

    @cached_property
    def matrix(self) -> Floats:
        """(zeros, held portfolios)"""
        return np.array([[own.get(e, 0.0) for own in self.held.values()] for e in self.zeros])

    def model(self, name: str) -> tuple[MarketModel, Sequence[str]]:
        """Calibrated as a backtest or a plan would have it on this date, and the notes on that."""
        past, chosen = self.past, self.setup.models[name]
        with about(f'The model "{name}" on {past.as_of}'):
            # A user's own model is handed the market with the Gaussian model's estimates.
            kind = "gaussian" if callable(chosen) else chosen
            if isinstance(kind, FatTailed):
                kind = _for_ratings(kind, [*self.spreads], [*self.setup.history.ratings.values()])
            found = calibrate(past, window=self.setup.window, model=kind)
            curves = {rating: spread_curve(past, own) for rating, own in self.spreads.items()}
            # Without a curve only spreads are scored, and the level of rates drops out of those.
            market = found.market(past.as_of, past.curve() if past.quotes() else 0.0, curves)
            if callable(chosen):
                market = replace(market, model=chosen)
            return market_model(market, [*curves], {}), market.curves[RATE].notes

    def valuer(self, model: MarketModel) -> Callable[[MarketState], Floats]:
        """From the market at the horizon to (nodes, held portfolios) losses."""
        opening = self._logs(model, lambda curve, years: model.log_forward(curve, 0.0, years))
        return lambda state: self._losses(self._logs(model, state.log_discount) - opening)

    def simulated(self, model: MarketModel) -> Floats:
        """(scenarios, held portfolios) losses. Each date has a stream of its own."""
        setup, value = self.setup, self.valuer(model)
        (random,) = streams((setup.seed, self.past.as_of.toordinal()), 1)
        count = model.dimensions(0.0, setup.years)
        normals = SobolNormals(setup.scenarios, max(count, 1), random)(1)[0, :, :count]
        blocks = np.array_split(normals, -(-len(normals) // _BLOCK))
        start = model.start()
        return np.vstack(
            [value(model.step(start.take(np.zeros(len(e), int)), setup.years, e)) for e in blocks]
        )

    def realised(self, later: History) -> Floats:
        """Each held portfolio's loss up to the last date of `later`, or NaN if that lacks data."""
        past, periods = self.past, len(later.dates) - len(self.past.dates)
        # A tenor that comes or goes would make a move of its own.
        tenors = past.quotes().keys() & later.quotes().keys()
        ends = [each.curve(-1, tenors) for each in (past, later)] if tenors else []
        found = spreads_by_rating(later, max(self.setup.window, periods))
        moves = {e.name: _move(e, later, periods) for own in found.values() for e in own}
        logs = np.zeros(len(self.zeros))
        for place, zero in enumerate(self.zeros):
            if not zero.hedged:
                before, after = [e.log_discount(zero.years) for e in ends] or (np.nan, np.nan)
                # A tenor that has been withdrawn is not extrapolated.
                reached = min(zero.years, max(past.quotes())) <= max(tenors, default=0)
                logs[place] += after - before if reached else np.nan
            if zero.series is not None:
                logs[place] -= zero.years * moves.get(zero.series, np.nan)
        lacking = np.isnan(logs) @ (self.matrix != 0)
        return np.where(lacking, np.nan, self._losses(np.nan_to_num(logs)))

    def _losses(self, logs: Floats) -> Floats:
        return -np.expm1(logs) @ self.matrix

    def _logs(self, model: MarketModel, log_discount: Callable[[str, Floats], Floats]) -> Floats:
        """(nodes, zeros): the logarithms of prices."""
        years, at = np.unique([each.years for each in self.zeros], return_inverse=True)
        ratings = self.past.ratings
        curves = [model.curve_of(ratings.get(each.series or "")) for each in self.zeros]
        # A model remembers what it worked out for some tenors, so each curve is asked for all.
        logs = {curve: log_discount(curve, years) for curve in {RATE, *curves}}
        own = np.stack([logs[e][..., n] for e, n in zip(curves, at, strict=True)], axis=-1)
        return own - logs[RATE][..., at] * [each.hedged for each in self.zeros]


@dataclass(frozen=True, eq=False)
class DateScore:
    """Arrays have an entry for each portfolio that is `held`."""

    held: Mapping[int, Weights]
    losses: Floats
    predictions: Mapping[str, Prediction]
    percentiles: Mapping[str, Floats]
    """The share of each model's scenarios that lost less than the outcome."""
    notes: Sequence[str]


def score_date(setup: ScorecardSetup, place: int) -> DateScore | None:
    """None if no portfolio can be forecast on that date."""
    if not (known := ForecastDate(setup, place)).held:
        return None
    history = setup.history
    losses = known.realised(history.until(history.dates[place + setup.horizon]))
    predictions, percentiles, notes = {}, {}, {}
    for name in setup.models:
        model, notes[name] = known.model(name)
        if not np.isfinite(drawn := known.simulated(model)).all():
            raise InputError(
                f'The model "{name}" on {known.past.as_of} gives prices that are not finite.'
            )
        predictions[name] = predicted(drawn, setup.confidences)
        below = (drawn < losses).mean(axis=0) + (drawn == losses).mean(axis=0) / 2
        percentiles[name] = np.where(np.isnan(losses), np.nan, below)
    return DateScore(known.held, losses, predictions, percentiles, attributed(notes))


def attributed(notes: Mapping[str, Sequence[str]]) -> list[str]:
    """From each model's notes. One that does not hold for all the models names its own."""
    found = []
    for note in dict.fromkeys(each for own in notes.values() for each in own):
        if len(names := [f'"{name}"' for name in notes if note in notes[name]]) == len(notes):
            found.append(note)
            continue
        words = note.removeprefix(f"{WARNING} ")
        start = "For" if words == note else f"{WARNING} for"
        found.append(f"{start} {listed(names)}: {words[0].lower()}{words[1:]}")
    return found


def _for_ratings(stated: FatTailed, present: Sequence[str], every: Sequence[str]) -> FatTailed:
    """Without what is stated for ratings whose series have ended, or have yet to begin."""
    absent, keys = set(every) - set(present), tuple(stated.spread_volatilities)
    idle = {find_rating(e, keys) for e in absent} - {find_rating(e, keys) for e in present}
    return replace(
        stated,
        spread_volatilities={e: stated.spread_volatilities[e] for e in keys if e not in idle},
        correlations={
            one: {other: value for other, value in row.items() if other not in absent}
            for one, row in stated.correlations.items()
            if one not in absent
        },
    )


def _enough(series: Sequence[Floats]) -> bool:
    """Whether they all change together in as many periods as a calibration needs."""
    whole = np.isfinite(np.sum(series, axis=0))
    return bool((whole[1:] & whole[:-1]).sum() >= FEWEST)


def _move(spread: Spread, later: History, periods: int) -> float:
    values = spread.continuous(later)
    return float(values[-1] - values[-1 - periods])


def _government_durations(past: History, window: int) -> dict[str, float]:
    found = {}
    for name in government_classes(past):
        with suppress(InputError):  # It is forecast on the dates that show its duration.
            found[name] = terms(past, name, window).duration
    return found
