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
    """A rule that an answer must keep. A new one needs only `type` and `conditions`.

    It then works in every job that can measure what it asks of the `Accounts`. Any other job
    refuses it, and says why.

    Attributes
    ----------
    type : str
        The name of this kind of limit in results, such as "turnover".

    Examples
    --------
    >>> class Spend(alm.Limit):
    ...     type = "spend"
    ...     def conditions(self, setting):
    ...         def terms(accounts, stage):
    ...             return accounts.traded(stage), accounts.wealth(stage)
    ...         where = {"stages": (0,), "level": 0.25, "terms": terms}
    ...         return [alm.NodeCondition(type=self.type, name="first trades", **where)]
    >>> bonds = [alm.Bond("gilt", "GOV", 0.04, "2030-06-30")]
    >>> tree = alm.build_tree(bonds, alm.Market("2026-06-30", 0.04), dates=["1y"], branches=[8])
    >>> plan = alm.optimise(tree, alm.MaxWealth(), [Spend()], cash=100, validate=False)
    >>> bool(plan.first_stage["gilt"] <= 25.000001)
    True
    """

    type: ClassVar[str]

    @abstractmethod
    def conditions(self, setting: Setting) -> list[Condition]:
        """The inequalities that the limit comes to on one tree.

        Parameters
        ----------
        setting : Setting
            The fund on its tree, as described under `Accounts`.

        Returns
        -------
        list of NodeCondition and RiskCondition
            One for each side and, for a measure of risk, each date.

        Raises
        ------
        InputError
            If the limit does not fit the tree, as when the tree does not have its date.
        """


@dataclass(frozen=True, eq=False, kw_only=True)
class Condition(ABC):
    """One side of a limit. `level` is in the user's `unit`; a bound is the same in the solver's."""

    type: str
    name: str
    stages: tuple[int, ...]
    level: float
    side: Literal["max", "min"] = "max"
    unit: Literal["share", "money", "count", "years", "rate"] = "share"
    scale: float = 1.0
    years: float | None = None
    """If the level is a yearly return, the time over which it compounds."""

    @property
    def sign(self) -> int:
        """1 if `side` is "max", and -1 if it is "min"."""
        return 1 if self.side == "max" else -1

    def bound(self, level: float) -> float:
        """A `level` in the solver's units, signed so that a higher bound is a looser one.

        Parameters
        ----------
        level : float
            A level of the limit, in the condition's `unit`.

        Returns
        -------
        float
            The right-hand side of its constraint.
        """
        grown = level if self.years is None else (1 + level) ** self.years
        return self.sign * grown / self.scale

    def level_of(self, bound: float) -> float:
        """The level whose bound is `bound`.

        Parameters
        ----------
        bound : float
            In the solver's units.

        Returns
        -------
        float
            In the condition's `unit`.
        """
        grown = self.sign * bound * self.scale
        return grown if self.years is None else max(grown, 0) ** (1 / self.years) - 1

    def gradient(self, level: float) -> float:
        """How much the bound loosens for each unit by which the level does.

        Parameters
        ----------
        level : float
            A level of the limit, in the condition's `unit`.

        Returns
        -------
        float
            The derivative at that level.
        """
        grown = 1 if self.years is None else self.years * (1 + level) ** (self.years - 1)
        return grown / self.scale

    def words(self, level: float, loosen: bool = False) -> str:
        """A level as text. `loosen` rounds away from the limit, so that the figure would work.

        Parameters
        ----------
        level : float
            A level of the limit, in the condition's `unit`.
        loosen : bool, default False
            Whether to round towards a looser limit.

        Returns
        -------
        str
            Such as "1.5%".
        """
        step = {"share": 1e-5, "money": 0.01, "count": 1, "years": 1e-3, "rate": 1e-6}[self.unit]
        steps = self.sign * math.ceil(self.sign * level / step - 1e-6) if loosen else level / step
        if self.unit == "share":
            return f"{round(steps) / 1000:g}%"
        if self.unit == "rate":
            return f"{round(steps) / 100:g}bp"
        figure = f"{steps * step:,.2f}".removesuffix(".00")
        if self.unit == "years":
            figure = f"{round(steps) / 1000:,.3f}".removesuffix("0").removesuffix(".00")
        return figure + (" year" if figure == "1" else " years") * (self.unit == "years")

    def asks(self, level: float) -> str:
        """What it asks for at `level`, in words.

        Parameters
        ----------
        level : float
            A level of the limit, in the condition's `unit`.

        Returns
        -------
        str
            Such as "asks for 1% or less".
        """
        return f"asks for {self.words(level)} or {'less' if self.side == 'max' else 'more'}"

    def furthest(self, accounts: Accounts) -> str:
        """Which group or tenor has the `value`, where the limit is on several.

        Parameters
        ----------
        accounts : Accounts
            Those of a plan that has been solved.

        Returns
        -------
        str
            Such as "Banking, below the index". It may be empty.
        """
        return ""

    @abstractmethod
    def value(self, accounts: Accounts) -> float:
        """Where the numbers in `accounts` stand, in the units of `level`.

        Parameters
        ----------
        accounts : Accounts
            Those of a plan that has been solved.

        Returns
        -------
        float
            In the condition's `unit`.
        """

    @abstractmethod
    def breach(self, accounts: Accounts, level: float) -> float:
        """How far the numbers in `accounts` are beyond `level`, in the solver's units.

        Parameters
        ----------
        accounts : Accounts
            Those of a plan that has been solved.
        level : float
            A level of the limit, in the condition's `unit`.

        Returns
        -------
        float
            In the solver's units. It is zero or less if the condition holds.
        """


