"""How far a market model lets a bond's yield move, which is what a call on it is worth."""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from scenario_trees.arrays import Floats, Ints
from scenario_trees.dynamics.fat_tailed import SLOPE, FatTailedModel, fat_tailed_in
from scenario_trees.dynamics.gaussian import GaussianModel
from scenario_trees.dynamics.jumps import REVERSION_STARTS
from scenario_trees.dynamics.model import MarketModel
from scenario_trees.dynamics.shifts import ShiftedCurves
from scenario_trees.dynamics.spreads import FLOOR, level_loading, slope_loading
from scenario_trees.dynamics.vasicek import loading
from scenario_trees.market.fat_tailed import RATE_FACTORS

LEAST = 1e-6
"""The deviation of a yield in a market that does not move, so that no lattice collapses."""
_AT_ONCE = 4096
_FURTHEST = -0.95, 3.0
_TENORS = np.array([2.0, 10.0])


class Exposure(NamedTuple):
    """Some bonds' yields. The arrays share one shape."""

    curve: Ints
    """A place among the model's `names`."""
    spread: Floats
    """The whole of it, over the government curve."""
    strike: Floats
    """The spread at which its call would be in the balance, if rates did not move."""
    own_variance: Floats
    """A year, of the moves in its log spread that its rating does not share."""
    fixed_until: Floats
    """Years from the valuation date. Later coupons float, and so do not feel rates."""

    @property
    def moving(self) -> Floats:
        """What a proportional move applies to. A step in it would leave some prices no spread."""
        return self.spread.clip(FLOOR)

    def take(self, places: Ints | slice) -> "Exposure":
        return Exposure(self.curve[places], *(each[places] for each in self[1:]))


class YieldVolatility:
    """The model as Gaussian factors, for each of its curves: those of rates, then of the spread.

    A proportional spread is taken at the normal volatility that gives the bond's call its
    value. A user's own model is measured over one year, as one factor for rates and one a spread.
    """

    def __init__(self, model: MarketModel) -> None:
        if isinstance(model, ShiftedCurves) and model.moving:
            model = model.moving
        core, base = fat_tailed_in(model), getattr(model, "base", model)
        self._proportional = core is not None
        if core:
            self._covariance, self._late = _of_fat_tailed(core)
            self._rates = len(RATE_FACTORS)
            self._early = self._late * (np.arange(self._late.shape[1]) < self._rates)
        else:
            found = _of_gaussian(base) if isinstance(base, GaussianModel) else _measured(model)
            (self._covariance, self._late), self._rates = found, 1
            self._early = self._late
        self.unbounded = isinstance(base, GaussianModel) & (self._covariance[:, 1, 1] > 0)
        """By curve: whether its spread is Gaussian, and so can fall below zero."""

    def moves(self, of: Exposure, time: Floats, near: Floats, far: Floats) -> tuple[Floats, Floats]:
        """At `time`, of the log of a zero due `far` years later over one due `near` years later.

        They are its deviation, and the factors' speeds of reversion, averaged by their parts in it.
        """
        variance, reversion = np.zeros((2, len(time)))
        for first in range(0, len(time), _AT_ONCE):
            at = slice(first, first + _AT_ONCE)
            terms = self._terms(of.take(at), time[at], near[at], far[at])
            variance[at], parts = terms.sum(axis=(1, 2)), np.diagonal(terms, axis1=1, axis2=2)
            reversion[at] = (parts * self._late[of.curve[at]]).sum(1) / (parts.sum(1) + 1e-300)
        return np.sqrt(variance.clip(0) + (LEAST * (far - near)) ** 2 * time), reversion

    def _terms(self, of: Exposure, time: Floats, near: Floats, far: Floats) -> Floats:
        """(cases, factors, factors): each pair's part in the variance."""
        early, late = (e[of.curve, :, None] + e[of.curve, None] for e in (self._early, self._late))
        first = np.minimum(time, REVERSION_STARTS)[:, None, None]
        rest = time[:, None, None] - first
        covariance = loading(early, first) * np.exp(-late * rest) + loading(late, rest)
        covariance *= self._covariance[of.curve]
        fixed = (of.fixed_until - time).clip(0)
        reach = np.hstack(
            [
                self._reach(of, np.minimum(far, fixed), True)
                - self._reach(of, np.minimum(near, fixed), True),
                self._reach(of, far, False) - self._reach(of, near, False),
            ]
        )
        if self._proportional:
            covariance[:, -1, -1] = of.own_variance * time
            logs = covariance[:, self._rates, self._rates] + covariance[:, -1, -1]
            scale = of.moving * (of.curve > 0) / np.sqrt(1 + logs / 12)
            reach[:, self._rates :] *= scale[:, None]
            reach[:, self._rates :] *= self._skew(of, reach, covariance)[:, None]
        return np.asarray(reach[:, :, None] * covariance * reach[:, None])

    def _skew(self, of: Exposure, reach: Floats, covariance: Floats) -> Floats:
        """A lognormal spread slows on its way down to the strike, and speeds up on its way up.

        The normal volatility for that is at the logarithmic mean of the two spreads. Rates go their
        share of the way.
        """
        rates, spreads = (
            np.einsum("ci,cij,cj->c", reach[:, part], covariance[:, part, part], reach[:, part])
            for part in (slice(self._rates), slice(self._rates, None))
        )
        way = (of.strike - of.spread) / of.moving * spreads / (rates + spreads + 1e-300)
        return np.asarray(exprel(np.log1p(way.clip(*_FURTHEST))))

    def _reach(self, of: Exposure, years: Floats, rates: bool) -> Floats:
        """How far a zero's log price falls for a unit of each factor of rates, or of its spread."""
        if self._proportional and not rates:
            shapes = [level_loading(years), slope_loading(years), np.ones(len(years))]
            return np.column_stack(shapes) * years[:, None]
        part = slice(self._rates) if rates else slice(self._rates, None)
        return loading(self._late[of.curve, part], years[:, None])


