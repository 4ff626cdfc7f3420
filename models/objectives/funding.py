"""A scheme's objectives, and its limits on the funding ratio: assets over the benefits' value."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.limits.conditions import Condition, Dates, Limit, RiskCondition, stages_at
from models.objectives.wealth import Objective, Terms
from models.programme.affine import Amounts
from models.programme.fund import Setting
from models.programme.measures import Accounts, Measure
from models.risk import check_confidence
from scenario_trees.errors import InputError, check_rate
from scenario_trees.pension.stages import SchemeStage

Levels = float | Sequence[float]
"""One level for all of a limit's dates, or one for each."""


def stage_of(setting: Setting, stage: int) -> SchemeStage:
    found = setting.tree.stages[stage]
    if not isinstance(found, SchemeStage) or not setting.sponsor:
        raise InputError("This objective or limit is for a pension scheme. Use `plan_pension`.")
    return found


def less_funding(accounts: Accounts, stage: int) -> Amounts:
    setting = accounts.setting
    return accounts.wealth(stage) * (-setting.initial_wealth / stage_of(setting, stage).value)


def shortfall(accounts: Accounts, stage: int) -> Amounts:
    return less_funding(accounts, stage) + 1


def discounted_contributions(accounts: Accounts, stage: int) -> Amounts:
    """Those since the last date, discounted to today at the cash rates along the way."""
    now = stage_of(accounts.setting, stage)
    return accounts.contribution(stage - 1)[now.parent] * (now.annuity * now.deflator)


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


@dataclass(frozen=True)
class MinContributions(Objective):
    """The least expected present value of the sponsor's contributions."""

    type = "min-contributions"
    maximised = False

    def terms(self, setting: Setting) -> Terms:
        stages = range(1, setting.tree.last + 1)
        return [(1.0, Measure("mean", discounted_contributions, stage)) for stage in stages]

    def describe(self) -> str:
        return "the least expected present value of contributions"


@dataclass(frozen=True)
class MaxFunding(Objective):
    """The best expected funding ratio at the horizon. Contributions must be given or capped."""

    type = "max-funding"
    in_money = False

    def terms(self, setting: Setting) -> Terms:
        return [(1.0, Measure("mean", less_funding, setting.tree.last))]

    def describe(self) -> str:
        return "the best expected funding ratio at the horizon"


@dataclass(frozen=True, kw_only=True)
class FundingCVaR(Limit):
    """The CVaR of 1 - funding ratio is at most `max`, at every date unless it has `at`.

    So a `max` of 0.2 asks for a funding ratio of 80% or more, on average over the worst outcomes.
    """

    max: Levels
    confidence: float = 0.95
    at: Dates = None

    type = "funding-cvar"

    def __post_init__(self) -> None:
        check_confidence(self.confidence)
        for level in as_list(self.max):
            check_rate("max", level, -1, 1)

    def conditions(self, setting: Setting) -> list[Condition]:
        every = range(1, setting.tree.last + 1)
        stages = every if self.at is None else _later(setting, self.at, self.type)
        unusual = f"{self.confidence * 100:g}% " * (self.confidence != FundingCVaR.confidence)
        return [
            RiskCondition(
                type=self.type,
                name=f"{unusual}{self.type} at {setting.tree.label(stage)}",
                stages=(stage,),
                level=level,
                measure=Measure("cvar", shortfall, stage, self.confidence),
                against="full funding",
            )
            for stage, level in by_date("max", self.max, stages)
        ]


@dataclass(frozen=True, kw_only=True)
class MinFunding(Limit):
    """The expected funding ratio is at least `min`, at the horizon unless it has `at`."""

    min: Levels
    at: Dates = None

    type = "min-funding"

    def __post_init__(self) -> None:
        for level in as_list(self.min):
            check_rate("min", level, 0, 3)

    def conditions(self, setting: Setting) -> list[Condition]:
        return [
            RiskCondition(
                type=self.type,
                name=f"{self.type} at {setting.tree.label(stage)}",
                stages=(stage,),
                level=level,
                side="min",
                measure=Measure("mean", less_funding, stage),
            )
            for stage, level in by_date("min", self.min, _later(setting, self.at, self.type))
        ]


def _later(setting: Setting, at: Dates, name: str) -> list[int]:
    if 0 in (stages := in_order(setting, at)):
        raise InputError(f"{name} needs dates after today, as today's funding ratio is given.")
    return stages
