"""Trade risk profiles: the portfolio's risk as one weight varies and the others stay at 1."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.polynomial import Polynomial

from models.risk import quantiles
from models.solving.bisection import furthest
from scenario_trees.arrays import Floats

Risk = Callable[[float], float]
"""From one position's weight to a measure of the portfolio's risk."""

_POINTS, _DEGREE, _GOLDEN = 101, 6, (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Profile:
    """`exact` is the risk at each of `weights`, which take in 1 and the `best` hedge."""

    weights: Floats
    exact: Floats
    smoothed: Floats
    best: float
    least: float
    smoothed_best: float


def profile(risk: Risk, low: float, high: float, best: float) -> Profile:
    """The smoothed profile is a least-squares polynomial through an even grid."""
    grid = np.linspace(low, high, _POINTS)
    weights = np.union1d(grid, [best, min(max(1, low), high)])
    exact = np.array([risk(weight) for weight in weights])
    curve = Polynomial.fit(grid, exact[np.isin(weights, grid)], _DEGREE)
    turns = np.append(curve.deriv().roots().real.clip(low, high), [low, high])
    least = float(exact[weights == best][0])
    # The lowest point of a curve fitted to a flat profile is only rounding error.
    flat = np.ptp(exact) <= 1e-12 * np.abs(exact).max()
    smoothed_best = best if flat else float(turns[curve(turns).argmin()])
    return Profile(weights, exact, curve(weights), best, least, smoothed_best)


def best_convex(risk: Risk, low: float, high: float) -> float:
    """By golden sections. Of equally good weights, this tends to the one nearest to 1."""

    def at(weight: float) -> tuple[float, float]:
        return risk(weight), abs(weight - 1)

    ends = [low, high, min(max(1, low), high)]
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = at(left), at(right)
    for _ in range(50):
        if at_left < at_right:
            high, right, at_right = right, left, at_left
            at_left = at(left := high - _GOLDEN * (high - low))
        else:
            low, left, at_left = left, right, at_right
            at_right = at(right := low + _GOLDEN * (high - low))
    return min([*ends, left], key=at)


def best_on_grid(risk: Risk, low: float, high: float) -> float:
    """For a measure of unknown shape: the best of a grid, refined between its neighbours."""
    grid = np.linspace(low, high, 4 * _POINTS)
    place = int(np.argmin([risk(weight) for weight in grid]))
    near = best_convex(risk, grid[max(place - 1, 0)], grid[min(place + 1, len(grid) - 1)])
    return float(min(near, grid[place], key=risk))


def best_for_var(
    confidence: float, chances: Floats, rest: Floats, own: Floats, low: float, high: float
) -> float:
    """VaR has many local minima, so this is branch and bound, to 1e-10 of the losses' size.

    Each scenario's loss is a line in the weight. Over an interval, the VaR of the lines' lower ends
    bounds the profile from below, and a line that stays clear of the VaR need not be seen again.
    """
    best = current = min(max(1, low), high)
    least = float(quantiles(rest + best * own, chances, confidence))
    tolerance = 1e-10 * max(float(np.abs(rest).max() + np.abs(own).max()), 1e-300)
    order, lines = count(), np.array([rest, own, chances])[:, chances > 0]
    waiting = [(-np.inf, next(order), low, high, lines, confidence * chances.sum())]
    while waiting and waiting[0][0] < least - tolerance:
        _, _, left, right, lines, level = heapq.heappop(waiting)
        (start, slope, mass), middle = lines, (left + right) / 2
        share = min(level / mass.sum(), 1)
        losses = {weight: start + weight * slope for weight in (left, middle, right)}
        for weight, values in losses.items():
            if (found := float(quantiles(values, mass, share))) < least - tolerance:
                best, least = weight, found
        for ends in ((left, middle), (middle, right)) if left < middle < right else ():
            pair = losses[ends[0]], losses[ends[1]]
            lower, upper = np.minimum(*pair), np.maximum(*pair)
            floor, ceiling = (float(quantiles(each, mass, share)) for each in (lower, upper))
            near = (upper >= floor) & (lower <= ceiling)
            rest_of_level = level - mass[upper < floor].sum()
            heapq.heappush(waiting, (floor, next(order), *ends, lines[:, near], rest_of_level))

    def as_good(weight: float) -> bool:
        return bool(quantiles(rest + weight * own, chances, confidence) <= least + tolerance)

    # VaR is often flat. Along a flat stretch, the least trade is the one to make.
    flat = best != current and as_good(best + 1e-4 * (current - best))
    return float(furthest(as_good, best, current, 40) if flat else best)
