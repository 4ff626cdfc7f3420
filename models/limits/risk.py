"""Limits on the distribution of outcomes. Each applies at the horizon unless it has `at`."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from models.limits.conditions import Condition, Dates, Limit, RiskCondition, stages_at
from models.programme.accounts import Accounts
from models.programme.affine import Amounts
from models.programme.fund import Setting
from models.programme.measures import (
    Loss,
    Measure,
    benchmark_words,
    cash_shortfall,
    index_loss,
    target_loss,
    with_payments,
)
from models.risk import check_confidence
from scenario_trees.errors import InputError, check_number, check_rate


@dataclass(frozen=True, kw_only=True)
class _CVaRLimit(Limit):
    max: float
    confidence: float = 0.95
    at: Dates = None

    def _conditions(self, setting: Setting, loss: Loss, **units: Any) -> list[Condition]:
        return [
            RiskCondition(
                type=self.type,
                name=f"{self.type} at {setting.tree.label(stage)}",
                stages=(stage,),
                level=self.max,
                measure=Measure("cvar", loss, stage, self.confidence),
                **units,
            )
            for stage in stages_at(setting, self.at)
        ]


@dataclass(frozen=True, kw_only=True)
class WealthCVaR(_CVaRLimit):
    """The CVaR of wealth's shortfall from a benchmark is at most `max`, a share of the benchmark.

    That is `target` (money), or today's wealth grown at `target_return` a year, towards which
    liabilities already paid count.
    """

    target: float | None = None
    target_return: float | None = None

    type = "wealth-cvar"

    def __post_init__(self) -> None:
        check_confidence(self.confidence)
        check_rate("max", self.max, -1, 1)
        target_loss(self.target, self.target_return)

    def conditions(self, setting: Setting) -> list[Condition]:
        target = self.target, self.target_return
        return self._conditions(setting, target_loss(*target), against=benchmark_words(*target))


@dataclass(frozen=True)
class IndexCVaR(_CVaRLimit):
    """The CVaR of 1 - wealth / index is at most `max`.

    `index` gives today's weights by asset; None takes the tree's own. With `count_liabilities`,
    what has been paid out counts as wealth that followed the index since.
    """

    index: Mapping[str, float] | None = None
    _: KW_ONLY
    count_liabilities: bool = False

    type = "index-cvar"

    def __post_init__(self) -> None:
        check_confidence(self.confidence)
        check_rate("max", self.max, -1, 1)

    def conditions(self, setting: Setting) -> list[Condition]:
        loss = index_loss(self.index, self.count_liabilities)
        return self._conditions(setting, loss, against="the index")


@dataclass(frozen=True, kw_only=True)
class CashCVaR(_CVaRLimit):
    """The CVaR of the overdraft, after the liability and any trading, is at most `max` (money).

    Under this limit cash may go negative, by no more than the liabilities due so far.
    """

    max: float = 0.0

    type = "cash-cvar"

    def __post_init__(self) -> None:
        check_confidence(self.confidence)
        check_number("max", self.max)

    def conditions(self, setting: Setting) -> list[Condition]:
        money = setting.initial_wealth
        return self._conditions(
            setting, cash_shortfall, against="no overdraft", unit="money", scale=money
        )


@dataclass(frozen=True, kw_only=True)
class MinReturn(Limit):
    """Expected wealth, with the liabilities already paid, grows by at least `min` a year."""

    min: float
    at: Dates = None

    type = "min-return"

    def __post_init__(self) -> None:
        check_rate("min", self.min)

    def conditions(self, setting: Setting) -> list[Condition]:
        if 0 in (stages := stages_at(setting, self.at)):
            raise InputError("min-return needs a date after today.")
        return [
            RiskCondition(
                type=self.type,
                name=f"{self.type} at {setting.tree.label(stage)}",
                stages=(stage,),
                level=self.min,
                side="min",
                years=setting.tree.stages[stage].time,
                measure=Measure("mean", less_growth, stage),
            )
            for stage in stages
        ]


def less_growth(accounts: Accounts, stage: int) -> Amounts:
    return -with_payments(accounts, stage)
