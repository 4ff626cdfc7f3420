"""Settling and checking a scorecard before any date is scored, and describing it."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from models.risk import confidence_levels
from scenario_trees.calibration.alignment import place_of
from scenario_trees.calibration.benchmark import FEWEST
from scenario_trees.calibration.history import CURVE, MONTHS, History
from scenario_trees.calibration.scoring.chance import HISTORIES
from scenario_trees.calibration.scoring.forecasts import ForecastDate, ScorecardSetup
from scenario_trees.calibration.scoring.portfolios import (
    FAMILIES,
    HEDGED,
    credit_series,
    own_portfolios,
    usual_portfolios,
)
from scenario_trees.dynamics.jumps import REVERSION_STARTS
from scenario_trees.errors import InputError, about, check_choice, check_count, check_type
from scenario_trees.market.dates import tenor_years
from scenario_trees.market.fat_tailed import (
    FAT_TAILED,
    KNOWN_YEARS,
    OWN_MOVES,
    FatTailed,
    is_stated,
)
from scenario_trees.memory import check_room
from scenario_trees.words import WARNING, counted, listed

GAUSSIAN = "gaussian"
MODELS = GAUSSIAN, FAT_TAILED
Models = Sequence[str] | Mapping[str, Any]
HINDSIGHT = (
    "The fat-tailed model's form, its defaults and its jump were chosen knowing US markets from "
    f"{KNOWN_YEARS[0]} to {KNOWN_YEARS[1]}, so scores on those markets and years flatter it."
)
_BEYOND_MARKET = (
    *OWN_MOVES,
    "own_spread_share",
    *("cycle_persistence", "spread_default_correlation", "growth_jump"),
)
_OF_SPREADS = (
    *("spread_volatilities", "spread_slope_volatility", "spread_reversion"),
    *("jump_size", "jump_frequency"),
)
_OF_RATES = "rate_volatilities", "rate_reversions", "term_premium"
_IN_TAIL = 20
"""The fewest scenarios beyond a VaR from which a CVaR is taken."""


def settle(
    history: History,
    *,
    models: Models,
    start: date | str | None,
    end: date | str | None,
    horizon: str | float,
    window: int,
    confidence: float | Sequence[float],
    families: Sequence[str] | None,
    portfolios: Mapping[str, Mapping[str, float]] | None,
    scenarios: int,
    seed: int,
) -> tuple[ScorecardSetup, list[str]]:
    """The setup, and the notes on it. All that can be refused is refused here."""
    check_type("history", history, History, "a History, as read_history gives")
    check_count("window", window, FEWEST)
    check_count("seed", seed, 0)
    levels, periods = confidence_levels(confidence), _periods(history, horizon)
    check_count("scenarios", scenarios, 1, 2**24)
    if scenarios < (least := round(_IN_TAIL / (1 - levels[-1]))):
        raise InputError(f"A confidence of {levels[-1]:g} needs {least:,} scenarios or more.")
    held = _portfolios(history, families, portfolios)
    check_room("scenarios", scenarios, 32 * (len(held) + 20))
    places, notes = _places(history, start, end, periods, window)
    setup = ScorecardSetup(
        history, places, periods, window, levels, _models(models), held, scenarios, seed
    )
    _refuse_idle(setup)
    notes += _untested(setup)
    first = ForecastDate(setup, places[0])
    if not first.held and not any(ForecastDate(setup, place).held for place in places[:0:-1]):
        raise InputError(
            f"Nothing can be forecast from {history.dates[places[0]]} to "
            f"{history.dates[places[-1]]}. A portfolio needs its tenors or spreads on the date, "
            f"and in {FEWEST} earlier periods. For tenors under a year, give `portfolios`."
        )
    for name in setup.models if first.held else ():
        first.model(name)
    years = history.dates[places[0]].year, history.dates[places[-1] + periods].year
    known = years[0] <= KNOWN_YEARS[1] and years[1] >= KNOWN_YEARS[0] and not history.synthetic
    return setup, [*history.notes, *notes, *[HINDSIGHT] * (known and has_fat_tails(setup))]


def has_fat_tails(setup: ScorecardSetup) -> bool:
    return any(each == FAT_TAILED or isinstance(each, FatTailed) for each in setup.models.values())


def yardstick(setup: ScorecardSetup) -> str:
    """The name of the Gaussian model."""
    return next(name for name, each in setup.models.items() if each == GAUSSIAN)


def horizon_words(setup: ScorecardSetup) -> str:
    return counted(setup.horizon * MONTHS[setup.history.frequency], "month")


def facts(setup: ScorecardSetup) -> list[tuple[str, str]]:
    history, places = setup.history, setup.places
    span = f"{history.dates[places[0]]} to {history.dates[places[-1]]}"
    return [
        ("History", repr(history).strip("<>").removeprefix("History, ")),
        ("Forecast dates", f"{span}: {len(places):,}, each for {horizon_words(setup)}"),
        ("Calibration", f"on each date, from up to {setup.window} trailing periods"),
        ("Scored", "market moves in rates and spreads; not carry, defaults or migration"),
        ("Confidence", ", ".join(f"{each * 100:.10g}%" for each in setup.confidences)),
        ("Scenarios", f"{setup.scenarios:,} Sobol points for each date and model"),
        ("A perfect model's range", f"from {HISTORIES:,} histories that each model simulates"),
    ]


def model_facts(setup: ScorecardSetup) -> list[tuple[str, str]]:
    return [(f"Model: {name}", describe(each)) for name, each in setup.models.items()]


def describe(model: Any) -> str:
    if model == GAUSSIAN:
        return "Gaussian: one rate factor, and normal spreads"
    if model == FAT_TAILED or isinstance(model, FatTailed):
        words = "fat-tailed: three rate factors, and proportional spreads with a common jump"
        return "; ".join([words, *(f"{key} = {each}" for key, each in _stated(model).items())])
    return f"your own {getattr(model, '__name__', type(model).__name__)}"


def _stated(model: Any) -> dict[str, Any]:
    """The parameters of a `FatTailed` that are not left to their defaults or to calibration."""
    if not isinstance(model, FatTailed):
        return {}
    usual = vars(FatTailed())
    return {
        key: each
        for key, each in vars(model).items()
        if each != usual[key] or is_stated(each) != is_stated(usual[key])
    }


def _refuse_idle(setup: ScorecardSetup) -> None:
    """A parameter that cannot change a score would seem to have been tested."""
    idle = dict.fromkeys(_BEYOND_MARKET, "only market moves are scored, of rates and spreads")
    if setup.years <= REVERSION_STARTS:
        idle["spread_reversion"] = "spreads revert only after a year"
    if not credit_series(setup.history):
        idle |= dict.fromkeys(_OF_SPREADS, "the history has no spreads")
    if not setup.history.names(CURVE):
        idle |= dict.fromkeys(_OF_RATES, "the history has no government curve")
    for name, model in setup.models.items():
        if key := next((each for each in _stated(model) if each in idle), None):
            raise InputError(
                f'The model "{name}": `{key}` would do nothing, as {idle[key]}. Remove it.'
            )


def _untested(setup: ScorecardSetup) -> list[str]:
    """These are not refused, since a variant with other portfolios may test them."""
    series = credit_series(setup.history)
    hedged, held = {e + HEDGED for e in series}, {e for own in setup.portfolios for e in own.terms}
    idle: dict[str, str] = {}
    if not held & {*series, *hedged}:
        idle |= dict.fromkeys(_OF_SPREADS, "spreads")
    if held <= hedged:
        idle |= dict.fromkeys(_OF_RATES, "rates")
    return [
        f'{WARNING} `{key}` of "{name}" is not tested, as no portfolio moves with {idle[key]}.'
        for name, model in setup.models.items()
        for key in _stated(model)
        if key in idle
    ]


def _models(given: Models) -> dict[str, Any]:
    """The Gaussian model is always one of them, as pinball losses are set against its own."""
    check_type("models", given, (list, tuple, Mapping), "a list of names, or a table by name")
    if not given:
        raise InputError("models is empty. Name at least one, or leave it out.")
    pairs = given.items() if isinstance(given, Mapping) else [(each, each) for each in given]
    for name, model in pairs:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f'Each model needs a name, as in {{"mine": model}}, not {name!r}.')
        if not (isinstance(model, FatTailed) or callable(model)) or model is FatTailed:
            wanted = "a name, a FatTailed(...) or a subclass of MarketModel"
            check_type(f'The model "{name}"', model, str, wanted)
            check_choice("model", model, MODELS)
        if name == GAUSSIAN and model != GAUSSIAN:
            raise InputError(f'"{GAUSSIAN}" is the Gaussian model\'s name. Give yours another.')
    found = dict(pairs)
    return found if GAUSSIAN in found.values() else {GAUSSIAN: GAUSSIAN, **found}


def _portfolios(history: History, families: Any, given: Any) -> list[Any]:
    if families is not None:
        check_type("families", families, (list, tuple), "a list of names")
    for family in families or ():
        check_choice("families", family, FAMILIES)
    usual = usual_portfolios(history, FAMILIES if families is None else families)
    if lacking := [e for e in families or () if all(each.family != e for each in usual)]:
        raise InputError(f"families: the history has nothing for {listed(lacking)}.")
    own = own_portfolios(history, {} if given is None else given)
    if taken := [each.name for each in own if each.name in (other.name for other in usual)]:
        raise InputError(f'Another portfolio is called "{taken[0]}". Give yours another name.')
    if not usual and not own:
        raise InputError(
            "There is nothing to score. Name some families, or portfolios of your own."
            if families is not None
            else "There is nothing to score: the history has no government curve and no spread."
        )
    return [*usual, *own]


def _periods(history: History, horizon: str | float) -> int:
    with about("horizon"):
        periods = tenor_years(horizon) * history.periods_a_year
    if abs(periods - round(periods)) > 1e-9 or round(periods) < 1:
        raise InputError(
            f"horizon: {horizon} must be a whole number of the history's periods of "
            f'{counted(MONTHS[history.frequency], "month")}, such as "6m".'
        )
    return round(periods)


def _places(
    history: History, start: Any, end: Any, horizon: int, window: int
) -> tuple[range, list[str]]:
    """By default from the first date on which the curve and a spread both have a whole window."""
    dates, series = history.dates, credit_series(history)
    groups = [
        [history.values(CURVE, tenor) for tenor in history.names(CURVE)],
        [history.values(field, name) for name in series for field in ("spread", "yield")],
    ]
    known = [np.flatnonzero(~np.isnan(each).all(axis=0)) for each in groups if each]
    if not known:
        raise InputError("The history has no government curve and no spread.")
    opens, closes = max(int(e[0]) for e in known), max(int(e[-1]) for e in known)
    span = f"It has data from {dates[opens]} to {dates[closes]}."
    last = (closes if end is None else place_of(history, "end", end, span)) - horizon
    first = opens + window if start is None else place_of(history, "start", start, span)
    if start is None and first > last:
        first = opens + max(FEWEST, (last - opens) // 2)
    elif first < (earliest := min(int(each[0]) for each in known) + FEWEST):
        hint = f" The first such date is {dates[earliest]}." if earliest < len(dates) else ""
        raise InputError(f"start: a forecast needs {FEWEST} earlier periods.{hint}")
    if first > last:
        raise InputError(
            f"There is no date to score. A forecast needs {FEWEST} periods of the history before "
            f"it, and its horizon of {counted(horizon, 'period')} between start and end. {span}"
        )
    notes = ["With no government curve, only spreads are scored."] * (not groups[0])
    if first < opens + window:
        which = (
            "The first forecasts are" if last >= opens + window else f"{WARNING} every forecast is"
        )
        notes.append(f"{which} calibrated on fewer periods than the window of {window}.")
    return range(first, last + 1), notes
