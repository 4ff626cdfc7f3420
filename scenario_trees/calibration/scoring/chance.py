"""What a perfect model would score by chance, and the verdict that follows.

Forecasts overlap, portfolios move together and tails differ, so no formula gives the range.
Instead the model is scored on histories that it simulates itself, a period at a time. Each
period's draws serve every horizon that spans it, as each real month does.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from scenario_trees.arrays import Flags, Floats
from scenario_trees.calibration.scoring.forecasts import DateScore, ForecastDate, ScorecardSetup
from scenario_trees.calibration.scoring.measures import Prediction, Tally
from scenario_trees.dynamics.model import MarketModel
from scenario_trees.sampling.draws import streams

HISTORIES, BATCH = 1000, 50
RANGE = (0.05, 0.95)
"""A perfect model's figure is between these quantiles nine times in ten."""
REJECTED = 0.01
FEWEST_HORIZONS = 20
"""With fewer end to end, a 95% VaR is not expected to be breached even once."""
_SPELL = 10
"""One date's calibration stands for the dates of at most this many horizons around it."""

UNDERSTATES, MAY_UNDERSTATE = "understates risk", "may understate risk"
OVERSTATES, MAY_OVERSTATE = "overstates risk", "may overstate risk"
NOT_REJECTED, TOO_FEW = "not rejected", "too few forecasts"


class PerfectModel:
    """A model in a world that follows it, on the dates and portfolios that have real outcomes.

    A step's normals may mean something else under the next date's calibration. So a spell of
    dates shares one calibration, which keeps the overlap between their horizons.
    """

    def __init__(
        self, setup: ScorecardSetup, name: str, scores: Sequence[DateScore | None], scored: Flags
    ) -> None:
        self.setup, self._scored = setup, scored
        self._spells: list[tuple[list[int], ForecastDate, MarketModel]] = []
        stand_ins: list[DateScore | None] = [None] * len(scores)
        for rows in _spells(scores, _SPELL * setup.horizon):
            known = ForecastDate(setup, setup.places[middle := rows[len(rows) // 2]])
            self._spells.append((rows, known, known.model(name)[0]))
            stand_ins[rows[0] : rows[-1] + 1] = [scores[middle]] * len(rows)
        forecast = stacked(setup, name, stand_ins)
        self._forecast = Prediction(*(each[:, None] for each in vars(forecast).values()))

    def tally(self, batch: int) -> Tally:
        """Of one batch of histories, which are its first axis."""
        setup, (dates, portfolios) = self.setup, self._scored.shape
        # Steps are equal to the last bit, or a model could give their normals other signs.
        period = round(2**30 / setup.history.periods_a_year) / 2**30
        steps = [*pairwise(period * count for count in range(setup.horizon + 1))]
        width = max(model.dimensions(*step) for *_, model in self._spells for step in steps)
        (random,) = streams((setup.seed, 0, batch), 1)
        normals = random.standard_normal((dates + setup.horizon, BATCH, width))
        losses = np.full((dates, BATCH, portfolios), np.nan)
        for rows, known, model in self._spells:
            state = model.start().take(np.zeros(len(rows) * BATCH, int))
            for ahead, (start, end) in enumerate(steps):
                # The last normals are taken, since the very last decides any jump.
                own = normals[np.add(rows, ahead), :, width - model.dimensions(start, end) :]
                state = model.step(state, end, own.reshape(len(state), own.shape[-1]))
            found = known.valuer(model)(state).reshape(len(rows), BATCH, -1)
            losses[rows[0] : rows[-1] + 1, :, [*known.held]] = found
        losses = np.where(self._scored[:, None], losses, np.nan)
        return Tally.of(losses, self._forecast, setup.confidences)


def stacked(setup: ScorecardSetup, name: str, scores: Sequence[DateScore | None]) -> Prediction:
    """One model's forecasts, by date and portfolio. They are NaN where there is none."""
    parts = {}
    for field, first in vars(next(filter(None, scores)).predictions[name]).items():
        parts[field] = np.full((len(scores), len(setup.portfolios), *first.shape[1:]), np.nan)
        for row, each in enumerate(scores):
            if each:
                parts[field][row, [*each.held]] = getattr(each.predictions[name], field)
    return Prediction(**parts)


def _spells(scores: Sequence[DateScore | None], longest: int) -> Iterator[list[int]]:
    """Consecutive dates on which the same portfolios are held."""
    held = [[*each.held] if each else [] for each in scores]
    for own, run in groupby(range(len(held)), held.__getitem__):
        if own and (rows := [*run]):
            yield from (e.tolist() for e in np.array_split(rows, -(-len(rows) // longest)))


@dataclass(frozen=True)
class Judgement:
    """The p-values are the chance that a perfect model's worst measure is as far out, each way."""

    verdict: str
    p_understates: float
    p_overstates: float


def usual_range(simulated: Floats) -> tuple[Floats, Floats]:
    """Over the first axis. Each end is a value that occurred, as counts are whole."""
    low, high = RANGE
    return np.quantile(simulated, low, 0, method="lower"), np.quantile(
        simulated, high, 0, method="higher"
    )


def judged(real: Tally, perfect: Tally, horizons: float) -> Judgement:
    """On R at the first confidence and the breaches at each. `horizons` fit end to end."""
    seen, simulated = (
        np.concatenate([each.tail_ratio[..., :1], each.breach_rate], axis=-1)
        for each in (real, perfect)
    )
    low, high = usual_range(simulated)
    under, over = _joint_p(seen, simulated), _joint_p(-seen, -simulated)
    # Rounding alone can put a portfolio with no risk outside a range of no width.
    if (seen > high + 1e-6).any():
        verdict = UNDERSTATES if under <= REJECTED else MAY_UNDERSTATE
    elif (seen < low - 1e-6).any():
        verdict = OVERSTATES if over <= REJECTED else MAY_OVERSTATE
    else:
        verdict = NOT_REJECTED if horizons >= FEWEST_HORIZONS else TOO_FEW
    return Judgement(verdict, under, over)


def _joint_p(seen: Floats, simulated: Floats) -> float:
    """Westfall and Young's: the least p-value of the measures, ranked among the histories' own."""
    every = np.vstack([seen, simulated]).round(6)
    smaller = [np.searchsorted(np.sort(column), column) for column in every.T]
    worst = np.max(smaller, axis=0)
    return float((worst >= worst[0]).mean())
