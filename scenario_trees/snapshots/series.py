"""An index's snapshots in date order, and the part of them that was known on a date."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, overload

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_type
from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import as_date
from scenario_trees.snapshots.events import ExitRules
from scenario_trees.snapshots.notes import gap_notes, merged_notes
from scenario_trees.snapshots.period import BondPeriod, index_period
from scenario_trees.snapshots.snapshot import Snapshot
from scenario_trees.snapshots.tables import EVENT_COLUMNS, date_rows, event_rows
from scenario_trees.words import counted, warning_lines, warnings_first

if TYPE_CHECKING:
    import pandas as pd

CurveOn = Callable[[date], Curve]


class Snapshots(Sequence[Snapshot]):
    """An index on a series of dates. It is a sequence of `Snapshot`, earliest first.

    `read_snapshots` makes one from files.

    Parameters
    ----------
    snapshots : iterable of Snapshot
        In any order, and each with its own date.
    rules : object, optional
        The `rules` of other snapshots, for bonds that lose their prices. By default they are those
        of `read_snapshots`.
    notes : iterable of str, default ()
        Those that belong to no one date. `until` leaves them out.

    Raises
    ------
    InputError
        If there are none, or two have one date.

    Examples
    --------
    >>> def on(day, price):
    ...     return alm.Snapshot(day, [alm.Bond("north", "A", 0.06, "2030-06-30", price=price)], [1])
    >>> snapshots = alm.Snapshots([on("2026-06-30", 100), on("2026-12-31", 101)])
    >>> snapshots.index_returns().round(4).tolist()
    [0.04]
    >>> len(snapshots.until("2026-09-30"))
    1
    """

    def __init__(
        self,
        snapshots: Iterable[Snapshot],
        rules: ExitRules | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        check_type("snapshots", snapshots, Iterable, "a list of Snapshot")
        given = list(snapshots)
        for each in given:
            check_type("Each snapshot", each, Snapshot, "a Snapshot")
        check_type("rules", rules, (ExitRules, type(None)), "the rules of other Snapshots")
        if not given:
            raise InputError("There are no snapshots.")
        self._snapshots = tuple(sorted(given, key=lambda each: each.date))
        self._rules, self._notes = rules or ExitRules(), tuple(notes)
        for one, other in pairwise(self._snapshots):
            if one.date == other.date:
                raise InputError(f"Two snapshots are dated {one.date}. Keep one.")

    def __len__(self) -> int:
        return len(self._snapshots)

    @overload
    def __getitem__(self, place: int) -> Snapshot: ...
    @overload
    def __getitem__(self, place: slice) -> "Snapshots": ...
    def __getitem__(self, place: int | slice) -> "Snapshot | Snapshots":
        if isinstance(place, slice):
            return Snapshots(self._snapshots[place], self._rules)
        return self._snapshots[place]

    def __repr__(self) -> str:
        span = f"{counted(len(self), 'date')} from {self[0].date} to {self[-1].date}"
        return f"Snapshots({span}){warning_lines(self.notes)}"

    @property
    def dates(self) -> tuple[date, ...]:
        """Earliest first."""
        return tuple(each.date for each in self._snapshots)

    @property
    def rules(self) -> ExitRules:
        """What is done with a bond that loses its price."""
        return self._rules

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Those of all the dates, with like ones merged, and warnings first."""
        return warnings_first([*gap_notes(self.dates), *merged_notes(self), *self._notes])

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 of all that bears on a backtest."""
        digest = hashlib.sha256(repr(self._rules).encode())
        for each in self._snapshots:
            parts = each.date, each.bonds, each.defaulted, each.unpriced, each.events
            digest.update(repr((*parts, each.index.tolist(), each.labels)).encode())
        return digest.hexdigest()

    def until(self, day: date | str) -> "Snapshots":
        """The past as it was known on a date. It holds no reference to anything later.

        Parameters
        ----------
        day : datetime.date or str
            The last date to keep.

        Returns
        -------
        Snapshots
            Those dated `day` or earlier.

        Raises
        ------
        InputError
            If there are none.
        """
        day = as_date("day", day)
        if day < self[0].date:
            raise InputError(f"No snapshot is dated {day} or earlier. The first is {self[0].date}.")
        return Snapshots((each for each in self._snapshots if each.date <= day), self._rules)

    def index_returns(self, curve: CurveOn | None = None) -> Floats:
        """The index's total return from each date to the next.

        Its members at the start are weighted by market value, and what they pay is held as cash
        at no interest.

        Parameters
        ----------
        curve : callable, optional
            Gives the government `Curve` of a date. By default a bond that loses its price is
            carried by yields, and not by spreads.

        Returns
        -------
        numpy.ndarray
            A fraction for each period.
        """
        return np.array([weights @ period.returns for weights, period in self._periods(curve)])

    def events(self, curve: CurveOn | None = None) -> "pd.DataFrame":
        """What happened to the index's members, other than being priced again.

        Parameters
        ----------
        curve : callable, optional
            As for `index_returns`. By default none is used.

        Returns
        -------
        pandas.DataFrame
            A row for each bond and event: `date`, `id`, `event`, the clean `price`, the `basis`
            on which it is known, whether a rule `assumed` it, and the bond's `weight` at the start
            of the period and its `return` over it. Bonds also have "joined" and "left".
        """
        import pandas as pd

        rows = []
        for (start, end), (weights, period) in zip(
            pairwise(self), self._periods(curve), strict=True
        ):
            rows += event_rows(start, end, weights, period)
        return pd.DataFrame(rows, columns=EVENT_COLUMNS)

    def by_date(self) -> "pd.DataFrame":
        """What was read for each date.

        Returns
        -------
        pandas.DataFrame
            The `date`, its `source`, and the counts of bonds that are `priced`, `members` of the
            index, newly `joined`, newly `left`, listed but `unpriced`, and `defaulted`.
        """
        import pandas as pd

        return pd.DataFrame(date_rows(self))

    def _periods(self, curve: CurveOn | None) -> Iterator[tuple[Floats, BondPeriod]]:
        if curve is not None and not callable(curve):
            raise InputError("curve must be a function that gives the Curve of a date.")
        curves = [curve(day) for day in self.dates] if curve else []
        for at, (start, end) in enumerate(pairwise(self._snapshots)):
            pair = (curves[at], curves[at + 1]) if curves else None
            yield index_period(start, end, pair, self._rules)
