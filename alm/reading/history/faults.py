"""Faults in a published file that nothing within the file gives away.

Andrey Sarantsev's workbook of ICE BofA series has month-end values, but its row for December 1996
has some from January 1997, and so gives wrong returns for that month. Its "Quality" sheet has
monthly averages. The figures are their publisher's, so each sheet is known by a digest of its first
row. A corrected copy no longer matches, and is read whole.
"""

import hashlib
from collections.abc import Mapping, Sequence
from datetime import date

from alm.reading.history.columns import Column
from alm.reading.tables.numbers import is_number
from alm.reading.tables.table import InputTable
from scenario_trees.errors import InputError

_FIRST = date(1996, 12, 1)
_MISDATED = {
    *("e64914fad7", "32e8d5706b", "faa65f03be", "d2fe726829"),
    *("e2aef615a4", "99dc365b10", "36b5491ade", "f495a7081a"),
}
_AVERAGED = "fdd2ef140c"


def misdated_rows(
    table: InputTable, columns: Sequence[Column], days: Mapping[int, date]
) -> set[int]:
    """The rows known to be wrong. `days` are as written. A sheet of averaged levels is refused."""
    digests = {
        row: _digest(table, row, columns)
        for row, day in days.items()
        if day.replace(day=1) == _FIRST
    }
    if _AVERAGED in digests.values():
        table.problem(
            "this sheet of the ICE BofA workbook is known to hold monthly averages, which give no "
            "return that a fund could have earned. Use FRED's BAMLCC0A0CMTRIV for the index."
        )
    return {row for row, digest in digests.items() if digest in _MISDATED}


def _digest(table: InputTable, row: int, columns: Sequence[Column]) -> str:
    cells = (table.rows[row][column.at] for column in columns)
    try:
        sizes = sorted(table.number(e).size for e in cells if is_number(e))
    except InputError:  # The cell is named when its column is read.
        return ""
    return hashlib.sha256(" ".join(f"{size:.2f}" for size in sizes).encode()).hexdigest()[:10]
