"""A synthetic index on several dates, priced here by plain discounting and not by alm."""

from datetime import date, timedelta
from functools import cache

import numpy as np

import alm

DATES = date(2026, 1, 30), date(2026, 4, 30), date(2026, 12, 31), date(2027, 3, 31)
SECTORS = "banks", "power", "retail"
LEVELS = {"A": 0.008, "BBB": 0.015}
SPREADS = {"AAA": 0.004, "AA": 0.006, **LEVELS, "BB": 0.03, "B": 0.05, "CCC": 0.1}
COUNT = 18
FIRST_SPREADS = np.array([[*LEVELS.values()][n % 2] + 1e-4 * (n % 5) for n in range(COUNT)])


@cache
def terms(number):
    """The first matures in the second period. Each has an issuer of its own."""
    due = date(2026, 9, 15) + timedelta(days=410 * number)
    own = {"issuer": f"issuer {number}", "sector": SECTORS[number % 3]}
    return alm.Bond(f"b{number}", [*LEVELS][number % 2], 0.03 + 0.002 * number, due, **own)


def full_price(bond, day, rate, spread):
    flows = bond.cash_flows(day)
    return sum(paid * np.exp(-(rate + spread) * (on - day).days / 365) for on, paid in flows)


def priced(bond, day, rate, spread):
    clean = 100 * (full_price(bond, day, rate, spread) - bond.accrued(day))
    return alm.Bond(**vars(bond) | {"price": clean})


def snapshot(day, rate=0.04, spreads=FIRST_SPREADS, missing=(), outside=(), **more):
    """The bonds in `missing` have no price, and those `outside` are only priced."""
    numbers = [n for n in range(COUNT) if terms(n).maturity > day and f"b{n}" not in missing]
    bonds = [priced(terms(n), day, rate, spreads[n]) for n in numbers]
    return alm.Snapshot(
        day, bonds, [(2 + n % 4) * (f"b{n}" not in outside) for n in numbers], **more
    )


def market(day, rate):
    return alm.Market(day, alm.Curve.zero(rate, "continuous"), SPREADS, model="fat-tailed")


def history(seed=0, changes=None):
    """Snapshots and markets that wander. `changes` are keywords of `snapshot`, by its number."""
    random = np.random.default_rng(seed)
    rates = 0.04 + np.cumsum(random.normal(0, 0.004, len(DATES)))
    spreads = FIRST_SPREADS * np.exp(np.cumsum(random.normal(0, 0.1, (len(DATES), COUNT)), axis=0))
    given = [
        {"rate": float(rate), "spreads": own} | (changes or {}).get(at, {})
        for at, (rate, own) in enumerate(zip(rates, spreads, strict=True))
    ]
    pairs = [*zip(DATES, given, strict=True)]
    markets = {day: market(day, own["rate"]) for day, own in pairs}
    return alm.Snapshots(snapshot(day, **own) for day, own in pairs), markets
