"""A small synthetic scheme, and variations on it."""

import numpy as np

import alm
from tests.samples import SPREADS

TODAY = "2026-03-31"
CURVE = {1: 0.03, 10: 0.04, 30: 0.042}
BREAK_EVEN = {1: 0.02, 10: 0.028, 30: 0.03}
AMOUNTS = {year: 60.0 - year for year in range(1, 31)}
GILTS = alm.AssetClass("gilts", "government", maturity=15, coupon=0.04)
LINKERS = alm.AssetClass("linkers", "index-linked", maturity=12)
EQUITY = alm.AssetClass("equity", "growth", premium=0.04, volatility=0.16)
CREDIT = alm.AssetClass("corporates", "corporate", rating="BBB", maturity=7, coupon=0.05)
MATCHING = alm.AssetClass("annuity", "matching")


def linked(amounts=AMOUNTS, **terms):
    return alm.Benefits(amounts, **{"linked": 1.0, "money": "today"} | terms)


def market(volatility=0.008):
    processes = {name: alm.Process(volatility * each * 20, 0.3) for name, each in SPREADS.items()}
    return alm.Market(
        TODAY, CURVE, SPREADS, processes=processes | {"rate": alm.Process(volatility, 0.05)}
    )


def model(benefits=None, classes=(GILTS, LINKERS, EQUITY), volatility=0.008, scheme=(), **options):
    return alm.PensionModel(
        alm.Scheme(benefits or linked(), **{"assets": 1000.0} | dict(scheme)),
        classes,
        market(volatility),
        alm.Inflation(BREAK_EVEN, volatility=volatility),
        **{"dates": ["1y", "3y", "6y"], "branches": [12, 4, 4], "seed": 1} | options,
    )


def growth(rates, years):
    """Of 1 at annually compounded zero `rates`, with flat forwards between their tenors."""
    tenors = np.array([0, *rates])
    return np.exp(np.interp(years, tenors, tenors * np.log1p([0, *rates.values()])))
