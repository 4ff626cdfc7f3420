"""Calls in a scenario: what they are worth at a step's end, and how many came within it.

Both are read from the bond's lattice on each rating's curve. A scenario shows only a step's two
ends, so a call between them has a chance, and that share of the bond is repaid.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from scenario_trees.arrays import Flags, Floats, Ints, sums_by
from scenario_trees.dynamics.model import MarketModel
from scenario_trees.instruments.calls import Calls
from scenario_trees.instruments.lattice import Lattice, expected_later

_POINTS, _EDGE = 256, 4
_SURE = 3.5
"""Standard deviations from the boundary, beyond which a call is certain or does not come."""


@dataclass(frozen=True, eq=False)
class Cases:
    """Some `bonds` of `calls` in each state, with its curve and (states, bonds) `spreads`."""

    calls: Calls
    bonds: Ints
    curves: Ints
    spreads: Floats

    @property
    def flat(self) -> tuple[Ints, Ints, Floats]:
        bonds, curves = np.meshgrid(self.bonds, self.curves)
        return bonds.ravel(), curves.ravel(), self.spreads.ravel()

    @cached_property
    def lattice(self) -> Lattice:
        return self.calls.lattice(*self.flat)

    def deviation(self, cases: Ints, time: Floats | float, due: Floats, far: Floats) -> Floats:
        """At `time`, of the log of the forward value at `due` of payments `far` years after it."""
        exposure, time = self.calls.exposure(*self.flat).take(cases), time + 0 * due
        return self.calls.volatility.moves(exposure, time, due - time, due - time + far)[0]

    def known(self, cases: Ints, time: Floats | float, due: Floats, far: Floats) -> Floats:
        """The correlation of that value at `time` with the same at `due`."""
        now, then = (self.deviation(cases, each, due, far) for each in (time, due))
        return (now / then).clip(max=1)


class CallValues:
    """At `time`. `next` is each bond's next date of exercise, or infinite if it has none left.

    The tail is what a bond pays after that date. `value` turns its forward value as a bullet into
    its forward value with the calls.
    """

    def __init__(self, cases: Cases, model: MarketModel, time: float) -> None:
        lattice, (_, curves, spreads) = cases.lattice, cases.flat
        every, shape = np.arange(len(curves)), cases.spreads.shape
        case = np.repeat(every, lattice.counts)
        open_ = np.flatnonzero(np.isfinite(lattice.strike) & (lattice.time > time))
        at = lattice.first + lattice.counts - 1
        np.minimum.at(at, case[open_], open_)
        later = np.isfinite(lattice.strike[at])
        due = np.where(later, lattice.time[at], time)
        self.next = np.where(later, due, np.inf)[: shape[1]]
        now = np.array([model.log_forward(name, 0.0, np.full(1, time))[0] for name in model.names])
        base = np.where(later, lattice.log_discount[at], now[curves] - time * spreads)
        ahead = (lattice.time - due[case]).clip(0)
        values = lattice.flow.clip(0) * np.exp(lattice.log_discount - base[case]) * (ahead > 0)
        centre = sums_by(case, values)
        self.informed = (centre > 0)[: shape[1]]
        """Whether a bond outlives `time`, so that its price shows how its yield has moved."""
        centre = np.where(centre > 0, centre, 1)
        far = (sums_by(case, values * ahead) / centre).clip(1 / 365)
        self._centre = centre.reshape(shape)
        self._deviation = cases.deviation(every, time, due, far).reshape(shape)
        known = cases.known(every, time, due, far).clip(0.02)
        tails, worth = expected_later(lattice.at(at - lattice.first), known)[..., -_EDGE:_EDGE:-1]
        self._strike, self._low = lattice.strike[at].reshape(shape), tails[:, 0].reshape(shape)
        self._gap = (np.ptp(tails, axis=1).clip(1e-12) / (_POINTS - 1)).reshape(shape)
        grid = tails[:, :1] + self._gap.reshape(-1, 1) * np.arange(_POINTS)
        table = np.array([*map(np.interp, grid, tails, worth)])
        self._table = table[:, :-1].ravel()
        self._rise = np.diff(table).clip(0, self._gap.reshape(-1, 1)).ravel()

    def value(self, tails: Floats, states: Ints) -> tuple[Floats, Floats]:
        """(..., bonds): that value, and the most that it could be, with only the next call.

        Beyond the table it goes on in a straight line.
        """
        case = states.astype(int) * tails.shape[-1] + np.arange(tails.shape[-1])
        place = (tails - self._low.take(case)) / self._gap.take(case)
        cell = place.clip(0, _POINTS - 2).astype(int)
        row = case * (_POINTS - 1) + cell
        found = self._table.take(row) + self._rise.take(row) * (place - cell)
        most = np.minimum(tails, self._strike.take(case))
        return np.minimum(found, most), most

    def score(self, tails: Floats, states: Ints) -> Floats:
        """(..., bonds): how far each yield has risen, in standard deviations."""
        case = states.astype(int) * tails.shape[-1] + np.arange(tails.shape[-1])
        deviation = self._deviation.take(case)
        found = np.log(self._centre.take(case) / tails.clip(1e-9)) / deviation - deviation / 2
        return np.asarray(found.clip(-8, 8) * self.informed)


class CallChances:
    """From `start` to `end`. `bonds` are those that can be called then, among the cases' bonds.

    `times` (turns, bonds) are their dates of exercise, in order. Spare turns are infinite.
    """

    def __init__(self, cases: Cases, start: float, end: float, informed: Flags) -> None:
        lattice, (states, count) = cases.lattice, cases.spreads.shape
        case, place = cases.calls.places(cases.flat[0])
        at = np.flatnonzero(
            np.isfinite(lattice.strike) & (lattice.time > start) & (lattice.time <= end)
        )
        case, time, far = case[at], lattice.time[at], cases.calls.duration[place[at]]
        self.bonds, bond = np.unique(case % count, return_inverse=True)
        turn = np.arange(len(at)) - np.searchsorted(case, case)
        self.times = np.full((turn.max(initial=-1) + 1, len(self.bonds)), np.inf)
        self.times[turn, bond] = time
        self._gone = (self.times.clip(max=end) - start) / (end - start)
        # Given the scores at both ends, that on a date between them is normal: a Brownian bridge.
        first = cases.known(case, start, time, far).clip(max=0.9999)
        last = cases.known(case, time, 0 * time + end, far) * informed[case % count]
        both = 1 - (first * last) ** 2
        deviation = np.sqrt((1 - first**2) * (1 - last**2) / both).clip(1e-3)
        self._terms = np.zeros((3, states, *self.times.shape))
        self._terms[0] = -np.inf
        self._terms[:, case // count, turn, bond] = [
            lattice.boundary[at] / deviation,
            first * (1 - last**2) / both / deviation,
            last * (1 - first**2) / both / deviation,
        ]

    def shares(self, before: Floats, after: Floats, was: Ints, now: Ints) -> Floats:
        """(..., turns, bonds): the share called at each turn, from all bonds' scores and states.

        A change of rating is as likely at one time of the step as at another.
        """
        before, after = (each[..., None, self.bonds] for each in (before, after))
        was, now = (each[..., None, self.bonds] for each in (was, now))
        called = self._chances(before, after, now)
        if (was != now).any():
            called += (1 - self._gone) * (self._chances(before, after, was) - called)
        return np.diff(np.maximum.accumulate(called, axis=-2), axis=-2, prepend=0)

    def _chances(self, before: Floats, after: Floats, states: Ints) -> Floats:
        within = np.arange(self.times.size).reshape(self.times.shape)
        places = states.astype(int) * self.times.size + within
        boundary, first, last = (each.take(places) for each in self._terms)
        margin = boundary - first * before - last * after
        found, near = (margin > 0).astype(float), np.abs(margin) < _SURE
        found[near] = ndtr(margin[near])
        return np.asarray(found)
