"""What a rebalancing makes best. Each is money, and with several agencies the worst one counts."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from models.programme.affine import Affine
from models.programme.problem import Problem, Rows, Tail
from models.risk import check_confidence, cvar, value_at_risk
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_choice, check_count, check_number, check_type


@dataclass(frozen=True)
class Outcome:
    """One portfolio's losses, from its `future` value, and the benchmark's if there is one."""

    losses: Floats
    probabilities: Floats
    future: float
    benchmark: Floats | float = 0.0

    @property
    def expected_loss(self) -> float:
        return float(self.probabilities @ self.losses)


@dataclass(frozen=True)
class Written:
    """The same in a programme, in shares of `scale`."""

    problem: Problem
    name: str
    scale: float
    losses: Affine
    probabilities: Floats
    expected_loss: Affine
    future: Affine
    benchmark: Floats | float

    def variable(self, name: str, least: float | None = None) -> int:
        reach = self.problem.reach
        return int(
            self.problem.add(f"{self.name}_{name}", (), -reach if least is None else 0, reach)
        )

    def excess(self, name: str, over: Floats | float = 0.0, threshold: int | None = None) -> Affine:
        """The expected loss beyond `over` and the variable `threshold`."""
        total = self.variable(name, least=0)
        self.bound(name, over, threshold, total)
        return _one(total)

    def bound(
        self, name: str, over: Floats | float, threshold: int | None, total: int | None = None
    ) -> None:
        """Without a `total`, no loss that can happen is beyond `over` and `threshold`."""
        losses, chances = self.losses - over, self.probabilities
        if total is None and not chances.all():
            losses, chances = losses[np.flatnonzero(chances)], chances[chances > 0]
        parent = np.zeros(len(chances), dtype=int)
        self.problem.tails[f"{self.name}_{name}_tail"] = Tail(
            losses, chances, parent, threshold, total
        )


class Goal(ABC):
    type: ClassVar[str]
    maximised: ClassVar[bool] = False

    @abstractmethod
    def cost(self, outcome: Outcome) -> float:
        """What is to be least."""

    @abstractmethod
    def describe(self) -> str: ...

    def reported(self, cost: float) -> float:
        return -cost if self.maximised else cost


class LinearGoal(Goal):
    @abstractmethod
    def write(self, written: Written) -> Affine:
        """An amount whose least value, for given weights, is their `cost`."""


@dataclass(frozen=True, kw_only=True)
class MinRegret(LinearGoal):
    """Regret is the loss beyond `threshold`, and beyond a `benchmark`'s loss in the same scenario.

    The goal is (1 - `max_weight`) x its mean + `max_weight` x its largest value. `benchmark` is
    True for the loss table's own, or shares of today's value by position.
    """

    threshold: float = 0.0
    benchmark: Mapping[str, float] | bool = False
    max_weight: float = 0.0

    type = "min-regret"

    def __post_init__(self) -> None:
        check_number("threshold", self.threshold)
        check_type("benchmark", self.benchmark, (bool, Mapping), "true, or shares by position")
        check_number("max_weight", self.max_weight, 0, 1)

    def cost(self, outcome: Outcome) -> float:
        regret = (outcome.losses - outcome.benchmark - self.threshold).clip(0)
        worst = regret[outcome.probabilities > 0].max() if self.max_weight else 0.0
        return float(
            (1 - self.max_weight) * (outcome.probabilities @ regret) + self.max_weight * worst
        )

    def write(self, written: Written) -> Affine:
        over, amount = written.benchmark + self.threshold / written.scale, Affine.fixed(0)
        if self.max_weight < 1:
            amount = written.excess("regret", over) * (1 - self.max_weight)
        if self.max_weight:
            written.bound("worst", over, worst := written.variable("worst", least=0))
            amount = amount + _one(worst) * self.max_weight
        return amount

    def describe(self) -> str:
        kinds = {0.0: "expected regret", 1.0: "maximum regret"}
        mix = f"{1 - self.max_weight:g} x expected regret plus {self.max_weight:g} x maximum regret"
        over = "the benchmark's loss plus " * bool(self.benchmark)
        return f"the least {kinds.get(self.max_weight, mix)}, beyond {over}{self.threshold:,.10g}"


@dataclass(frozen=True, kw_only=True)
class MinShortfall(LinearGoal):
    """The least CVaR of the loss, which `from_mean` measures from its mean, less `tau` x the
    expected value at the horizon.
    """

    confidence: float = 0.95
    from_mean: bool = False
    tau: float = 0.0

    type = "min-cvar"

    def __post_init__(self) -> None:
        check_confidence(self.confidence)
        check_type("from_mean", self.from_mean, bool, "true or false")
        check_number("tau", self.tau, 0, 1000)

    def cost(self, outcome: Outcome) -> float:
        risk = cvar(outcome.losses, outcome.probabilities, self.confidence)
        return (
            risk + (self.tau - self.from_mean) * outcome.expected_loss - self.tau * outcome.future
        )

    def write(self, written: Written) -> Affine:
        var = written.variable("value_at_risk")
        risk = _one(var) + written.excess("excess", threshold=var) * (1 / (1 - self.confidence))
        return (
            risk + written.expected_loss * (self.tau - self.from_mean) - written.future * self.tau
        )

    def describe(self) -> str:
        reward = f", less {self.tau:g} x expected value" * bool(self.tau)
        return (
            f"the least {self.confidence * 100:g}% CVaR{' from the mean' * self.from_mean}{reward}"
        )


@dataclass(frozen=True)
class MinDeviation(LinearGoal):
    """The least mean absolute deviation, which is twice the expected loss beyond the mean."""

    type = "min-mad"

    def cost(self, outcome: Outcome) -> float:
        return float(outcome.probabilities @ np.abs(outcome.losses - outcome.expected_loss))

    def write(self, written: Written) -> Affine:
        mean = written.variable("mean")
        written.problem.rows[f"{written.name}_is_mean"] = Rows(
            _one(mean) - written.expected_loss, True
        )
        return written.excess("deviation", threshold=mean) * 2.0

    def describe(self) -> str:
        return "the least mean absolute deviation"


@dataclass(frozen=True, kw_only=True)
class MeanVaR(Goal):
    """The most `tau` x expected value - credit VaR, in `lots` equal, whole lots (Han, 2008).

    `lot_bounds` are the fewest and most lots of any position. `method` is "annealing", "paper" for
    the paper's move and cooling, or "exact". `effort` scales the length of the annealing.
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
        check_count("lots", self.lots)
        check_number("lots", self.lots, 1, 1e7)
        check_choice("method", self.method, ("annealing", "paper", "exact"))
        check_number("effort", self.effort, 0.01, 1000)
        if self.lot_bounds is not None:
            if np.array(self.lot_bounds, dtype=object).shape != (2,):
                raise InputError("lot_bounds must be a pair, such as [1, 94].")
            check_count("The first of lot_bounds", self.lot_bounds[0], -self.lots)
            check_count("The second of lot_bounds", self.lot_bounds[1], self.lot_bounds[0])
            check_number("The second of lot_bounds", self.lot_bounds[1], -self.lots, 1e15)

    def credit_var(self, outcome: Outcome) -> float:
        var = value_at_risk(outcome.losses, outcome.probabilities, self.confidence)
        return var - outcome.expected_loss

    def cost(self, outcome: Outcome) -> float:
        return self.credit_var(outcome) - self.tau * (outcome.future - outcome.expected_loss)

    def describe(self) -> str:
        each = " ({} to {} in each position)".format(*self.lot_bounds) if self.lot_bounds else ""
        return (
            f"the most of {self.tau:g} x expected value less {self.confidence * 100:g}% credit "
            f"VaR, in {self.lots:,} whole lots{each}"
        )


def _one(column: int) -> Affine:
    return Affine.each(np.array([column]))
