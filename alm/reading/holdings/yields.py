"""Yields of many bonds at once, close enough to judge a file's figures by. They price nothing."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.schedule import PERPETUAL_YEARS
from scenario_trees.market.dates import years_between
from scenario_trees.market.ratings import GOVERNMENT, LADDER

_RANKS = {GOVERNMENT: -2} | {rating: rank for rank, rating in enumerate(LADDER)}
INVESTMENT_GRADE = _RANKS["BBB-"]
"""The last rank that is."""


def is_high_yield(rating: str) -> bool:
    return _RANKS.get(rating, 0) > INVESTMENT_GRADE


class RoughYields:
    """Each bond is taken to pay level coupons at even intervals. Prices are full, per 100.

    `ranks` count notches below AAA, and are NaN for bonds without a rating.
    """

    def __init__(self, bonds: Sequence[Bond], as_of: date) -> None:
        self.coupons = np.array([100 * bond.coupon for bond in bonds])
        self.accrued = np.array([100 * bond.accrued(as_of) for bond in bonds])
        self.years = np.array([years_between(as_of, bond.maturity) for bond in bonds])
        self.years[[bond.perpetual for bond in bonds]] = PERPETUAL_YEARS
        self.ranks = np.array([_RANKS.get(bond.rating, np.nan) for bond in bonds])
        self.frequency = np.array([bond.frequency for bond in bonds])

    def prices(self, yields: Floats | float) -> Floats:
        """At continuously compounded yields.

        Coupons count from the valuation date and accrued interest is added, so that a date on
        the wrong side of a coupon cannot make a jump.
        """
        rate = np.where(np.abs(yields) < 1e-9, 1e-9, yields)
        annuity = -np.expm1(-rate * self.years) / (self.frequency * np.expm1(rate / self.frequency))
        return self.coupons * annuity + 100 * np.exp(-rate * self.years) + self.accrued

    def yields(self, prices: Floats) -> Floats:
        """By bisection, so those beyond -100% and 300% come out as these."""
        low, high = np.full(len(prices), -1.0), np.full(len(prices), 3.0)
        for _ in range(30):
            middle = (low + high) / 2
            above = self.prices(middle) > prices
            low, high = np.where(above, middle, low), np.where(above, high, middle)
        return (low + high) / 2

    def price_per_yield(self, yields: Floats) -> Floats:
        """Points of price for each unit of yield."""
        return (self.prices(yields - 1e-4) - self.prices(yields + 1e-4)) / 2e-4
