"""A rebalancing's accounts: as expressions in the weights, and as numbers for given weights.

Dealing costs are a loss in every scenario. Wealth at the horizon is the positions' value, plus any
cash that the trades released, less any that they and their costs needed. That cash earns and costs
nothing. A return is on the `capital`, so with `per_value` wealth is the value over that.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.objectives.base import Objective
from models.objectives.losses import MeanVaR, MinDeviation, MinShortfall
from models.programme.accounts import Accounts, ProgrammeAccounts
from models.programme.affine import Affine, Amounts, totals
from models.programme.problem import Problem, Rows
from models.rebalancing.period import AgencySetting
from scenario_trees.arrays import Floats, Ints

SOLD, COSTS = "dealing.sold", "dealing.costs"
"""The names of the variables that every limit and agency shares. The weights' bounds decide which
there are, so those must not change between one use and the next."""


def adds_costs(objective: Objective) -> bool:
    """Whether its risk is from the mean. A certain loss does not move that, so costs are added."""
    from_mean = isinstance(objective, MinShortfall) and objective.from_mean
    return from_mean or isinstance(objective, MinDeviation | MeanVaR)


class PositionAccounts(Accounts):
    """`weights` are by column, and what a rule is given is by position."""

    setting: AgencySetting
    weights: Amounts
    reason = "A rebalancing trades once, at the start, and leaves any cash as it is."

    def holdings(self, stage: int) -> Amounts:
        return self._by_position(self._at(stage), self.setting.today / self.setting.initial_wealth)

    def notional(self, stage: int) -> Amounts:
        return self._by_position(self._at(stage), self.setting.sizes * self.setting.first.swaps)

    def invested(self, stage: int) -> Amounts:
        return totals(self.holdings(stage), np.where(self.setting.tree.by_notional, -1, 0))

    def net_purchases(self, stage: int) -> Amounts:
        return self._by_position(self._at(stage) - self.setting.current, self.setting.sizes)

    def traded(self, stage: int) -> Amounts:
        self._at(stage)
        return _sum(self.change() * np.abs(self.setting.sizes))

    def change(self) -> Amounts:
        """How far each weight moves, up or down."""
        raise NotImplementedError

    def costs(self) -> Amounts:
        """What the trades cost to deal."""
        return _sum(self.change() * (self.setting.terms.charges / self.setting.initial_wealth))

    def value_after(self) -> Amounts:
        """The initial value of the positions after the trades, swaps included."""
        return _sum(self.holdings(0))

    def capital(self) -> Amounts:
        """That value, before any costs that came out of it."""
        return self._before_costs(self.value_after())

    def no_migration_value(self) -> Amounts:
        """Before any costs that came out of the positions, since `loss` counts them."""
        return self._before_costs(self._future())

    def _future(self) -> Amounts:
        return _sum(self.weights * (self.setting.table.future / self.setting.initial_wealth))

    def _before_costs(self, amount: Amounts) -> Amounts:
        return amount + self.costs() if self.setting.terms.self_financing else amount

    def _by_position(self, weights: Amounts, sizes: Floats) -> Amounts:
        found = self.setting.first.map
        return totals(weights, found.of, sizes, len(found.positions))

    def _at(self, stage: int) -> Amounts:
        if stage:
            raise self._lacks("holdings or trades at the horizon")
        return self.weights


@dataclass(eq=False)
class Outcome(PositionAccounts):
    """One portfolio in one agency's scenarios. `losses`, `future` and `cost` are money."""

    setting: AgencySetting
    weights: Floats
    losses: Floats
    """With the dealing costs."""
    per_value: bool = False

    @classmethod
    def of(cls, setting: AgencySetting, weights: Floats, per_value: bool = False) -> "Outcome":
        losses = setting.losses(weights) + setting.dealing_costs(weights)
        return cls(setting, weights, losses, per_value)

    @property
    def probabilities(self) -> Floats:
        return self.setting.table.probabilities

    @property
    def future(self) -> float:
        """What `losses` are from."""
        paid = self.setting.dealing_costs(self.weights) * self.setting.terms.self_financing
        return float(self.setting.table.future @ self.weights) + paid

    @property
    def expected_loss(self) -> float:
        return float(self.probabilities @ self.losses)

    def cost(self, objective: Objective) -> float:
        """The sum of the objective's terms, which is to be least."""
        terms = objective.terms(self.setting)
        total = sum(weight * measure.value(self) for weight, measure in terms if weight)
        added = self.setting.dealing_costs(self.weights) * adds_costs(objective)
        return total * self.setting.initial_wealth + added

    def wealth(self, stage: int) -> Floats:
        if not stage:
            return np.ones(1)
        value, capital = self.no_migration_value() - self.loss(stage), self.capital()
        return value / capital if self.per_value else value + 1 - capital

    def loss(self, stage: int, benchmark: Mapping[str, float] | bool = False) -> Floats:
        return self.losses / self.setting.initial_wealth - self.setting.benchmark(benchmark)

    def change(self) -> Floats:
        return np.abs(self.weights - self.setting.current)

    def count(self, stage: int) -> Floats:
        held = self.setting.first.map.total(1.0 * (self._at(stage) != 0))
        return np.array([np.count_nonzero(held)], dtype=float)


