"""Measuring a portfolio's credit risk: `credit_var`."""

from __future__ import annotations

import os
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from alm.calls import Call
from alm.trees import as_portfolio
from models.progress import Progress
from models.risk import confidence_levels
from scenario_trees.credit.credit import Credit
from scenario_trees.errors import InputError, check_choice, check_count, check_type
from scenario_trees.generation.streaming.valuation import Valuation
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.market.curves import Curve, Rates
from scenario_trees.market.dates import When, add_months, date_after
from scenario_trees.market.market import Market
from scenario_trees.memory import free_memory
from scenario_trees.parallel import check_executor

if TYPE_CHECKING:
    from alm.jobs.credit_var.result import CreditVaR
    from scenario_trees.generation.streaming.exposures import Exposures

_MOST_STEPS = 600


@dataclass(frozen=True)
class Simulation:
    horizon: When = "1y"
    steps: int = 1
    confidence: float | Sequence[float] = (0.95, 0.99, 0.999)
    method: str = "simulation"
    scenarios: int = 100_000
    importance_sampling: bool = True
    seed: int = 0
    threads: int | None = None

    def __post_init__(self) -> None:
        check_choice("method", self.method, ("simulation", "exact"))
        flag = bool, np.bool_
        check_type("importance_sampling", self.importance_sampling, flag, "true or false")
        check_count("seed", self.seed, 0)
        check_count("steps", self.steps, 1, _MOST_STEPS)
        if self.threads is not None:
            check_count("threads", self.threads, 1, 1024)
        _check_scenarios(self.scenarios, len(confidence_levels(self.confidence)))

    def exposures(
        self, portfolio: Portfolio | Any, market: Market, credit: Credit, valuation: Valuation
    ) -> Exposures:
        check_type("market", market, Market, "a Market")
        check_type("credit", credit, Credit, "a Credit")
        dates = _dates(market.as_of, self.horizon, int(self.steps))
        from scenario_trees.generation.streaming.exposures import Exposures

        found = Exposures(as_portfolio(portfolio, market), market, credit, valuation, dates)
        if self.method == "exact":
            from scenario_trees.generation.streaming.enumeration import possible_ends

            possible_ends(found)
        return found

    def run(
        self, exposures: Exposures, progress: Progress | None, executor: Executor | None = None
    ) -> CreditVaR:
        # Imported only now, so that bad input is refused at once.
        from alm.jobs.credit_var.result import CreditVaR
        from models.credit_risk.scenarios import Enumerated, Scenarios, Simulated

        started, levels = time.perf_counter(), confidence_levels(self.confidence)
        seed = int(self.seed)
        if self.method == "exact":
            found: Scenarios = Enumerated(exposures)
        else:
            tail = levels[-1] if self.importance_sampling else None
            threads = int(self.threads or _cores())
            found = Simulated(
                exposures, int(self.scenarios), seed, tail, threads, progress, executor
            )
        return CreditVaR.of(found, levels, seed, {"simulate": time.perf_counter() - started})


