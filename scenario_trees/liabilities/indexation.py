"""What yearly increases between a floor and a cap are worth, seen from a node.

Each year's inflation is lognormal about its break-even rate, so its bounded mean is Black's
formula. Years are correlated, which adds the growth in the index's variance, scaled by the square
of the chance that the year is within its bounds. With no bounds this is the break-even curve.
"""

import numpy as np
from scipy.special import ndtr

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.model import MarketState, log_break_even
from scenario_trees.dynamics.vasicek import loading, product_integral
from scenario_trees.liabilities.scheme import Limits
from scenario_trees.market.inflation import Inflation

UNBOUNDED: Limits = (None, None)

_STEP = 5e-4
"""The spacing of the states of inflation at which the formula is worked out."""


def bounded(growth: Floats, limits: Limits) -> Floats:
    floor, cap = limits
    return growth.clip(0 if floor is None else 1 + floor, None if cap is None else 1 + cap)


def log_increases(inflation: Inflation, state: MarketState, limits: Limits, years: int) -> Floats:
    """(nodes, years + 1): the log of the value of 0, 1, ... increases."""
    ahead = np.arange(years + 1.0)
    if limits == UNBOUNDED:
        return log_break_even(state, ahead)
    base, surprise, reach = state.model.break_even(state, ahead)
    place = surprise / _STEP
    low = np.floor(place)
    # A fixed grid keeps a node's value the same whichever nodes it is valued with.
    grid, at = np.unique(np.append(low, low + 1), return_inverse=True)
    yearly = _bounded_years(inflation, np.diff(base + np.outer(grid * _STEP, reach)), limits)
    table = np.pad(np.cumsum(yearly, axis=1), ((0, 0), (1, 0)))
    below = at[: len(low)]
    return table[below] + np.diff(table, axis=0)[below] * (place - low)[:, None]


def _bounded_years(inflation: Inflation, forwards: Floats, limits: Limits) -> Floats:
    a, variance = inflation.reversion, inflation.volatility**2
    if not variance:
        return np.log(bounded(np.exp(forwards), limits))
    years = np.arange(forwards.shape[1] + 1.0)
    own = variance * (loading(a, 1.0) ** 2 * loading(2 * a, years[:-1]) + product_integral(a, a, 1))
    shared = (variance * np.diff(product_integral(a, a, years)) - own) / 2
    mean, deviation = np.exp(forwards - shared), np.sqrt(own)

    def above(rate: float) -> tuple[Floats, Floats]:
        """The mean excess of a year's growth over 1 + rate, and its slope in `mean`."""
        upper = np.log(mean / (1 + rate)) / deviation + deviation / 2
        return mean * ndtr(upper) - (1 + rate) * ndtr(upper - deviation), ndtr(upper)

    floor, cap = limits
    value, slope = (mean, np.ones_like(mean)) if floor is None else above(floor)
    value = value + (0 if floor is None else 1 + floor)
    if cap is not None:
        excess, lost = above(cap)
        value, slope = value - excess, slope - lost
    return np.log(value) + (slope * mean / value) ** 2 * shared
