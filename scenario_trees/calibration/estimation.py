"""Volatilities, mean reversions and correlations from a trailing window of a history.

In the extended Vasicek model a yield or spread of duration T moves by B(a, T) / T for each unit of
its factor, so its volatility is sigma B(a, T) / T. Fitting that to the volatilities at several T
gives sigma and the risk-neutral a together (Jobst, Mitra and Zenios 2006, section 2.2.1). A factor
seen at only one T takes its a from how fast it has reverted.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING, Literal, overload

import numpy as np

from scenario_trees.arrays import Flags, Floats
from scenario_trees.calibration.benchmark import FEWEST
from scenario_trees.calibration.classes import spread_notes, spreads_by_rating
from scenario_trees.calibration.dating import noted, too_few
from scenario_trees.calibration.fat_tailed import FatTailedCalibration, calibrate_fat_tailed
from scenario_trees.calibration.history import History
from scenario_trees.calibration.joining import sample_correlations
from scenario_trees.dynamics.vasicek import loading
from scenario_trees.errors import InputError, check_choice, check_count, check_type
from scenario_trees.market.curves import Curve, Rates
from scenario_trees.market.dates import as_date
from scenario_trees.market.fat_tailed import FAT_TAILED, FatTailed
from scenario_trees.market.market import RATE, Market, Process
from scenario_trees.market.ratings import GOVERNMENT, LADDER, find_rating

if TYPE_CHECKING:
    import pandas as pd

WINDOW = 60
_FASTEST = 1.0
"""Faster reversion would give a 3-year bond and a 30-year one the same risk."""
_ACROSS, _OVER_TIME, _NONE = "term structure", "time series", "no evidence of any"


@dataclass(frozen=True, eq=False)
class Calibration:
    """`processes` is keyed by "rate" and by rating, and `matrix` has their correlations."""

    as_of: date
    """The last date used."""
    periods: int
    processes: Mapping[str, Process]
    matrix: Floats
    reversion_from: Mapping[str, str]
    notes: tuple[str, ...]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each factor: its process, and its correlation with each."""
        import pandas as pd

        rows = [
            (e.volatility, e.reversion, self.reversion_from[n]) for n, e in self.processes.items()
        ]
        index = pd.Index(list(self.processes), name="factor")
        own = pd.DataFrame(rows, index, ["volatility", "reversion", "reversion_from"])
        return own.join(pd.DataFrame(self.matrix, index, list(index)))

    def market(
        self,
        as_of: date,
        curve: Curve | Rates,
        spreads: Mapping[str, Curve | Rates] | None = None,
    ) -> Market:
        """A market with these processes and correlations, which carries the notes to a plan.

        A spread that was not calibrated keeps its default process. It follows the nearest rating
        that was, with the default correlation, so that all the correlations can hold at once.
        """
        plain = Market(as_of, curve, spreads or {})
        known, names = list(self.processes), list(plain.curves)
        own = {name: find_rating(name, known) for name in names}
        rated = [name for name in known if name in LADDER]
        links = np.zeros((len(names), len(known)))
        for row, name in enumerate(names):
            if found := own[name]:
                links[row, known.index(found)] = 1
            elif name != RATE and rated:
                place = LADDER.index(find_rating(name, LADDER) or LADDER[-1])
                nearest = min(rated, key=lambda each: abs(LADDER.index(each) - place))
                links[row, known.index(nearest)] = plain.spread_correlation
        matrix = (links @ self.matrix @ links.T).clip(-1, 1)
        pairs = {
            name: dict(zip(names[row + 1 :], matrix[row, row + 1 :].tolist(), strict=True))
            for row, name in enumerate(names[:-1])
            if name == RATE or rated
        }
        notes = list(self.notes)
        if missing := [name for name in names if not own[name]]:
            notes.append(f"Not calibrated, so on the default process: {', '.join(missing)}.")
        return replace(
            noted(plain, self.as_of, notes),
            processes={name: self.processes[found] for name, found in own.items() if found},
            correlations=pairs,
        )


