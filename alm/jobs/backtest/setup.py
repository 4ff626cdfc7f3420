"""Settling and checking a backtest before any date is run, and describing it."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from alm.jobs.backtest.checks import hindsight, named_policies
from models.backtest.accounts import class_costs
from models.backtest.optimised import Optimised
from models.backtest.policies import CASH, OwnPolicy, Policy, shares
from models.backtest.walk import FALLBACKS, BacktestSetup, naming
from models.programme.costs import Costs
from scenario_trees.arrays import Floats
from scenario_trees.calibration.alignment import place_of
from scenario_trees.calibration.benchmark import composition, has_weights, with_index
from scenario_trees.calibration.forecast import ExAnteModel, Forecast
from scenario_trees.calibration.history import INDEX, MONTHS, History
from scenario_trees.errors import InputError, check_choice, check_type
from scenario_trees.market.dates import is_tenor, tenor_years
from scenario_trees.market.fat_tailed import FAT_TAILED
from scenario_trees.words import counted


def settle(
    history: History,
    policies: Mapping[str, Any],
    forecast: Forecast,
    *,
    index: Mapping[str, float] | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    transaction_costs: Costs = 0.0,
    initial: str | Mapping[str, float] = INDEX,
    fallback: str = "hold",
) -> tuple[BacktestSetup, list[str]]:
    """The setup, and the notes on it. All that can be refused is refused here."""
    check_type("history", history, History, "a History, as read_history gives")
    check_choice("fallback", fallback, FALLBACKS)
    if not history.classes:
        raise InputError("The history has nothing to hold: give returns, or government_buckets.")
    history = with_index(history, index)
    named = _policies(policies, history)
    warm_up = max(each.warm_up for each in named.values())
    places = _places(
        history, start, end, max(warm_up, forecast.index_window * (not has_weights(history)))
    )
    costs, notes = class_costs(history, transaction_costs)
    opening = _opening(history.until(history.dates[places.start]), initial, forecast.index_window)
    setup = BacktestSetup(history, places, named, forecast, costs, opening, fallback)
    _ = setup.cash_returns
    if setup.forecasts:
        horizon(setup)
        notes += hindsight(
            setup.forecasts[0].market,
            setup.forecast.credit,
            bool(setup.forecasts[0].market.spreads),
        )
    _dry_run(setup)
    if np.isnan(history.by_class("weight")[places.start : places.stop]).any():
        notes.append(
            "Where the index's weights are not given, they were estimated on each date by "
            f"regression on the {forecast.index_window} periods before, or as many as there were."
        )
    return setup, [*history.notes, *notes]


def horizon(setup: BacktestSetup) -> int:
    """The trees' horizon, in the history's periods."""
    spans = setup.forecast.dates
    if any(isinstance(e, date) or (isinstance(e, str) and not is_tenor(e)) for e in spans):
        raise InputError('In a backtest the tree\'s dates are spans, such as ["3m", "6m"].')
    last: Any = spans[-1]
    periods = tenor_years(last) * setup.history.periods_a_year
    if abs(periods - round(periods)) > 1e-9:
        raise InputError(
            f"The tree's horizon, {last}, must be a whole number of the history's periods of "
            f"{counted(MONTHS[setup.history.frequency], 'month')}, so that its ex-ante risk "
            "can be tested."
        )
    return round(periods)


def facts(setup: BacktestSetup) -> list[tuple[str, str]]:
    history, forecast, dates = setup.history, setup.forecast, setup.dates
    opening = [f"{n} {w:.1%}" for n, w in zip(history.classes, setup.opening, strict=True) if w]
    paid = dict.fromkeys(zip(map(history.ratings.get, history.classes), setup.costs, strict=True))
    given = ~np.isnan(history.by_class("weight")[setup.places.start : setup.places.stop, 0])
    estimated = f"estimated on each date from {forecast.index_window} trailing periods"
    estimated = "given, or else " * bool(given.any()) + estimated
    rows = [
        ("History", repr(history).strip("<>").removeprefix("History, ")),
        ("Period", f"{dates[0]} to {dates[-1]}: {len(setup.places)} {history.frequency} returns"),
        ("Index weights", "given" if given.all() else estimated),
        ("Opening portfolio", ", ".join(opening) or CASH),
        ("Transaction costs", ", ".join(f"{rating} {cost * 1e4:g}bp" for rating, cost in paid)),
        ("Cash", "earns the government curve's rate for each period"),
        ("With no feasible plan", FALLBACKS[setup.fallback]),
    ]
    return rows + (_forecast_facts(setup) if setup.forecasts else [])


def _forecast_facts(setup: BacktestSetup) -> list[tuple[str, str]]:
    # Imported only now, as a backtest of benchmark strategies grows no trees.
    from scenario_trees.generation.assumptions import credit_facts
    from scenario_trees.generation.growth import grow_tree

    forecast, first = setup.forecast, setup.forecasts[0]
    solved = next(each for each in setup.policies.values() if isinstance(each, Optimised))
    shape, stages = first.shape(solved.confidence), ", ".join(map(str, forecast.dates))
    tiny = replace(shape, branches=(1,) * len(shape.branches), sampling="plain")
    spec = grow_tree(first.bonds, first.market, forecast.credit, tiny, seed=0).recipe
    assert spec is not None
    none = [(key, "not used") for key in ("Transition matrix", "Credit correlation", "Recovery")]
    moves = [(key, words) for key, words in spec.generator.model.facts() if key == "Jump"]
    return [
        ("Market model", FAT_TAILED if first.market.fat_tailed else "Gaussian"),
        *moves,
        ("Calibration", f"on each date, from up to {forecast.window} trailing periods"),
        ("Tree", f"{stages}; {shape.describe()} branches, {shape.sampling}"),
        ("Each class is", "a pool of many issuers" if forecast.pooled else "one issuer"),
        *(credit_facts(spec.generator, z_spreads=False) or none),
    ]


def _policies(policies: Mapping[str, Any], history: History) -> dict[str, Policy]:
    found = named_policies(policies, Policy, OwnPolicy, "BuyAndHold()")
    for name in found:
        try:
            found[name].check(history)
        except InputError as error:
            raise InputError(f'The policy "{name}": {error}') from None
    return found


def _places(history: History, start: Any, end: Any, warm_up: int) -> range:
    """Those of the dates that trade. By default, all that the history allows."""
    dates = history.dates
    lacking = {name: np.isnan(history.values("return", name)) for name in (*history.classes, INDEX)}
    whole = np.flatnonzero(~np.any(list(lacking.values()), axis=0)[1:])
    if not len(whole):
        raise InputError("No period has a return for the index and for every class.")
    span = f"All have returns from {dates[whole[0]]} to {dates[whole[-1] + 1]}."
    first = int(whole[0]) + warm_up if start is None else place_of(history, "start", start, span)
    last = int(whole[-1]) + 1 if end is None else place_of(history, "end", end, span)
    if first >= last:
        why = f" By default the first {warm_up} periods are kept for estimates." * (start is None)
        raise InputError(f"There is no period from start to end.{why} {span}")
    for name, gaps in lacking.items():
        if missing := [dates[at] for at in range(first + 1, last + 1) if gaps[at]]:
            raise InputError(
                f'"{name}" has no return for {counted(len(missing), "period")} of the backtest, '
                f"first for the one that ends on {missing[0]}. {span} Fill the gap, or change "
                "start, end or classes."
            )
    return range(first, last)


def _opening(past: History, initial: str | Mapping[str, float], window: int) -> Floats:
    if not isinstance(initial, str):
        return shares("The initial weights", initial, past)
    check_choice("initial", initial, (INDEX, CASH))
    return composition(past, window).weights if initial == INDEX else np.zeros(len(past.classes))


def _dry_run(setup: BacktestSetup) -> None:
    """Build each programme on a tree of one branch, so that a wrong limit is refused at once."""
    situation = setup.situation(0, setup.opening)
    if setup.forecasts:
        tiny = replace(setup.forecast, branches=[1] * len(setup.forecast.dates), sampling="plain")
        situation = replace(situation, forecast=ExAnteModel(situation.past, tiny))
    for name, policy in setup.policies.items():
        with naming(name, setup.dates[0]):
            if isinstance(policy, Optimised):
                policy.planner(situation)
            elif not isinstance(policy, OwnPolicy):
                policy.decide(situation)
