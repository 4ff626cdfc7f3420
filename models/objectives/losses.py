"""Objectives on a rebalancing's credit losses. Each is money."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.objectives.base import Objective, Terms, written_cost
from models.programme.accounts import Accounts, ProgrammeAccounts
from models.programme.affine import Affine, Amounts, expectation
from models.programme.fund import Setting
from models.programme.measures import Expressed, Measure
from models.programme.problem import Rows, Tail
from models.risk import check_confidence, value_at_risk
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_choice, check_count, check_number, check_type


class _LossMeasure(Measure):
    """The largest loss, if above zero; the mean excess over the mean; or the VaR less the mean."""

    _STATISTICS = ("worst", "deviation", "credit-var")

    def of(self, losses: Floats, probabilities: Floats) -> float:
        if self.statistic == "worst":
            return float(losses[probabilities > 0].max(initial=0))
        mean = float(probabilities @ losses)
        if self.statistic == "deviation":
            return float(probabilities @ (losses - mean).clip(0))
        return value_at_risk(losses, probabilities, self.confidence) - mean

    def express(
        self, builder: ProgrammeAccounts, block: str, var: float | None = None
    ) -> Expressed:
        loss, problem = self.loss(builder, self.stage), builder.problem
        chances = builder.setting.tree.probabilities[self.stage]
        assert self.statistic != "credit-var", "It is not convex, so `Lots` searches for it."
        if self.statistic == "worst":
            if not chances.all():
                loss, chances = loss[np.flatnonzero(chances)], chances[chances > 0]
            amount = edge = problem.add(f"{block}.worst")
            total = None
        else:
            edge = problem.add(f"{block}.mean", (), -np.inf)
            mean = Affine.each(edge) - expectation(loss, chances)
            problem.rows[f"{block}.is_mean"] = Rows(mean, equal=True)
            total = int(amount := problem.add(f"{block}.expected_excess"))
        parent = np.zeros(len(chances), dtype=int)
        problem.tails[f"{block}.tail"] = Tail(loss, chances, parent, int(edge), total)
        return Expressed(Affine.each(amount))


class _OnLosses(Objective):
    maximised = False

    def cost(self, outcome: Any) -> float:
        """The sum of `terms` for one portfolio, which is to be least.

        Parameters
        ----------
        outcome : Accounts
            One portfolio's numbers under one agency, as a rebalancing makes them.

        Returns
        -------
        float
            Money.
        """
        return float(outcome.cost(self))

    def write(self, written: ProgrammeAccounts) -> Affine:
        """Add `terms` to a linear programme. Those of `MeanVaR` cannot be added.

        Parameters
        ----------
        written : Accounts
            The accounts of a programme that is being built.

        Returns
        -------
        linear expression
            Their sum, in shares of initial wealth.
        """
        return written_cost(self, written, str(written.problem.width))


@dataclass(frozen=True, kw_only=True)
class MinRegret(_OnLosses):
    """In a rebalancing, the least regret, in money (Mausser and Rosen, 2001).

    Regret is the loss beyond `threshold`, and beyond any benchmark's loss in the same scenario.
    What is least is (1 - `max_weight`) x its mean + `max_weight` x its largest value.

    Parameters
    ----------
    threshold : float, default 0
        Money.
    benchmark : bool, or mapping of str to float, default False
        True for the loss table's `benchmark` column, or shares of the initial value by position.
    max_weight : float, default 0
        From 0 to 1.

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"risky": [-20.0, -20.0, -20.0, 40.0], "safe": [0.0] * 4})
    >>> losses = alm.read_losses(table, values={"risky": 100.0, "safe": 100.0})
    >>> objective = alm.MinRegret(threshold=10)
    >>> result = alm.rebalance(losses, objective, bounds=(0.5, 2))
    >>> round(result.objective, 6)
    2.5
    """

    threshold: float = 0.0
    benchmark: Mapping[str, float] | bool = False
    max_weight: float = 0.0

    type = "min-regret"

    def __post_init__(self) -> None:
        check_number("threshold", self.threshold)
        check_type("benchmark", self.benchmark, (bool, Mapping), "true, or shares by position")
        check_number("max_weight", self.max_weight, 0, 1)

    def terms(self, setting: Setting) -> Terms:
        def excess(accounts: Accounts, stage: int) -> Amounts:
            threshold = self.threshold / accounts.setting.initial_wealth
            return accounts.loss(stage, self.benchmark) - threshold

        mean, worst = Measure("shortfall", excess, 1), _LossMeasure("worst", excess, 1)
        return [(1 - self.max_weight, mean), (self.max_weight, worst)]

    def describe(self) -> str:
        kinds = {0.0: "expected regret", 1.0: "maximum regret"}
        mix = f"{1 - self.max_weight:g} x expected regret plus {self.max_weight:g} x maximum regret"
        over = "the benchmark's loss plus " * bool(self.benchmark)
        return f"the least {kinds.get(self.max_weight, mix)}, beyond {over}{self.threshold:,.10g}"


@dataclass(frozen=True, kw_only=True)
class MinShortfall(_OnLosses):
    """In a rebalancing, the least CVaR of the loss, less `tau` x expected value, in money.

    Parameters
    ----------
    confidence : float, default 0.95
        The share of outcomes outside the tail, from 0.5 to under 1.
    from_mean : bool, default False
        Whether the loss is measured from its mean, and not from the no-migration value.
    tau : float, default 0
        The reward for each unit of expected value at the horizon, from 0 to 1,000.

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"risky": [-20.0, -20.0, -20.0, 40.0], "safe": [0.0] * 4})
    >>> losses = alm.read_losses(table, values={"risky": 100.0, "safe": 100.0})
    >>> objective = alm.MinShortfall(confidence=0.75)
    >>> result = alm.rebalance(losses, objective, bounds=(0.5, 2))
    >>> round(result.objective, 6)
    20.0
    """

    confidence: float = 0.95
    from_mean: bool = False
    tau: float = 0.0

    type = "min-cvar"

    def __post_init__(self) -> None:
        check_confidence(self.confidence)
        check_type("from_mean", self.from_mean, bool, "true or false")
        check_number("tau", self.tau, 0, 1000)

    def terms(self, setting: Setting) -> Terms:
        risk, mean = Measure("cvar", _loss, 1, self.confidence), Measure("mean", _loss, 1)
        return [(1.0, risk), (-self.from_mean, mean), *_less_expected_value(self.tau)]

    def describe(self) -> str:
        reward = f", less {self.tau:g} x expected value" * bool(self.tau)
        return (
            f"the least {self.confidence * 100:g}% CVaR{' from the mean' * self.from_mean}{reward}"
        )


@dataclass(frozen=True)
class MinDeviation(_OnLosses):
    """In a rebalancing, the least mean absolute deviation of the loss, in money.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"risky": [-20.0, -20.0, -20.0, 40.0], "safe": [0.0] * 4})
    >>> losses = alm.read_losses(table, values={"risky": 100.0, "safe": 100.0})
    >>> objective = alm.MinDeviation()
    >>> result = alm.rebalance(losses, objective, bounds=(0.5, 2))
    >>> round(result.objective, 6)
    11.25
    """

    type = "min-mad"

    def terms(self, setting: Setting) -> Terms:
        return [(2.0, _LossMeasure("deviation", _loss, 1))]

    def describe(self) -> str:
        return "the least mean absolute deviation"


@dataclass(frozen=True, kw_only=True)
class MeanVaR(_OnLosses):
    """In a rebalancing, the most `tau` x expected value - credit VaR, in whole lots (Han, 2008).

    Parameters
    ----------
    tau : float, default 0
        The reward for each unit of expected value at the horizon, from 0 to 1,000.
    confidence : float, default 0.95
        The share of outcomes outside the tail, from 0.5 to under 1.
    lots : int, default 100
        The number of equal lots into which what the rebalancing keeps is divided.
    lot_bounds : pair of int, optional
        The fewest and the most lots of any position.
    method : {"annealing", "paper", "exact"}, default "annealing"
        "paper" is annealing with the paper's move and cooling. "exact" is a MIP, for up to 3,000
        distinct scenarios, and alone takes limits that are not linear in the weights.
    effort : float, default 1
        Scales the length of the annealing, from 0.01 to 1,000.

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"risky": [-20.0, -20.0, -20.0, 40.0], "safe": [0.0] * 4})
    >>> losses = alm.read_losses(table, values={"risky": 100.0, "safe": 100.0})
    >>> objective = alm.MeanVaR(confidence=0.9, lots=10, lot_bounds=(1, 9), method="exact")
    >>> result = alm.rebalance(losses, objective)
    >>> round(result.objective, 6)
    -9.0
    """

    tau: float = 0.0
    confidence: float = 0.95
    lots: int = 100
    lot_bounds: tuple[int, int] | None = None
    method: str = "annealing"
    effort: float = 1.0

    type = "mean-var"
    maximised = True

    def __post_init__(self) -> None:
        check_number("tau", self.tau, 0, 1000)
        check_confidence(self.confidence)
        check_count("lots", self.lots, 1, 1e7)
        check_choice("method", self.method, ("annealing", "paper", "exact"))
        check_number("effort", self.effort, 0.01, 1000)
        if self.lot_bounds is not None:
            if np.array(self.lot_bounds, dtype=object).shape != (2,):
                raise InputError("lot_bounds must be a pair, such as [1, 94].")
            check_count("The first of lot_bounds", self.lot_bounds[0], -self.lots)
            check_count("The second of lot_bounds", self.lot_bounds[1], self.lot_bounds[0])
            check_number("The second of lot_bounds", self.lot_bounds[1], -self.lots, 1e15)

    def terms(self, setting: Setting) -> Terms:
        risk = _LossMeasure("credit-var", _loss, 1, self.confidence)
        return [(1.0, risk), *_less_expected_value(self.tau)]

    def credit_var(self, outcome: Any) -> float:
        """One portfolio's VaR less its mean loss.

        Parameters
        ----------
        outcome : Accounts
            One portfolio's numbers under one agency, as a rebalancing makes them.

        Returns
        -------
        float
            Money.
        """
        (_, risk), *_ = self.terms(outcome.setting)
        return float(risk.value(outcome) * outcome.setting.initial_wealth)

    def describe(self) -> str:
        each = " ({} to {} in each position)".format(*self.lot_bounds) if self.lot_bounds else ""
        return (
            f"the most of {self.tau:g} x expected value less {self.confidence * 100:g}% credit "
            f"VaR, in {self.lots:,} whole lots{each}"
        )


def _loss(accounts: Accounts, stage: int) -> Amounts:
    return accounts.loss(stage)


def _less_expected_value(tau: float) -> Terms:
    unmigrated = Measure("mean", lambda accounts, _: accounts.no_migration_value(), 0)
    return [(tau, Measure("mean", _loss, 1)), (-tau, unmigrated)]
