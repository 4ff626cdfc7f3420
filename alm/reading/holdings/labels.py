"""Every column of a holdings file as text by bond, for limits on groups."""

from collections.abc import Iterator, Mapping, Sequence

from alm.reading.tables.cells import Cell, cell_text, is_blank
from alm.reading.tables.table import InputTable


class FileLabels(Mapping[str, Mapping[str, str]]):
    """By heading and then by id, without blank cells. A column is made when it is asked for."""

    def __init__(self, table: InputTable, rows: Mapping[str, int]) -> None:
        """`rows` gives each bond's row in `table`."""
        self._cells: dict[str, Sequence[Cell]] = {name: table.rows[at] for name, at in rows.items()}
        self._places: dict[str, int] = {}
        self._made: dict[str, dict[str, str]] = {}
        for place, heading in enumerate(table.written):
            if heading:
                self._places.setdefault(str(heading), place)

    def __getitem__(self, heading: str) -> dict[str, str]:
        if heading not in self._made:
            at = self._places[heading]
            filled = ((name, row[at]) for name, row in self._cells.items() if not is_blank(row[at]))
            self._made[heading] = {name: str(cell_text(cell)) for name, cell in filled}
        return self._made[heading]

    def __contains__(self, heading: object) -> bool:
        return heading in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def __repr__(self) -> str:
        return f"<Labels of {len(self._cells)} bonds: {', '.join(self)}>"