@overload
def calibrate(
    history: History,
    as_of: date | str | None = None,
    *,
    window: int = WINDOW,
    model: Literal["gaussian"] = "gaussian",
) -> Calibration: ...


@overload
def calibrate(
    history: History,
    as_of: date | str | None = None,
    *,
    window: int = WINDOW,
    model: str | FatTailed,
) -> Calibration | FatTailedCalibration: ...


def calibrate(
    history: History,
    as_of: date | str | None = None,
    *,
    window: int = WINDOW,
    model: str | FatTailed = "gaussian",
) -> Calibration | FatTailedCalibration:
    """Estimate how a market model's rates and spreads move, from a trailing window of a history.

    Parameters
    ----------
    history : History
        With a government curve, and spreads or yields by rating.
    as_of : date or str, optional
        No later data is used. By default the history's last date.
    window : int, default 60
        The trailing periods to use. Fewer are used if that is all there is, down to 12.
    model : {"gaussian", "fat-tailed"} or FatTailed, default "gaussian"
        The Gaussian model gets volatilities, mean reversions and correlations. The fat-tailed one
        gets volatilities and correlations, but for those that a `FatTailed` states. Its jump is
        not calibrated.

    Returns
    -------
    Calibration
        Its `table` has a row for each factor, and its `market(as_of, curve, spreads)` gives a
        `Market` of that model with these estimates. Its `notes` say what was assumed.

    Raises
    ------
    InputError
        If there are fewer than 12 periods, or a volatility is not credible.

    Examples
    --------
    >>> file = alm.copy_example("tracking-backtest", "study").with_name("synthetic-history.csv")
    >>> history = alm.read_history(alm.HistoryFile(file, type="zero"), synthetic=True)
    >>> found = alm.calibrate(history, "2034-12-31", window=48)
    >>> found.periods, found.table.index[0]
    (48, 'rate')
    >>> alm.calibrate(history, model="fat-tailed").table.index[:4].tolist()
    ['rate1', 'rate2', 'rate3', 'AAA']
    """
    check_type("history", history, History, "a History, as read_history gives")
    check_count("window", window, FEWEST)
    past = history if as_of is None else history.until(as_date("as_of", as_of))
    if stated := stated_model(model):
        return calibrate_fat_tailed(past, window, stated, history.notes)
    return _gaussian(past, window, history.notes)


def stated_model(model: object) -> FatTailed | None:
    """The fat-tailed model's parameters as they were given, or None for the Gaussian model."""
    if isinstance(model, FatTailed):
        return model
    check_type("model", model, str, f'"gaussian", "{FAT_TAILED}" or a FatTailed, to be calibrated')
    check_choice("model", model, ["gaussian", FAT_TAILED])
    return FatTailed() if model == FAT_TAILED else None


def _gaussian(past: History, window: int, read: Sequence[str]) -> Calibration:
    seen, quoted = _zero_rates(past, window), spreads_by_rating(past, window)
    notes = [*read, *spread_notes(quoted)]
    for rating, own in quoted.items():
        spreads = np.column_stack([each.continuous(past) for each in own])
        seen[rating] = spreads, np.array([each.duration for each in own])
    whole = {
        name: ~np.isnan(np.diff(rates, axis=0)).any(axis=1) for name, (rates, _) in seen.items()
    }
    used = [name for name in seen if whole[name].sum() >= FEWEST]
    rows = np.all([whole[name] for name in used], axis=0)
    if not used or rows.sum() < FEWEST:
        raise too_few(past)
    every = dict.fromkeys([RATE, *past.ratings.values()])
    if short := [name for name in every if name not in (*used, GOVERNMENT)]:
        notes.append(f"There is too little recent history to calibrate {', '.join(short)}.")
    processes, shocks, bases = {}, [], {}
    for name in used:
        rates, years = seen[name]
        volatility, reversion, bases[name], shock = _fit(
            rates, years, rows, 1 / past.periods_a_year
        )
        if volatility > 0.25:
            raise InputError(
                f'The volatility of "{name}" up to {past.as_of} comes to {volatility:.0%} a year, '
                "which is not credible. Check its unit."
            )
        if not volatility:
            notes.append(f'Warning: "{name}" never moves in the window, so it has no risk.')
        processes[name] = Process(volatility, reversion)
        shocks.append(shock)
    if any(each.reversion == _FASTEST for each in processes.values()):
        notes.append(f"At least one factor's mean reversion was capped at {_FASTEST:g} a year.")
    notes.append(
        f"Volatilities, mean reversions and correlations were estimated from {rows.sum()} "
        f"{past.frequency} changes up to {past.as_of}."
    )
    notes = list(dict.fromkeys(notes))
    return Calibration(
        past.as_of, int(rows.sum()), processes, sample_correlations(shocks), bases, tuple(notes)
    )


