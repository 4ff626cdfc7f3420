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
from scenario_trees.market.quoting import COMPOUNDINGS as COMPOUNDINGS
from scenario_trees.market.quoting import PERIODS_A_YEAR, CurveQuoting, log_growth

_COUPONS = PERIODS_A_YEAR | {"continuous": 52}
"""A coupon that is paid all the time is summed at the middle of each week."""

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
    quoting : CurveQuoting, optional
        How its rates were quoted, as the methods above record it. A spread is added to the
        government rate that is quoted so. Without it, a spread's discount factors multiply the
        government's.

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
    quoting: CurveQuoting | None = None

    @classmethod
    def zero(
        cls, rates: Rates, compounding: str | None = None, *, holds: str | None = None
    ) -> Curve:
        """A curve from zero-coupon (spot) rates.

        Parameters
        ----------
        rates : float or mapping
            Fractions a year: one for every tenor, or keyed by tenor ("6m", "10y", or years).
        compounding : str, optional
            "annual", "semiannual", "quarterly", "monthly", "continuous" or "simple". By default
            annual, and continuous wherever the curve serves as a spread.
        holds : {"yields", "spreads", "inflation"}, optional
            What the rates are. Among a market's spreads, "yields" gives their excess over the
            government curve.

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
        quoting = CurveQuoting.of("zero", compounding, holds)
        return cls._through(times, -log_growth(values, times, quoting.compounding), rates, quoting)

    @classmethod
    def forward(
        cls, rates: Rates, compounding: str | None = None, *, holds: str | None = None
    ) -> Curve:
        """A curve from forward rates, each for the period from the tenor before to its own.

        Parameters
        ----------
        rates : float or mapping
            Fractions a year: one for every tenor, or keyed by tenor ("6m", "10y", or years).
        compounding : str, optional
            "annual", "semiannual", "quarterly", "monthly", "continuous" or "simple". By default
            annual, and continuous wherever the curve serves as a spread.
        holds : {"yields", "spreads", "inflation"}, optional
            What the rates are. Among a market's spreads, "yields" gives their excess over the
            government curve.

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
        quoting = CurveQuoting.of("forward", compounding, holds)
        logs = -np.cumsum(log_growth(values, np.diff(times, prepend=0), quoting.compounding))
        return cls._through(times, logs, rates, quoting)

    @classmethod
    def par(
        cls, rates: Rates, compounding: str | None = None, *, holds: str | None = None
    ) -> Curve:
        """A curve bootstrapped from the coupons of bonds that are priced at par.

        A tenor shorter than one coupon period earns simple interest, as a Treasury bill does.

        Parameters
        ----------
        rates : float or mapping
            Fractions a year: one for every tenor, or keyed by tenor ("6m", "10y", or years).
        compounding : str, optional
            How often coupons are paid: "annual", "semiannual", "quarterly", "monthly" or
            "continuous". By default semiannual, and continuous wherever the curve serves as a
            spread.
        holds : {"yields", "spreads", "inflation"}, optional
            What the rates are. Among a market's spreads, "yields" gives their excess over the
            government curve.

        Returns
        -------
        Curve
            With a pillar at each tenor.

        Raises
        ------
        InputError
            If a tenor or a rate is not valid, or no discount factor fits a yield.
        """
        quoting = CurveQuoting.of("par", compounding, holds)
        check_choice("compounding of par yields", quoting.compounding, _COUPONS)
        times, values = _pillars(rates)
        logs = np.zeros(0)
        for count, coupon in enumerate(values, start=1):
            logs = np.append(logs, _par_pillar(times[:count], logs, coupon, quoting.compounding))
        return cls._through(times, logs, rates, quoting)

    @classmethod
    def _through(cls, times: Floats, logs: Floats, rates: Rates, quoting: CurveQuoting) -> Curve:
        kind = "par yields, {} coupons" if quoting.type == "par" else "{1} rates, {0} compounding"
        kind = kind.format(quoting.compounding, quoting.type)
        level = f"{len(times)} tenors" if isinstance(rates, Mapping) else f"flat at {rates:.2%}"
        return cls(np.append(0.0, times), np.append(0.0, logs), f"{level}; {kind}", (), quoting)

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
        times, logs = self.times, self.log_discounts
        last_forward = (logs[-2] - logs[-1]) / (times[-1] - times[-2])
        return np.interp(years, times, logs) - np.maximum(years - times[-1], 0) * last_forward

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


def par_rates(curve: Curve, times: Floats, compounding: str) -> Floats:
    """The par yields from which `Curve.par` would make the curve's discount factors again."""
    schedules = (_coupon_times(maturity, compounding) for maturity in times)
    annuities = [curve.discount(paid) @ accrued for paid, accrued in schedules]
    return -np.expm1(curve.log_discount(times)) / np.array(annuities)


def _coupon_times(maturity: float, compounding: str) -> tuple[Floats, Floats]:
    """When a coupon of 1 a year is paid, and how much each time. The last is at maturity."""
    frequency = _COUPONS[compounding]
    paid = maturity - np.arange(np.ceil(maturity * frequency - 1e-9))[::-1] / frequency
    accrued = np.diff(paid, prepend=0)
    if compounding == "continuous":
        return np.append(paid - accrued / 2, maturity), np.append(accrued, 0)
    return paid, accrued


def _par_pillar(times: Floats, known: Floats, coupon: float, compounding: str) -> float:
    """The log discount factor at the last of `times` that prices its bond at par (Newton)."""
    maturity = times[-1]
    paid, accrued = _coupon_times(maturity, compounding)
    flows = coupon * accrued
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
