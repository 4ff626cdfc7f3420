"""Every column of a holdings file as text by bond, for limits on groups."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from alm.reading.tables.cells import Cell, cell_text, is_blank
from alm.reading.tables.table import InputTable
from scenario_trees.credit.names import Spellings
from scenario_trees.instruments.portfolio import Labels
from scenario_trees.memory import remembered


class _LazyLabels(Mapping[str, Mapping[str, str]]):
    """By heading and then by id, without blank cells. A column is made when it is asked for."""

    def __init__(self, headings: Mapping[str, Any]) -> None:
        self._headings = headings

    def __contains__(self, heading: object) -> bool:
        return heading in self._headings

    def __iter__(self) -> Iterator[str]:
        return iter(self._headings)

    def __len__(self) -> int:
        return len(self._headings)

    def __repr__(self) -> str:
        return f"<Labels: {', '.join(self)}>"


class FileLabels(_LazyLabels):
    def __init__(self, table: InputTable, rows: Mapping[str, int]) -> None:
        """`rows` gives each bond's row in `table`."""
        self._cells: dict[str, Sequence[Cell]] = {name: table.rows[at] for name, at in rows.items()}
        places: dict[str, int] = {}
        for place, heading in enumerate(table.written):
            if heading:
                places.setdefault(str(heading), place)
        super().__init__(places)

    @remembered
    def __getitem__(self, heading: str) -> dict[str, str]:
        at = self._headings[heading]
        filled = ((name, row[at]) for name, row in self._cells.items() if not is_blank(row[at]))
        return {name: str(cell_text(cell)) for name, cell in filled}


class JoinedLabels(_LazyLabels):
    """Several files' labels, each with a table from its own ids to those of the joined list.

    Headings that differ only in case are one column, in which the first file's text stands.
    """

    def __init__(self, files: Sequence[tuple[Labels, Mapping[str, str]]]) -> None:
        self._files, spelt = files, Spellings()
        parts: dict[str, list[tuple[int, str]]] = {}
        for number, (labels, _) in enumerate(files):
            for heading in labels:
                parts.setdefault(spelt(heading), []).append((number, heading))
        super().__init__(parts)

    @remembered
    def __getitem__(self, heading: str) -> dict[str, str]:
        found: dict[str, str] = {}
        for number, own in reversed(self._headings[heading]):
            labels, ids = self._files[number]
            found |= {ids[name]: text for name, text in labels[own].items() if name in ids and text}
        return found
