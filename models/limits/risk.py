"""Limits on the distribution of outcomes. Each applies at the horizon unless it has `at`."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from models.limits.conditions import Condition, Dates, Limit, at_its_date, stages_at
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

    def __post_init__(self) -> None:
        check_confidence(self.confidence)
        check_rate("max", self.max, -1, 1)

    def _conditions(self, setting: Setting, loss: Loss, **units: Any) -> list[Condition]:
        measures = (Measure("cvar", loss, n, self.confidence) for n in stages_at(setting, self.at))
        return [at_its_date(self, setting, each, self.max, **units) for each in measures]


@dataclass(frozen=True, kw_only=True)
class WealthCVaR(_CVaRLimit):
    """The CVaR of wealth's shortfall from a benchmark is at most a share of that benchmark.

    Parameters
    ----------
    max : float
        The most CVaR of 1 - wealth / benchmark, from -1 to 1.
    confidence : float, default 0.95
        The share of outcomes outside the tail, from 0.5 to under 1.
    at : date, tenor or years, or a list of them, optional
        The dates at which it applies. By default, the horizon.
    target : float, optional
        The benchmark, as an amount of money.
    target_return : float, optional
        The benchmark, as initial wealth grown at this rate a year. Liabilities already paid count
        towards it, and a sponsor's contributions do not.

    Raises
    ------
    InputError
        If a parameter is out of range, or unless exactly one benchmark is given.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"risky": [-20.0, -20.0, -20.0, 40.0], "safe": [0.0] * 4})
    >>> losses = alm.read_losses(table, values={"risky": 100.0, "safe": 100.0})
    >>> limit = alm.WealthCVaR(max=0.05, confidence=0.75, target=200)
    >>> result = alm.rebalance(losses, alm.MaxWealth(), [limit])
    >>> round(result.weights["risky"], 6)
    0.25
    """

    target: float | None = None
    target_return: float | None = None

    type = "wealth-cvar"

    def __post_init__(self) -> None:
        super().__post_init__()
        target_loss(self.target, self.target_return)

    def conditions(self, setting: Setting) -> list[Condition]:
        target = self.target, self.target_return
        return self._conditions(setting, target_loss(*target), against=benchmark_words(*target))


@dataclass(frozen=True)
class IndexCVaR(_CVaRLimit):
    """The CVaR of 1 - wealth / index is at most `max`. It is for plans and backtests.

    Parameters
    ----------
    index : mapping of str to float, optional
        The index's weights by asset at the valuation date. By default, the tree's own index.
    max : float
        A share of the index, from -1 to 1.
    confidence : float, default 0.95
        The share of outcomes outside the tail, from 0.5 to under 1.
    at : date, tenor or years, or a list of them, optional
        The dates at which it applies. By default, the horizon.
    count_liabilities : bool, default False
        Whether what has been paid out counts as wealth that has followed the index since.

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> bonds = [alm.Bond("gilt", "GOV", 0.04, "2030-06-30")]
    >>> tree = alm.build_tree(bonds, alm.Market("2026-06-30", 0.04), dates=["1y"], branches=[8])
    >>> limit = alm.IndexCVaR({"gilt": 1.0}, max=0.0)
    >>> plan = alm.optimise(tree, alm.MaxWealth(), [limit], cash=100, validate=False)
    >>> round(plan.first_stage["gilt"], 4)
    100.0
    """

    index: Mapping[str, float] | None = None
    _: KW_ONLY
    count_liabilities: bool = False

    type = "index-cvar"

    def conditions(self, setting: Setting) -> list[Condition]:
        loss = index_loss(self.index, self.count_liabilities)
        return self._conditions(setting, loss, against="the index")


@dataclass(frozen=True, kw_only=True)
class CashCVaR(_CVaRLimit):
    """The CVaR of the overdraft, after the liability and any trading, is at most `max`.

    Under this limit cash may go negative, by no more than the liabilities due so far. It is for
    plans and backtests.

    Parameters
    ----------
    max : float, default 0
        Money.
    confidence : float, default 0.95
        The share of outcomes outside the tail, from 0.5 to under 1.
    at : date, tenor or years, or a list of them, optional
        The dates at which it applies. By default, the horizon.

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> bonds = [alm.Bond("gilt", "GOV", 0.04, "2030-06-30")]
    >>> tree = alm.build_tree(bonds, alm.Market("2026-06-30", 0.04), dates=["1y"], branches=[8])
    >>> fund = {"cash": 100, "liabilities": [alm.Liability("1y", 30)], "validate": False}
    >>> plan = alm.optimise(tree, alm.MaxWealth(), [alm.CashCVaR(max=5)], **fund)
    >>> bool(plan.limits["value"][0] <= 5.000001)
    True
    """

    max: float = 0.0

    type = "cash-cvar"

    def __post_init__(self) -> None:
        check_confidence(self.confidence)
        check_number("max", self.max)

    def conditions(self, setting: Setting) -> list[Condition]:
        money = {"unit": "money", "scale": setting.initial_wealth}
        return self._conditions(setting, cash_shortfall, against="no overdraft", **money)


@dataclass(frozen=True, kw_only=True)
class MinReturn(Limit):
    """Expected wealth grows by at least `min` a year.

    Liabilities already paid count as wealth, and a sponsor's contributions do not. In a
    rebalancing, the return is on the value after the trades.

    Parameters
    ----------
    min : float
        A yearly rate, compounded annually.
    at : date, tenor or years, or a list of them, optional
        The dates at which it applies. By default, the horizon.

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"risky": [-20.0, -20.0, -20.0, 40.0], "safe": [0.0] * 4})
    >>> losses = alm.read_losses(table, values={"risky": 100.0, "safe": 100.0})
    >>> limit = alm.MinReturn(min=0.02)
    >>> result = alm.rebalance(losses, alm.MinDeviation(), [limit])
    >>> round(result.weights["risky"], 6)
    0.8
    """

    min: float
    at: Dates = None

    type = "min-return"

    def __post_init__(self) -> None:
        check_rate("min", self.min)

    def conditions(self, setting: Setting) -> list[Condition]:
        if 0 in (stages := stages_at(setting, self.at)):
            raise InputError("min-return needs a date after the valuation date.")
        dated = [(Measure("mean", less_growth, n), setting.tree.stages[n].time) for n in stages]
        return [at_its_date(self, setting, e, self.min, side="min", years=t) for e, t in dated]


def less_growth(accounts: Accounts, stage: int) -> Amounts:
    return -with_payments(accounts, stage)
