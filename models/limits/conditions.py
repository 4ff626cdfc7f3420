"""What a limit comes to on a given tree: inequalities that can be imposed, measured and priced."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar, Literal

import numpy as np

from models.programme.accounts import Accounts
from models.programme.affine import Amounts
from models.programme.fund import Setting
from models.programme.measures import Measure
from scenario_trees.errors import InputError
from scenario_trees.market.dates import When

Dates = When | Sequence[When] | None
Levels = float | Sequence[float]
"""One level for all of a limit's dates, or one for each."""


class Limit(ABC):
    """A rule that a plan must keep. A new one needs only `type` and `conditions`."""

    type: ClassVar[str]

    @abstractmethod
    def conditions(self, setting: Setting) -> list[Condition]: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class Condition(ABC):
    """One side of a limit. `level` is in the user's `unit`; a bound is the same in the solver's."""

    type: str
    name: str
    stages: tuple[int, ...]
    level: float
    side: Literal["max", "min"] = "max"
    unit: Literal["share", "money", "count", "years"] = "share"
    scale: float = 1.0
    years: float | None = None
    """If the level is a yearly return, the time over which it compounds."""

    @property
    def sign(self) -> int:
        return 1 if self.side == "max" else -1

    def bound(self, level: float) -> float:
        grown = level if self.years is None else (1 + level) ** self.years
        return self.sign * grown / self.scale

    def level_of(self, bound: float) -> float:
        grown = self.sign * bound * self.scale
        return grown if self.years is None else max(grown, 0) ** (1 / self.years) - 1

    def gradient(self, level: float) -> float:
        """How much the bound loosens for each unit by which the level does."""
        grown = 1 if self.years is None else self.years * (1 + level) ** (self.years - 1)
        return grown / self.scale

    def words(self, level: float, loosen: bool = False) -> str:
        """A level as text. `loosen` rounds away from the limit, so that the figure would work."""
        step = {"share": 1e-5, "money": 0.01, "count": 1, "years": 0.01}[self.unit]
        steps = self.sign * math.ceil(self.sign * level / step - 1e-6) if loosen else level / step
        if self.unit == "share":
            return f"{round(steps) / 1000:g}%"
        figure = f"{steps * step:,.2f}".removesuffix(".00")
        return figure + (" year" if figure == "1" else " years") * (self.unit == "years")

    @abstractmethod
    def value(self, accounts: Accounts) -> float:
        """Where the plan stands, in the units of `level`."""

    @abstractmethod
    def breach(self, accounts: Accounts, level: float) -> float:
        """How far the plan is beyond `level`, in the solver's units."""


@dataclass(frozen=True, eq=False, kw_only=True)
class RiskCondition(Condition):
    """A `measure` across all scenarios is at most the bound."""

    measure: Measure
    against: str = ""
    """The benchmark, in words."""

    def value(self, accounts: Accounts) -> float:
        return self.level_of(self.measure.value(accounts))

    def breach(self, accounts: Accounts, level: float) -> float:
        return self.measure.value(accounts) - self.bound(level)


@dataclass(frozen=True, eq=False, kw_only=True)
class NodeCondition(Condition):
    """At every node that trades, each amount is within `level` times its base."""

    terms: Callable[[Accounts, int], tuple[Amounts, Amounts]]

    def value(self, accounts: Accounts) -> float:
        pairs = [self.terms(accounts, stage) for stage in self.stages]
        ratios = np.concatenate([amount[base > 1e-9] / base[base > 1e-9] for amount, base in pairs])
        return self.level_of(float((self.sign * ratios).max())) if len(ratios) else self.level

    def breach(self, accounts: Accounts, level: float) -> float:
        pairs = [self.terms(accounts, stage) for stage in self.stages]
        over = [self.sign * amount - self.bound(level) * base for amount, base in pairs]
        return float(np.concatenate(over).max(initial=-np.inf))


def stages_at(setting: Setting, at: Dates) -> list[int]:
    """The stages that `at` names. None is the horizon."""
    if isinstance(at, str | date) or not np.iterable(at):
        return [setting.tree.stage_at(at)]
    if not (stages := {setting.tree.stage_at(when) for when in at}):
        raise InputError("`at` needs at least one date.")
    return sorted(stages)


def trading_stages_at(setting: Setting, at: Dates, name: str) -> tuple[int, ...]:
    """The stages that `at` names, which must trade. None is all that do."""
    stages = setting.trading_stages if at is None else stages_at(setting, at)
    if idle := [stage for stage in stages if stage not in setting.trading_stages]:
        dates = ", ".join(map(setting.tree.label, setting.trading_stages))
        raise InputError(
            f"The limit on {name} applies where the plan trades ({dates}), and nothing is traded "
            f"at {setting.tree.label(idle[0])}."
        )
    return tuple(stages)


def by_date(name: str, levels: Levels, stages: Sequence[int]) -> list[tuple[int, float]]:
    given = as_list(levels)
    if len(given) != len(stages) and np.iterable(levels):
        raise InputError(
            f"`{name}` has {len(given)} levels for {len(stages)} dates. Give one for each date, "
            "or one number for all."
        )
    return list(zip(stages, given * (len(stages) // len(given)), strict=True))


def as_list(levels: Any) -> list[Any]:
    return list(levels) if np.iterable(levels) and not isinstance(levels, str) else [levels]


def in_order(setting: Setting, at: Dates) -> list[int]:
    """The stages that `at` names, as it lists them, so that each keeps its own level."""
    stages = stages_at(setting, at)
    if [setting.tree.stage_at(each) for each in as_list(at)] != stages:
        raise InputError("`at` must list its dates in order, each once.")
    return stages
