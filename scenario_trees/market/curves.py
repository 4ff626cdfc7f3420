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
    """Discount factors, with a constant forward rate between pillars and after the last one.

    Make one with `Curve.zero`, `Curve.par`, `Curve.forward` or `read_curve`.

    Parameters
    ----------
    times : ndarray
        The pillars, in years from the valuation date, rising from zero.
    log_discounts : ndarray
        The logarithm of the discount factor at each pillar.
    description : str, default ""
        What reports call it.
    notes : tuple of str, default ()
        What reading the curve assumed or repaired.

    Examples
    --------
    >>> curve = alm.Curve.zero({"1y": 0.04, "5y": 0.05})
    >>> curve.discount([1, 5]).round(4).tolist()
    [0.9615, 0.7835]
    """

    times: Floats
    log_discounts: Floats
    description: str = ""
    notes: tuple[str, ...] = ()

    @classmethod
    def zero(cls, rates: Rates, compounding: str = "annual") -> Curve:
        """A curve from zero-coupon (spot) rates.

        Parameters
        ----------
        rates : float or mapping
            Fractions a year: one for every tenor, or keyed by tenor ("6m", "10y", or years).
        compounding : str, default "annual"
            Or "semiannual", "quarterly", "monthly", "continuous" or "simple".

        Returns
        -------
        Curve
            With a pillar at each tenor.

        Raises
        ------
        InputError
            If a tenor is repeated or not above zero, or a rate is outside -50% to 100%.
        """
        times, values = _pillars(rates)
        logs = -_log_growth(values, times, compounding)
        return cls._through(times, logs, rates, f"zero rates, {compounding} compounding")

    @classmethod
    def forward(cls, rates: Rates, compounding: str = "annual") -> Curve:
        """A curve from forward rates, each for the period from the tenor before to its own.

        Parameters
        ----------
        rates : float or mapping
            Fractions a year: one for every tenor, or keyed by tenor ("6m", "10y", or years).
        compounding : str, default "annual"
            Or "semiannual", "quarterly", "monthly", "continuous" or "simple".

        Returns
        -------
        Curve
            With a pillar at each tenor.

        Raises
        ------
        InputError
            If a tenor is repeated or not above zero, or a rate is outside -50% to 100%.
        """
        times, values = _pillars(rates)
        logs = -np.cumsum(_log_growth(values, np.diff(times, prepend=0), compounding))
        return cls._through(times, logs, rates, f"forward rates, {compounding} compounding")

    @classmethod
    def par(cls, rates: Rates, compounding: str = "semiannual") -> Curve:
        """A curve bootstrapped from the coupons of bonds that are priced at par.

        A tenor shorter than one coupon period earns simple interest, as a Treasury bill does.

        Parameters
        ----------
        rates : float or mapping
            Fractions a year: one for every tenor, or keyed by tenor ("6m", "10y", or years).
        compounding : str, default "semiannual"
            How often coupons are paid. Or "annual", "quarterly" or "monthly".

        Returns
        -------
        Curve
            With a pillar at each tenor.

        Raises
        ------
        InputError
            If a tenor or a rate is not valid, or no discount factor fits a yield.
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
        """The logarithm of the discount factor.

        Parameters
        ----------
        years : array_like
            Times from the valuation date.

        Returns
        -------
        ndarray
            Of the shape of `years`.
        """
        years = np.asarray(years, dtype=float)
        beyond = np.maximum(years - self.times[-1], 0) * self.forward_rate(self.times[-1])
        return np.interp(years, self.times, self.log_discounts) - beyond

    def discount(self, years: ArrayLike) -> Floats:
        """The value on the valuation date of 1 paid later.

        Parameters
        ----------
        years : array_like
            Times from the valuation date.

        Returns
        -------
        ndarray
            Of the shape of `years`.
        """
        return np.exp(self.log_discount(years))

    def forward_rate(self, years: ArrayLike) -> Floats:
        """The instantaneous, continuously compounded forward rate.

        Parameters
        ----------
        years : array_like
            Times from the valuation date.

        Returns
        -------
        ndarray
            Fractions a year, of the shape of `years`.
        """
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
