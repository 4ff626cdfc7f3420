"""The best weights within given bounds: one quadratic programme, in factor form, on PIQP.

A limit may be missed, at a price far above any gain. So there is always an answer, and its
multipliers show which bonds would mend it.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from models.solving.linear import Deadline
from models.solving.quadratic import MOST_DENSE, QuadraticCost, solve_elastic
from models.tracking.rows import TradeRows
from models.tracking.variance import ActiveVariance
from scenario_trees.arrays import Flags, Floats, Ints

DUST = 1e-7
"""A holding or a trade under this share of the fund is none."""
_PENALTY = 100.0


@dataclass(frozen=True, eq=False)
class Tilt:
    """What is added to the variance: `price` x (costs - `gains` @ weights) - `tail` @ weights."""

    price: float = 0.0
    gains: Floats | float = 0.0
    tail: Floats | float = 0.0

    @property
    def reward(self) -> Floats | float:
        return self.price * self.gains + self.tail


@dataclass(frozen=True, eq=False)
class Point:
    """The best `weights` from `low` to `high`. `missed` is by how much they miss the rows."""

    weights: Floats
    low: Floats
    high: Floats
    cost: float
    missed: float
    duals: Floats

    def beats(self, other: Point) -> bool:
        if abs(self.missed - other.missed) > DUST or (self.missed > 0) != (other.missed > 0):
            return self.missed < other.missed
        return self.cost < other.cost - 1e-7 * abs(other.cost) - 1e-16


@dataclass(frozen=True, eq=False)
class Quadratic:
    """The least variance plus `tilt`, within `rows`."""

    variance: ActiveVariance
    rows: TradeRows
    tilt: Tilt = field(default_factory=Tilt)
    deadline: Deadline = field(default_factory=Deadline)

    def active(self, weights: Floats, costs: float | None = None) -> Floats:
        costs = self.rows.costs(weights) if costs is None else costs
        return weights - self.variance.index * (1 - costs)

    def deviation(self, weights: Floats) -> float:
        """The tracking error."""
        return self.variance.value(self.active(weights)) ** 0.5 / (1 - self.rows.costs(weights))

    def tilted(self, weights: Floats) -> float:
        return self.tilt.price * self.rows.costs(weights) - float(
            np.sum(self.tilt.reward * weights)
        )

    def without_tail(self) -> Quadratic:
        return replace(self, tilt=replace(self.tilt, tail=0.0))

    def cost(self, weights: Floats) -> float:
        return self.variance.value(self.active(weights)) + self.tilted(weights)

    def rates(self, duals: Floats) -> tuple[Floats, Floats]:
        """What a unit bought and a unit sold add to the tilt and to the rows, at their prices."""
        rows, cost, reward = self.rows, self.tilt.price * self.rows.cost, self.tilt.reward
        return cost - reward + duals @ rows.buy, cost + reward + duals @ rows.sell

    def solve(self, low: Floats, high: Floats, near: Point | None = None) -> Point:
        """A point `near` the answer shows the costs of trading, and which rows may bind."""
        rows, weights = self.rows, np.clip(self.rows.held, low, high)
        guess = float(rows.cost.mean() * max(1 - rows.held.sum(), 0))
        costs = rows.costs(near.weights) if near else guess
        excess, duals = rows.excess(weights, costs), np.zeros(len(rows.right))
        penalty = _PENALTY * (self.variance.largest + np.abs(self.rates(duals)).max())
        duals[excess > DUST] = penalty
        if (low < high).any():
            trades = _Trades(self, weights, low, high, self.active(weights, costs))
            possible = trades.reach() + excess > 0
            used = possible & self._may_bind(near, trades.places)
            while True:
                some = np.flatnonzero(used)
                weights, duals[some] = trades.best(some, -excess[some], penalty)
                if not (more := possible & ~used & (rows.excess(weights, costs) > 1e-10)).any():
                    break
                used |= more
            duals[possible & ~used] = 0
        # Cash is held from both sides, and only the difference of the two prices means anything.
        duals[rows.on_cash] -= duals[rows.on_cash].min() * (rows.on_cash.sum() == 2)
        missed = (rows.excess(weights, costs) - rows.give - DUST / 10).clip(0)
        if missed[rows.on_cash].any() and (both := (low < rows.held) & (rows.held < high)).any():
            # Buying and selling one bond burns cash in costs, which netting the two gives back.
            sold = weights < rows.held
            sides = np.where(both & ~sold, rows.held, low), np.where(both & sold, rows.held, high)
            if not (one_way := self.solve(*sides, near)).missed:
                return replace(one_way, low=low, high=high)
        return Point(weights, low, high, self.cost(weights), float(missed.sum()), duals)

    def _may_bind(self, near: Point | None, places: Ints) -> Flags:
        """Most limits on issuers are far from binding, and would only slow the solver."""
        rows = self.rows
        if near is None:
            return np.ones(len(rows.right), dtype=bool)
        close = rows.excess(near.weights) > -0.15 / len(places)
        close[rows.buy[:, places[near.weights[places] == 0]].indices] = True
        return close | (np.bincount(rows.buy[:, places].indices, minlength=len(close)) > 3)

    def polished(self, point: Point) -> Point:
        """With the costs that its trades really have."""
        for _ in range(4):
            before, point = point, self.solve(point.low, point.high, point)
            if abs(self.rows.costs(point.weights) - self.rows.costs(before.weights)) < 1e-10:
                break
        return replace(point, missed=self.rows.missed(point.weights))


class _Trades:
    """The purchases and sales that can still be made from `start`, as PIQP's variables."""

    def __init__(
        self, programme: Quadratic, start: Floats, low: Floats, high: Floats, active: Floats
    ) -> None:
        rows, variance = programme.rows, programme.variance
        bought, sold = np.flatnonzero(high > start), np.flatnonzero(low < start)
        self.places = places = np.r_[bought, sold]
        self._start, self._ends = start, (low, high)
        self._sign = sign = np.repeat([1.0, -1.0], [len(bought), len(sold)])
        self._room = np.r_[(high - start)[bought], (start - low)[sold]]
        buying, selling = programme.rates(np.zeros(len(rows.right)))
        linear = np.r_[buying[bought], selling[sold]] + 2 * sign * (variance.own @ active)[places]
        own, moves = variance.own[places][:, places], [rows.buy[:, bought], rows.sell[:, sold]]
        self._moves: Any
        if len(places) <= MOST_DENSE:
            own, self._moves = own.toarray(), np.hstack([each.toarray() for each in moves])
        else:
            self._moves = sparse.hstack(moves, format="csr")
        shared = variance.shared[:, places] * sign, variance.shared @ active
        self._cost = QuadraticCost((own * sign).T * sign, linear, *shared)
        self._usual = float(variance.own_variance[places].mean())

    def reach(self) -> Floats:
        """The most that they can add to each row."""
        return np.asarray((self._moves + abs(self._moves)) @ self._room / 2)

    def best(self, rows: Ints, right: Floats, penalty: float) -> tuple[Floats, Floats]:
        """The weights, and the prices of these `rows`."""
        room, weights = self._room, self._start.copy()
        found, duals = solve_elastic(
            self._cost, self._moves[rows], right, room, penalty, self._usual
        )
        found = np.where(found < 1e-11, 0, np.where(room - found < 1e-11, room, found))
        np.add.at(weights, self.places, self._sign * found)
        return weights.clip(*self._ends), duals
