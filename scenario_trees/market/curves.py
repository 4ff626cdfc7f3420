"""Discount curves, built from zero, par or forward rates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_choice, check_rate
from scenario_trees.market.dates import tenor_years

PERIODS_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
COMPOUNDINGS = ("continuous", "simple", *PERIODS_A_YEAR)

Rates = float | Mapping[Any, float]
"""One rate for every tenor, or rates keyed by tenor ("6m", "10y", or years)."""


@dataclass(frozen=True, eq=False)
class Curve:
    """Discount factors with a constant forward rate between pillars and after the last one."""

    times: Floats
    """Pillars in years, rising from zero."""
    log_discounts: Floats
    description: str = ""
    notes: tuple[str, ...] = ()
    """What reading the curve assumed or repaired."""

    @classmethod
    def zero(cls, rates: Rates, compounding: str = "annual") -> Curve:
        """From zero-coupon (spot) rates."""
        times, values = _pillars(rates)
        logs = -_log_growth(values, times, compounding)
        return cls._through(times, logs, rates, f"zero rates, {compounding} compounding")

    @classmethod
    def forward(cls, rates: Rates, compounding: str = "annual") -> Curve:
        """From forward rates, each for the period from the tenor before to its own."""
        times, values = _pillars(rates)
        logs = -np.cumsum(_log_growth(values, np.diff(times, prepend=0), compounding))
        return cls._through(times, logs, rates, f"forward rates, {compounding} compounding")

    @classmethod
    def par(cls, rates: Rates, compounding: str = "semiannual") -> Curve:
        """Bootstrapped from the coupons of bonds priced at par, paid as often as `compounding`.

        A tenor shorter than one coupon period earns simple interest, as a Treasury bill does.
        """
        check_choice("compounding of par yields", compounding, PERIODS_A_YEAR)
        times, values = _pillars(rates)
        logs = np.zeros(0)
        for count, coupon in enumerate(values, start=1):
            last = _par_pillar(times[:count], logs, coupon, PERIODS_A_YEAR[compounding])
            logs = np.append(logs, last)
        return cls._through(times, logs, rates, f"par yields, {compounding} coupons")

    @classmethod
    def _through(cls, times: Floats, logs: Floats, rates: Rates, kind: str) -> Curve:
        level = f"{len(times)} tenors" if isinstance(rates, Mapping) else f"flat at {rates:.2%}"
        return cls(np.append(0.0, times), np.append(0.0, logs), f"{level}; {kind}")

    def log_discount(self, years: ArrayLike) -> Floats:
        years = np.asarray(years, dtype=float)
        beyond = np.maximum(years - self.times[-1], 0) * self.forward_rate(self.times[-1])
        return np.interp(years, self.times, self.log_discounts) - beyond

    def discount(self, years: ArrayLike) -> Floats:
        """Today's value of 1 paid after `years`."""
        return np.exp(self.log_discount(years))

    def forward_rate(self, years: ArrayLike) -> Floats:
        """The instantaneous, continuously compounded forward rate."""
        forwards = -np.diff(self.log_discounts) / np.diff(self.times)
        period = np.searchsorted(self.times, np.asarray(years), side="right") - 1
        return forwards[np.clip(period, 0, len(forwards) - 1)]


def _pillars(rates: Rates) -> tuple[Floats, Floats]:
    given = rates if isinstance(rates, Mapping) else {1.0: rates}
    for tenor, rate in given.items():
        check_rate(f"The rate for {tenor}" if given is rates else "The rate", rate)
    pairs = sorted((tenor_years(tenor), rate) for tenor, rate in given.items())
    times = np.array([time for time, _ in pairs])
    if not pairs or (np.diff(times, prepend=0) <= 0).any():
        raise InputError("A curve needs one or more tenors, each above zero and given once.")
    return times, np.array([rate for _, rate in pairs], dtype=float)


def _log_growth(rates: Floats, years: Floats, compounding: str) -> Floats:
    check_choice("compounding", compounding, COMPOUNDINGS)
    if compounding == "continuous":
        return rates * years
    if compounding == "simple":
        if (rates * years <= -1).any():
            raise InputError("A simple rate so far below zero loses more than the principal.")
        return np.log1p(rates * years)
    periods = PERIODS_A_YEAR[compounding]
    return periods * years * np.log1p(rates / periods)


def _par_pillar(times: Floats, known: Floats, coupon: float, frequency: int) -> float:
    """The log discount factor at the last of `times` that prices its bond at par (Newton)."""
    maturity = times[-1]
    paid = maturity - np.arange(np.ceil(maturity * frequency - 1e-9))[::-1] / frequency
    flows = coupon * np.diff(paid, prepend=0)
    flows[-1] += 1
    grid = np.append(0.0, times)
    fixed = np.interp(paid, grid, [0.0, *known, 0.0])
    share = np.interp(paid, grid, [*np.zeros(len(times)), 1.0])
    log = -coupon * maturity
    for _ in range(50):
        values = flows * np.exp(fixed + share * log)
        if abs(values.sum() - 1) < 1e-14:
            return float(log)
        if values @ share <= 1e-12:
            break
        log -= np.clip((values.sum() - 1) / (values @ share), -2, 2)
    raise InputError(
        f"No discount factor fits a par yield of {coupon:.2%} at {maturity:g} years after the "
        "shorter yields. Check that figure and its unit."
    )