def _of_fat_tailed(model: FatTailedModel) -> tuple[Floats, Floats]:
    """The spread's factors are its level, with the jump; its slope; and the bond's own."""
    terms, sizes = model.terms, dict(zip(model.factors, model.volatility, strict=True))
    level, covariance = len(RATE_FACTORS), np.zeros((len(model.names), 6, 6))
    for place, curve in enumerate(model.names):
        names = [*RATE_FACTORS, *[curve, SLOPE] * bool(place)]
        pairs = [[model.correlation(a, b) * sizes[a] * sizes[b] for a in names] for b in names]
        covariance[place, : len(names), : len(names)] = pairs
    covariance[1:, level, level] += model.jump_frequency * terms.jump_size**2
    reversion = [*terms.rate_reversions, terms.spread_reversion, terms.spread_reversion, 0.0]
    return covariance, np.tile(reversion, (len(model.names), 1))


def _of_gaussian(model: GaussianModel) -> tuple[Floats, Floats]:
    pairs = np.column_stack([np.zeros(len(model.names), int), np.arange(len(model.names))])
    covariance = model.factors.covariance[pairs[:, :, None], pairs[:, None]]
    covariance[0, 1] = covariance[0, :, 1] = 0
    return covariance, model.factors.reversion[pairs]


def _measured(model: MarketModel) -> tuple[Floats, Floats]:
    size = model.dimensions(0.0, 1.0)
    bumps = np.vstack([np.eye(size), -np.eye(size)])
    if not size:
        return np.zeros((len(model.names), 2, 2)), np.zeros((len(model.names), 2))
    after = model.step(model.start().take(np.zeros(len(bumps), dtype=int)), 1.0, bumps)
    logs = np.array([after.log_discount(name, _TENORS) for name in model.names])
    moves = (logs[:, :size] - logs[:, size:]) / 2
    moves = np.stack([np.broadcast_to(moves[0], moves.shape), moves - moves[0]], axis=1)
    short, long = np.moveaxis(np.linalg.norm(moves, axis=2), -1, 0)
    speeds = np.linspace(0, 2, 401)
    shapes = loading(speeds, _TENORS[0]) / loading(speeds, _TENORS[1])
    reversion = np.interp(short / np.where(long > 0, long, 1), shapes, speeds)
    scale = loading(reversion, _TENORS[1]) * np.sqrt(loading(2 * reversion, 1.0))
    shocks = moves[..., 1] / scale[..., None]
    return shocks @ shocks.swapaxes(1, 2), reversion
