"""The sizes in which bonds are dealt: a least position, a least trade and lots, all in par.

A trade is a whole number of lots and at least `min_trade`, but a whole position may always be
closed. A position that is traded ends at nothing, or at `min_position` or more. One that is left
alone may stay as it is. A short position keeps the same rules, by its size.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from models.programme.named import by_name
from scenario_trees.arrays import Flags, Floats
from scenario_trees.errors import InputError, check_choice, check_number

Par = float | Mapping[str, float]
"""An amount of par: one for all, or keyed by asset name and "other"."""

KEYS = ("min_position", "min_trade", "lot")
_ROUNDING = 1e-12
"""The share of a position by which arithmetic may miss an amount of par."""


@dataclass(frozen=True, eq=False)
class Dealing:
    """Par by asset, where 0 is no rule. It is false if no asset has one.

    The methods take arrays of par whose last axis is the assets.
    """

    min_position: Floats
    min_trade: Floats
    lot: Floats

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        min_position: Par = 0.0,
        min_trade: Par = 0.0,
        lot: Par = 0.0,
        swaps: Flags | None = None,
    ) -> Dealing:
        """`swaps` marks the assets that are held by notional. They have no par, so no rules."""
        swaps = np.zeros(len(names), dtype=bool) if swaps is None else swaps
        given = zip(KEYS, (min_position, min_trade, lot), strict=True)
        return cls(*(_by_asset(key, par, names, swaps) for key, par in given))

    def __bool__(self) -> bool:
        return bool(self.ruled.any())

    @property
    def ruled(self) -> Flags:
        """The assets that have any rule."""
        return (self.min_position > 0) | (self.min_trade > 0) | (self.lot > 0)

    @property
    def keys(self) -> list[str]:
        """The names of the rules that some asset has."""
        return [key for key in KEYS if getattr(self, key).any()]

    def least_purchase(self, held: Floats) -> Floats:
        """The least par that may be added to a long position of `held`, which may be zero."""
        return self._lots_above(np.maximum(self.min_trade, self.min_position - held))

    def part_sales(self, held: Floats) -> tuple[Floats, Floats]:
        """The least and the most par that may be taken off a position that stays open.

        Where the least is above the most, the position can only be kept or closed.
        """
        return self._lots_above(self.min_trade + 0 * held), self.lots_below(
            np.abs(held) - self.min_position
        )

    def lots_below(self, par: Floats) -> Floats:
        """The most par in whole lots that is within `par`."""
        lots = np.floor(par / np.where(self.lot > 0, self.lot, 1) * (1 + _ROUNDING))
        return np.where(self.lot > 0, lots * self.lot, par)

    def exact(self, before: Floats, trade: Floats, within: Floats) -> Floats:
        """`trade`, with whatever is `within` that much par of a dealt size put exactly on it.

        A solver's lots are whole, and its least sizes are met, only to its tolerance.
        """
        sizes = [
            np.sign(trade) * self.min_trade,
            np.sign(before + trade) * self.min_position - before,
        ]
        for size in sizes:
            trade = np.where((np.abs(trade - size) <= within) & (size != 0), size, trade)
        whole = np.rint(trade / np.where(self.lot > 0, self.lot, 1)) * self.lot
        return np.where((np.abs(trade - whole) <= within) & self.ruled, whole, trade) + 0.0

    def breaches(self, before_par: Floats, after_par: Floats) -> dict[str, float]:
        """For each rule that the trades break, the most par by which one does."""
        trade, left = np.abs(after_par - before_par), np.abs(after_par)
        slack = _ROUNDING * np.maximum(np.abs(before_par), left)
        bound = (trade > slack) & (left > slack)
        whole = np.rint(trade / np.where(self.lot > 0, self.lot, 1)) * self.lot
        off_lot = np.where(self.lot > 0, np.abs(trade - whole), 0)
        missed = zip(KEYS, (self.min_position - left, self.min_trade - trade, off_lot), strict=True)
        return {
            key: float(par[broken].max())
            for key, par in missed
            if (broken := bound & (par > slack)).any()
        }

    def _lots_above(self, par: Floats) -> Floats:
        """At least `par`, and at least one lot, in whole lots."""
        lots = np.ceil(par / np.where(self.lot > 0, self.lot, 1) * (1 - _ROUNDING)).clip(1)
        return np.where(self.lot > 0, lots * self.lot, par.clip(0))


def scaled(par: Par, share: float) -> Par:
    """Every amount in `par`, times `share`."""
    if isinstance(par, int | float) or not hasattr(par, "items"):
        return float(par) * share  # type: ignore[arg-type]
    return {name: amount * share for name, amount in par.items()}


def _by_asset(key: str, par: Par, names: Sequence[str], swaps: Flags) -> Floats:
    hint = "It is an amount of par."
    if not hasattr(par, "items"):
        check_number(key, par, 0, hint=hint)
        return np.where(swaps, 0.0, np.full(len(names), par, dtype=float))
    given, place = by_name(key, par), {name: number for number, name in enumerate(names)}
    found = np.where(swaps, 0.0, float(given.get("other", 0)))
    for name, amount in given.items():
        check_number(key if list(given) == ["other"] else f"{key} ({name})", amount, 0, hint=hint)
        if name in place and swaps[place[name]]:
            raise InputError(f'{key} is in par, and "{name}" is held by notional. Leave it out.')
        if name in place:
            found[place[name]] = amount
        elif name != "other":
            check_choice(key, name, [*names, "other"])
    return found