def _zero_rates(past: History, window: int) -> dict[str, tuple[Floats, Floats]]:
    """At the tenors quoted throughout. Bills follow the central bank, so they are a last resort."""
    places = range(len(past.dates))[-window - 1 :]
    quoted = {place: set(own) for place in places if (own := past.quotes(place))}
    if not quoted or not (tenors := set.intersection(*quoted.values())):
        return {}
    years = np.array(sorted({each for each in tenors if each >= 1} or tenors))
    rates = [
        -past.curve(at, tenors).log_discount(years) / years if at in quoted else years * np.nan
        for at in places
    ]
    return {RATE: (np.array(rates), years)}


def _fit(
    rates: Floats, years: Floats, rows: Flags, step: float
) -> tuple[float, float, str, Floats]:
    """Volatility, reversion, the reversion's source, and the factor's change in each period."""
    changes = np.diff(rates, axis=0)[rows]
    deviations = changes.std(axis=0, ddof=1).round(14)

    def fitted(reversion: float) -> tuple[float, float]:
        shape = loading(reversion, years) / years
        size = float(shape @ deviations / (shape @ shape))
        return float(((deviations - size * shape) ** 2).sum()), size

    if years.max() - years.min() >= 2:
        from scipy.optimize import minimize_scalar

        best = minimize_scalar(
            lambda a: fitted(a)[0], bounds=(0, _FASTEST), options={"xatol": 1e-8}
        )
        reversion, basis = min((0.0, float(best.x), _FASTEST), key=lambda a: fitted(a)[0]), _ACROSS
    else:
        reversion = _reversion(rates[:-1][rows].mean(axis=1), changes.mean(axis=1), step)
        basis = _OVER_TIME if reversion else _NONE
    # A stationary factor's change over a step has the variance sigma^2 B(a, step).
    volatility = fitted(reversion)[1] / float(np.sqrt(loading(reversion, step)))
    return volatility, reversion, basis, changes @ (loading(reversion, years) / years)


def _reversion(levels: Floats, changes: Floats, step: float) -> float:
    """From the regression of changes on levels, or zero unless that rules out a random walk.

    A few years of a random walk look as if they revert at about one a year. So the estimate must
    pass the Dickey-Fuller test at 1%, and has its bias of (1 + 3 rho) / n taken off. Wide
    spreads are also the volatile ones, so the test's standard error is a robust one (HC3).
    """
    count, centred = len(levels), levels - levels.mean()
    if (spread := centred @ centred) < 1e-20:
        return 0.0
    slope = centred @ changes / spread
    left = changes - changes.mean() - slope * centred
    leverage = np.minimum(1 / count + centred**2 / spread, 1 - 1e-9)
    robust = np.linalg.norm(centred * left / (1 - leverage)) / spread
    error = max(np.sqrt(left @ left / (count - 2) / spread), robust)
    if slope >= -(3.43 + 6.54 / count + 17 / count**2) * error:
        return 0.0
    persistence = 1 + slope + (4 + 3 * slope) / count
    if persistence <= np.exp(-_FASTEST * step):
        return _FASTEST
    return max(float(-np.log(persistence) / step), 0.0)
