"""Moving a policy's entries until it is the best near by that keeps the limits on many paths.

A policy's wealth is not linear in its entries, so this is sequential quadratic programming, and
what it finds is not proved the best of all.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import minimize

from models.limits.conditions import RiskCondition
from models.objectives.base import Terms
from models.policies.decision_rule import DecisionRule, Rules, hats, knots_for
from models.policies.rollout import PathSetup, Rollout
from models.policies.sensitivity import sensitivities
from models.programme.accounts import Accounts
from models.programme.funding import less_funding, stage_of
from models.programme.measures import Measure
from scenario_trees.arrays import Floats, Ints

Mixes = Literal["free", "shared", "given"]
"""Whether each knot has its own mix, all have one that is sought, or all keep the one they have."""

RiskLevels = Mapping[RiskCondition, float]

MISSED = 1e-4
"""A policy that is beyond a limit by more than this, in funding ratio, does not keep it."""
_PENALTY = 30.0
_TIE_BREAK = 1e-4
"""The weight on the funding ratio, which settles the mix where contributions do not."""
_ROUNDS = ((25, 1e-5), (150, 5e-7))
"""Iterations and tolerance. The knots are placed anew before each round."""
_CORRECTIONS = 3
_MIX_CURVATURE, _CONTRIBUTION_CURVATURE = 0.4, 100.0
"""Rough second derivatives of the cost, for a year. They change only how soon the search ends."""


@dataclass(frozen=True, eq=False)
class Tuned:
    """`cost` is to be least. `prices` are its fall for each unit by which a bound is loosened."""

    policy: Rules
    cost: float
    values: tuple[float, ...]
    """Each condition's measure, in the units of its bound."""
    excess: float
    prices: tuple[float, ...] = ()

    @property
    def feasible(self) -> bool:
        return self.excess <= MISSED

    @property
    def merit(self) -> float:
        return self.cost + _PENALTY * self.excess


def judged(
    setup: PathSetup, terms: Terms, levels: RiskLevels, policy: Rules, *prices: float
) -> Tuned:
    accounts = Rollout(setup, policy)
    values = tuple(each.measure.value(accounts) for each in levels)
    bounds = [each.bound(level) for each, level in levels.items()]
    excess = float(np.subtract(values, bounds).max(initial=0))
    cost = sum(weight * measure.value(accounts) for weight, measure in terms)
    return Tuned(policy, cost, values, excess, prices)


def tune(setup: PathSetup, terms: Terms, levels: RiskLevels, start: Rules, mixes: Mixes) -> Tuned:
    """Where no policy keeps the limits, the one that misses the furthest of them by least."""
    policy, prices = start, list[float]()
    for iterations, tolerance in _ROUNDS:
        search = _Search(setup, terms, levels, _reknotted(setup, policy), mixes)
        policy, prices = search.run(iterations, tolerance)
    found = [judged(setup, terms, levels, each, *prices) for each in (start, policy)]
    while len(found) < 2 + _CORRECTIONS:
        # The search rounds off the cost of small trades, so it may miss a limit by that much.
        smooth = Rollout(setup, policy, exact=False)
        gaps = np.subtract(found[-1].values, [_value(each.measure, smooth) for each in levels])
        if found[-1].feasible or found[-1].excess > 2 * gaps.max(initial=0):
            break
        pairs = zip(levels.items(), gaps.tolist(), strict=True)
        tighter = {each: each.level_of(each.bound(level) - gap) for (each, level), gap in pairs}
        policy, _ = _Search(setup, terms, tighter, policy, mixes).run(*_ROUNDS[-1])
        found.append(judged(setup, terms, levels, policy, *prices))
    if mixes != "given":
        found = [_with_mix_limits(setup, each) for each in found]
    return min(reversed(found), key=lambda each: each.merit)


def _with_mix_limits(setup: PathSetup, tuned: Tuned) -> Tuned:
    """A start can break them, and so can one mix that must serve dates with different limits."""
    pairs = zip(setup.bounds, tuned.policy, strict=True)
    excess = max((own.rows @ rule.mixes.T).max(initial=0) for own, rule in pairs)
    return replace(tuned, excess=max(tuned.excess, excess)) if excess > MISSED else tuned


