"""Spreads that move in proportion to their level, and the prices that follow from them.

A rating's zero spread for T years is its forward value times a multiple with a mean of 1,

    M = exp(w(T) y + v(T) u - centre),

where y is the rating's factor, with the common jump, and u tilts every rating's curve. A price is
then divided by its mean, so that a bond which keeps its rating earns exactly its spread.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from numpy.typing import ArrayLike
from scipy.special import exprel

from scenario_trees.arrays import Floats

USUAL_YEARS = 6.0
"""The tenor whose spread has the stated volatility and jump: about a corporate index's duration."""
FLOOR = 0.001
"""A spread of zero or less moves by as much as one of this size would."""
_LEVEL_DECAY, _SLOPE_DECAY, _SLOPE_YEARS = 0.08, 0.3, 2.0
"""From ICE BofA's bands, 1997 to 2017: log spreads' volatility falls from 0.42 at 1-3 years to 0.29
beyond 15, and those two correlate at 0.82."""
_NORMALS, _WEIGHTS = hermegauss(14)


def level_loading(years: ArrayLike) -> Floats:
    """w(T): 1 at `USUAL_YEARS`, and more for shorter tenors."""
    shape: Floats = exprel(-_LEVEL_DECAY * np.asarray(years, dtype=float))
    return shape / exprel(-_LEVEL_DECAY * USUAL_YEARS)


def slope_loading(years: ArrayLike) -> Floats:
    """v(T): 1 at two years, and 0 at `USUAL_YEARS`."""
    usual, short = exprel(-_SLOPE_DECAY * np.array([USUAL_YEARS, _SLOPE_YEARS]))
    shape: Floats = exprel(-_SLOPE_DECAY * np.asarray(years, dtype=float))
    return (shape - usual) / (short - usual)


def moving_part(spreads: Floats) -> Floats:
    """What the multiple applies to."""
    return np.where(spreads > 1e-12, spreads, FLOOR)


@dataclass(frozen=True, eq=False)
class SpreadMoves:
    """How the spreads of some zeros stand at one date. The arrays share one shape.

    A zero's log price is that on the forward curve, plus `offset` - `exposure` x M.
    """

    level: Floats
    slope: Floats
    centre: Floats
    exposure: Floats
    """The tenor times the moving part of the spread."""
    offset: Floats

    @classmethod
    def of(
        cls,
        ahead: Floats,
        spreads: Floats,
        mean: Floats,
        variance: Floats,
        jumps: tuple[Floats, Floats],
    ) -> "SpreadMoves":
        """`mean` and `variance` are of log M's Gaussian part, under each zero's own measure."""
        level, exposure = level_loading(ahead), ahead * moving_part(spreads)
        deviation, chances = np.sqrt(variance), _WEIGHTS / _WEIGHTS.sum()
        jumped = np.exp(level[..., None] * jumps[0])
        scale = np.log(jumped @ jumps[1]) + variance / 2
        smooth = np.exp(deviation[..., None] * _NORMALS - scale[..., None]) * exposure[..., None]
        price = sum(
            weight * (np.exp(-smooth * jumped[..., [place]]) @ chances)
            for place, weight in enumerate(jumps[1])
        )
        return cls(level, slope_loading(ahead), mean + scale, exposure, -np.log(price))

    def log_factor(self, level: Floats, slope: Floats) -> Floats:
        """(nodes, zeros): the log of each price over its forward, from y and u at each node."""
        logs = np.outer(level, self.level) + np.outer(slope, self.slope) - self.centre
        return self.offset - self.exposure * np.exp(logs)
