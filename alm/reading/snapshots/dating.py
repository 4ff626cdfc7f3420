"""A source's rows by date. The date is in a column, in the title lines or in the file's name."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from alm.reading.holdings.amounts import note_left_out
from alm.reading.holdings.columns import gives_issue_dates, open_holdings
from alm.reading.holdings.lines import date_order_shown
from alm.reading.snapshots.sources import SnapshotSource
from alm.reading.tables.cells import Cell, cell_text, key
from alm.reading.tables.dates import day_in_name, is_date, parse_date, stated_day
from alm.reading.tables.header_map import HeaderMap
from alm.reading.tables.row_filter import RowFilter
from alm.reading.tables.sources import PATHS
from alm.reading.tables.table import InputTable
from scenario_trees.errors import InputError

FLAG = "defaulted"
FIRST_YEAR = 1980
"""Of the hundred in which a snapshot's two-digit year falls."""
_MOST_ROWS = 2_000_000
_NAMES = {
    FLAG: "defaulted default indefault isdefault isdefaulted defaultflag defaultedflag",
    "par": "amountoutstanding amtoutstanding paroutstanding faceoutstanding outstanding "
    "outstandingamount amountout amtout paramountoutstanding",
}
_EFFECTIVE = "effectivedate"
_DATES = (
    *("snapshotdate", "snapshot", "indexdate", "pricedate", "pricingdate", "monthend"),
    *("rebalancedate", "date", _EFFECTIVE),
)
_NAME_WITHIN = 7
"""In days. A file is often named for the day on which it was fetched."""


class DatedPart(NamedTuple):
    """The rows of one date."""

    day: date
    table: InputTable
    found: dict[str, int]
    order: str | None


@dataclass(frozen=True)
class Splitter:
    """The options that bear on opening a table."""

    columns: Mapping[str, str]
    decimal: str | None
    date_order: str | None
    where: Mapping[str, Any] | None

    def parts(self, source: SnapshotSource) -> list[DatedPart]:
        table, found = self._opened(source)
        order = self.date_order or date_order_shown(table, found)
        left_out = RowFilter(self.where).apply(table, found, order, FIRST_YEAR)
        column = found.get("position_date")
        rows = _rows_by_date(table, column, order) if table.hints(column) else {}
        if len(rows) > 1:
            if source.day:
                table.refuse(f"it is given for {source.day}, but holds {len(rows)} dates.")
            table.check()
            assert column is not None
            others: dict[str, dict[int, list[Cell]]] = defaultdict(dict)
            for row, cells in left_out.items():
                others[cell_text(cells[column])][row] = cells
            parts = []
            for day, own in sorted(rows.items()):
                part = table.part(own, f"{table.name} on {day}")
                part.note(f'its date is in the column "{table.written[column]}".')
                if self.where:
                    note_left_out(part, found, others[cell_text(table.rows[own[0]][column])])
                parts.append(DatedPart(day, part, self._with_issued(part, found), order))
            return parts
        day = _one_date(source, table, column, next(iter(rows), None), order)
        if self.where:
            note_left_out(table, found, left_out)
        return [DatedPart(day, table, self._with_issued(table, found), order)]

    def _with_issued(self, table: InputTable, found: dict[str, int]) -> dict[str, int]:
        """What an "Effective Date" means is judged on one date's rows, as in a file of its own."""
        for at, header in enumerate(table.written):
            spare = at not in found.values() and "issued" not in (*found, *self.columns)
            if spare and key(header) == _EFFECTIVE and gives_issue_dates(table, at):
                return found | {"issued": at}
        return found

    def _opened(self, source: SnapshotSource) -> tuple[InputTable, dict[str, int]]:
        columns = {field: header for field, header in self.columns.items() if field != FLAG}
        given = source.source, columns, source.sheet, self.decimal
        try:
            table, found = open_holdings(*given, most=_MOST_ROWS)
        except InputError as error:
            if isinstance(source.source, PATHS):
                raise
            raise InputError(str(error).replace("DataFrame", source.name)) from None
        table.call(source.name)
        if FLAG in self.columns:
            flag = HeaderMap({FLAG: self.columns[FLAG]}, [FLAG])
            for cause in flag.faults(table.written):
                table.problem(cause)
            found |= {field: at for at, field in flag.fields(table.written).items()}
        guessed = "issued" in found and "issued" not in columns
        if guessed and key(table.written[found["issued"]]) == _EFFECTIVE:
            del found["issued"]
        spare = {key(text): at for at, text in enumerate(table.written) if at not in found.values()}
        for field, names in _NAMES.items():
            places = [spare[name] for name in names.split() if name in spare]
            if places and field not in (*found, *self.columns):
                found[field] = places[0]
        if "position_date" not in (*found, *self.columns):
            places = [spare[name] for name in _DATES if name in spare]
            if dating := [at for at in places if _dates_rows(table, found, at)]:
                found["position_date"] = dating[0]
        amounts = {"par", "market_value", "index_weight"} & {*found, *self.columns}
        if "weight" in spare and not amounts:
            found["index_weight"] = spare["weight"]
        return table, found


