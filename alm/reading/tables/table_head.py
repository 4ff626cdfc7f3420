"""A table apart from its rows: which column holds what, and what has been said of it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NoReturn

from alm.reading.tables.cells import key
from alm.reading.tables.header_map import HeaderMap
from alm.reading.tables.other_tables import of_loans
from scenario_trees.errors import InputError
from scenario_trees.words import counted, listed

_SHOWN = 50


class TableHead:
    """Headers, notes and problems. Problems are collected, and `check` raises them together."""

    def __init__(self, name: str, headers: list[str], notes: Iterable[str]) -> None:
        self.name, self.notes = name, list(notes)
        self.headers = headers
        self.written = self.headers
        """The file's own headers. In `headers`, those that the user mapped have our names."""
        self.mapped: dict[int, str] = {}
        """The field of each column that the user mapped."""
        self.displaced: set[int] = set()
        """Columns that would have held a field, had the user not mapped another to it."""
        self._option = "columns"
        self.faulty: set[int] = set()
        self._problems: list[tuple[float, str]] = []

    def call(self, name: str) -> None:
        """Give it another name, in what has been said of it too. A copy then shares no lists."""
        self.notes = [note.replace(self.name, name, 1) for note in self.notes]
        self._problems = [(row, text.replace(self.name, name, 1)) for row, text in self._problems]
        self.name, self.faulty = name, set(self.faulty)

    def rename(self, columns: HeaderMap) -> None:
        """Give our names to the columns that the user mapped."""
        self.headers = columns.applied(self.written)
        with self.needed():
            self.take_mapping(columns)
        renamed = (at for at, header in enumerate(self.headers) if header != self.written[at])
        self.displaced = set(renamed) - self.mapped.keys()

    def take_mapping(self, columns: HeaderMap) -> None:
        """Record which columns the user mapped, so that they come first and must be used."""
        self.mapped, self._option = columns.fields(self.written), columns.option
        for cause in columns.faults(self.written):
            self.problem(cause)

    def check_mapped(self, used: Iterable[int | None]) -> None:
        """A mapping that changes nothing is a problem, since the user believes that it does."""
        for at in sorted(self.mapped.keys() - set(used)):
            self.problem(
                f'{self._option} gives "{self.written[at]}" for {self.mapped[at]}, but this table '
                f"is read without it. Leave {self.mapped[at]} out of {self._option}."
            )

    def note(self, text: str) -> None:
        self.notes.append(f"{self.name}: {text}")

    def warn(self, text: str) -> None:
        self.notes.append(f"Warning: {self.name}: {text}")

    def note_unused(self, used: Iterable[int | None], most: int = 6, but: str = "") -> None:
        """Every reader says here, or to `check_mapped`, which columns its result rests on."""
        self.check_mapped(taken := set(used))
        if unused := [text for at, text in enumerate(self.written) if text and at not in taken]:
            self.note(f"these columns were not used: {listed(unused, most)}.{but}")

    def problem(self, cause: str, row: int | None = None, column: int | None = None) -> None:
        where = self.name if row is None else f"{self.name}, row {row}"
        if column is not None:
            header = self.written[column]
            where += f', column "{header}"' if header else f", column {column + 1}"
        if row is not None:
            self.faulty.add(row)
        self._problems.append((row or 0, f"{where}: {cause}"))

    def check(self) -> None:
        """Raise every problem found so far, those of the whole file first and then by row."""
        if self._problems:
            raise self._error()

    def refuse(self, cause: str) -> NoReturn:
        """Raise a problem that reading cannot go on from, with those found before it."""
        self.problem(cause)
        raise self._error()

    def _error(self) -> InputError:
        ordered = sorted(self._problems, key=lambda problem: problem[0])
        lines = list(dict.fromkeys(text for _, text in ordered))
        if not self.mapped and (cause := of_loans(self.written)):
            lines.insert(0, f"{self.name}: {cause}")
        if len(lines) > _SHOWN:
            lines[_SHOWN:] = [f"... and {counted(len(lines) - _SHOWN, 'more problem')}."]
        return InputError("\n".join(lines))

    @contextmanager
    def needed(self) -> Iterator[None]:
        """For a step that reading cannot go on without: a problem found in it is raised at once."""
        before = len(self._problems)
        yield
        if len(self._problems) > before:
            self.check()

    def find(self, names: Sequence[str], keys: Sequence[str] | None = None) -> int | None:
        """The column that is mapped to one of these keys, or else has the first that is present."""
        keys = keys or [key(header) for header in self.headers]
        if chosen := [
            at for at, field in self.mapped.items() if key(field) == keys[at] and keys[at] in names
        ]:
            self.displaced |= {at for at, each in enumerate(keys) if each in names} - {*chosen}
            return chosen[0]
        for name in names:
            if found := [column for column, each in enumerate(keys) if each == name]:
                if len(found) > 1:
                    self.problem("two columns have this name. Rename one.", None, found[0])
                return found[0]
        return None

    def find_all(
        self, fields: Mapping[str, Sequence[str]], keys: Sequence[str] | None = None
    ) -> dict[str, int]:
        """The column of each field that is present, given its usual headers."""
        found = {field: self.find(names, keys) for field, names in fields.items()}
        return {field: column for field, column in found.items() if column is not None}
