"""Synthetic bonds, priced by hand at a known spread over a flat government curve."""

from datetime import date

import numpy as np

import alm

AS_OF, RATE = date(2026, 6, 30), 0.04
FLAT = {"AAA": 0.004, "AA": 0.005, "A": 0.007, "BBB": 0.011, "BB": 0.02, "B": 0.035, "CCC": 0.08}


def market(spreads=FLAT, rate=RATE, **options):
    return alm.Market(AS_OF, alm.Curve.zero(rate, "continuous"), spreads, **options)


def quoted(name, rating, months, spread, coupon=0.05, rate=RATE, **terms):
    """`spread` is a number, or a function that gives zero spreads from years."""
    years, month = divmod(5 + months, 12)
    bond = alm.Bond(name, rating, coupon, date(2026 + years, month + 1, 28), **terms)
    days, amounts = zip(*bond.cash_flows(AS_OF), strict=True)
    times = np.array([(day - AS_OF).days / 365 for day in days])
    spreads = spread(times) if callable(spread) else spread
    price = 100 * float(np.exp(-(rate + spreads) * times) @ amounts - bond.accrued(AS_OF))
    return alm.Bond(name, rating, coupon, bond.maturity, price=price, **terms)


def as_lines(bonds):
    """The rows of a holdings file."""
    fields = "id", "issuer", "rating", "maturity", "price", "seniority"
    return [
        {name: getattr(each, name) for name in fields} | {"coupon": f"{each.coupon:%}", "par": 1000}
        for each in bonds
    ]
