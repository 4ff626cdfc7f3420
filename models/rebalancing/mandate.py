"""Which weights are allowed. A weight is a multiple of the current position."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from models.errors import InfeasibleError
from models.limits.conditions import Condition, Limit, RiskCondition
from models.limits.risk import MinReturn
from models.planning.conflicts import Item, explained, tightest_level
from models.planning.formulation import Imposed, Levels, LimitRows, impose
from models.planning.result import LimitStatus
from models.programme.affine import Affine, linear
from models.programme.problem import Problem, Rows
from models.rebalancing.accounts import Outcome, WeightAccounts
from models.rebalancing.bounds import Bounds, weight_bounds
from models.rebalancing.losses import Losses
from models.rebalancing.period import AgencySetting
from models.solving.routes import Route, Solver
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_choice

_KEPT = {"future-value": "no-migration value", "today-value": "initial value", "par": "par"}
TOLERANCE = 1e-8
_HIGHS = Solver(name="highs-pooled")


class Mandate:
    """The bounds and limits. `kept` @ weights does not change.

    A limit that looks to the horizon must hold under every agency. `growth` is the return that a
    frontier varies.
    """

    def __init__(
        self,
        periods: Sequence[AgencySetting],
        bounds: Bounds | Mapping[str, Bounds],
        keep: str,
        returns: str,
        limits: Sequence[Limit],
    ) -> None:
        check_choice("keep", keep, _KEPT)
        check_choice("returns", returns, ("expected", "no-migration"))
        first = periods[0].table
        self.periods, self.today, self.kept_words = periods, first.today, _KEPT[keep]
        self.kept, self.returns = _kept(first, keep), returns
        self.lower, self.upper = weight_bounds(bounds, periods[0], limits)
        self._means = [_mean_period(each.table, first, returns) for each in periods]
        (self.growth,) = self._conditions(MinReturn(min=0))
        self.levels: Levels = {e: e.level for limit in limits for e in self._conditions(limit)}

    def requiring(self, level: float) -> "Mandate":
        """With this return in place of any other."""
        other = copy.copy(self)
        others = {each: own for each, own in self.levels.items() if each.type != MinReturn.type}
        other.levels = others | {self.growth: level}
        return other

    def value(self, condition: Condition, weights: Floats) -> float:
        """Under the worst agency, in the units of its level."""
        values = (condition.value(each) for each in self._outcomes(condition, weights))
        return max(values, key=condition.bound) + 0.0

    def statuses(self, weights: Floats) -> list[LimitStatus]:
        pairs = self.levels.items()
        return [LimitStatus(each, level, self.value(each, weights), None) for each, level in pairs]

    def breach(self, weights: Floats) -> float:
        """The most by which any rule is missed, as a share."""
        beyond = np.maximum(self.lower - weights, weights - self.upper).max()
        drift = abs(self.kept @ weights / self.kept.sum() - 1)
        missed = [
            condition.breach(each, level) * (each.value_after()[0] if each.per_value else 1)
            for condition, level in self.levels.items()
            for each in self._outcomes(condition, weights)
        ]
        return float(max(beyond, drift, *missed))

    def rows(self) -> LimitRows:
        """A new programme, whose first variables are the weights."""
        problem, names = Problem(), self.periods[0].table.names
        problem.add("weight", self.kept.shape, self.lower, self.upper, labels=lambda: names)
        problem.rows["kept"] = Rows(linear(self.kept / self.kept.sum()) - 1, equal=True)

        def write(condition: Condition, block: str) -> Imposed:
            parts = []
            for number, period in enumerate(self._periods(condition), start=1):
                name, per_value = f"{block}_agency_{number}", is_return(condition)
                accounts = WeightAccounts(period, problem, name, per_value)
                own = impose(accounts, condition, name)
                amount, base = own.amount, accounts.value_after() if per_value else own.base
                if per_value:
                    amount = amount - amount.constant + base * amount.constant
                parts.append((amount, base))
            amounts, bases = zip(*parts, strict=True)
            return Imposed(block, Affine.stack(amounts), Affine.stack(bases))

        return LimitRows(problem, self.levels, write)

    def problem(self) -> Problem:
        return self.rows().problem(self.levels)

    def feasible(self) -> bool:
        return bool(Route(_HIGHS).solve(self.problem()).feasible)

    def explain(self) -> InfeasibleError:
        """Why no weights are allowed."""
        rows, route = self.rows(), Route(_HIGHS)

        def problem(items: list[Item]) -> Problem:
            return rows.problem({each: own for each, own in self.levels.items() if each in items})

        def feasible(items: list[Item]) -> bool | None:
            return route.solve(problem(items)).feasible

        def nearest(item: Any, items: list[Item]) -> float | None:
            found = tightest_level(route, rows, problem(items), item, self.levels[item])
            return None if found is None else found[0]

        if feasible([]):
            heading = "No portfolio meets the bounds and all the limits."
            return explained(heading, self.levels, list(self.levels), feasible, nearest)
        ends = np.sort([self.kept * self.lower, self.kept * self.upper], axis=0).sum(axis=1)
        return InfeasibleError(
            f"No weights within the bounds keep the {self.kept_words} at "
            f"{self.kept.sum():,.2f}: they allow from {ends[0]:,.2f} to {ends[1]:,.2f}."
        )

    def _conditions(self, limit: Limit) -> list[Condition]:
        """Each is measured once, so that what a rebalancing cannot measure is refused now."""
        found, current = limit.conditions(self.periods[0]), np.ones(len(self.kept))
        for each in found:
            check_measured(each.name, each.breach(self._outcomes(each, current)[0], each.level))
        name = f"{self.returns} return"
        return [replace(each, name=name) if each.type == MinReturn.type else each for each in found]

    def _periods(self, condition: Condition) -> Sequence[AgencySetting]:
        if is_return(condition):
            return self._means
        return self.periods if any(condition.stages) else self.periods[:1]

    def _outcomes(self, condition: Condition, weights: Floats) -> list[Outcome]:
        periods = self._periods(condition)
        return [Outcome(e, weights, e.losses(weights), is_return(condition)) for e in periods]


def is_return(condition: Condition) -> bool:
    """Whether it bounds an expected yearly return, which is on the value after the trades."""
    mean = isinstance(condition, RiskCondition) and condition.measure.statistic == "mean"
    return mean and condition.years is not None


def check_measured(name: str, value: float) -> None:
    if np.isnan(value):
        raise InputError(f"{name} needs prices at the horizon, and a rebalancing has only losses.")


def _mean_period(table: Losses, first: Losses, returns: str) -> AgencySetting:
    """With one scenario, in which each position loses what the `returns` allow for."""
    losses = table.probabilities @ table.table * (returns == "expected")
    return AgencySetting(replace(table, table=losses[None], probabilities=np.ones(1)), first)


def _kept(table: Losses, keep: str) -> Floats:
    kept = table.future if keep == "future-value" else table.today
    if keep == "par":
        if not table.lines:
            raise InputError('keep = "par" needs bonds, and a loss table has only values.')
        kept = table.par * [not each.by_notional for each in table.positions]
    if not kept.sum() > 0:
        raise InputError("The positions must be worth more than nothing in all.")
    return kept
