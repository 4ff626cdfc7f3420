"""Limits on a scheme's funding ratio, which is assets over the benefits' value."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from models.limits.conditions import (
    Condition,
    Dates,
    Levels,
    Limit,
    as_list,
    at_its_date,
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
    """In a pension study, the CVaR of 1 - funding ratio is at most `max`.

    So a `max` of 0.2 asks for a funding ratio of 80% or more, on average over the worst outcomes.

    Parameters
    ----------
    max : float or list of float
        From -1 to 1: one level for all its dates, or one for each.
    confidence : float, default 0.95
        The share of outcomes outside the tail, from 0.5 to under 1.
    at : date, tenor or years, or a list of them, optional
        The dates at which it applies. By default, every date after the valuation date. List them in
        order.

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> alm.FundingCVaR(max=[0.3, 0.1], at=["1y", "10y"]).confidence
    0.95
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
        terms: dict[str, Any] = {"prefix": unusual, "against": "full funding"}
        measure = partial(Measure, "cvar", shortfall, confidence=self.confidence)
        dated = by_date("max", self.max, stages)
        return [at_its_date(self, setting, measure(n), level, **terms) for n, level in dated]


@dataclass(frozen=True, kw_only=True)
class MinFunding(Limit):
    """In a pension study, the expected funding ratio is at least `min`.

    Parameters
    ----------
    min : float or list of float
        From 0 to 3, where 1 is fully funded: one level for all its dates, or one for each.
    at : date, tenor or years, or a list of them, optional
        The dates at which it applies. By default, the horizon. List them in order.

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> alm.MinFunding(min=1.05, at="10y").type
    'min-funding'
    """

    min: Levels
    at: Dates = None

    type = "min-funding"

    def __post_init__(self) -> None:
        for level in as_list(self.min):
            check_rate("min", level, 0, 3)

    def conditions(self, setting: Setting) -> list[Condition]:
        return [
            at_its_date(self, setting, Measure("mean", less_funding, stage), level, side="min")
            for stage, level in by_date("min", self.min, _later(setting, self.at, self.type))
        ]


def _later(setting: Setting, at: Dates, name: str) -> list[int]:
    if 0 in (stages := in_order(setting, at)):
        raise InputError(f"{name} needs dates after the valuation date.")
    return stages