def _dates_rows(table: InputTable, found: Mapping[str, int], column: int) -> bool:
    """A column such as "Date" may give when each lot was bought, unless bonds recur by date."""
    texts = table.hints(column)
    if not texts or not is_date(next(iter(texts.values()))):
        return False
    names = table.hints(found.get("id", found.get("name", found.get("issuer"))))
    seen = Counter(name for name, _ in {(names.get(row), text) for row, text in texts.items()})
    recurring = sum(count for count in seen.values() if count > 1)
    return len(set(texts.values())) == 1 or 2 * recurring >= sum(seen.values())


def _rows_by_date(
    table: InputTable, column: int | None, order: str | None
) -> dict[date, list[int]]:
    texts = table.texts(column)
    first = {text: row for row, text in reversed(texts.items())}
    with table.needed():
        days = table.dates(column, {row: text for text, row in first.items()}, order, FIRST_YEAR)
    rows = defaultdict(list)
    for row, text in texts.items():
        rows[days[first[text]]].append(row)
    for row in (row for row in table.rows if len(rows) > 1 and row not in texts):
        table.problem("the table has several dates, so each row needs one.", row, column)
    return rows


def _one_date(
    source: SnapshotSource,
    table: InputTable,
    column: int | None,
    day: date | None,
    order: str | None,
) -> date:
    """The most direct evidence comes first. A note says which it was."""
    place = "" if column is None else f'the column "{table.written[column]}"'
    try:
        if day is None and (text := stated_day(table.title)):
            day, place = parse_date(text, order, FIRST_YEAR), "its title lines"
        if day is None and source.day is None:
            day, place = _named(source, order)
    except InputError as error:
        table.refuse(f"its date is not clear: {error}")
    if source.day:
        if day not in (None, source.day):
            table.warn(f"it was given for {source.day}, which was used. It says {day} in {place}.")
        return source.day
    if day is None:
        table.refuse(
            'it does not show its date. Give it in a column (columns = { position_date = "..." }), '
            'in a title such as "as of 2026-06-30", or in the name of the file.'
        )
    table.note(f"its date is in {place}.")
    named = day_in_name(Path(source.source).stem) if isinstance(source.source, PATHS) else None
    if named and abs((named - day).days) > _NAME_WITHIN and not source.sheet:
        table.warn(f"it is named for {named}, but {place} gives {day}, which was used.")
    return day


def _named(source: SnapshotSource, order: str | None) -> tuple[date | None, str]:
    if not isinstance(source.source, PATHS):
        return None, ""
    path = Path(source.source)
    names = {"sheet": source.sheet or "", "file": path.stem, "folder": path.parent.name}
    for kind, name in names.items():
        if day := day_in_name(name, order, ask=True):
            return day, f"the name of its {kind}"
        if day := day_in_name(name, order, months=True):
            return day, f"the name of its {kind}, which gives a month, so its last day was taken"
    return None, ""
