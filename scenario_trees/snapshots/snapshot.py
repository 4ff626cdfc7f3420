"""An index, and the other bonds that have prices, on one date."""

import datetime
from collections import Counter
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, about, check_number, check_type
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.dates import as_date
from scenario_trees.snapshots.events import IN_DEFAULT, BondEvent
from scenario_trees.words import counted


@dataclass(frozen=True, eq=False, repr=False)
class Snapshot:
    """An index on one date. It holds nothing that was learnt later.

    Parameters
    ----------
    date : datetime.date or str
        The date of the prices, to which interest accrues.
    bonds : tuple of Bond
        Every bond that has a price and is not in default. A bond has one id on all dates.
    index : array of float
        Each bond's par in the index, in any unit. It is zero for a bond that is only priced.
    labels : mapping, optional
        The text of the file's other columns, by heading and then by id.
    notes : tuple of str, default ()
        What reading it assumed or left out.
    defaulted : mapping of str to float or None, optional
        By id, the price per 100 of each bond that is shown in default, or None if it has none.
        Such a bond is out of the index, and has no accrued interest.
    unpriced : tuple of Bond, default ()
        Bonds that are listed without a price, and so are out of the index.
    events : tuple, default ()
        The lines of an events table that are dated since the snapshot before, up to this one.
    source : str, default ""
        The file that it came from.

    Raises
    ------
    InputError
        If a bond has no price or has matured, an id is used twice, or the index is empty.

    Examples
    --------
    >>> bonds = [alm.Bond(name, "A", 0.05, "2030-06-30", price=100) for name in ("north", "south")]
    >>> alm.Snapshot("2026-06-30", bonds, [300, 100]).weights.tolist()
    [0.75, 0.25]
    """

    date: datetime.date
    bonds: tuple[Bond, ...]
    index: Floats
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    _: KW_ONLY
    defaulted: Mapping[str, float | None] = field(default_factory=dict)
    unpriced: tuple[Bond, ...] = ()
    events: tuple[BondEvent, ...] = ()
    source: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "date", as_date("date", self.date))
        with about(self.source or f"The snapshot of {self.date}"):
            check_type("bonds", self.bonds, (tuple, list), "a list of bonds")
            object.__setattr__(self, "bonds", tuple(self.bonds))
            self._check_bonds()
            object.__setattr__(self, "index", self._checked_index())

    def __repr__(self) -> str:
        members = np.count_nonzero(self.index)
        return (
            f"Snapshot({self.date}: {counted(len(self.bonds), 'bond')}, {members:,} in the index)"
        )

    @cached_property
    def places(self) -> Mapping[str, int]:
        """Each bond's position in `bonds`, by id."""
        return {bond.id: place for place, bond in enumerate(self.bonds)}

    @cached_property
    def prices(self) -> Floats:
        """Each bond's price with accrued interest, per unit of par."""
        return _read_only(np.array([full_price(bond, self.date) for bond in self.bonds]))

    @cached_property
    def weights(self) -> Floats:
        """Each bond's share of the index's market value."""
        values = self.index * self.prices
        return _read_only(values / values.sum())

    def _check_bonds(self) -> None:
        for bond in self.bonds:
            check_type("Each bond", bond, Bond, "a Bond")
            if bond.price is None:
                raise InputError(f'"{bond.id}" has no price. List it under `unpriced`.')
            if bond.rating == IN_DEFAULT:
                raise InputError(f'"{bond.id}" is in default. List it under `defaulted`.')
            if bond.maturity <= self.date:
                raise InputError(f'"{bond.id}" matured on {bond.maturity}.')
        for name, price in self.defaulted.items():
            if price is not None:
                check_number(f'The price of "{name}"', price, 0, 1000)
        ids = Counter([*(bond.id for bond in (*self.bonds, *self.unpriced)), *self.defaulted])
        if twice := [name for name, count in ids.items() if count > 1]:
            raise InputError(f'each bond needs its own id, but "{twice[0]}" is used again.')

    def _checked_index(self) -> Floats:
        try:
            index = np.array(self.index, dtype=float)
        except (TypeError, ValueError):
            index = np.array(np.nan)
        if index.shape != (len(self.bonds),) or not (np.isfinite(index) & (index >= 0)).all():
            raise InputError("index must give a par of zero or more for each bond, in their order.")
        if not index.any():
            raise InputError("no bond is in the index.")
        return _read_only(index)


def full_price(bond: Bond, day: datetime.date) -> float:
    """Per unit of par. A bond in default trades without accrued interest."""
    if bond.price is None:
        raise InputError(f'Bond "{bond.id}" has no price on {day}.')
    return bond.price / 100 + (0.0 if bond.rating == IN_DEFAULT else bond.accrued(day))


def _read_only(values: Floats) -> Floats:
    values.flags.writeable = False
    return values
