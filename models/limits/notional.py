"""The limit that lets swaps be traded, by bounding their notional."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from models.limits.conditions import (
    Condition,
    Dates,
    Limit,
    as_list,
    trading_stages_at,
    where_traded,
)
from models.programme.accounts import Accounts
from models.programme.affine import Amounts
from models.programme.fund import Setting
from models.programme.signed import NotionalBounds
from scenario_trees.errors import InputError, check_choice, check_number
from scenario_trees.generation.tree import Tree

_MOST_LEVERAGE = 1000
"""Notional over initial wealth. Beyond it a solver's tolerances no longer hold the balances."""


@dataclass(frozen=True, kw_only=True)
class Notional(Limit):
    """Swaps may be traded, and each one's notional is from `min` to `max` after trading.

    Without this limit a swap is held as it is. A swap costs little or nothing to enter, so an
    optimiser would take any amount of it, and both bounds are needed. A pension study does not
    take it.

    Parameters
    ----------
    min, max : float
        Money. Positive notional receives the fixed rate, or inflation, and negative pays it.
    of : str or list of str, optional
        The swaps, by id. Each has the bounds by itself. By default, every swap.
    at : date, tenor or years, or a list of them, optional
        The dates at which they may be traded. By default, every date that trades.

    Raises
    ------
    InputError
        If a bound is not a finite number, or `min` is above `max`.

    Examples
    --------
    >>> bond = alm.Bond("gilt", "GOV", 0.04, "2036-06-30", frequency=1, day_count="ACT/365")
    >>> swap, market = alm.Swap("swap", 0.04, "2036-06-30"), alm.Market("2026-06-30", 0.04)
    >>> tree = alm.build_tree([bond, swap], market, dates=["3m"], branches=[40])
    >>> limits = [alm.Notional(min=-150, max=0), alm.Weight(of="gilt", min=1)]
    >>> goal = alm.MinCVaR(target_return=0.04)
    >>> plan = alm.optimise(tree, goal, limits, holdings={"gilt": 100}, validate=False)
    >>> round(plan.notional["swap"], -1)
    -100.0
    """

    min: float
    max: float
    of: str | Sequence[str] | None = None
    at: Dates = None

    type = "notional"

    def __post_init__(self) -> None:
        for side in ("min", "max"):
            check_number(f"A notional limit's `{side}`", getattr(self, side))
        if self.min > self.max:
            raise InputError(f"A notional's `min`, {self.min:g}, is above its `max`, {self.max:g}.")
        names = [""] if self.of is None else as_list(self.of)
        if not names or not all(isinstance(name, str) for name in names):
            raise InputError(f"`of` needs at least one name, as text, not {self.of!r}.")

    def conditions(self, setting: Setting) -> list[Condition]:
        if setting.sponsor:
            raise InputError(
                "A pension policy cannot trade swaps. A scheme keeps those that it has until they "
                "mature. Remove the limit on notional."
            )
        swaps_named(setting.tree, self.of)
        if (size := max(-self.min, self.max)) > _MOST_LEVERAGE * setting.initial_wealth:
            raise InputError(
                f"A notional of {size:,.0f} is over {_MOST_LEVERAGE:,} times initial wealth, so it "
                "bounds nothing. Give the most that the fund would really hold."
            )
        name = f"notional of {'each swap' if self.of is None else ', '.join(as_list(self.of))}"
        money: dict[str, Any] = {"unit": "money", "scale": setting.initial_wealth}
        return [
            where_traded(self, setting, level, name, side=side, terms=self._terms, **money)
            for side, level in (("max", self.max), ("min", self.min))
        ]

    def _terms(self, accounts: Accounts, stage: int) -> tuple[Amounts, Amounts]:
        tree = accounts.setting.tree
        chosen = np.isin(np.arange(len(tree.assets)), swaps_named(tree, self.of))
        cells = np.flatnonzero(chosen & (tree.sizes(stage) > 0))
        return accounts.notional(stage)[cells], np.ones(len(cells))


def notional_bounds(setting: Setting, limits: Sequence[Limit]) -> NotionalBounds:
    """Where `limits` let swaps be traded. If two name one swap and date, this is the wider."""
    found: dict[tuple[int, int], tuple[float, float]] = {}
    for limit in (each for each in limits if isinstance(each, Notional)):
        stages = trading_stages_at(setting, limit.at, limit.type)
        for key in product(stages, swaps_named(setting.tree, limit.of)):
            low, high = found.get(key, (limit.min, limit.max))
            found[key] = min(low, limit.min), max(high, limit.max)
    return found


def swaps_named(tree: Tree, of: str | Sequence[str] | None) -> list[int]:
    """Their positions among the assets. None is every swap."""
    swaps = {each.name: place for place, each in enumerate(tree.assets) if each.by_notional}
    if not swaps:
        raise InputError("A limit on notional is for swaps, and there are none here.")
    for name in (names := [*swaps] if of is None else as_list(of)):
        check_choice("notional, of", name, swaps)
    return [swaps[name] for name in names]
