"""Limits on what is held and traded. Each applies wherever the plan trades, unless it has `at`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from models.limits.conditions import Condition, Dates, Limit, as_list, drift_notes, where_traded
from models.limits.groups import BLANK, CASH, Grouping, built_in, check_grouping
from models.limits.ranges import Active, Range, Ratios
from models.programme.accounts import Accounts
from models.programme.affine import Amounts, totals
from models.programme.fund import Setting
from scenario_trees.analytics.bands import NO_SECTOR
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_count, check_rate
from scenario_trees.words import counted, listed


@dataclass(frozen=True, kw_only=True)
class Weight(Limit):
    """Each group's share of the fund after trading is within bounds, or near the index's.

    A single issuer's rating is the one it has at the node, and a bond's maturity band is the one
    that it has aged into. A `min` lapses where nothing in the group can be bought. A short position
    counts against its group. Swaps are in no group, and their value is not in the total.

    Parameters
    ----------
    by : str, default "asset"
        What the groups are: "asset", "issuer", "rating", "grade" (a rating's letters), "sector",
        "maturity", "cash", or the heading of a column in `labels`.
    of : str or list of str, optional
        One group, or several to be added together, or "cash". A letter grade takes in its notches.
        By default each group has the limit.
    max, min : float, optional
        Shares of holdings plus cash, from 0 to 1.
    at : date, tenor or years, or a list of them, optional
        The dates at which it applies. By default, every date that trades.
    active : float, pair or mapping, optional
        The most that the share may be either side of the index's. Or a pair from below it to
        above, such as [-0.02, 0.01]. Or a mapping with "min", "max" or both, for the fund's share
        less the index's. One of `max`, `min` and `active` is needed.
    bands : list of float, optional
        With `by="maturity"`, the years at which bands meet. By default 1, 3, 5, 7, 10 and 20,
        which make "0-1y", "1-3y" and so on to "20y+", and "Perpetual".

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
    active: Active = None
    bands: Sequence[float] | None = None

    type = "weight"

    def __post_init__(self) -> None:
        self._range.check(partial(check_rate, low=0), partial(check_rate, low=-1))
        check_grouping(self.by, self.of, self.bands)
        if built_in(self.by) == CASH and self.of is not None and as_list(self.of) != [CASH]:
            raise InputError('A weight by "cash" takes no `of`.')

    def conditions(self, setting: Setting) -> list[Condition]:
        grouping = Grouping.of(setting, self.by, self.bands)
        if self.max is not None or self.min is not None:
            grouping.check_every_asset()
        grouping.places([name for name in self.chosen if name != CASH], 0, self._of)
        notes = [*drift_notes(self, setting)] * (self.active is not None)
        if blank := grouping.unlabelled():
            group = NO_SECTOR if grouping.kind else BLANK
            notes.append(
                f'In weights by "{self.by}", the group "{group}" has '
                f"{counted(len(blank), 'asset')}: {listed(blank)}."
            )
        return self._range.conditions(self, setting, self._ratios, notes=tuple(notes))

    @property
    def name(self) -> str:
        """What results and errors call the limit."""
        each = "maturity band" if built_in(self.by) == "maturity" else self.by
        return f"weight of {' + '.join(self.chosen) or f'each {each}'}"

    @property
    def chosen(self) -> list[str]:
        """The names in `of`, as a list. It is empty if each group has the limit."""
        if built_in(self.by) == CASH:
            return [CASH]
        return [] if self.of is None else as_list(self.of)

    @property
    def _range(self) -> Range:
        return Range(self.type, self.min, self.max, self.active)

    @property
    def _of(self) -> str:
        return f"weight by {self.by}, of"

    def _ratios(self, accounts: Accounts, stage: int) -> Ratios:
        setting, tree = accounts.setting, accounts.setting.tree
        grouping = Grouping.of(setting, self.by, self.bands)
        names, group = grouping.at(stage)
        live, nodes = (tree.stages[stage].price > 0) & ~tree.by_notional, len(group)
        with_cash = CASH in self.chosen and (grouping.kind == CASH or CASH not in names)
        if self.chosen:
            wanted = [name for name in self.chosen if not (with_cash and name == CASH)]
            live = live & np.isin(group, grouping.places(wanted, stage, self._of))
            names, group = [""], np.zeros_like(group)
        cell = np.where(live, np.arange(nodes)[:, None] * len(names) + group, -1).ravel()
        cells = np.arange(nodes) if with_cash else np.unique(cell[cell >= 0])
        row = np.where(cell >= 0, np.searchsorted(cells, cell), -1)
        amount = totals(accounts.holdings(stage), row, groups=len(cells))
        amount = amount + accounts.cash(stage) if with_cash else amount

        def index() -> Floats:
            weights = setting.index_weights(stage)
            found: Floats = totals(weights.ravel(), row, groups=len(cells))
            return found + ~weights.any(axis=1) if with_cash else found

        node, own = np.divmod(cells, len(names))
        return Ratios(amount, accounts.invested(stage)[node], index, own, names)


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
