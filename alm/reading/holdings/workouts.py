"""Yields and durations of many fixed-coupon bonds, each to any number of dates of redemption."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from datetime import date

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.schedule import PERPETUAL_YEARS
from scenario_trees.market.dates import accrual_years

_STEP = 1e-5


def years_to(as_of: date, day: date) -> float:
    """As yields count them: on 30/360, and at least a day."""
    return max(accrual_years(as_of, day, "30/360", 0), 1 / 360)


class Workouts:
    """Closed forms, good to a fraction of a basis point. They judge a file, and price nothing.

    Arrays have a row for each bond, and arguments a column for each date. Yields compound as often
    as coupons are paid, and prices are per 100. A bond without a price is taken to be at par.
    """

    def __init__(self, bonds: Sequence[Bond], as_of: date) -> None:
        def column(values: Sequence[float]) -> Floats:
            return np.array(values, dtype=float).reshape(-1, 1)

        self.coupon = column([100 * bond.coupon for bond in bonds])
        self.price = column([bond.price or 100.0 for bond in bonds])
        self.years = column(
            [PERPETUAL_YEARS if e.perpetual else years_to(as_of, e.maturity) for e in bonds]
        )
        self.accrued = column([100 * bond.accrued(as_of) for bond in bonds])
        self.frequency = column([bond.frequency for bond in bonds])

    def of(self, rows: Ints) -> Workouts:
        part = copy.copy(self)
        vars(part).update({name: values[rows] for name, values in vars(self).items()})
        return part

    def yields(self, years: Floats, redemption: Floats | float = 100.0) -> Floats:
        """Newton's method on the log price. Those beyond -86% and 1,900% come out as these."""
        rate = np.full(np.broadcast(years, self.price).shape, 0.05)
        for _ in range(30):
            value, duration = self._value_and_duration(rate, years, redemption)
            step = np.log(value / (self.price + self.accrued)) / duration
            rate, before = np.clip(rate + step, -2, 3), rate
            if np.abs(rate - before).max(initial=0) < 1e-7:
                break
        return self.frequency * np.expm1(rate / self.frequency)

    def durations(self, yields: Floats, years: Floats) -> Floats:
        """Modified, to a redemption at par."""
        duration = self._value_and_duration(self._continuous(yields), years, 100.0)[1]
        return duration / (1 + yields / self.frequency)

    def prices(self, yields: Floats, years: Floats) -> Floats:
        """Clean, to a redemption at par."""
        return self._value(self._continuous(yields), years, 100.0) - self.accrued

    def redemptions(self, yields: Floats, years: Floats) -> Floats:
        """The call prices at which the bonds would have these yields."""
        return 100 + (self.price - self.prices(yields, years)) / self.discount(yields, years)

    def discount(self, yields: Floats, years: Floats) -> Floats:
        return np.exp(-self._continuous(yields) * years)

    def _continuous(self, yields: Floats) -> Floats:
        return self.frequency * np.log1p(np.clip(yields, -0.8, 20) / self.frequency)

    def _value_and_duration(
        self, rate: Floats, years: Floats, redemption: Floats | float
    ) -> tuple[Floats, Floats]:
        value, lower = (self._value(rate + step, years, redemption) for step in (0, _STEP))
        return value, np.log(value / lower) / _STEP

    def _value(self, rate: Floats, years: Floats, redemption: Floats | float) -> Floats:
        """Interest that has accrued comes with the next coupon, which covers an odd first one."""
        per_period = np.where(np.abs(rate) < 1e-9, 1e-9, rate) / self.frequency
        each, periods = self.coupon / self.frequency, years * self.frequency
        whole = self.years * self.frequency
        first = whole - np.ceil(whole - 1e-9) + 1
        count = np.floor(periods - first + 1e-9) + 1
        level = each * np.expm1(-per_period * count) / np.expm1(-per_period)
        odd = self.accrued + each * (first - 1)
        coupons = (level + odd * (count > 0)) * np.exp(-per_period * first)
        last = each * (periods - first - count + 1) + odd * (count == 0)
        return coupons + (redemption + last) * np.exp(-per_period * periods)
