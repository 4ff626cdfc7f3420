"""What a reader must know of the dates that were scored: gaps, substitutes and calibrations."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from alm.record import gathered
from scenario_trees.calibration.benchmark import FEWEST
from scenario_trees.calibration.scoring.chance import FEWEST_HORIZONS
from scenario_trees.calibration.scoring.portfolios import BARBELL, OWN, TENORS, NearestTenor
from scenario_trees.calibration.scoring.scores import ScoredHistory
from scenario_trees.words import WARNING, counted, listed

_NO_FORECAST = (
    "No forecast was made of {} on {}. A tenor or a spread is missing there, or has under "
    f"{FEWEST} earlier changes."
)


def scoring_notes(scores: ScoredHistory) -> Iterator[str]:
    setup = scores.setup
    days = [setup.history.dates[place] for place in setup.places]
    tested = ~np.isnan(scores.losses)
    made = ~np.isnan(next(iter(scores.models.values())).forecast.mean)
    if (apart := -(-int(tested.any(axis=1).sum()) // setup.horizon)) < FEWEST_HORIZONS:
        spare = setup.places[0] - setup.horizon >= FEWEST
        yield (
            f"{WARNING} the dates span only {counted(apart, 'horizon')} end to end. That can show "
            "that a model is badly wrong, but not that it is right."
            + f" The {setup.places[0]} periods before {days[0]} are not scored: for more dates, "
            "give an earlier `start` or a shorter `window`." * spare
        )
    for gaps, what in (
        (~made, _NO_FORECAST),
        (made & ~tested, "The forecasts of {} on {} have no outcome in the history."),
    ):
        groups: dict[tuple[int, ...], list[int]] = {}
        for place in np.flatnonzero(gaps.any(axis=0)).tolist():
            groups.setdefault(tuple(np.flatnonzero(gaps[:, place])), []).append(place)
        for rows, places in groups.items():
            own = [setup.portfolios[place] for place in places]
            words = what.format(listed(e.name for e in own), _dates([days[row] for row in rows]))
            lost = len(rows) == len(days) and any(each.family == OWN for each in own)
            yield f"{WARNING} {words[0].lower()}{words[1:]}" if lost else words
    yield from _substitutes(scores, days)
    said = ((day, each.notes) for day, each in zip(days, scores.dates, strict=True) if each)
    yield from gathered(said)


def _substitutes(scores: ScoredHistory, days: list[date]) -> Iterator[str]:
    found: dict[str, dict[date, None]] = {}
    for day, each in zip(days, scores.dates, strict=True):
        for place, weights in (each.held if each else {}).items():
            own, names = scores.setup.portfolios[place], [zero.name for zero in weights]
            if own.family == BARBELL and tuple(zero.years for zero in weights) != TENORS:
                words = f"the barbell is {names[0]} and {names[2]} against {names[1]}"
                found.setdefault(words, {})[day] = None
            elif isinstance(own, NearestTenor) and names != [*own.terms]:
                found.setdefault(f"{names[0]} stands for {listed(own.terms)}", {})[day] = None
    for words, when in found.items():
        yield f"The curve lacks a tenor on {_dates([*when])}, and there {words}."


def _dates(days: list[date]) -> str:
    return f"{len(days)} dates from {days[0]} to {days[-1]}" if days[1:] else str(days[0])