@dataclass(frozen=True, eq=False, kw_only=True)
class RiskCondition(Condition):
    """A statistic over all the nodes of a date is within `level`.

    A measure is of a loss. So with `side="min"`, give the measure of the quantity with its sign
    changed.

    Parameters
    ----------
    type : str
        The limit's `type`.
    name : str
        What results and errors call it.
    stages : tuple of int
        The stages at which it applies. 0 is the valuation date.
    level : float
        The limit, in `unit`.
    side : {"max", "min"}, default "max"
        Whether `level` is the most or the least.
    unit : {"share", "money", "count", "years", "rate"}, default "share"
        How `level` is shown. A share is in per cent, and a rate in basis points.
    scale : float, default 1
        What `level` is divided by. For money, give `setting.initial_wealth`.
    years : float, optional
        If `level` is a yearly return, the years over which it compounds.
    measure : Measure
        The statistic, whose stage is the one in `stages`.
    against : str, default ""
        For a CVaR, its benchmark in words.

    Examples
    --------
    >>> loss = alm.Measure("cvar", lambda accounts, n: 1 - accounts.wealth(n), 1, 0.95)
    >>> risk = alm.RiskCondition(type="loss", name="loss", stages=(1,), level=0.02, measure=loss)
    >>> risk.words(risk.level)
    '2%'
    """

    measure: Measure
    against: str = ""
    """The benchmark, in words."""

    def value(self, accounts: Accounts) -> float:
        return self.level_of(self.measure.value(accounts))

    def breach(self, accounts: Accounts, level: float) -> float:
        return self.measure.value(accounts) - self.bound(level)