class WeightAccounts(PositionAccounts, ProgrammeAccounts):
    """The first variables of `problem` are the weights. Those added go in the block `name`."""

    def __init__(
        self, period: AgencySetting, problem: Problem, name: str, per_value: bool = False
    ) -> None:
        self.setting, self.problem, self._name, self._per_value = period, problem, name, per_value
        self._columns = np.arange(len(period.today))
        self.weights = Affine.each(self._columns)

    def wealth(self, stage: int) -> Affine:
        """With `per_value`, this is still to be divided by `capital`."""
        if not stage:
            return Affine.fixed(1)
        every = np.zeros(self.setting.tree.scenarios, dtype=int)
        value = self.no_migration_value() if self._per_value else self._gain + 1
        return value[every] - self.loss(stage)

    def loss(self, stage: int, benchmark: Mapping[str, float] | bool = False) -> Affine:
        loss = self.setting.shares - self.setting.benchmark(benchmark)
        if not self.setting.terms.charges.any():
            return loss
        return loss + self.costs()[np.zeros(loss.size, dtype=int)]

    def change(self) -> Affine:
        """It is at least the true one, and a limit or a cost holds it down to that."""
        return self.weights - self.setting.current + self.sold() * 2.0

    def sold(self) -> Affine:
        """How far each weight falls. Only one that could go either way needs a variable."""
        problem, current = self.problem, self.setting.current
        falls, rises = (
            problem.lower[self._columns] < current,
            problem.upper[self._columns] > current,
        )
        either = np.flatnonzero(falls & rises)
        found = (current - self.weights) * (1.0 * (falls & ~rises))
        if not len(either):
            return found
        if (columns := self._shared(SOLD)) is None:
            names = [self.setting.first.names[at] for at in either]
            most = (current - problem.lower[self._columns])[either]
            columns = problem.add(SOLD, either.shape, 0, most, labels=lambda: names)
            problem.rows["dealing.is_sold"] = Rows(
                (current - self.weights)[either] - Affine.each(columns)
            )
        return found + totals(Affine.each(columns), either, groups=len(current))

    def costs(self) -> Affine:
        """A variable of its own keeps the scenarios' rows sparse."""
        if not self.setting.terms.charges.any():
            return Affine.fixed(0)
        if (column := self._shared(COSTS)) is None:
            owed, column = super().costs(), self.problem.add(COSTS)
            self.problem.rows["dealing.is_costs"] = Rows(Affine.each(column) - owed, equal=True)
        return Affine.each(column)

    def count(self, stage: int) -> Affine:
        self._at(stage)
        return _sum(self._held)

    def charge_for_closing(self) -> None:
        """Where sales and holdings are both counted, say that what is closed has been sold.

        Whole numbers imply it. Without it their relaxation closes half of each position for free.
        """
        counts = [each.columns for each in self.problem.variables if each.name.endswith(".held")]
        if counts and self._shared(SOLD) is not None:
            closed = 1 - Affine.each(counts[0][self.setting.first.map.of])
            self.problem.rows["dealing.closed"] = Rows(closed * self.setting.current - self.sold())

    def _shared(self, name: str) -> Ints | None:
        return next((each.columns for each in self.problem.variables if each.name == name), None)

    @cached_property
    def _gain(self) -> Affine:
        """With no migration. A variable of its own keeps the scenarios' rows sparse."""
        gain = Affine.each(self.problem.add(f"{self._name}.gain", (), -np.inf))
        balance = gain - self._future() + self.value_after()
        self.problem.rows[f"{self._name}.is_gain"] = Rows(balance, equal=True)
        return gain

    @cached_property
    def _held(self) -> Affine:
        problem, columns, found = self.problem, self._columns, self.setting.first.map
        shape = (len(found.positions),)
        held = Affine.each(problem.add(f"{self._name}.held", shape, 0, 1, integer=True))
        lower, upper = (held[found.of] * each[columns] for each in (problem.lower, problem.upper))
        within = [self.weights - upper, lower - self.weights]
        problem.rows[f"{self._name}.is_held"] = Rows(Affine.stack(within))
        return held


def _sum(amounts: Amounts) -> Amounts:
    return totals(amounts, np.zeros(amounts.size, dtype=int))
