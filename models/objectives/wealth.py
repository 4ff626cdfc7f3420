"""What a plan makes best. Each is measured at the tree's horizon."""

from collections.abc import Mapping
from dataclasses import dataclass

from models.objectives.base import Objective, Terms
from models.programme.accounts import Accounts
from models.programme.affine import Amounts
from models.programme.fund import Setting
from models.programme.measures import (
    Loss,
    Measure,
    benchmark_words,
    index_loss,
    less_wealth,
    target_loss,
)
from models.risk import check_confidence
from scenario_trees.errors import InputError, check_number


@dataclass(frozen=True)
class MaxWealth(Objective):
    """The most expected wealth at the horizon, in money.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"risky": [-20.0, -20.0, -20.0, 40.0], "safe": [0.0] * 4})
    >>> losses = alm.read_losses(table, values={"risky": 100.0, "safe": 100.0})
    >>> objective = alm.MaxWealth()
    >>> result = alm.rebalance(losses, objective)
    >>> round(result.objective, 6)
    210.0
    """

    type = "max-wealth"

    def terms(self, setting: Setting) -> Terms:
        return [(1.0, Measure("mean", less_wealth, setting.tree.last))]

    def describe(self) -> str:
        return "the most expected wealth"


@dataclass(frozen=True, kw_only=True)
class _Benchmarked(Objective):
    confidence: float = 0.95
    target: float | None = None
    target_return: float | None = None
    index: Mapping[str, float] | bool | None = None
    """Weights by asset, or True for the tree's own index."""
    count_liabilities: bool = False

    in_money = False

    def __post_init__(self) -> None:
        check_confidence(self.confidence)
        if self._indexed + (self.target is not None) + (self.target_return is not None) != 1:
            raise InputError(
                f"{self.type} needs one benchmark: `target` (money), `target_return` or `index`."
            )
        self._loss()

    @property
    def _indexed(self) -> bool:
        return self.index is not None and self.index is not False

    def _loss(self) -> Loss:
        if not self._indexed:
            return target_loss(self.target, self.target_return)
        weights = None if isinstance(self.index, bool) else self.index
        return index_loss(weights, self.count_liabilities)

    def _risk(self, setting: Setting) -> Measure:
        return Measure("cvar", self._loss(), setting.tree.last, self.confidence)

    def _risk_words(self) -> str:
        against = benchmark_words(self.target, self.target_return)
        return f"{self.confidence * 100:g}% CVaR against {against}"


@dataclass(frozen=True, kw_only=True)
class MinCVaR(_Benchmarked):
    """The least CVaR of 1 - wealth / benchmark at the horizon.

    Of equally safe plans, `optimise` takes the one with the most expected wealth.

    Parameters
    ----------
    confidence : float, default 0.95
        The share of outcomes outside the tail, from 0.5 to under 1.
    target : float, optional
        The benchmark, as an amount of money.
    target_return : float, optional
        The benchmark, as initial wealth grown at this rate a year. Liabilities already paid count
        towards it, and a sponsor's contributions do not.
    index : mapping of str to float, or True, optional
        The benchmark, as an index with these weights by asset. True is the tree's own index.
    count_liabilities : bool, default False
        Whether what has been paid out counts as wealth that has followed the index since.

    Raises
    ------
    InputError
        If a parameter is out of range, or unless exactly one benchmark is given.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"risky": [-20.0, -20.0, -20.0, 40.0], "safe": [0.0] * 4})
    >>> losses = alm.read_losses(table, values={"risky": 100.0, "safe": 100.0})
    >>> objective = alm.MinCVaR(confidence=0.75, target=200)
    >>> result = alm.rebalance(losses, objective, bounds=(0.5, 2))
    >>> round(result.objective, 6)
    0.1
    """

    type = "min-cvar"
    maximised = False

    def terms(self, setting: Setting) -> Terms:
        return [(1.0, self._risk(setting))]

    def describe(self) -> str:
        return f"the least {self._risk_words()}"


@dataclass(frozen=True, kw_only=True)
class MeanCVaR(_Benchmarked):
    """The most (1 - `risk_weight`) x expected wealth / initial wealth - `risk_weight` x CVaR.

    The CVaR is that of 1 - wealth / benchmark at the horizon.

    Parameters
    ----------
    risk_weight : float
        From 0 to 1.
    confidence : float, default 0.95
        The share of outcomes outside the tail, from 0.5 to under 1.
    target : float, optional
        The benchmark, as an amount of money.
    target_return : float, optional
        The benchmark, as initial wealth grown at this rate a year. Liabilities already paid count
        towards it, and a sponsor's contributions do not.
    index : mapping of str to float, or True, optional
        The benchmark, as an index with these weights by asset. True is the tree's own index.
    count_liabilities : bool, default False
        Whether what has been paid out counts as wealth that has followed the index since.

    Raises
    ------
    InputError
        If a parameter is out of range, or unless exactly one benchmark is given.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"risky": [-20.0, -20.0, -20.0, 40.0], "safe": [0.0] * 4})
    >>> losses = alm.read_losses(table, values={"risky": 100.0, "safe": 100.0})
    >>> objective = alm.MeanCVaR(risk_weight=0.1, confidence=0.75, target=200)
    >>> result = alm.rebalance(losses, objective)
    >>> round(result.objective, 6)
    0.905
    """

    risk_weight: float

    type = "mean-cvar"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("risk_weight", self.risk_weight, 0, 1)

    def terms(self, setting: Setting) -> Terms:
        mean = Measure("mean", less_wealth, setting.tree.last)
        return [(1 - self.risk_weight, mean), (self.risk_weight, self._risk(setting))]

    def describe(self) -> str:
        return (
            f"the most of {1 - self.risk_weight:g} x expected wealth (over initial wealth) less "
            f"{self.risk_weight:g} x {self._risk_words()}"
        )


@dataclass(frozen=True, kw_only=True)
class TargetUtility(Objective):
    """The most expected utility at the horizon, which is linear on each side of a target.

    Parameters
    ----------
    target : float
        Money.
    surplus_reward : float, default 1
        What each unit of wealth over the target earns.
    shortfall_penalty : float
        What each unit under it costs. It is at least `surplus_reward`.

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"risky": [-20.0, -20.0, -20.0, 40.0], "safe": [0.0] * 4})
    >>> losses = alm.read_losses(table, values={"risky": 100.0, "safe": 100.0})
    >>> objective = alm.TargetUtility(target=200, shortfall_penalty=1.2)
    >>> result = alm.rebalance(losses, objective)
    >>> round(result.objective, 6)
    6.0
    """

    target: float
    surplus_reward: float = 1.0
    shortfall_penalty: float

    type = "target-utility"

    def __post_init__(self) -> None:
        check_number("target", self.target)
        check_number("surplus_reward", self.surplus_reward, 0)
        hint = "A shortfall must cost at least as much as a surplus earns."
        check_number("shortfall_penalty", self.shortfall_penalty, self.surplus_reward, hint=hint)

    def terms(self, setting: Setting) -> Terms:
        def gap(accounts: Accounts, stage: int) -> Amounts:
            return self.target / accounts.setting.initial_wealth - accounts.wealth(stage)

        last, extra = setting.tree.last, self.shortfall_penalty - self.surplus_reward
        return [
            (self.surplus_reward, Measure("mean", gap, last)),
            (extra, Measure("shortfall", gap, last)),
        ]

    def describe(self) -> str:
        return (
            f"the most expected utility, which earns {self.surplus_reward:g} for each unit over "
            f"{self.target:,.2f} and loses {self.shortfall_penalty:g} for each unit under it"
        )
