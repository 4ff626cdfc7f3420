"""The files and tables that a folder, a pattern or a list stands for."""

import glob
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from alm.paths import as_path, same_file
from alm.reading.tables.dates import day_in_name
from alm.reading.tables.sources import PATHS, sheet_names
from scenario_trees.errors import InputError
from scenario_trees.market.dates import as_date
from scenario_trees.words import counted, listed

_TEXT = (".csv", ".tsv", ".txt")
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_WANTED = "a folder, a pattern, a file or a DataFrame; a list of them; or a mapping by date"


@dataclass(frozen=True, eq=False)
class SnapshotSource:
    """A file, one of its sheets, or a DataFrame. `day` is a date that the caller gave it."""

    source: Any
    name: str
    sheet: str | None = None
    day: date | None = None


def matching_files(name: Any, beside: Path = Path()) -> tuple[list[Path], list[str]]:
    """The tables in a folder or that match a pattern, or else the one file. Also any notes."""
    text = os.fspath(name)
    if os.path.lexists(beside / text) or not glob.has_magic(text):
        if not (path := as_path(name, beside)).is_dir():
            return [path], []
        try:
            found = sorted(each for each in path.iterdir() if not _is_hidden(each))
        except OSError as error:
            raise InputError(f"{path} cannot be opened: {error.strerror}.") from None
        tables = [e for e in found if e.suffix.lower() in (*_TEXT, *_WORKBOOKS) and e.is_file()]
        if not tables:
            raise InputError(
                f"The folder {path} has no CSV files or workbooks. For files in folders within it, "
                f'give a pattern such as "{text.rstrip("/")}/*/*.csv".'
            )
        others = [each.name for each in found if each not in tables]
        note = f"{path.name}: these are not CSV files or workbooks, and were not read"
        return tables, [f"{note}: {listed(others)}."] * bool(others)
    matches = glob.glob(os.path.expanduser(text), root_dir=beside, recursive=True)
    paths = sorted(beside / each for each in matches)
    if not (tables := [each for each in paths if each.is_file() and not _is_hidden(each)]):
        raise InputError(f'No file matches "{text}" (looked for in {beside.absolute()}).')
    return tables, []


def snapshot_sources(
    files: Any, sheet: str | None, others: Iterable[Any]
) -> tuple[list[SnapshotSource], list[str]]:
    """`others` are inputs of another kind, which may lie in the same folder."""
    apart = [as_path(each) for each in others if isinstance(each, PATHS)]
    given: list[tuple[Any, date | None]] = []
    notes: list[str] = []
    if isinstance(files, Mapping):
        given = [(each, as_date("A key of files", day)) for day, each in files.items()]
    else:
        for each in files if isinstance(files, list | tuple) else _listed(files):
            paths, said = matching_files(each) if isinstance(each, PATHS) else ([each], [])
            if len(paths) > 1:
                paths = [path for path in paths if not any(same_file(path, e) for e in apart)]
            given, notes = given + [(path, None) for path in paths], notes + said
    if not given:
        raise InputError(f"files is empty. Give {_WANTED}.")
    sources = []
    for number, (each, day) in enumerate(given, start=1):
        if isinstance(each, PATHS):
            sources += _of_file(as_path(each), sheet, day)
        elif hasattr(each, "reset_index"):
            name = f"DataFrame {day or number}" if len(given) > 1 else "DataFrame"
            sources.append(SnapshotSource(each, name, sheet, day))
        else:
            raise InputError(f"files must be {_WANTED}, not {type(each).__name__}.")
    if sheets := sum(each.sheet != sheet for each in sources):
        notes.append(f"{counted(sheets, 'sheet')} named by dates were each read as a snapshot.")
    return sources, notes


def _listed(files: Any) -> list[Any]:
    """`Path.glob` gives an iterator, in no order."""
    return sorted(files, key=str) if hasattr(files, "__next__") else [files]


def _of_file(path: Path, sheet: str | None, day: date | None) -> list[SnapshotSource]:
    """Files of one name in dated folders go by their folders too."""
    in_folder = not _shows_date(path.stem) and _shows_date(path.parent.name)
    name = f"{path.parent.name}/{path.name}" if in_folder else path.name
    if sheet is None and day is None and path.suffix.lower() in _WORKBOOKS:
        dated = [each for each in sheet_names(path) if _shows_date(each)]
        if len(dated) > 1:
            return [SnapshotSource(path, f'{name}, sheet "{each}"', each) for each in dated]
    return [SnapshotSource(path, name, sheet, day)]


def _shows_date(name: str) -> bool:
    with suppress(InputError):
        return any(day_in_name(name, order, months=True) for order in ("dmy", "mdy"))
    return False


def _is_hidden(path: Path) -> bool:
    """Excel keeps a lock file beside each workbook that is open."""
    return path.name.startswith((".", "~$"))
