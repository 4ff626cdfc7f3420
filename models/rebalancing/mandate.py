"""Which weights are allowed. A weight is a multiple of the current position."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from models.errors import InfeasibleError
from models.limits.conditions import Condition, Limit, RiskCondition
from models.limits.restrictions import Exclude
from models.limits.risk import MinReturn
from models.planning.conflicts import Item, explained, tightest_level
from models.planning.formulation import Imposed, Levels, LimitRows, impose
from models.planning.result import LimitStatus
from models.programme.affine import Affine
from models.programme.problem import Problem, Rows
from models.rebalancing.accounts import Outcome, WeightAccounts
from models.rebalancing.bond_limits import conditions_on
from models.rebalancing.bounds import Bounds, weight_bounds
from models.rebalancing.budget import Budget
from models.rebalancing.new_bonds import NewBonds
from models.rebalancing.period import AgencySetting
from models.rebalancing.pieces import Pieces
from models.solving.routes import Route, Solver
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_choice
from scenario_trees.words import listed

TOLERANCE = 1e-8
_HIGHS = Solver(name="highs-pooled")
_PATIENT = replace(_HIGHS, gap=1e-4, time_limit=60)
"""For explaining a conflict in whole lots, which could otherwise take for ever."""


class Mandate:
    """The bounds, the budget, the limits and the sizes of deals. Arrays are by column.

    A limit that looks to the horizon must hold under every agency. `growth` is the return that a
    frontier varies. `pieces` is there if only some weights within the bounds can be dealt. Each
    bond of a position is then within its `leeway` of the position's weight.
    """

    def __init__(
        self,
        periods: Sequence[AgencySetting],
        bounds: Bounds | Mapping[str, Bounds],
        keep: str,
        returns: str,
        limits: Sequence[Limit],
    ) -> None:
        first = periods[0]
        self.periods, self.today, self.current = periods, first.today, first.current
        self.budget, self.returns = Budget.of(first, keep), returns
        check_choice("returns", returns, ("expected", "no-migration"))
        self.bounds = lower, upper = weight_bounds(bounds, first, limits)
        """By position."""
        self.new_bonds, of = NewBonds.of(first, upper), first.first.map.of
        self.lower, self.upper = lower[of] * self.current, upper[of] * self.current
        self.upper += self.new_bonds.upper if self.new_bonds else 0.0
        self._means = [_mean_period(each, returns) for each in periods]
        (self.growth,) = self.conditions(MinReturn(min=0))
        self.levels: Levels = {e: e.level for limit in limits for e in self.conditions(limit)}
        self._forbid_shorts([each for each in self.levels if each.type == Exclude.type])
        self.pieces = Pieces.of(first, self.lower, self.upper) if first.terms.dealing else None
        self.leeway: Floats = np.zeros(len(self.lower))
        if self.pieces:
            self._check_dealable(self.pieces)
            self.leeway = self.pieces.reach(self.lower, self.upper)

    def requiring(self, level: float, condition: Condition | None = None) -> "Mandate":
        """With this level of a condition, by default the return, in place of any of its type."""
        own = condition or self.growth
        others = {each: at for each, at in self.levels.items() if each.type != own.type}
        return self._but(levels=others | {own: level})

    def within(self, lower: Floats, upper: Floats) -> "Mandate":
        return self._but(lower=lower, upper=upper)

    def unrounded(self) -> "Mandate":
        """Without the sizes of deals."""
        return self._but(pieces=None, leeway=0 * self.leeway, budget=replace(self.budget, slack=0))

    def one_way(self) -> "Mandate":
        """With switches that keep a position from being both bought and sold."""
        return self._but(pieces=self.pieces or Pieces.of(self.periods[0], self.lower, self.upper))

    @cached_property
    def counts(self) -> bool:
        """Whether a limit counts the holdings."""
        return bool(self.rows(ranges=False).base.integer.any())

    def value(self, condition: Condition, weights: Floats) -> float:
        """Under the worst agency, in the units of its level."""
        values = (condition.value(each) for each in self._outcomes(condition, weights))
        return max(values, key=condition.bound) + 0.0

    def statuses(self, weights: Floats) -> list[LimitStatus]:
        def status(each: Condition, level: float) -> LimitStatus:
            furthest = each.furthest(self._outcomes(each, weights)[0])
            return LimitStatus(each, level, self.value(each, weights), None, furthest)

        return [status(each, level) for each, level in self.levels.items()]

    def breach(self, weights: Floats) -> float:
        """The most by which any rule but the sizes of deals is missed, as a share."""
        beyond = np.maximum(self.lower - weights, weights - self.upper).max()
        new = self.new_bonds.rows.at(weights).max() if self.new_bonds else 0.0
        drift = self.budget.drift(self.periods[0], weights)
        return float(max(beyond, new, drift, *self.missed(weights).values()))

    def missed(self, weights: Floats) -> dict[Condition, float]:
        """By how much each limit is missed. It is zero or less for one that holds."""
        return {
            condition: max(
                condition.breach(each, level) * (each.capital()[0] if each.per_value else 1)
                for each in self._outcomes(condition, weights)
            )
            for condition, level in self.levels.items()
        }

    def rows(self, ranges: bool = True, lots: bool = True) -> LimitRows:
        """A new programme, whose first variables are the weights. `ranges` are the `pieces`."""
        problem, names = Problem(), self.periods[0].table.names
        problem.add("weight", self.lower.shape, self.lower, self.upper, labels=lambda: names)
        shared = WeightAccounts(self.periods[0], problem, "dealing")
        shared.costs()
        self.budget.write(shared)
        self._tie(problem)
        if self.new_bonds:
            problem.rows["new_bonds"] = Rows(self.new_bonds.rows)
        if self.pieces and ranges:
            self.pieces.write(shared, lots)

        def write(condition: Condition, block: str) -> Imposed:
            parts = []
            for number, period in enumerate(self._periods(condition), start=1):
                name, per_value = f"{block}_agency_{number}", is_return(condition)
                accounts = WeightAccounts(period, problem, name, per_value)
                own = impose(accounts, condition, name)
                amount, base = own.amount, accounts.capital() if per_value else own.base
                if per_value:
                    amount = amount - amount.constant + base * amount.constant
                parts.append((amount, base))
            amounts, bases = zip(*parts, strict=True)
            return Imposed(block, Affine.stack(amounts), Affine.stack(bases))

        found = LimitRows(problem, self.levels, write)
        shared.charge_for_closing()
        return found

    def problem(self, ranges: bool = True, lots: bool = True) -> Problem:
        return self.rows(ranges, lots).problem(self.levels)

    def feasible(self) -> bool:
        found = Route(_HIGHS).solve(self.problem())
        if found.x is not None and self.burns(found.x) and not self.pieces:
            return self.one_way().feasible()
        return bool(found.feasible)

    def burns(self, x: Floats) -> bool:
        """Whether a programme's point pays costs on trades that cancel, to be rid of money."""
        period, weights = self.periods[0], x[: len(self.lower)]
        return period.terms.self_financing and self.budget.drift(period, weights) > TOLERANCE

    def explain(self) -> InfeasibleError:
        """Why no weights are allowed."""
        dealing = self.periods[0].terms.dealing if self.pieces else None
        if dealing and not self.unrounded().feasible():
            return self.unrounded().explain()
        if self.periods[0].terms.self_financing and not (self.pieces or self.problem().tails):
            return self.one_way().explain()
        rows, route = self.rows(), Route(_PATIENT if dealing else _HIGHS)

        def problem(items: list[Item]) -> Problem:
            return rows.problem({each: own for each, own in self.levels.items() if each in items})

        def feasible(items: list[Item]) -> bool | None:
            return route.solve(problem(items)).feasible

        def nearest(item: Any, items: list[Item]) -> float | None:
            found = tightest_level(route, rows, problem(items), item, self.levels[item])
            return None if found is None else found[0]

        sizes = listed(f"`{key}`" for key in dealing.keys) if dealing else ""
        if feasible([]) is not False:
            heading = "No portfolio meets the bounds and all the limits"
            heading += f" with trades that keep to {sizes}." if dealing else "."
            return explained(heading, self.levels, list(self.levels), feasible, nearest)
        if dealing:
            return InfeasibleError(
                f"No trades within the bounds keep to {sizes} and leave the {self.budget.words} at "
                f"{self.budget.total:,.2f}. Smaller sizes would do."
            )
        return InfeasibleError(self.budget.beyond(self.lower, self.upper))

    def conditions(self, limit: Limit) -> list[Condition]:
        """Each is measured once, so that what a rebalancing cannot measure is refused now."""
        found = conditions_on(limit, self.periods[0])
        for each in found:
            check_measured(
                each.name, each.breach(self._outcomes(each, self.current)[0], each.level)
            )
        name = f"{self.returns} return"
        return [replace(each, name=name) if each.type == MinReturn.type else each for each in found]

    def _but(self, **changes: Any) -> "Mandate":
        other = copy.copy(self)
        vars(other).update(changes)
        return other

    def _forbid_shorts(self, exclusions: Sequence[Condition]) -> None:
        """An exclusion is on a total, in which a short sale could hide a holding."""
        if not (exclusions and (self.lower < 0).any()):
            return
        problem = Problem()
        problem.add("weight", self.lower.shape, self.lower, self.upper)
        for each in exclusions:
            amount = impose(WeightAccounts(self.periods[0], problem, ""), each, "").amount
            if not amount.constant.any():
                named = abs(amount.widened(problem.width)).sum(axis=0)[: len(self.lower)] > 0
                self.lower = np.where(named, self.lower.clip(0).clip(max=self.upper), self.lower)

    def _tie(self, problem: Problem) -> None:
        found = self.periods[0].first.map
        tied = np.flatnonzero((found.total(self.current) > 1)[found.of] & (self.current > 0))
        if not len(tied):
            return
        positions, of = np.unique(found.of[tied], return_inverse=True)
        names, ends = [found.names[at] for at in positions], [e[positions] for e in self.bounds]
        own = problem.add("position_weight", positions.shape, *ends, labels=lambda: names)
        apart = Affine.each(tied) - Affine.each(own[of])
        both = Affine.stack([apart - self.leeway[tied], -apart - self.leeway[tied]])
        problem.rows["together"] = Rows(both) if self.leeway.any() else Rows(apart, equal=True)

    def _check_dealable(self, pieces: Pieces) -> None:
        for at in np.flatnonzero(np.isinf(pieces.hull[0]))[:1]:
            raise InfeasibleError(
                f'No trade in "{self.periods[0].table.names[at]}" of a size that can be dealt '
                f"leaves its weight from {self.lower[at]:g} to {self.upper[at]:g}. Widen `bounds`."
            )

    def _periods(self, condition: Condition) -> Sequence[AgencySetting]:
        if is_return(condition):
            return self._means
        return self.periods if any(condition.stages) else self.periods[:1]

    def _outcomes(self, condition: Condition, weights: Floats) -> list[Outcome]:
        return [Outcome.of(e, weights, is_return(condition)) for e in self._periods(condition)]


def is_return(condition: Condition) -> bool:
    """Whether it bounds an expected yearly return, which is on the value after the trades."""
    mean = isinstance(condition, RiskCondition) and condition.measure.statistic == "mean"
    return mean and condition.years is not None


def check_measured(name: str, value: float) -> None:
    if np.isnan(value):
        raise InputError(f"{name} needs prices at the horizon, and a rebalancing has only losses.")


def _mean_period(period: AgencySetting, returns: str) -> AgencySetting:
    """With one scenario, in which each position loses what the `returns` allow for."""
    table = period.table
    losses = table.probabilities @ table.table * (returns == "expected")
    mean = replace(table, table=losses[None], probabilities=np.ones(1))
    return AgencySetting(mean, period.first, period.terms)