@dataclass(frozen=True, eq=False, kw_only=True)
class NodeCondition(Condition):
    """At every node of some stages, each amount is within `level` times its base.

    Parameters
    ----------
    type : str
        The limit's `type`.
    name : str
        What results and errors call it.
    stages : tuple of int
        The stages at which it applies. 0 is the valuation date.
    level : float
        The limit, in `unit`.
    side : {"max", "min"}, default "max"
        Whether `level` is the most or the least.
    unit : {"share", "money", "count", "years", "rate"}, default "share"
        How `level` is shown. A share is in per cent, and a rate in basis points.
    scale : float, default 1
        What `level` is divided by. For money, give `setting.initial_wealth`.
    years : float, optional
        If `level` is a yearly return, the years over which it compounds.
    terms : callable
        From `Accounts` and a stage to the amounts and their bases, which have the same length.
    groups : callable, optional
        For a limit on what is held: from `Accounts`, a stage and a position among those amounts,
        to what that one is of, such as a sector's name.
    notes : tuple of str, default ()
        What a result should say about how the limit was measured.
    against_index : {"", "active", "either"}, default ""
        For reports: whether the ratio is the fund's own, is less the index's, or is the size of
        that difference on either side.

    Examples
    --------
    >>> def terms(accounts, stage):
    ...     return accounts.cash(stage), accounts.invested(stage)
    >>> where = {"stages": (0,), "level": 0.05, "side": "min"}
    >>> alm.NodeCondition(type="cash", name="cash held", terms=terms, **where).bound(0.05)
    -0.05
    """

    terms: Callable[[Accounts, int], tuple[Amounts, Amounts]]
    groups: Callable[[Accounts, int, int], str] | None = None
    notes: tuple[str, ...] = ()
    against_index: Literal["", "active", "either"] = ""

    def value(self, accounts: Accounts) -> float:
        pairs = [self.terms(accounts, stage) for stage in self.stages]
        ratios = np.concatenate([amount[base > 1e-9] / base[base > 1e-9] for amount, base in pairs])
        return self.level_of(float((self.sign * ratios).max())) if len(ratios) else self.level

    def breach(self, accounts: Accounts, level: float) -> float:
        pairs = [self.terms(accounts, stage) for stage in self.stages]
        over = [self.sign * amount - self.bound(level) * base for amount, base in pairs]
        return float(np.concatenate(over).max(initial=-np.inf))

    def furthest(self, accounts: Accounts) -> str:
        if self.groups is None:
            return ""
        worst = []
        for stage in self.stages:
            amount, base = self.terms(accounts, stage)
            if len(rows := np.flatnonzero(base > 1e-9)):
                # Rounded, so that among groups that are all at the limit the first is named.
                ratios = (self.sign * amount[rows] / base[rows]).round(6)
                worst.append((-ratios.max(), stage, int(rows[ratios.argmax()])))
        if not worst:
            return ""
        _, stage, row = min(worst)
        name = self.groups(accounts, stage, row)
        return name + f", at {accounts.setting.tree.label(stage)}" * bool(name and stage)


def drift_notes(limit: Any, setting: Setting) -> tuple[str, ...]:
    """For a limit on what is held, in a plan that passes dates without trading."""
    if limit.at is not None or len(setting.trading_stages) == setting.tree.last:
        return ()
    return (
        "Without recourse, limits on what is held apply at the valuation date alone. After it the "
        "bonds age and their prices and ratings move, so the fund may drift beyond them.",
    )


def notes_of(conditions: Sequence[Condition]) -> list[str]:
    """What they have to say of how they are measured, once each."""
    on_nodes = (each for each in conditions if isinstance(each, NodeCondition))
    return [*dict.fromkeys(note for each in on_nodes for note in each.notes)]


def at_its_date(
    limit: Limit, setting: Setting, measure: Measure, level: float, prefix: str = "", **terms: Any
) -> Condition:
    """A limit's condition on one `measure`, named for the limit and the date."""
    name, stages = f"{prefix}{limit.type} at {setting.tree.label(measure.stage)}", (measure.stage,)
    return RiskCondition(
        type=limit.type, name=name, stages=stages, level=level, measure=measure, **terms
    )


def where_traded(
    limit: Any, setting: Setting, level: float, name: str = "", **terms: Any
) -> Condition:
    """A limit's condition on each node that trades at the dates in its `at`."""
    stages = trading_stages_at(setting, limit.at, name := name or limit.type)
    return NodeCondition(type=limit.type, name=name, stages=stages, level=level, **terms)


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
