"""What a bond's terms pay between two dates."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from scenario_trees.errors import InputError
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.schedule import CouponPeriod, coupon_periods, periods_until
from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import years_between

CurvePair = tuple[Curve, Curve]
"""The government curve at the start of a period, and at its end."""


class Receipt(NamedTuple):
    """Amounts are per unit of the par held at the start. `repaid` is the par that it retires."""

    date: date
    interest: float
    principal: float = 0.0
    repaid: float = 0.0


class Income:
    """The payments of bonds that are held from `start` to `end`."""

    def __init__(self, start: date, end: date, curves: CurvePair | None) -> None:
        self.start, self.end, self._curves = start, end, curves
        self.estimated: dict[str, date] = {}
        """By id, the last payment of a floating coupon whose rate no snapshot shows."""

    def until(self, bond: Bond, day: date, later: Bond | None = None) -> list[Receipt]:
        """Coupons and instalments up to `day`. `later` is the bond as the last date shows it."""
        return [
            Receipt(each.end, self._interest(bond, each, later), each.principal, each.repaid)
            for each in periods_until(bond, self.start, day)
        ]

    def redeemed(self, bond: Bond, day: date, price: float) -> list[Receipt]:
        """Those of a bond that is repaid on `day` at a clean `price`, with its accrued interest."""
        paid = self.until(bond, day)
        if day >= bond.maturity:
            return [*paid[:-1], paid[-1]._replace(principal=paid[-1].repaid * price / 100)]
        left = par_left(paid)
        interest = left * self.refixed(bond, day).accrued(day)
        return [*paid, Receipt(day, interest, left * price / 100, left)]

    def refixed(self, bond: Bond, day: date) -> Bond:
        """With the coupon that it has on `day`, where no snapshot shows that."""
        if bond.floating is None:
            return bond
        period = next(each for each in coupon_periods(bond, self.start) if each.end > day)
        return replace(bond, coupon=self._rate(bond, period, None))

    def on_new_terms(self, bond: Bond, later: Bond) -> float:
        """The accrued interest that a change of coupon dates or day count would make vanish.

        It is paid, as in an exchange of bonds, so that the change itself is no gain or loss.
        """
        if _accrual_terms(bond) == _accrual_terms(later) or bond.maturity <= self.end:
            return 0.0
        if not (bond.coupon and later.coupon):
            return bond.accrued(self.end) - later.accrued(self.end)
        return bond.accrued(self.end) * later.coupon / bond.coupon - later.accrued(self.end)

    def _interest(self, bond: Bond, period: CouponPeriod, later: Bond | None) -> float:
        return self._rate(bond, period, later) * period.years * period.notional

    def _rate(self, bond: Bond, period: CouponPeriod, later: Bond | None) -> float:
        if not period.floats:
            return bond.coupon
        assert bond.floating is not None
        self.estimated[bond.id] = min(period.end, self.end)
        part = (period.start - self.start) / (self.end - self.start)
        if self._curves is not None:
            term = years_between(period.start, period.end)
            first, last = (float(np.expm1(-each.log_discount(term))) for each in self._curves)
            return max((first + part * (last - first)) / period.years + bond.floating.margin, 0.0)
        if later is not None and (bond.floating.start or self.start) <= self.start:
            return bond.coupon + part * (later.coupon - bond.coupon)
        raise InputError(
            f'The coupon of "{bond.id}" was fixed on {period.start}, and no snapshot shows it. '
            "Give the government curve, from which it is then estimated."
        )


def par_left(paid: list[Receipt]) -> float:
    left = 1 - sum(each.repaid for each in paid)
    return left if left > 1e-12 else 0.0


def _accrual_terms(bond: Bond) -> tuple[object, ...]:
    floating = bond.floating and replace(bond.floating, margin=0.0)
    return bond.maturity, bond.frequency, bond.day_count, bond.issued, bond.first_coupon, floating
