"""Small synthetic indices, and the exact optimum on them by trying every set of bonds."""

from functools import cache
from itertools import combinations

import numpy as np
from scipy import optimize

import alm
from models.tracking.universe import IndexUniverse

SPREADS = {"AAA": 0.004, "AA": 0.005, "A": 0.008, "BBB": 0.013, "BB": 0.027, "B": 0.042}
MARKET = alm.Market("2026-06-30", 0.04, SPREADS | {"CCC": 0.09}, model="fat-tailed")


@cache
def index_of(count, seed=0):
    """About two bonds an issuer, in three sectors. One issuer is the government."""
    random = np.random.default_rng(seed)
    bonds = []
    for at in range(count):
        issuer = int(random.integers(count // 2))
        rating = ("GOV", "AA", "A", "BBB", "BBB", "BB")[issuer and 1 + issuer % 5]
        terms = {"issuer": f"issuer{issuer}", "sector": ("banks", "energy", "retail")[issuer % 3]}
        coupon = round(0.04 + SPREADS.get(rating, 0) * random.uniform(0.8, 1.2), 4)
        ends = f"{random.integers(2028, 2052)}-03-15"
        bonds.append(alm.Bond(f"bond{at}", rating, coupon, ends, price=100.0, **terms))
    par = {each.id: float(random.integers(1, 6)) for each in bonds}
    return alm.Portfolio(tuple(bonds), par)


@cache
def universe_of(count, seed=0):
    index = index_of(count, seed)
    values = [index.holdings[e.id] * (1 + e.accrued(MARKET.as_of)) for e in index.bonds]
    return IndexUniverse(index.bonds, np.array(values), MARKET)


def covariance(universe):
    """Of returns on market value, dense."""
    model, per_value = universe.risk.quadratic, 1 / universe.prices
    loadings = model.exposures.toarray() * per_value
    return loadings.T @ model.covariance @ loadings + np.diag(model.specific.sum(0) * per_value**2)


def least_by_enumeration(universe, count, duration=None):
    """The least tracking error from cash at no cost. SLSQP finds each set's weights."""
    square, index, years = (
        1e4 * covariance(universe),
        universe.weights,
        universe.figures.effective_duration,
    )
    best = np.inf
    for chosen in map(list, combinations(range(len(index)), count)):
        own, pull = square[np.ix_(chosen, chosen)], (square @ index)[chosen]
        rows = [optimize.LinearConstraint(np.ones(count), 1, 1)]
        if duration is not None:
            ends = years @ index - duration, years @ index + duration
            rows.append(optimize.LinearConstraint(years[chosen], *ends))
        found = optimize.minimize(
            lambda x, own=own, pull=pull: (x @ own @ x - 2 * pull @ x, 2 * (own @ x - pull)),
            np.full(count, 1 / count),
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * count,
            constraints=rows,
            tol=1e-12,
        )
        best = min(best, found.fun) if found.success else best
    return float(np.sqrt((best + index @ square @ index) / 1e4))
