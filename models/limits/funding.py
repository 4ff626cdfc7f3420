"""Limits on a scheme's funding ratio, which is assets over the benefits' value."""

from dataclasses import dataclass

from models.limits.conditions import (
    Condition,
    Dates,
    Levels,
    Limit,
    RiskCondition,
    as_list,
    by_date,
    in_order,
)
from models.programme.fund import Setting
from models.programme.funding import less_funding, shortfall
from models.programme.measures import Measure
from models.risk import check_confidence
from scenario_trees.errors import InputError, check_rate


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
