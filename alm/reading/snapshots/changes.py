"""What changed since the date before, where that suggests a fault in a file."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from statistics import median

from alm.reading.snapshots.identity import coupon_changed
from alm.reading.snapshots.one_date import DateRead, ListedBond
from scenario_trees.errors import InputError
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.schedule import periods_until
from scenario_trees.market.ratings import letter_grade
from scenario_trees.words import WARNING, counted, listed

_FEWEST = 5
"""Of bonds, for what they do together to mean anything."""
_LARGE_MOVE, _WHOLE_FILE_MOVE = 1.5, 2.5
_NEAR_TEN = 0.04
"""In powers of ten, so about 10%."""
_AMOUNT_JUMP = 50
_MOST_VANISHED = 0.2
_SETTLING = timedelta(days=5)
_HIGH_YIELD = ("BB", "B", "CCC")


@dataclass
class Changes:
    """Of one date's bonds from those of the date before, both by their lasting ids."""

    earlier: DateRead
    read: DateRead
    before: Mapping[str, ListedBond]
    now: Mapping[str, ListedBond]
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._both = {k: (old, self.now[k]) for k, old in self.before.items() if k in self.now}

    def check(self, price_jumps: str, explained: set[str], first_maturity: date) -> list[str]:
        """`explained` have events. Bonds that mature by `first_maturity` are out of the index."""
        self._check_basis()
        self._check_vanished(explained, first_maturity)
        self._check_prices(price_jumps, explained)
        self._check_amounts()
        self._check_terms()
        if self.read.from_values:
            self._check_settlement()
        return self.notes

    def _warn(self, text: str) -> None:
        self.notes.append(f"{WARNING} {self.read.source}: {text}")

    def _check_basis(self) -> None:
        """A change of reading would pass for a return of all the accrued interest."""
        before, now = self.earlier.value_basis, self.read.value_basis
        if before and now and before != now:
            raise InputError(
                f"{self.read.source}: its market values seem to be {now}, and those of "
                f'{self.earlier.source} {before}. Set market_value = "full" if they include '
                'accrued interest, and "clean" if not.'
            )

    def _check_vanished(self, explained: set[str], first_maturity: date) -> None:
        due = {
            name: each.par * (each.price or 0.0)
            for name, each in self.before.items()
            if each.par and (each.maturity or date.max) > first_maturity and name not in explained
        }
        gone = [name for name in due if name not in self.now]
        if not gone:
            return
        what = f"{len(gone):,} of the {len(due):,} bonds of {self.earlier.source} that are still to"
        what += f" mature are not in it: {listed(gone, 3)}"
        if len(gone) > 0.9 * len(due) and len(due) >= _FEWEST:
            new = listed((name for name in self.now if name not in self.before), 3)
            raise InputError(
                f"{self.read.source}: {what}. It has {new or 'no others'}. Is it of another index, "
                'or cut short? If it has other ids, name their column: columns = { id = "..." }.'
            )
        share = sum(map(due.__getitem__, gone)) / sum(
            each.par * (each.price or 0.0) for each in self.before.values()
        )
        if share > _MOST_VANISHED and len(gone) >= _FEWEST:
            self._warn(f"it may be cut short: {what}. A rule stands in for their returns.")
        else:
            self._warn(
                f"{counted(len(gone), 'bond')} ({share:.1%} of the index) vanished early, and no "
                f"event says why: {listed(gone)}. A rule stands in for each return, and misses "
                "any loss on a downgrade. Give their prices or events, if you can."
            )

    def _check_prices(self, price_jumps: str, explained: set[str]) -> None:
        pairs = {k: (a.price, b.price) for k, (a, b) in self._both.items() if a.price and b.price}
        ratios = {name: new / old for name, (old, new) in pairs.items()}
        usual = median(ratios.values()) if len(ratios) >= _FEWEST else 1.0
        if not 1 / _WHOLE_FILE_MOVE < usual < _WHOLE_FILE_MOVE:
            raise InputError(
                f"{self.read.source}: its prices are {usual:.3g} times those of "
                f"{self.earlier.source}. Give all in one currency, per 100 of par."
            )
        if len(ratios) >= _FEWEST and sum(each == 1 for each in ratios.values()) > 0.9 * len(
            ratios
        ):
            self._warn(
                f"its prices are those of the date before: {self.earlier.source}. Is it stale?"
            )
        moved = [k for k, e in ratios.items() if not 1 / _LARGE_MOVE < e / usual < _LARGE_MOVE]
        moved = [k for k in moved if k not in explained and self.before[k].bond]
        slips = [k for k in moved if _is_power_of_ten(ratios[k]) and _is_sound(*self._both[k])]

        def shown(names: list[str]) -> str:
            return listed(f'"{k}" from {pairs[k][0]:.4g} to {pairs[k][1]:.4g}' for k in names)

        if slips and price_jumps == "error":
            raise InputError(
                f"{self.read.source}: since {self.earlier.day}, a price has moved by a power of "
                f'ten: {shown(slips)}. Correct it, or if it is right set price_jumps = "warn".'
            )
        if moved := [name for name in moved if self.now[name].bond or name in slips]:
            self._warn(f"prices moved far more than the others', with no default: {shown(moved)}.")

    def _check_amounts(self) -> None:
        ratios = {k: new.par / old.par for k, (old, new) in self._both.items() if old.par * new.par}
        if not ratios:
            return
        if not 1 / _AMOUNT_JUMP < (usual := median(ratios.values())) < _AMOUNT_JUMP:
            self._warn(
                f"its amounts are {usual:,.4g} times those of the date before, so they seem to be "
                "in another unit. The weights do not depend on that."
            )
        total = sum(each.par for each in self.now.values())
        whole = sum(each.par for each in self.before.values())
        jumped = [
            f'"{name}" from {old:.2%} to {new:.2%}'
            for name, ratio in ratios.items()
            if not 1 / _AMOUNT_JUMP < ratio / usual < _AMOUNT_JUMP
            if max(old := self.before[name].par / whole, new := self.now[name].par / total) > 0.005
        ]
        if jumped:
            self._warn(f"shares of the index's par jumped, as by a wrong unit: {listed(jumped)}.")

    def _check_terms(self) -> None:
        coupons, dates = [], []
        for name, (old, new) in self._both.items():
            if old.bond and new.bond and coupon_changed(old, new):
                coupons.append(f'"{name}" from {old.coupon:.3%} to {new.coupon:.3%}')
            if old.bond and new.bond and old.maturity != new.maturity:
                dates.append(f'"{name}" from {old.maturity} to {new.maturity}')
        for term, changed in (("coupon", coupons), ("maturity", dates)):
            if len(changed) >= max(_FEWEST, len(self._both) / 2):
                option = "coupon_unit" if term == "coupon" else "date_order"
                raise InputError(
                    f"{self.read.source}: the {term} of most bonds has changed since "
                    f"{self.earlier.source}: {listed(changed, 3)}. Check its column, and {option}."
                )
            if changed:
                self._warn(
                    f"the {term} of {counted(len(changed), 'bond')} changed: {listed(changed)}. "
                    "Each period's payments follow the terms at its start."
                )

    def _check_settlement(self) -> None:
        """A value that is already without its coupon looks like a fall in price of that coupon."""
        day, moves, falls = self.read.day, [], []
        for old, new in self._both.values():
            if old.price and new.price and new.bond:
                if coupon := _coupon_due(new.bond, day):
                    falls.append((new.price - old.price, coupon))
                else:
                    moves.append(new.price - old.price)
        usual = median(moves or [0.0])
        late = sum(-1.5 * coupon < move - usual < -0.6 * coupon for move, coupon in falls)
        if late >= 2 and late > 0.3 * len(falls):
            self._warn(
                f"the values of {counted(late, 'bond')} seem to be without a coupon that is due in "
                "the next days, which would then be counted as a loss and later as a gain. If the "
                'file accrues interest to a later day, set settlement = 1 or "next-month".'
            )


def _coupon_due(bond: Bond, day: date) -> float:
    """Per 100, within the days that a trade takes to settle."""
    return sum(100 * bond.coupon * e.years for e in periods_until(bond, day, day + _SETTLING))


def _is_power_of_ten(ratio: float) -> bool:
    power = math.log10(ratio)
    return round(power) != 0 and abs(power - round(power)) < _NEAR_TEN


def _is_sound(old: ListedBond, new: ListedBond) -> bool:
    """A weak bond can really lose nine tenths of its price."""
    if new.bond is None:
        return (new.price or 0) < 2 and (old.price or 0) > 70
    return (new.price or 0) > (old.price or 0) or letter_grade(new.bond.rating) not in _HIGH_YIELD
