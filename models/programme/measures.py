"""Losses against a benchmark, and the statistics of them that objectives and limits are made of.

A loss is written once, as arithmetic on `Accounts`. Given the builder it yields the programme's
rows; given the ledger it yields the numbers that check the answer.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from models.programme.accounts import Accounts, ProgrammeAccounts
from models.programme.affine import Affine, Amounts, expectation
from models.programme.named import by_name
from models.programme.problem import Tail
from models.risk import cvar
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_choice, check_number, check_rate, check_type

Loss = Callable[[Accounts, int], Amounts]


@dataclass(frozen=True)
class Expressed:
    """A measure in a programme, with the column of its VaR if it has one."""

    amount: Affine
    threshold: int | None = None


@dataclass(frozen=True, eq=False)
class Measure:
    """A statistic of a loss over one stage's nodes, for an objective or a risk limit.

    Parameters
    ----------
    statistic : {"mean", "shortfall", "cvar"}
        "shortfall" is E max(loss, 0), and "cvar" is Rockafellar and Uryasev's CVaR.
    loss : callable
        From `Accounts` and a stage to each node's loss. It must be linear in the accounts.
    stage : int
        0 is the valuation date, and `setting.tree.last` the horizon.
    confidence : float, default 0
        For a CVaR, the share of outcomes outside the tail, such as 0.95.

    Raises
    ------
    InputError
        If the statistic is not known, or `confidence` is not from 0 to under 1.

    Examples
    --------
    >>> import numpy as np
    >>> tail = alm.Measure("cvar", lambda accounts, n: -accounts.wealth(n), 1, confidence=0.5)
    >>> tail.of(np.array([0.0, 1.0, 2.0, 6.0]), np.full(4, 0.25))
    4.0
    """

    statistic: str
    loss: Loss
    stage: int
    confidence: float = 0.0

    _STATISTICS: ClassVar[tuple[str, ...]] = ("mean", "shortfall", "cvar")

    def __post_init__(self) -> None:
        check_choice("statistic", self.statistic, self._STATISTICS)
        check_number("confidence", self.confidence, 0, 1 - 1e-15)

    @property
    def tail(self) -> float:
        """The probability over which it is a mean: 1 - `confidence` for a CVaR, and else 1."""
        return 1 - self.confidence if self.statistic == "cvar" else 1.0

    def of(self, losses: Floats, probabilities: Floats) -> float:
        """The statistic of `losses` that have these `probabilities`.

        Parameters
        ----------
        losses : ndarray
            One for each scenario.
        probabilities : ndarray
            Those of the scenarios, which sum to 1.

        Returns
        -------
        float
            In the unit of the losses.
        """
        if self.statistic == "cvar":
            return cvar(losses, probabilities, self.confidence)
        return float(probabilities @ (losses if self.statistic == "mean" else losses.clip(0)))

    def value(self, accounts: Accounts) -> float:
        """The statistic of the loss in `accounts` that hold numbers.

        Parameters
        ----------
        accounts : Accounts
            Those of a plan that has been solved.

        Returns
        -------
        float
            In the unit of the loss.
        """
        chances = accounts.setting.tree.probabilities[self.stage]
        return self.of(self.loss(accounts, self.stage), chances)

    def express(
        self, builder: ProgrammeAccounts, block: str, var: float | None = None
    ) -> Expressed:
        """Add the statistic's variables and rows to `builder`, in the Pyomo block named `block`.

        CVaR is the least z + E max(loss - z, 0) / (1 - confidence), and `var` fixes z.

        Parameters
        ----------
        builder : Accounts
            The programme that is being built.
        block : str
            The name of the Pyomo block.
        var : float, optional
            A value at which to fix z. By default it is a variable.

        Returns
        -------
        Expressed
            The statistic as a linear amount and, for CVaR, the column of z.
        """
        tree, problem = builder.setting.tree, builder.problem
        loss, probability = self.loss(builder, self.stage), tree.probabilities[self.stage]
        if self.statistic == "mean":
            return Expressed(expectation(loss, probability))
        total = problem.add(f"{block}.expected_excess")
        amount, threshold = Affine.each(total, 1 / self.tail), None
        if self.statistic == "cvar":
            bounds = (-np.inf, np.inf) if var is None else (var, var)
            column = problem.add(f"{block}.value_at_risk", (), *bounds)
            amount, threshold = amount + Affine.each(column), int(column)
        parent = tree.stages[self.stage].parent
        tail = Tail(loss, probability, parent, threshold, int(total), 2e-8 * self.tail)
        problem.tails[f"{block}.tail"] = tail
        return Expressed(amount, threshold)


def less_wealth(accounts: Accounts, stage: int) -> Amounts:
    return -accounts.wealth(stage)


def with_payments(accounts: Accounts, stage: int) -> Amounts:
    """Wealth, plus the liabilities paid so far, less any sponsor's contributions so far."""
    setting, tree = accounts.setting, accounts.setting.tree
    total = accounts.wealth(stage) + setting.paid[stage]
    for each in range(stage if setting.sponsor else 0):
        annuity = setting.annuity(each + 1)[tree.ancestors(stage, each + 1)]
        total = total - accounts.contribution(each)[tree.ancestors(stage, each)] * annuity
    return total


def cash_shortfall(accounts: Accounts, stage: int) -> Amounts:
    return -accounts.cash(stage)


def target_loss(target: float | None, target_return: float | None) -> Loss:
    """1 - wealth / target; or 1 - `with_payments` / (1 + target_return)^years."""
    if (target is None) == (target_return is None):
        raise InputError(
            "Give either `target` (money) or `target_return` (a year), not both or none."
        )
    if target_return is not None:
        check_rate("target_return", target_return)
    else:
        check_number("target", target, 1e-300, hint="It is an amount of money above zero.")

    def loss(accounts: Accounts, stage: int) -> Amounts:
        setting = accounts.setting
        if target is not None:
            return accounts.wealth(stage) * (-setting.initial_wealth / target) + 1
        benchmark = (1 + (target_return or 0)) ** setting.tree.stages[stage].time
        return with_payments(accounts, stage) * (-1 / benchmark) + 1

    return loss


def index_loss(weights: Mapping[str, float] | None, count_liabilities: bool) -> Loss:
    """1 - wealth / index. Liabilities paid count as wealth, as if indexed since, if asked."""
    check_type("count_liabilities", count_liabilities, bool, "True or False")
    named = None if weights is None else by_name("index", weights)

    def loss(accounts: Accounts, stage: int) -> Amounts:
        setting, tree = accounts.setting, accounts.setting.tree
        level = setting.index(named, stage)
        if level.min() <= 0:
            raise InputError(f"The index is worth nothing in some scenario at {tree.label(stage)}.")
        paid = sum(
            (setting.liability[each] / setting.index(named, each))[tree.ancestors(stage, each)]
            for each in range(stage + 1 if count_liabilities else 0)
        )
        return accounts.wealth(stage) * (-1 / level) + (1 - paid)

    return loss


def benchmark_words(target: float | None, target_return: float | None) -> str:
    if target_return is not None:
        return f"a return of {target_return * 100:g}% a year"
    return "the index" if target is None else f"a target of {target:,.2f}"
