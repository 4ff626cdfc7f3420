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
"""A user's policy: from the past and the current weights to new ones, or None to trade nothing."""


@dataclass(frozen=True)
class Situation:
    """All that a `Policy` may know on one date of a backtest, which makes it.

    Parameters
    ----------
    past : History
        The history up to and including that date. `past.classes` is the order of the arrays.
    weights : ndarray
        What is held before trading, by class, as shares of wealth. The rest is cash.
    costs : ndarray
        Each class's transaction cost, as a share of the value traded.
    first : bool
        Whether this is the first date.
    index_window : int
        The periods from which the index's weights are estimated, where they are not given.
    forecast : object or None
        The model calibrated to `past`, if any policy in the backtest is `Optimised`.

    Examples
    --------
    >>> def decide(situation: alm.Situation) -> alm.Decision:
    ...     far = abs(situation.weights - situation.index_weights).sum() > 0.1
    ...     return alm.Decision(tuple(situation.index_weights) if far else None)
    """

    past: History
    weights: Floats
    costs: Floats
    first: bool
    index_window: int
    forecast: ExAnteModel | None

    @property
    def index_weights(self) -> Floats:
        """The index's weights by class, as known on that date."""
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
    """What a `Policy` answers on one date of a backtest.

    Parameters
    ----------
    weights : tuple of float, or None
        By class, as shares of what is left after the costs. The rest is cash. None trades nothing.
    status : str, default "decided"
        Shown in `Backtest.decisions`.
    ex_ante : object, optional
        The `confidence`, `var`, `cvar` and `mean` that an `Optimised` policy forecast.
    reason : str, default ""
        Why there was no plan, and what was done instead.
    notes : tuple of str, default ()
        Gathered into the backtest's notes.

    Raises
    ------
    InputError
        If a weight is negative or not a number, or they sum to more than 1.

    Examples
    --------
    >>> alm.Decision((0.6, 0.3)).status
    'decided'
    """

    weights: tuple[float, ...] | None
    status: str = "decided"
    ex_ante: ExAnteRisk | None = None
    reason: str = ""
    """Why there was no plan, and what was done instead."""
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.weights is not None and not (
            min(self.weights) >= 0 and sum(self.weights) <= 1 + 1e-9
        ):
            raise InputError("A decision's weights must be zero or more, and sum to 100% or less.")


class Policy(ABC):
    """How a backtest's weights are chosen. A new one needs `decide` and `describe`.

    `decide` is also called once before the run, to find errors early, so it should keep no state.

    Examples
    --------
    >>> class HalfInvested(alm.Policy):
    ...     def decide(self, situation):
    ...         return alm.Decision(tuple(situation.index_weights / 2))
    ...     def describe(self):
    ...         return "Hold half of the index, and cash"
    >>> folder = alm.copy_example("tracking-backtest", "tracking").parent
    >>> history = alm.read_history(alm.HistoryFile(folder / "synthetic-history.csv", type="zero"))
    >>> result = alm.backtest(history, {"half": HalfInvested()}, start="2035-06-30")
    >>> round(float(result.allocation("half")["cash"].iloc[-1]), 6)
    0.5
    """

    @abstractmethod
    def decide(self, situation: Situation) -> Decision:
        """Choose one date's weights.

        Parameters
        ----------
        situation : Situation
            What is known on that date.

        Returns
        -------
        Decision
            The weights to trade to.

        Raises
        ------
        InfeasibleError, SolverError
            If it has no answer. The backtest then takes its `fallback`.
        """

    @abstractmethod
    def describe(self) -> str:
        """The policy in words, for the report.

        Returns
        -------
        str
            A phrase that reports put in a sentence.
        """

    @property
    def warm_up(self) -> int:
        """The periods of history that it wants before its first date."""
        return 0

    def check(self, history: History) -> None:
        """Raise `InputError`, before any date is run, if it could never work on `history`.

        Parameters
        ----------
        history : History
            The whole history of the backtest.
        """
        if (weights := getattr(self, "weights", None)) is not None:
            shares("weights", weights, history)


@dataclass(frozen=True)
class FixedWeights(Policy):
    """In a backtest, trade back to the same weights on every date.

    Parameters
    ----------
    weights : mapping of str to float, optional
        Shares of wealth by class, with the rest in cash. By default, the index's weights as known
        on the date.

    Examples
    --------
    >>> folder = alm.copy_example("tracking-backtest", "tracking").parent
    >>> history = alm.read_history(alm.HistoryFile(folder / "synthetic-history.csv", type="zero"))
    >>> result = alm.backtest(history, {"own": alm.FixedWeights()}, start="2035-06-30")
    >>> bool(result.policies.loc["own", "turnover"] > 0)
    True
    """

    weights: Mapping[str, float] | None = None

    def decide(self, situation: Situation) -> Decision:
        if self.weights is None:
            return decided(situation.index_weights)
        return decided(shares("weights", self.weights, situation.past))

    def describe(self) -> str:
        return f"Trade back to {_weights_words(self.weights)} on every date"


@dataclass(frozen=True)
class BuyAndHold(Policy):
    """In a backtest, trade to some weights on the first date and never again.

    Parameters
    ----------
    weights : mapping of str to float, optional
        Shares of wealth by class, with the rest in cash. By default, the index's weights as known
        on the date.

    Examples
    --------
    >>> folder = alm.copy_example("tracking-backtest", "tracking").parent
    >>> history = alm.read_history(alm.HistoryFile(folder / "synthetic-history.csv", type="zero"))
    >>> result = alm.backtest(history, {"own": alm.BuyAndHold()}, start="2035-06-30")
    >>> bool(result.policies.loc["own", "turnover"] == 0)
    True
    """

    weights: Mapping[str, float] | None = None

    def decide(self, situation: Situation) -> Decision:
        return FixedWeights(self.weights).decide(situation) if situation.first else Decision(None)

    def describe(self) -> str:
        return f"Hold {_weights_words(self.weights)} on the first date, and let them drift"


@dataclass(frozen=True)
class TrailingRegression(Policy):
    """In a backtest, hold the long-only, fully invested weights that have lately tracked best.

    Parameters
    ----------
    window : int, default 24
        The number of past periods over which they tracked.

    Raises
    ------
    InputError
        If the window is too short to fit weights.

    Examples
    --------
    >>> folder = alm.copy_example("tracking-backtest", "tracking").parent
    >>> history = alm.read_history(alm.HistoryFile(folder / "synthetic-history.csv", type="zero"))
    >>> result = alm.backtest(history, {"own": alm.TrailingRegression(12)}, start="2035-06-30")
    >>> bool(result.policies.loc["own", "turnover"] > 0)
    True
    """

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