def credit_var(
    portfolio: Portfolio | Any,
    market: Market,
    credit: Credit | None = None,
    *,
    horizon: When = Simulation.horizon,
    steps: int = Simulation.steps,
    confidence: float | Sequence[float] = Simulation.confidence,
    mode: str = Valuation.mode,
    curves: str = Valuation.curves,
    horizon_curves: Mapping[str, Curve | Rates] | None = None,
    values: Mapping[str, Mapping[str, float]] | None = None,
    method: str = Simulation.method,
    scenarios: int = Simulation.scenarios,
    importance_sampling: bool = Simulation.importance_sampling,
    seed: int = Simulation.seed,
    threads: int | None = None,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> CreditVaR:
    """Measure the distribution of a portfolio's value at one horizon, and the risk in it.

    The value includes the payments received by then. Credit VaR and expected shortfall are
    measured from its mean.

    Parameters
    ----------
    portfolio : Portfolio or DataFrame
        The bonds, the par held, and any cash. A DataFrame is laid out as a holdings file.
    market : Market
        The valuation date, the curves, and how they move.
    credit : Credit, optional
        Transitions, correlation and recovery. By default, `Credit()`.
    horizon : str, date or float, default "1y"
        A span from the valuation date, a date, or years.
    steps : int, default 1
        Equal steps to the horizon, in each of which ratings can change. At most 600.
    confidence : float or sequence of float, default (0.95, 0.99, 0.999)
        The levels to measure, as fractions.
    mode : {"default-only", "DT", "DT+S", "DT+S+I"}, default "DT"
        The risks to count: defaults; and rating transitions; and spreads; and interest rates.
    curves : {"forward", "static"}, default "forward"
        What values the bonds at the horizon, if the market does not move: the forward curves, or
        the valuation date's curves unchanged. "still" is another name for "static".
    horizon_curves : mapping of str to Curve or rates, optional
        Zero curves from the horizon, by rating, in place of `curves`.
    values : mapping of str to mapping of str to float, optional
        Each bond's value at the horizon by rating, per 100 of par and with its coupons, in place
        of `curves`.
    method : {"simulation", "exact"}, default "simulation"
        "exact" lists every outcome, which only a tiny portfolio allows.
    scenarios : int, default 100,000
        How many to draw, at least 100.
    importance_sampling : bool, default True
        Whether to draw more scenarios in the tail, and weight them.
    seed : int, default 0
        The same seed gives the same figures.
    threads : int, optional
        By default, one for each core. They change no figure.
    progress : callable, optional
        Told each step's name, how many of its parts are done, and how many there are.
    executor : concurrent.futures.Executor, optional
        Takes the blocks of scenarios in place of `threads`, and changes no figure.

    Returns
    -------
    CreditVaR

    Raises
    ------
    InputError
        If an argument is wrong, a bond cannot be valued, or the scenarios would not fit in memory.

    Examples
    --------
    >>> fund = alm.Portfolio((alm.Bond("north", "BB", 0.06, "2030-06-30"),), {"north": 100.0})
    >>> spreads = dict.fromkeys(["AAA", "AA", "A", "BBB", "BB", "B", "CCC"], 0.02)
    >>> market = alm.Market("2026-06-30", 0.04, spreads)
    >>> risk = alm.credit_var(fund, market, confidence=0.999, method="exact")
    >>> defaulted = float(risk.distribution["value"].min())
    >>> abs(risk.credit_var[0.999] - (risk.mean - defaulted)) < 1e-9
    True
    """
    check_executor(executor)
    simulation = Simulation(
        horizon, steps, confidence, method, scenarios, importance_sampling, seed, threads
    )
    valuation = Valuation(mode, curves, horizon_curves, values)
    check_type("market", market, Market, "a Market")
    portfolio, credit = as_portfolio(portfolio, market), credit or Credit()
    started = time.perf_counter()
    exposures = simulation.exposures(portfolio, market, credit, valuation)
    timings = {"build": time.perf_counter() - started}
    risk = simulation.run(exposures, progress, executor)
    terms = {"portfolio": portfolio, "market": market, "credit": credit, **vars(valuation)}
    terms |= {name: each for name, each in vars(simulation).items() if name != "threads"}
    return replace(risk, timings=timings | dict(risk.timings), _call=Call.of("credit_var", **terms))


def _dates(as_of: date, horizon: When, steps: int) -> list[date]:
    """The ends of equal steps: whole months if the horizon divides into them, or else days."""
    end = date_after(as_of, horizon)
    months = 12 * (end.year - as_of.year) + end.month - as_of.month
    if add_months(as_of, months) == end and months % steps == 0:
        dates = [add_months(as_of, months // steps * n) for n in range(1, steps + 1)]
    else:
        dates = [as_of + timedelta((end - as_of).days * n // steps) for n in range(1, steps + 1)]
    if any(later <= earlier for earlier, later in pairwise([as_of, *dates])):
        raise InputError(f"horizon must be at least a day for each step after {as_of}, not {end}.")
    return dates


def _check_scenarios(scenarios: int, levels: int) -> None:
    check_count("scenarios", scenarios, 100, 1e18)
    each = 150 + 32 * levels  # Bytes: the total and its weight, and what the measures make of them.
    if (needed := int(scenarios) * each) > (free := free_memory()):
        raise InputError(
            f"{scenarios:,} scenarios need about {needed / 1e9:,.1f} GB, and "
            f"{free / 1e9:,.1f} GB is free. Reduce `scenarios` to about {free // each:,}."
        )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