def _tie_break(setup: PathSetup) -> tuple[float, Measure]:
    """Where few benefits are left, money buys much funding ratio, and must not seem to pay."""
    setting = setup.setting
    end = stage_of(setting, setting.tree.last)
    left = 1 / (setting.initial_wealth / (end.value * end.deflator)).mean()
    return _TIE_BREAK * min(2 * left, 1.0), Measure("mean", less_funding, setting.tree.last)


def _reknotted(setup: PathSetup, policy: Rules) -> Rules:
    accounts = Rollout(setup, policy, exact=False)
    tree = setup.setting.tree
    return [
        rule.at(knots_for(-less_funding(accounts, n), tree.probabilities[n], tree.scenarios))
        for n, rule in enumerate(policy)
    ]


class _Search:
    """The variables are the mixes, the contributions and, last, by how much limits are missed.

    Each is scaled by the root of the share of paths that it decides, so that all curve alike.
    """

    def __init__(
        self, setup: PathSetup, terms: Terms, levels: RiskLevels, start: Rules, mixes: Mixes
    ) -> None:
        self._setup, self._levels, self._start = setup, levels, start
        self._terms = [*terms, _tie_break(setup)]
        measures = [*(each for _, each in self._terms), *(each.measure for each in levels)]
        self._sensitivities = {each: sensitivities(each, setup.setting) for each in measures}
        self._stage = np.concatenate([[n] * len(rule.knots) for n, rule in enumerate(start)])
        accounts = Rollout(setup, start, exact=False)
        shares = [hats(rule.knots, -less_funding(accounts, n)) for n, rule in enumerate(start)]
        years = np.diff([each.time for each in setup.setting.tree.stages])[self._stage]
        mass = np.concatenate([each.mean(axis=1) for each in shares]).clip(0.02) * years
        self._table = table = np.vstack([rule.mixes for rule in start])
        owners = {"free": np.eye(len(mass)), "shared": np.ones((1, len(mass)))}
        self._owner = owners.get(mixes, np.zeros((0, len(mass))))
        own = (self._owner * mass) @ table / (self._owner @ mass)[:, None]
        sizes = (
            np.repeat(self._owner @ mass * _MIX_CURVATURE, table.shape[1]),
            mass * _CONTRIBUTION_CURVATURE,
            [1.0],
        )
        self._scale, self._split = np.sqrt(np.concatenate(sizes)), own.size
        self._first = np.concatenate([own.ravel(), *(r.contributions for r in start), [0.0]])
        self._last: tuple[bytes, Any] | None = None

    def run(self, iterations: int, tolerance: float) -> tuple[Rules, list[float]]:
        bounds = [self._setup.bounds[stage] for stage in self._stage]
        low = np.concatenate([np.zeros(self._split), [each.low for each in bounds], [0]])
        high = np.concatenate([np.ones(self._split), [each.high for each in bounds], [np.inf]])
        first = self._first.clip(low, high) * self._scale
        first[-1] = -self._room(first).min(initial=0)
        sums, rows = self._linear()
        constraints = [
            {"type": "eq", "fun": lambda y: sums @ y - 1, "jac": lambda _: sums},
            {"type": "ineq", "fun": self._room, "jac": self._room_gradient},
            {"type": "ineq", "fun": lambda y: -rows @ y, "jac": lambda _: -rows},
        ]
        present = (len(sums), len(self._levels), len(rows))
        found = minimize(
            self._cost,
            first,
            jac=self._cost_gradient,
            method="SLSQP",
            bounds=np.column_stack([low, np.maximum(low, high)]) * self._scale[:, None],
            constraints=[each for each, count in zip(constraints, present, strict=True) if count],
            options={"maxiter": iterations, "ftol": tolerance},
        )
        end = found.x if np.isfinite(found.x).all() else first
        prices = found.multipliers[len(sums) : len(sums) + len(self._levels)]
        return self._policy((end / self._scale).clip(low, high), True), prices.clip(0).tolist()

    def _linear(self) -> tuple[Floats, Floats]:
        """Each mix adds up to one, and keeps the weight limits of every date that it is for."""
        width, bounds = self._table.shape[1], self._setup.bounds
        own = [
            np.unique(np.vstack([bounds[n].rows for n in self._stage[each > 0]]), axis=0)
            for each in self._owner
        ]
        parts = ([np.ones((1, width))] * len(own), own)
        rest = np.zeros((0, len(self._scale) - self._split))
        sums, rows = (block_diag(*each, rest) / self._scale for each in parts)
        return sums, rows

    def _policy(self, x: Floats, clean: bool = False) -> Rules:
        table = self._table
        if self._split:
            table = self._owner.T @ x[: self._split].reshape(len(self._owner), -1)
        if clean:
            table = np.where(table < 1e-7, 0, table)
            table /= table.sum(axis=1, keepdims=True)
        paid = x[self._split : -1]
        return [
            DecisionRule(rule.knots, table[self._stage == n], paid[self._stage == n])
            for n, rule in enumerate(self._start)
        ]

    def _accounts(self, y: Floats) -> Any:
        if self._last is None or self._last[0] != y[:-1].tobytes():
            policy = self._policy(y / self._scale)
            self._last = y[:-1].tobytes(), Rollout(self._setup, policy, exact=False)
        return self._last[1]

    def _cost(self, y: Floats) -> float:
        accounts = self._accounts(y)
        cost = sum(w * _value(each, accounts) for w, each in self._terms)
        return float(cost + _PENALTY * y[-1])

    def _room(self, y: Floats) -> Floats:
        accounts, pairs = self._accounts(y), self._levels.items()
        room = [c.bound(level) - _value(c.measure, accounts) for c, level in pairs]
        return np.array(room) + y[-1]

    def _cost_gradient(self, y: Floats) -> Floats:
        accounts, paths, parts = self._accounts(y), self._setup.setting.tree.scenarios, []
        for weight, measure in self._terms:
            rows, own = _tail(measure, accounts)
            parts.append((measure, weight * np.bincount(rows, own, paths)))
        return self._gradient(y, np.arange(paths), parts, _PENALTY)

    def _room_gradient(self, y: Floats) -> Floats:
        tails = [(each.measure, *_tail(each.measure, self._accounts(y))) for each in self._levels]
        return np.array([self._gradient(y, rows, [(e, -own)], 1.0) for e, rows, own in tails])

    def _gradient(
        self, y: Floats, rows: Ints, parts: list[tuple[Measure, Floats]], last: float
    ) -> Floats:
        """Of a sum of measures' losses on the paths in `rows`, each with its weights for them."""
        periods = (period for each, _ in parts for period, *_ in self._sensitivities[each])
        seeds = np.zeros((2, max(periods, default=0) + 1, len(rows)))
        for measure, weights in parts:
            for period, amount, derivative in self._sensitivities[measure]:
                seeds[amount, period] += weights * derivative[rows]
        found = self._accounts(y).gradient(rows, *seeds)
        own = self._owner @ found[:, :-1]
        return np.concatenate([own.ravel(), found[:, -1], [last]]) / self._scale


def _tail(measure: Measure, accounts: Accounts) -> tuple[Ints, Floats]:
    """The equally likely paths whose losses make up a measure, and their shares in it."""
    paths = accounts.setting.tree.scenarios
    if measure.statistic == "mean":
        return np.arange(paths), np.full(paths, 1 / paths)
    losses = measure.loss(accounts, measure.stage)
    if measure.statistic == "shortfall":
        rows = np.flatnonzero(losses > 0)
        return rows, np.full(len(rows), 1 / paths)
    count = min(int(size := paths * measure.tail) + 1, paths)
    rows = np.argpartition(-losses, count - 1)[:count]
    return rows, np.minimum(size - np.arange(count), 1) / size


def _value(measure: Measure, accounts: Accounts) -> float:
    losses = measure.loss(accounts, measure.stage)
    if measure.statistic == "mean":
        return float(losses.mean())
    rows, shares = _tail(measure, accounts)
    return float(losses[rows] @ shares)
