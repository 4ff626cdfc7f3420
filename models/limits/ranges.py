"""A ratio of the fund's, kept within bounds of its own or within a range round the index's."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.limits.conditions import Condition, where_traded
from models.programme.accounts import Accounts
from models.programme.affine import Amounts
from models.programme.fund import Setting
from scenario_trees.arrays import Floats, Ints
from scenario_trees.errors import InputError, check_choice

Active = float | Sequence[float] | Mapping[str, float] | None
"""The most either side of the index; a pair such as [-0.5, 0.25]; or its `min` and `max`."""

_SIDES, _PAIR = ("max", "min"), (list, tuple, np.ndarray)


@dataclass(frozen=True)
class Ratios:
    """The fund's `amount` over its `base`, by row. `index` works out the index's ratios.

    `group` gives each row's place among `names`. A limit on one figure has one name, "".
    """

    amount: Amounts
    base: Amounts
    index: Callable[[], Floats]
    group: Ints
    names: Sequence[str] = ("",)


def active_levels(active: Any) -> dict[str, Any]:
    """Those of a limit's `active`, by "max", "min" or "either"."""
    if isinstance(active, Mapping):
        for side in active or [""]:
            check_choice("A key of `active`", side, _SIDES)
        return {side: active[side] for side in _SIDES if side in active}
    if isinstance(active, _PAIR):
        if len(active) != 2:
            raise InputError("`active` must be one number, or a pair such as [-0.5, 0.25].")
        return {"max": active[1], "min": active[0]}
    return {} if active is None else {"either": active}


@dataclass(frozen=True)
class Range:
    """A limit's levels. `kind` names it in errors."""

    kind: str
    min: float | None
    max: float | None
    active: Active

    def check(self, own: Callable[[str, Any], None], active: Callable[[str, Any], None]) -> None:
        """`own` and `active` refuse a level that is out of range."""
        if self.min is None and self.max is None and self.active is None:
            raise InputError(
                f"A {self.kind} limit needs `max`, `min` or both; or `active`, against the index."
            )
        plain = {side: getattr(self, side) for side in _SIDES if getattr(self, side) is not None}
        for side, level in plain.items():
            own(side, level)
        for level in (against := active_levels(self.active)).values():
            active("active", level)
        for sides, of in ((plain, ""), (against, "active ")):
            if sides.get("min", -np.inf) > sides.get("max", np.inf) and not isinstance(
                self.active, _PAIR
            ):
                raise InputError(
                    f"A {self.kind}'s {of}`min`, {sides['min']:g}, is above its `max`, "
                    f"{sides['max']:g}."
                )
        if against.get("either", 0) < 0:
            raise InputError(
                f"`active` is the most either side of the index, so it cannot be {self.active:g}. "
                f"To stay below the index, write active = {{ max = {self.active:g} }}."
            )
        if isinstance(self.active, _PAIR) and not against["min"] <= 0 <= against["max"]:
            raise InputError(
                "A pair for `active` runs from below the index to above it, as [-0.5, 0.25] does. "
                "To stay on one side of it, write active = { min = ..., max = ... }."
            )

    def conditions(
        self,
        limit: Any,
        setting: Setting,
        ratios: Callable[[Accounts, int], Ratios],
        active_unit: str = "share",
        **terms: Any,
    ) -> list[Condition]:
        """One for each side that is given. One number for `active` makes one, on its size."""
        if self.active is not None:
            setting.check_index(f"An active limit on {limit.name}")
        found = []
        for kind, side, level in self._sides():
            rows, own = _RangeTerms(ratios, kind), {**terms, "side": side}
            if kind != "own":
                own |= {"unit": active_unit, "against_index": kind}
            name = limit.name if kind == "own" else f"active {limit.name}"
            own |= {"terms": rows.terms, "groups": rows.name}
            found.append(where_traded(limit, setting, level, name, **own))
        return found

    def _sides(self) -> Iterator[tuple[str, str, float]]:
        yield from (("own", e, getattr(self, e)) for e in _SIDES if getattr(self, e) is not None)
        for side, level in active_levels(self.active).items():
            yield ("either", "max", level) if side == "either" else ("active", side, level)


@dataclass(frozen=True)
class _RangeTerms:
    """`kind` is "own"; "active", less the index's; or "either", which then has both signs."""

    ratios: Callable[[Accounts, int], Ratios]
    kind: str

    def terms(self, accounts: Accounts, stage: int) -> tuple[Amounts, Amounts]:
        found = self.ratios(accounts, stage)
        if self.kind == "own":
            return found.amount, found.base
        active, count = found.amount - found.base * found.index(), len(found.group)
        if self.kind == "active":
            return active, found.base
        twice = np.tile(np.arange(count), 2)
        return active[twice] * np.repeat([1.0, -1.0], count), found.base[twice]

    def name(self, accounts: Accounts, stage: int, row: int) -> str:
        found = self.ratios(accounts, stage)
        below, own = divmod(row, len(found.group))
        side = f"{'below' if below else 'above'} the index" * (self.kind == "either")
        return ", ".join(filter(None, [found.names[found.group[own]], side]))
