"""A rebalancing's accounts: as expressions in the weights, and as numbers for given weights.

Wealth at the horizon is the positions' value, plus any cash that the trades released, less any that
they needed. That cash earns and costs nothing. A return is on the value after the trades, so with
`per_value` wealth is the positions' value over that.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.objectives.base import Objective
from models.programme.accounts import Accounts, ProgrammeAccounts
from models.programme.affine import Affine, Amounts, totals
from models.programme.problem import Problem, Rows
from models.rebalancing.period import AgencySetting
from scenario_trees.arrays import Floats


class _Positions(Accounts):
    setting: AgencySetting
    weights: Amounts
    reason = "A rebalancing trades once, at the start, and leaves any cash as it is."

    def holdings(self, stage: int) -> Amounts:
        return self._at(stage) * self.setting.opening.units[0]

    def notional(self, stage: int) -> Amounts:
        return self._at(stage) * (self.setting.sizes * self.setting.tree.by_notional)

    def invested(self, stage: int) -> Amounts:
        return totals(self.holdings(stage), np.where(self.setting.tree.by_notional, -1, 0))

    def net_purchases(self, stage: int) -> Amounts:
        return (self._at(stage) - 1) * self.setting.sizes

    def value_after(self) -> Amounts:
        """The initial value of the positions after the trades, swaps included."""
        return _sum(self.holdings(0))

    def no_migration_value(self) -> Amounts:
        return _sum(self.weights * (self.setting.table.future / self.setting.initial_wealth))

    def _at(self, stage: int) -> Amounts:
        if stage:
            raise self._lacks("holdings or trades at the horizon")
        return self.weights


@dataclass(eq=False)
class Outcome(_Positions):
    """One portfolio in one agency's scenarios. `losses`, `future` and `cost` are money."""

    setting: AgencySetting
    weights: Floats
    losses: Floats
    per_value: bool = False

    @property
    def probabilities(self) -> Floats:
        return self.setting.table.probabilities

    @property
    def future(self) -> float:
        return float(self.setting.table.future @ self.weights)

    @property
    def expected_loss(self) -> float:
        return float(self.probabilities @ self.losses)

    def cost(self, objective: Objective) -> float:
        """The sum of the objective's terms, which is to be least."""
        terms = objective.terms(self.setting)
        total = sum(weight * measure.value(self) for weight, measure in terms if weight)
        return total * self.setting.initial_wealth

    def wealth(self, stage: int) -> Floats:
        if not stage:
            return np.ones(1)
        value, invested = self.no_migration_value() - self.loss(stage), self.value_after()
        return value / invested if self.per_value else value + 1 - invested

    def loss(self, stage: int, benchmark: Mapping[str, float] | bool = False) -> Floats:
        return self.losses / self.setting.initial_wealth - self.setting.benchmark(benchmark)

    def traded(self, stage: int) -> Floats:
        return _sum(np.abs(self._at(stage) * self.setting.sizes - self.setting.sizes))

    def count(self, stage: int) -> Floats:
        return np.array([np.count_nonzero(self._at(stage))], dtype=float)


class WeightAccounts(_Positions, ProgrammeAccounts):
    """The first variables of `problem` are the weights. Those added go in the block `name`."""

    def __init__(
        self, period: AgencySetting, problem: Problem, name: str, per_value: bool = False
    ) -> None:
        self.setting, self.problem, self._name, self._per_value = period, problem, name, per_value
        self._columns = np.arange(len(period.today))
        self.weights = Affine.each(self._columns)

    def wealth(self, stage: int) -> Affine:
        """With `per_value`, this is still to be divided by `value_after`."""
        if not stage:
            return Affine.fixed(1)
        every = np.zeros(self.setting.tree.scenarios, dtype=int)
        value = self.no_migration_value() if self._per_value else self._gain + 1
        return value[every] - self.loss(stage)

    def loss(self, stage: int, benchmark: Mapping[str, float] | bool = False) -> Affine:
        return self.setting.shares - self.setting.benchmark(benchmark)

    def traded(self, stage: int) -> Affine:
        self._at(stage)
        return _sum(self._change * np.abs(self.setting.sizes))

    def count(self, stage: int) -> Affine:
        self._at(stage)
        return _sum(self._held)

    @cached_property
    def _gain(self) -> Affine:
        """With no migration. A variable of its own keeps the scenarios' rows sparse."""
        gain = Affine.each(self.problem.add(f"{self._name}.gain", (), -np.inf))
        balance = gain - self.no_migration_value() + self.value_after()
        self.problem.rows[f"{self._name}.is_gain"] = Rows(balance, equal=True)
        return gain

    @cached_property
    def _change(self) -> Affine:
        size = Affine.each(self.problem.add(f"{self._name}.change", self._columns.shape))
        either = [self.weights - 1 - size, 1 - self.weights - size]
        self.problem.rows[f"{self._name}.is_change"] = Rows(Affine.stack(either))
        return size

    @cached_property
    def _held(self) -> Affine:
        problem, columns = self.problem, self._columns
        held = Affine.each(problem.add(f"{self._name}.held", columns.shape, 0, 1, integer=True))
        lower, upper = held * problem.lower[columns], held * problem.upper[columns]
        within = [self.weights - upper, lower - self.weights]
        problem.rows[f"{self._name}.is_held"] = Rows(Affine.stack(within))
        return held


def _sum(amounts: Amounts) -> Amounts:
    return totals(amounts, np.zeros(amounts.size, dtype=int))
