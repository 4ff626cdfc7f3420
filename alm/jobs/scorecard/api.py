"""`scorecard`: each market model's forecasts through a history, against what followed."""

import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from datetime import date

from alm.calls import Call, arguments_of
from alm.jobs.scorecard.notes import scoring_notes
from alm.jobs.scorecard.result import Scorecard
from alm.jobs.scorecard.setup import MODELS, Models, settle
from models.progress import Progress
from scenario_trees.calibration.estimation import WINDOW
from scenario_trees.calibration.history import History
from scenario_trees.calibration.scoring.forecasts import ScorecardSetup
from scenario_trees.calibration.scoring.scores import score
from scenario_trees.parallel import check_executor
from scenario_trees.words import warnings_first


def scorecard(
    history: History,
    *,
    models: Models = MODELS,
    start: date | str | None = None,
    end: date | str | None = None,
    horizon: str | float = "6m",
    window: int = WINDOW,
    confidence: float | Sequence[float] = (0.95, 0.99),
    families: Sequence[str] | None = None,
    portfolios: Mapping[str, Mapping[str, float]] | None = None,
    scenarios: int = 8192,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Scorecard:
    """Backtest market models: forecast risk on each date from its past, and score the forecasts.

    Each position is a zero-coupon bond that keeps its maturity, and its loss is from the moves in
    rates and spreads alone. Carry, defaults and migration are in neither forecast nor outcome.

    Parameters
    ----------
    history : History
        With a government curve, spreads by rating, or both, from `read_history`.
    models : sequence of str, or mapping, default ("gaussian", "fat-tailed")
        Those names or, keyed by names of your own, any of them, a `FatTailed` or a subclass of
        `MarketModel`. The Gaussian model is always scored, as the yardstick.
    start, end : date or str, optional
        The first forecast and the last outcome, each a period's end. By default, from the first
        date that has a whole window to the end of the history.
    horizon : str or float, default "6m"
        How far each forecast looks, as a tenor or in years. It is a whole number of periods.
    window : int, default 60
        The trailing periods from which each date's models are calibrated.
    confidence : float or sequence of float, default (0.95, 0.99)
        The levels of VaR and CVaR. A verdict is on R at the lowest, and on breaches at each.
    families : sequence of str, optional
        Of "spreads", "rating-pairs", "maturity-pairs", "government", "short-government" and
        "barbell". By default, all that the history allows.
    portfolios : mapping, optional
        Your own, by name. Each has weights, negative if short, keyed by a government tenor
        ("10y"), a series ("BBB") or a series hedged with the government's bond ("BBB spread").
    scenarios : int, default 8192
        How many each model draws on each date.
    seed : int, default 0
        Each date draws its own stream from it.
    executor : concurrent.futures.Executor, optional
        Takes the dates and the simulated histories, and changes no figure.
    progress : callable, optional
        Told each step's name, how many of its parts are done, and how many there are.

    Returns
    -------
    Scorecard

    Raises
    ------
    InputError
        If an argument is wrong, or the history has no date that can be forecast and scored.

    Examples
    --------
    >>> file = alm.copy_example("scorecard", "scores").with_name("synthetic-history.csv")
    >>> history = alm.read_history(alm.HistoryFile(file, type="zero"), synthetic=True)
    >>> mine = {"steepener": {"2y": 1, "10y": -0.2}}
    >>> result = alm.scorecard(history, start="2050-03-31", families=[], portfolios=mine)
    >>> result.portfolios["model"].unique().tolist()
    ['gaussian', 'fat-tailed']
    """
    arguments = arguments_of(locals())
    started = time.perf_counter()
    check_executor(executor)
    setup, notes = settle(**arguments)
    timings = {"calibrate": time.perf_counter() - started}
    result = run_setup(setup, notes, executor, progress)
    return replace(result, _call=Call.of("scorecard", **arguments)).amended(timings=timings)


def run_setup(
    setup: ScorecardSetup,
    notes: Sequence[str],
    executor: Executor | None,
    progress: Progress | None,
) -> Scorecard:
    started = time.perf_counter()
    scores = score(setup, executor, progress)
    every = warnings_first(dict.fromkeys([*notes, *scoring_notes(scores)]))
    return Scorecard(scores, every, {"score": time.perf_counter() - started})
