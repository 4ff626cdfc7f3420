"""Limits on what is held and traded. Each applies wherever the plan trades, unless it has `at`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.limits.conditions import Condition, Dates, Limit, as_list, where_traded
from models.programme.accounts import Accounts
from models.programme.affine import Amounts, totals
from models.programme.fund import Setting
from scenario_trees.arrays import Ints
from scenario_trees.credit.names import issuer_called
from scenario_trees.errors import InputError, check_choice, check_count, check_rate
from scenario_trees.generation.tree import Tree
from scenario_trees.market.ratings import letter_grade, notch

CASH = "cash"


@dataclass(frozen=True, kw_only=True)
class Weight(Limit):
    """Each asset, issuer, rating or sector is from `min` to `max` of the fund after trading.

    A single issuer's rating is the one it has at the node. A `min` lapses where nothing in the
    group can be bought. A short position counts against its group. Swaps are in no group, and
    their value is not in the total.

    Parameters
    ----------
    by : {"asset", "issuer", "rating", "sector", "cash"}, default "asset"
        What the groups are.
    of : str or list of str, optional
        One group, or several to be added together, or "cash". A letter grade takes in its notches.
        By default each group has the limit.
    max, min : float, optional
        Shares of holdings plus cash, from 0 to 1. At least one is needed.
    at : date, tenor or years, or a list of them, optional
        The dates at which it applies. By default, every date that trades.

    Raises
    ------
    InputError
        If a parameter is out of range, or `min` is above `max`.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"risky": [-20.0, -20.0, -20.0, 40.0], "safe": [0.0] * 4})
    >>> losses = alm.read_losses(table, values={"risky": 100.0, "safe": 100.0})
    >>> limit = alm.Weight(max=0.6)
    >>> result = alm.rebalance(losses, alm.MaxWealth(), [limit])
    >>> round(result.weights["risky"], 6)
    1.2
    """

    by: str = "asset"
    of: str | Sequence[str] | None = None
    max: float | None = None
    min: float | None = None
    at: Dates = None

    type = "weight"

    def __post_init__(self) -> None:
        check_choice("by", self.by, ("asset", "issuer", "rating", "sector", CASH))
        if self.max is None and self.min is None:
            raise InputError("A weight limit needs `max`, `min` or both.")
        for side, level in self._sides():
            check_rate(side, level, 0, 1)
        if self.max is not None and self.min is not None and self.min > self.max:
            raise InputError(f"A weight's `min`, {self.min:g}, is above its `max`, {self.max:g}.")
        if self.of is None:
            return
        names = as_list(self.of)
        if not names or not all(isinstance(name, str) for name in names):
            raise InputError(f"`of` needs at least one name, as text, not {self.of!r}.")
        if self.by == CASH and names != [CASH]:
            raise InputError('A weight by "cash" takes no `of`.')

    def conditions(self, setting: Setting) -> list[Condition]:
        return [
            where_traded(self, setting, level, self.name, side=side, terms=self._terms)
            for side, level in self._sides()
        ]

    def _sides(self) -> list[tuple[Any, float]]:
        sides = (("max", self.max), ("min", self.min))
        return [(side, level) for side, level in sides if level is not None]

    @property
    def name(self) -> str:
        """What results and errors call the limit."""
        return f"weight of {' + '.join(self.chosen) or f'each {self.by}'}"

    @property
    def chosen(self) -> list[str]:
        """The names in `of`, as a list. It is empty if each group has the limit."""
        if self.by == CASH:
            return [CASH]
        return [] if self.of is None else as_list(self.of)

    def _terms(self, accounts: Accounts, stage: int) -> tuple[Amounts, Amounts]:
        tree = accounts.setting.tree
        names, group = self._groups(tree, stage)
        live, nodes = (tree.stages[stage].price > 0) & ~tree.by_notional, len(group)
        with_cash = CASH in self.chosen and (self.by == CASH or CASH not in names)
        if self.chosen:
            wanted = [name for name in self.chosen if not (with_cash and name == CASH)]
            if self.by == "issuer":
                wanted = [n if n in names else issuer_called(n, tree.assets) for n in wanted]
            found = [each for name in wanted for each in self._matches(name, names)]
            if self.by != "rating" and tree.by_notional.any():
                for place in set(found) - set(group[0, ~tree.by_notional].tolist()):
                    raise InputError(
                        f'"{names[place]}" names only swaps, which have no weight. Limit their '
                        "notional."
                    )
            live = live & np.isin(group, found)
            group = np.zeros_like(group)
        cell = np.where(live, np.arange(nodes)[:, None] * len(names) + group, -1).ravel()
        cells = np.arange(nodes) * len(names) if with_cash else np.unique(cell[cell >= 0])
        row = np.where(cell >= 0, np.searchsorted(cells, cell), -1)
        amount = totals(accounts.holdings(stage), row, groups=len(cells))
        amount = amount + accounts.cash(stage) if with_cash else amount
        return amount, accounts.invested(stage)[cells // len(names)]

    def _groups(self, tree: Tree, stage: int) -> tuple[list[str], Ints]:
        """The groups' names, and each asset's group at each node."""
        labels = [
            getattr(a, "name" if self.by in ("asset", CASH) else self.by) for a in tree.assets
        ]
        for asset, label in zip(tree.assets, labels, strict=True):
            if not label and not asset.by_notional:
                raise InputError(
                    f'Weights by {self.by} need one for every asset, and "{asset.name}" has none.'
                )
        if self.by == "rating":
            return tree.rating_codes(stage)
        names, group = np.unique(labels, return_inverse=True)
        return names.tolist(), np.broadcast_to(group, tree.stages[stage].price.shape)

    def _matches(self, wanted: str, names: Sequence[str]) -> list[int]:
        """Which of `names` it stands for. A letter grade takes in its notches."""
        grade = notch(wanted) if self.by == "rating" else None
        found = [
            place
            for place, name in enumerate(names)
            if name == wanted or (grade and grade in (notch(name), letter_grade(name)))
        ]
        if not found:
            check_choice(f"weight by {self.by}, of", wanted, [*names, CASH])
        return found


@dataclass(frozen=True, kw_only=True)
class Turnover(Limit):
    """Purchases plus sales are at most `max` of wealth before trading. Investing cash counts.

    A trade in a swap counts at its notional. A pension study takes it only with `at="today"`.

    Parameters
    ----------
    max : float
        A share of wealth, from 0 to 4.
    at : date, tenor or years, or a list of them, optional
        The dates at which it applies. By default, every date that trades.

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"risky": [-20.0, -20.0, -20.0, 40.0], "safe": [0.0] * 4})
    >>> losses = alm.read_losses(table, values={"risky": 100.0, "safe": 100.0})
    >>> limit = alm.Turnover(max=0.3)
    >>> result = alm.rebalance(losses, alm.MaxWealth(), [limit])
    >>> round(result.weights["risky"], 6)
    1.3
    """

    max: float
    at: Dates = None

    type = "turnover"

    def __post_init__(self) -> None:
        check_rate("max", self.max, 0, 4)

    def conditions(self, setting: Setting) -> list[Condition]:
        def terms(accounts: Accounts, stage: int) -> tuple[Amounts, Amounts]:
            return accounts.traded(stage), accounts.wealth(stage)

        return [where_traded(self, setting, self.max, terms=terms)]


@dataclass(frozen=True, kw_only=True)
class MaxHoldings(Limit):
    """At most `max` assets are held after trading. This makes the programme a MIP.

    A short position or a swap counts as one. A pension study does not take it.

    Parameters
    ----------
    max : int
        A count of assets. Cash is not one.
    at : date, tenor or years, or a list of them, optional
        The dates at which it applies. By default, every date that trades.

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"risky": [-20.0, -20.0, -20.0, 40.0], "safe": [0.0] * 4})
    >>> losses = alm.read_losses(table, values={"risky": 100.0, "safe": 100.0})
    >>> limits = [alm.MaxHoldings(max=1), alm.MinReturn(min=0.01)]
    >>> result = alm.rebalance(losses, alm.MinDeviation(), limits)
    >>> round(result.weights["risky"], 6)
    2.0
    """

    max: int
    at: Dates = None

    type = "max-holdings"

    def __post_init__(self) -> None:
        check_count("max", self.max, 0)

    def conditions(self, setting: Setting) -> list[Condition]:
        def terms(accounts: Accounts, stage: int) -> tuple[Amounts, Amounts]:
            return accounts.count(stage), np.ones(len(accounts.setting.tree.stages[stage]))

        return [where_traded(self, setting, self.max, unit="count", terms=terms)]
