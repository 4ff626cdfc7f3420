"""Scoring every model on every date, and then on the histories that each simulates."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from functools import partial
from itertools import product

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.calibration.scoring.chance import BATCH, HISTORIES, PerfectModel, stacked
from scenario_trees.calibration.scoring.forecasts import DateScore, ScorecardSetup, score_date
from scenario_trees.calibration.scoring.measures import Prediction, Tally
from scenario_trees.errors import InputError
from scenario_trees.parallel import parallel_map, with_progress


@dataclass(frozen=True, eq=False)
class ModelScore:
    """Arrays are by date and portfolio. `perfect` has a first axis by simulated history."""

    forecast: Prediction
    percentiles: Floats
    real: Tally
    perfect: Tally


@dataclass(frozen=True, eq=False)
class ScoredHistory:
    """`losses` are by date and portfolio, and NaN where there is no forecast or no outcome."""

    setup: ScorecardSetup
    dates: Sequence[DateScore | None]
    losses: Floats
    models: Mapping[str, ModelScore]

    @property
    def scored(self) -> list[int]:
        """The places of the portfolios that have an outcome on some date."""
        return np.flatnonzero(~np.isnan(self.losses).all(axis=0)).tolist()


def score(
    setup: ScorecardSetup,
    executor: Executor | None,
    progress: Callable[[str, int, int], None] | None,
) -> ScoredHistory:
    found = parallel_map(executor, partial(score_date, setup), setup.places)
    dates = [*with_progress(found, "Forecasting each date", len(setup.places), progress)]

    def by_date(of: Callable[[DateScore], Floats]) -> Floats:
        values = np.full((len(dates), len(setup.portfolios)), np.nan)
        for row, each in enumerate(dates):
            if each:
                values[row, [*each.held]] = of(each)
        return values

    losses = by_date(lambda each: each.losses)
    if not (scored := ~np.isnan(losses)).any():
        raise InputError(
            "No forecast has an outcome: the history lacks the curve or the spreads at the end of "
            "every horizon. Fill its gaps, or change start and end."
        )
    perfect = {name: PerfectModel(setup, name, dates, scored) for name in setup.models}
    batches = [*product(setup.models, range(HISTORIES // BATCH))]
    tallies = parallel_map(executor, partial(_tally, perfect), batches)
    done = [*with_progress(tallies, "Simulating a perfect model", len(batches), progress)]
    models = {}
    for name in setup.models:
        own = [tally for (model, _), tally in zip(batches, done, strict=True) if model == name]
        forecast = stacked(setup, name, dates)
        models[name] = ModelScore(
            forecast,
            by_date(partial(_percentiles, name)),
            Tally.of(losses, forecast, setup.confidences),
            Tally(*(np.concatenate([getattr(e, f.name) for e in own]) for f in fields(Tally))),
        )
    return ScoredHistory(setup, dates, losses, models)


def _tally(perfect: Mapping[str, PerfectModel], batch: tuple[str, int]) -> Tally:
    return perfect[batch[0]].tally(batch[1])


def _percentiles(name: str, date: DateScore) -> Floats:
    return date.percentiles[name]
