"""Integrals of the Ornstein-Uhlenbeck kernel, accurate as the mean reversion goes to zero.

With B(a, t) = (1 - exp(-a t)) / a, the textbook forms of these integrals divide a difference of
nearly equal numbers by a or its square. Below `_SMALL` they are summed as power series instead.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy.special import exprel, factorial

from scenario_trees.arrays import Floats

_SMALL = 0.25
_POWERS = np.arange(14)
_B_SERIES = (-1.0) ** _POWERS / factorial(_POWERS + 1)
_DEGREES = _POWERS[:, None] + _POWERS
_PRODUCT_SERIES = np.outer(_B_SERIES, _B_SERIES) / (_DEGREES + 3)


def loading(a: ArrayLike, years: ArrayLike) -> Floats:
    """B(a, t): how much a shock to the factor adds to its integral over `years`."""
    years = np.asarray(years, dtype=float)
    return years * exprel(-np.asarray(a) * years)


def loading_integral(a: ArrayLike, years: ArrayLike) -> Floats:
    """The integral of B(a, u) for u from 0 to `years`."""
    years = np.asarray(years, dtype=float)
    x = np.asarray(a) * years
    small = np.abs(x) < _SMALL
    series = polyval(x, _B_SERIES / (_POWERS + 2))
    return years**2 * np.where(small, series, (1 - exprel(-x)) / np.where(small, 1, x))


def product_integral(a: float, b: float, years: ArrayLike) -> Floats:
    """The integral of B(a, u) B(b, u): the covariance of two unit factors' integrals."""
    years = np.asarray(years, dtype=float)
    small = (a + b) * years < _SMALL
    terms = _PRODUCT_SERIES * np.outer(float(a) ** _POWERS, float(b) ** _POWERS)
    series = polyval(years, np.bincount(_DEGREES.ravel(), terms.ravel()))
    # From d(B_a B_b)/du = B_a + B_b - (a + b) B_a B_b, which stays accurate if only one is small.
    rest = loading_integral(a, years) + loading_integral(b, years)
    rest = rest - loading(a, years) * loading(b, years)
    return np.where(small, years**3 * series, rest / (a + b if a + b > 0 else 1))


def product_integrals(reversions: Floats, years: ArrayLike) -> Floats:
    """(..., factors, factors): `product_integral` of every pair, at far less cost than each."""
    a, years = np.asarray(reversions), np.asarray(years, dtype=float)[..., None]
    powers, both = (a * years)[..., None] ** _POWERS, a[:, None] + a
    series = years[..., None] ** 3 * (powers @ _PRODUCT_SERIES @ powers.swapaxes(-1, -2))
    own, reach = loading_integral(a, years)[..., None], loading(a, years)[..., None]
    rest = own + own.swapaxes(-1, -2) - reach * reach.swapaxes(-1, -2)
    return np.where(both * years[..., None] < _SMALL, series, rest / np.where(both > 0, both, 1))


def level_integral(a: float, b: float, years: ArrayLike) -> Floats:
    """The integral of B(a, u) exp(-b u): one unit factor's integral against another's level."""
    return loading_integral(a, years) - b * product_integral(a, b, years)
