"""What a policy is told and what it answers, and the policies that solve nothing."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.calibration.benchmark import FEWEST, by_class, composition, regression
from scenario_trees.calibration.forecast import INDEX_WINDOW, ExAnteModel
from scenario_trees.calibration.history import History
from scenario_trees.errors import InputError, check_count, check_number

CASH = "cash"

Rule = Callable[[History, Mapping[str, float]], Mapping[str, float] | None]
"""A user's policy: from the past and today's weights to new weights, or None to trade nothing."""


@dataclass(frozen=True)
class Situation:
    """All that a policy may know. Arrays are by class, and weights leave the rest in cash."""

    past: History
    weights: Floats
    costs: Floats
    first: bool
    index_window: int
    forecast: ExAnteModel | None

    @property
    def index_weights(self) -> Floats:
        return composition(self.past, self.index_window).weights


@dataclass(frozen=True)
class ExAnteRisk:
    """What a plan's own tree says of 1 - wealth / index at its horizon."""

    confidence: float
    var: float
    cvar: float
    mean: float


@dataclass(frozen=True)
class Decision:
    """`weights` are shares of what is left after the costs. None trades nothing."""

    weights: tuple[float, ...] | None
    status: str = "decided"
    ex_ante: ExAnteRisk | None = None
    reason: str = ""
    """Why there was no plan, and what was done instead."""
    notes: tuple[str, ...] = ()


class Policy(ABC):
    @abstractmethod
    def decide(self, situation: Situation) -> Decision: ...

    @abstractmethod
    def describe(self) -> str: ...

    @property
    def warm_up(self) -> int:
        """The periods of history that it wants before its first date."""
        return 0

    def check(self, history: History) -> None:
        """Refuse, before any date is run, what could never work on this history."""
        if (weights := getattr(self, "weights", None)) is not None:
            shares("weights", weights, history)


@dataclass(frozen=True)
class FixedWeights(Policy):
    """Trade back to `weights` on every date. Without them, to the index's as then known."""

    weights: Mapping[str, float] | None = None

    def decide(self, situation: Situation) -> Decision:
        if self.weights is None:
            return decided(situation.index_weights)
        return decided(shares("weights", self.weights, situation.past))

    def describe(self) -> str:
        return f"Trade back to {_weights_words(self.weights)} on every date"


@dataclass(frozen=True)
class BuyAndHold(Policy):
    """Trade to `weights`, or else the index's, on the first date and never again."""

    weights: Mapping[str, float] | None = None

    def decide(self, situation: Situation) -> Decision:
        return FixedWeights(self.weights).decide(situation) if situation.first else Decision(None)

    def describe(self) -> str:
        return f"Hold {_weights_words(self.weights)} on the first date, and let them drift"


@dataclass(frozen=True)
class TrailingRegression(Policy):
    """The long-only, fully invested weights that tracked best over the last `window` periods."""

    window: int = INDEX_WINDOW

    def __post_init__(self) -> None:
        check_count("window", self.window, FEWEST)

    @property
    def warm_up(self) -> int:
        return self.window

    def decide(self, situation: Situation) -> Decision:
        return decided(regression(situation.past, self.window).weights)

    def describe(self) -> str:
        return f"Trade to the long-only weights that tracked best over {self.window} periods"


@dataclass(frozen=True)
class OwnPolicy(Policy):
    rule: Rule

    def decide(self, situation: Situation) -> Decision:
        # Its own copy, so that nothing it does can reach another policy.
        past = situation.past.until(situation.past.today)
        held = dict(zip(past.classes, situation.weights.tolist(), strict=True))
        wanted = self.rule(past, MappingProxyType(held))
        return Decision(None) if wanted is None else decided(shares("Its weights", wanted, past))

    def describe(self) -> str:
        return f"The function {getattr(self.rule, '__name__', type(self.rule).__name__)}"


def decided(weights: Floats) -> Decision:
    return Decision(tuple(weights.tolist()))


def shares(what: str, weights: Mapping[str, float], history: History) -> Floats:
    """Weights by class. What is not invested is cash, and nothing is borrowed."""
    if hasattr(weights, "items") and CASH in weights:
        check_number(f'{what} of "{CASH}"', cash := weights[CASH], 0, 1)
        found = shares(what, {n: each for n, each in weights.items() if n != CASH}, history)
        if abs(found.sum() + cash - 1) > 1e-9:
            raise InputError(f"{what} sum to {found.sum() + cash:.4%} with cash, and not to 100%.")
        return found
    found = by_class(what, weights, history)
    if found.sum() > 1 + 1e-9:
        raise InputError(f"{what} sum to {found.sum():.4%}. Nothing is borrowed: 100% is the most.")
    return np.asarray(found / max(found.sum(), 1))


def _weights_words(weights: Mapping[str, float] | None) -> str:
    if weights is None:
        return "the index's weights"
    return ", ".join(f"{name} {each * 100:g}%" for name, each in weights.items()) or CASH
