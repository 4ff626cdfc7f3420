"""The money market's quotes: a bill's yields, and a floater's discount margin."""

import math
from datetime import date
from itertools import pairwise

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.schedule import CouponPeriod, projected_interest
from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import add_months, years_between

_MOST_STEPS = 100


def quote_bill(bill: Bond, price: float, as_of: date) -> tuple[float, float, float]:
    """Its bond-equivalent yield, modified duration and discount yield, as the US Treasury's are.

    Interest is simple, but is reinvested once after half a year if the market pays twice a year.
    """
    days = (bill.maturity - as_of).days
    years = days / (add_months(as_of, 12) - as_of).days
    discount = (1 - price) * 360 / days
    if bill.frequency == 1 or years <= 0.5:
        return (1 / price - 1) / years, years * price, discount
    rest, gain = years - 0.5, 1 / price - 1
    rate = 2 * gain / (years + math.sqrt(max(years**2 + 2 * rest * gain, 0)))
    return rate, 0.5 / (1 + rate / 2) + rest / (1 + rate * rest), discount


def discount_margin(
    bond: Bond, periods: list[CouponPeriod], price: float, as_of: date, curve: Curve
) -> float:
    """The margin over each period's forward rate at which its payments are worth its full price."""
    amounts = np.array(projected_interest(bond, periods, as_of, curve))
    amounts += [each.principal for each in periods]
    days, cycle = [as_of, *(each.end for each in periods)], periods[0].cycle
    lengths = np.array([cycle.years(*ends) for ends in pairwise(days)])
    growth = np.exp(-np.diff(curve.log_discount([years_between(as_of, day) for day in days])))
    return _margin(amounts, growth, lengths, price) if lengths.any() else math.nan


def _margin(amounts: Floats, growth: Floats, lengths: Floats, price: float) -> float:
    """Newton's method on the log price. No step goes as far as a period that loses everything."""
    margin, ruin = 0.0, -(growth[lengths > 0] / lengths[lengths > 0]).min()
    for _ in range(_MOST_STEPS):
        factors = growth + margin * lengths
        values = amounts * np.exp(-np.cumsum(np.log(factors)))
        error = math.log(values.sum() / price)
        if abs(error) < 1e-14:
            break
        step = error * values.sum() / (values @ np.cumsum(lengths / factors))
        margin = max(margin + step, (margin + ruin) / 2)
    return float(margin)
