"""Limits that look through positions to their bonds: on durations, yields, groups and an index."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from models.limits.characteristics import DTS, Duration, KeyRateDuration, SpreadDuration, Yield
from models.limits.conditions import Condition, Limit, NodeCondition
from models.limits.restrictions import Exclude
from models.limits.trading import Weight
from models.programme.accounts import Accounts
from models.programme.affine import Amounts, totals
from models.programme.fund import Fund, Position, Setting
from models.rebalancing.accounts import PositionAccounts
from models.rebalancing.constituents import Constituents
from models.rebalancing.period import AgencySetting
from models.rebalancing.trading import still_tree
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError
from scenario_trees.words import WARNING, counted, listed

_ON_BONDS = Duration, KeyRateDuration, SpreadDuration, DTS, Yield, Exclude


def conditions_on(limit: Limit, period: AgencySetting) -> list[Condition]:
    """A rule sees the positions, unless it needs something that only their bonds have."""
    if (bonds := period.first.constituents) is None:
        return limit.conditions(period)
    plain = isinstance(limit, Weight) and limit.active is None
    if isinstance(limit, Weight):
        on_bonds = not plain or not _positions_share(limit.by, period)
    else:
        on_bonds = isinstance(limit, _ON_BONDS)
    if not on_bonds:
        return limit.conditions(period)
    if BondSetting not in period.kept:
        period.kept[BondSetting] = BondSetting(period, bonds)
    setting = period.kept[BondSetting]
    notes = _dragged(limit, setting, period) if isinstance(limit, Exclude) else ()
    return [_through(each, setting, not plain, notes) for each in limit.conditions(setting)]


class BondSetting(Setting):
    """Its assets are the bonds and swaps, each with a unit that is worth 1."""

    def __init__(self, period: AgencySetting, bonds: Constituents) -> None:
        table, wealth, count = period.first, period.initial_wealth, len(bonds.assets)
        self.columns, self.own_cash = table.line_columns, bonds.cash / wealth
        self.values, self.sizes = (
            table.line_par * table.line_prices / wealth,
            table.line_sizes / wealth,
        )
        self.current = period.current[self.columns]
        index = bonds.index if isinstance(bonds.index, Mapping) else {}
        fund = Fund(cash=wealth, index=index, labels=bonds.labels)
        super().__init__(still_tree(bonds.assets, table.years), fund, exposures=bonds.exposures)
        held = np.pad(self.current * self.sizes, (0, count - len(self.columns)))
        self.opening = Position(held[None], np.zeros(1))
        self._as_it_stands = None
        if not isinstance(bonds.index, Mapping):
            if not (worth := table.value + bonds.cash) > 0:
                raise InputError("With its cash the fund is worth nothing, so it is no index.")
            self._as_it_stands = held[None] * wealth / worth

    def check_index(self, rule: str) -> None:
        if self._as_it_stands is None and not self.fund.index:
            raise InputError(
                f"{rule} needs an index. Give `index`, or in a study [index]; or set "
                'index = "current" to measure against the fund as it stands.'
            )

    def index_weights(self, stage: int) -> Floats:
        """The fund as it stands has its cash, its short positions and its swaps' notional."""
        return super().index_weights(stage) if self._as_it_stands is None else self._as_it_stands


class _BondAccounts(Accounts):
    """`with_cash` counts the fund's cash, as the trades leave it, in what is invested."""

    setting: BondSetting
    reason = PositionAccounts.reason

    def __init__(self, positions: PositionAccounts, setting: BondSetting, with_cash: bool) -> None:
        self.setting, self._positions, self._with_cash = setting, positions, with_cash
        self._weights = positions.weights[setting.columns]

    def wealth(self, stage: int) -> Amounts:
        return self._positions.wealth(stage)

    def holdings(self, stage: int) -> Amounts:
        return self._by_asset(self._weights, self.setting.values)

    def notional(self, stage: int) -> Amounts:
        swaps = self.setting.tree.by_notional[: len(self.setting.sizes)]
        return self._by_asset(self._weights, self.setting.sizes * swaps)

    def net_purchases(self, stage: int) -> Amounts:
        return self._by_asset(self._weights - self.setting.current, self.setting.sizes)

    def invested(self, stage: int) -> Amounts:
        own = self._positions
        if not self._with_cash:
            return own.invested(stage)
        # Taken apart so that what cancels does so exactly, and the rows stay sparse.
        swaps = own.value_after() - own.invested(stage)
        return (1 + self.setting.own_cash) - own.costs() - swaps

    def _by_asset(self, weights: Amounts, sizes: Floats) -> Amounts:
        return totals(weights, np.arange(len(sizes)), sizes, len(self.setting.tree.assets))


def _positions_share(by: str, period: AgencySetting) -> bool:
    """Whether each position is in one group. Without `active`, an "asset" is a position."""
    bonds = [each for each in period.tree.assets if not each.by_notional]
    labelled = by in ("issuer", "rating", "sector") and all(getattr(each, by) for each in bonds)
    return labelled or by in ("asset", "cash")


def _dragged(limit: Exclude, setting: BondSetting, period: AgencySetting) -> tuple[str, ...]:
    """A position's bonds are scaled together, so what excludes one of them binds them all."""
    named, held = limit.excluded(setting)[0, : len(setting.columns)], setting.current > 0
    of = period.first.map.of[setting.columns]
    if not len(split := np.intersect1d(of[named & held], of[~named & held])):
        return ()
    return (
        f"{WARNING} `exclude` names only some bonds of {counted(len(split), 'position')}, but a "
        f'position\'s bonds are scaled together, so it binds the others too. Use by = "bond" to '
        f"keep them apart: {listed((period.first.map.names[at] for at in split), 6, '; ')}.",
    )


def _through(
    condition: Condition, setting: BondSetting, with_cash: bool, notes: tuple[str, ...]
) -> Condition:
    assert isinstance(condition, NodeCondition)

    def seeing_bonds(method: Any) -> Any:
        return lambda own, *rest: method(_BondAccounts(own, setting, with_cash), *rest)

    def named(own: Accounts, stage: int, row: int) -> str:
        words: str = seeing_bonds(condition.groups)(own, stage, row)
        return words if setting.fund.index else words.replace("the index", "the fund as it stands")

    groups = named if condition.groups else None
    terms = seeing_bonds(condition.terms)
    return replace(condition, terms=terms, groups=groups, notes=(*condition.notes, *notes))
