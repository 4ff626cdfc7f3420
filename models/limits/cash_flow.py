"""Limits on a scheme's cash flow: the sponsor's contributions, and cash for the benefits."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from models.limits.conditions import (
    Condition,
    Dates,
    Levels,
    Limit,
    NodeCondition,
    as_list,
    by_date,
    in_order,
    trading_stages_at,
    where_traded,
)
from models.programme.accounts import Accounts
from models.programme.affine import Amounts, totals
from models.programme.fund import Setting
from models.programme.funding import stage_of
from scenario_trees.errors import InputError, check_number

LEVEL, RISE, FALL = "contributions", "contribution-rise", "contribution-fall"


@dataclass(frozen=True, kw_only=True)
class Contributions(Limit):
    """In a pension study, bounds on what the sponsor pays each year.

    The amount is set at each date, and paid at the end of each year until the next. All are money a
    year. Each but `current` is one amount for all the dates that it applies at, or a list with one
    for each.

    Parameters
    ----------
    min, max : float or list of float, optional
        The least and the most.
    fixed : float or list of float, optional
        The amount itself, in place of `min` and `max`.
    rise, fall : float or list of float, optional
        The most that it may rise and fall from the date before.
    current : float, optional
        What is paid now. With it, `rise` and `fall` also bound the first amount.
    at : date, tenor or years, or a list of them, optional
        The dates at which it applies. By default, every date that trades.

    Raises
    ------
    InputError
        If an amount is negative, none is given, `fixed` comes with `min` or `max`, or `current`
        comes without `rise` or `fall`.

    Examples
    --------
    >>> alm.Contributions(max=35e6, current=10e6, rise=5e6).type
    'contributions'
    """

    min: Levels | None = None
    max: Levels | None = None
    fixed: Levels | None = None
    rise: Levels | None = None
    fall: Levels | None = None
    current: float | None = None
    at: Dates = None

    type = LEVEL

    def __post_init__(self) -> None:
        given = {key: each for key, each in vars(self).items() if each is not None and key != "at"}
        for key, levels in given.items():
            for level in as_list(levels):
                check_number(key, level, 0, hint="It is an amount of money a year.")
        if not given.keys() - {"current"}:
            raise InputError("Contributions need `min`, `max`, `fixed`, `rise` or `fall`.")
        if "fixed" in given and given.keys() & {"min", "max"}:
            raise InputError("Give contributions as `fixed`, or between `min` and `max`, not both.")
        if "current" in given and not given.keys() & {"rise", "fall"}:
            raise InputError("`current` is what `rise` and `fall` start from: give one of them.")

    def conditions(self, setting: Setting) -> list[Condition]:
        stages = trading_stages_at(setting, self.at, self.type)
        if self.at is not None:
            in_order(setting, self.at)
        changing = tuple(each for each in stages if each or self.current is not None)
        low, high = (self.min, self.max) if self.fixed is None else (self.fixed, self.fixed)
        return [
            *_each(setting, LEVEL, "max", high, stages, _level),
            *_each(setting, LEVEL, "min", low, stages, _level),
            *_each(setting, RISE, "max", self.rise, changing, partial(self._change, 1)),
            *_each(setting, FALL, "max", self.fall, changing, partial(self._change, -1)),
        ]

    def _change(self, sign: int, accounts: Accounts, stage: int) -> tuple[Amounts, Amounts]:
        setting, (now, ones) = accounts.setting, _level(accounts, stage)
        if not stage:
            return (now - (self.current or 0) / setting.initial_wealth) * sign, ones
        before = accounts.contribution(stage - 1)[setting.tree.stages[stage].parent]
        return (now - before) * sign, ones


@dataclass(frozen=True, kw_only=True)
class CashCover(Limit):
    """In a pension study, cash after trading covers some years of benefits.

    Parameters
    ----------
    years : float
        The least cash, as a multiple of the value of the next year's benefits, from 0 to 20.
    at : date, tenor or years, or a list of them, optional
        The dates at which it applies. By default, every date that trades.

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> alm.CashCover(years=0.5).type
    'cash-cover'
    """

    years: float
    at: Dates = None

    type = "cash-cover"

    def __post_init__(self) -> None:
        check_number("years", self.years, 0, 20)

    def conditions(self, setting: Setting) -> list[Condition]:
        return [where_traded(self, setting, self.years, side="min", unit="years", terms=_cover)]


class NoBorrowing(Limit):
    """Nothing is sold between dates, so cash, income and contributions must meet those benefits.

    Every scheme has this limit. Its quantity is the overdraft that would otherwise be expected.
    """

    type = "no-borrowing"

    def conditions(self, setting: Setting) -> list[Condition]:
        stages = tuple(n for n in setting.trading_stages if stage_of(setting, n).outgo.any())
        terms: dict[str, Any] = {"unit": "money", "scale": setting.initial_wealth, "level": 0.0}
        name = "borrowing between dates"
        made = NodeCondition(type=self.type, name=name, stages=stages, terms=_overdraft, **terms)
        return [made] if stages else []


def _each(
    setting: Setting,
    kind: str,
    side: Any,
    levels: Levels | None,
    stages: tuple[int, ...],
    terms: Any,
) -> Iterator[Condition]:
    """One condition for all dates if they share a level, and otherwise one for each."""
    if levels is None or not stages:
        return
    name, label = {RISE: "rise in contributions", FALL: "fall in contributions"}.get(kind, kind), ""
    pairs = by_date({RISE: "rise", FALL: "fall"}.get(kind, side), levels, stages)
    groups = (
        [((n,), level) for n, level in pairs] if np.iterable(levels) else [(stages, pairs[0][1])]
    )
    for own, level in groups:
        if len(own) == 1:
            label = f" from {setting.tree.label(own[0])}"
        money: dict[str, Any] = {"unit": "money", "scale": setting.initial_wealth}
        yield NodeCondition(
            type=kind, name=name + label, stages=own, level=level, side=side, terms=terms, **money
        )


def _level(accounts: Accounts, stage: int) -> tuple[Amounts, Amounts]:
    return accounts.contribution(stage), np.ones(len(stage_of(accounts.setting, stage)))


def _cover(accounts: Accounts, stage: int) -> tuple[Amounts, Amounts]:
    benefits = stage_of(accounts.setting, stage).next_year
    return accounts.cash(stage), benefits / accounts.setting.initial_wealth


def _overdraft(accounts: Accounts, stage: int) -> tuple[Amounts, Amounts]:
    now = stage_of(accounts.setting, stage)
    node = np.where(now.paying > 0, np.arange(len(now))[:, None], -1).ravel()
    income = totals(accounts.holdings(stage), node, now.paying.ravel(), len(now))
    coming = accounts.cash(stage) + income + accounts.contribution(stage) * now.inflow
    return now.outgo / accounts.setting.initial_wealth - coming, np.ones(len(now))
