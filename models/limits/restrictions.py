"""What may not be held, bought or sold. Each is a share of the fund that must be nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from models.limits.conditions import Condition, Dates, Limit, as_list, drift_notes, where_traded
from models.limits.groups import CASH, Grouping, built_in, check_grouping
from models.programme.accounts import Accounts
from models.programme.affine import Amounts, totals
from models.programme.fund import Setting
from scenario_trees.arrays import Flags
from scenario_trees.errors import InputError, check_choice, check_type
from scenario_trees.words import WARNING, counted, listed


@dataclass(frozen=True, kw_only=True)
class Exclude(Limit):
    """Some assets are not held after trading or, with `keep`, are only not bought.

    A single issuer's rating is the one it has at the node, and a bond's maturity band is the one
    that it has aged into. So a plan that trades again sells what has come into the group.

    Parameters
    ----------
    of : str or list of str
        The ids, issuers or other groups. A letter grade takes in its notches.
    by : str, default "asset"
        What they are, as for `Weight`: "asset" (or "id"), "issuer", "rating", "sector",
        "maturity", or the heading of a column in `labels`.
    keep : bool, default False
        Whether what is already held may be kept, or sold in part.
    unknown : {"error", "ignore"}, default "error"
        What to do about a name that no asset has. A firm's restricted list has many.
    bands : list of float, optional
        With `by="maturity"`, as for `Weight`.
    at : date, tenor or years, or a list of them, optional
        The dates at which it applies. By default, every date that trades.

    Raises
    ------
    InputError
        If a parameter is of the wrong kind.

    Examples
    --------
    >>> bonds = [alm.Bond(name, "GOV", 0.04, "2028-06-30") for name in ("north", "south")]
    >>> tree = alm.build_tree(bonds, alm.Market("2026-06-30", 0.04), dates=["6m"], branches=[8])
    >>> limits, held = [alm.Exclude(of="north")], {"north": 100}
    >>> plan = alm.optimise(tree, alm.MaxWealth(), limits, holdings=held, validate=False)
    >>> plan.first_stage["north"]
    0.0
    """

    of: str | Sequence[str]
    by: str = "asset"
    keep: bool = False
    unknown: str = "error"
    bands: Sequence[float] | None = None
    at: Dates = None

    type = "exclude"

    def __post_init__(self) -> None:
        check_grouping(self.by, [] if self.of is None else self.of, self.bands)
        check_type("keep", self.keep, bool, "true or false")
        check_choice("unknown", self.unknown, ("error", "ignore"))
        if built_in(self.by) == CASH:
            raise InputError('To hold no cash, use a weight limit with by = "cash" and max = 0.')

    @property
    def name(self) -> str:
        """What results and errors call the limit."""
        names = as_list(self.of)
        shown = listed(names, 3 if len("".join(names[:3])) < 30 else 1)
        return f"{'purchase' if self.keep else 'holding'} of excluded {shown}"

    def excluded(self, setting: Setting, stage: int = 0) -> Flags:
        """Which assets it names.

        Parameters
        ----------
        setting : Setting
            The fund on its tree.
        stage : int, default 0
            The date's position in the tree.

        Returns
        -------
        numpy.ndarray
            (nodes, assets). It is false for swaps, and for what has matured or defaulted.
        """
        grouping, tree = Grouping.of(setting, self.by, self.bands), setting.tree
        what = f"exclude by {self.by}, of"
        places = grouping.places(as_list(self.of), stage, what, self.unknown == "error")
        live = (tree.stages[stage].price > 0) & ~tree.by_notional
        return live & np.isin(grouping.at(stage)[1], places)

    def conditions(self, setting: Setting) -> list[Condition]:
        own = {"terms": self._terms, "notes": self._notes(setting) + drift_notes(self, setting)}
        return [where_traded(self, setting, 0.0, self.name, groups=lambda *_: "", **own)]

    def _terms(self, accounts: Accounts, stage: int) -> tuple[Amounts, Amounts]:
        setting = accounts.setting
        named = self.excluded(setting, stage)
        nodes, assets = np.nonzero(named)
        if self.keep:
            bought = accounts.net_purchases(stage)[np.flatnonzero(named)]
            return bought, accounts.wealth(stage)[nodes]
        # A short position is a holding too, and must not hide a long one.
        signs = np.where(setting.opening.units[0, assets] < 0, -1.0, 1.0)
        held = totals(accounts.holdings(stage)[np.flatnonzero(named)], nodes, signs, len(named))
        return held, accounts.invested(stage)

    def _notes(self, setting: Setting) -> tuple[str, ...]:
        grouping, names, notes = Grouping.of(setting, self.by, self.bands), as_list(self.of), []
        if self.unknown == "ignore":
            idle = [name for name, own in grouping.matches(names, 0).items() if own is None]
            words = f"`exclude` lists {counted(len(idle), 'name')} that no asset has"
            notes += [f"{words}: {listed(idle, 10, '; ')}."] * bool(idle)
        blank = set(grouping.unlabelled())
        free = zip(setting.tree.asset_names, self.excluded(setting)[0], strict=True)
        if missed := [name for name, named in free if name in blank and not named]:
            notes.append(
                f"{WARNING} `exclude` cannot screen {counted(len(missed), 'asset')} with no "
                f'"{self.by}", so they may be held: {listed(missed)}.'
            )
        return tuple(notes)


@dataclass(frozen=True, kw_only=True)
class _OneWay(Limit):
    at: Dates = None

    _sign: ClassVar[int]
    """1 if it forbids purchases, and -1 if sales."""

    def conditions(self, setting: Setting) -> list[Condition]:
        def terms(accounts: Accounts, stage: int) -> tuple[Amounts, Amounts]:
            nodes, assets = accounts.setting.tree.stages[stage].price.shape
            node = np.repeat(np.arange(nodes), assets)
            net = totals(accounts.net_purchases(stage), node, self._sign, nodes)
            return (accounts.traded(stage) + net) * 0.5, accounts.wealth(stage)

        name = f"{'purchases' if self._sign > 0 else 'sales'} ({self.type})"
        return [where_traded(self, setting, 0.0, name, terms=terms)]


@dataclass(frozen=True, kw_only=True)
class BuysOnly(_OneWay):
    """Nothing is sold, as when an inflow is invested. Its value is sales as a share of wealth.

    Buying back a short position is a purchase. Lowering a swap's notional is a sale.

    Parameters
    ----------
    at : date, tenor or years, or a list of them, optional
        The dates at which it applies. By default, every date that trades.

    Examples
    --------
    >>> bonds = [alm.Bond("gilt", "GOV", 0.04, "2036-06-30")]
    >>> tree = alm.build_tree(bonds, alm.Market("2026-06-30", 0.04), dates=["1y"], branches=[8])
    >>> goal, held = alm.MinCVaR(target_return=0.0), {"gilt": 100}
    >>> plan = alm.optimise(tree, goal, [alm.BuysOnly()], holdings=held, validate=False)
    >>> len(plan.trades)
    0
    """

    type = "buys-only"
    _sign = -1


@dataclass(frozen=True, kw_only=True)
class SalesOnly(_OneWay):
    """Nothing is bought, as when an outflow is met. Its value is purchases as a share of wealth.

    Buying back a short position is a purchase. Lowering a swap's notional is a sale.

    Parameters
    ----------
    at : date, tenor or years, or a list of them, optional
        The dates at which it applies. By default, every date that trades.

    Examples
    --------
    >>> bonds = [alm.Bond("gilt", "GOV", 0.04, "2036-06-30")]
    >>> tree = alm.build_tree(bonds, alm.Market("2026-06-30", 0.04), dates=["1y"], branches=[8])
    >>> plan = alm.optimise(tree, alm.MaxWealth(), [alm.SalesOnly()], cash=100, validate=False)
    >>> plan.first_stage["cash"]
    100.0
    """

    type = "sales-only"
    _sign = 1
