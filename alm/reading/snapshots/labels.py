"""A snapshot's columns as text by bond, packed so that years of them fit in memory."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType

from alm.reading.tables.cells import cell_text, is_blank
from alm.reading.tables.table import InputTable

_BETWEEN = "\x1f"
"""Reading takes such characters out of every cell."""


def packed_columns(table: InputTable, rows: Sequence[int]) -> dict[str, str]:
    """By heading, the cells of `rows` as one text."""
    columns = zip(
        table.written, zip(*(table.rows[row] for row in rows), strict=False), strict=False
    )
    packed: dict[str, str] = {}
    for heading, cells in columns:
        if heading and heading not in packed:
            packed[str(heading)] = _BETWEEN.join(map(cell_text, cells))
    return packed


class PackedLabels(Mapping[str, Mapping[str, str]]):
    """By heading and then by id, without blank cells. It cannot be changed."""

    def __init__(self, columns: Mapping[str, str], ids: Sequence[str | None]) -> None:
        """`ids` has None for a row that is to be left out."""
        self._columns, self._ids = columns, tuple(ids)
        self._made: dict[str, dict[str, str]] = {}

    def __getitem__(self, heading: str) -> Mapping[str, str]:
        if heading not in self._made:
            cells = zip(self._ids, self._columns[heading].split(_BETWEEN), strict=True)
            self._made[heading] = {
                name: text for name, text in cells if name and not is_blank(text)
            }
        return MappingProxyType(self._made[heading])

    def __contains__(self, heading: object) -> bool:
        return heading in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        """It has a digest of the cells, for the fingerprint of the snapshots."""
        digest = hashlib.sha256(repr((self._columns, self._ids)).encode()).hexdigest()
        return f"<Labels {digest[:16]}: {', '.join(self)}>"
