"""The ratings of a holdings file's lines, from its own columns and from a second file."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from alm.reading.holdings.agency_ratings import by_agency
from alm.reading.holdings.columns import FIELDS, RATING_FIELDS, open_holdings
from alm.reading.tables.cells import Cell, cell_text, key
from alm.reading.tables.ratings import AGENCIES, choose_rating, rating_parts
from alm.reading.tables.sources import Source
from alm.reading.tables.table import InputTable
from scenario_trees.words import counted, listed

_Ratings: TypeAlias = dict[int, list[str]]
_Agencies: TypeAlias = dict[int, dict[str, str]]
_Details: TypeAlias = tuple[list[str], dict[str, str], str]


def read_ratings(table: InputTable, found: Mapping[str, int]) -> tuple[_Ratings, _Agencies]:
    """Each row's ratings, and those whose agency is known. An agency's own column comes first."""

    def parse(cell: Cell) -> list[tuple[str, str]]:
        return [] if key(cell_text(cell)) == "cash" else rating_parts(cell_text(cell))

    cells = {field: table.read(found.get(field), parse) for field in RATING_FIELDS}
    combined = by_agency(cells["rating"], table.headers[found["rating"]]) if cells["rating"] else {}
    ratings, agencies = {}, {}
    for row in table.rows:
        given = {f: [rating for _, rating in cells[f].get(row, []) if rating] for f in cells}
        ratings[row] = given["rating"] or [rating for name in AGENCIES for rating in given[name]]
        own = {name: choose_rating(given[name], "lower") for name in AGENCIES if given[name]}
        agencies[row] = combined.get(row, {}) | own
    return ratings, agencies


@dataclass(frozen=True)
class RatingsFile:
    """A second table, with ratings or sectors by identifier."""

    source: Source
    columns: Mapping[str, str]
    sheet: str | None

    def join(
        self,
        table: InputTable,
        found: Mapping[str, int],
        ratings: _Ratings,
        agencies: _Agencies,
        sectors: dict[int, str],
    ) -> None:
        """Fill in the ratings and sectors that the holdings lack."""
        other, its = open_holdings(self.source, self.columns, self.sheet, None, "ratings_")
        if "id" not in its or not its.keys() & {*RATING_FIELDS, "sector"}:
            other.refuse(
                "a ratings_file needs an id column, and a rating or sector column. Name them with "
                'ratings_columns = { id = "...", rating = "..." }.'
            )
        if "id" not in found:
            return
        choices = [its["id"]] if "id" in self.columns else _identifiers(other, its["id"])
        ours, theirs = max(
            ((ours, theirs) for ours in _identifiers(table, found["id"]) for theirs in choices),
            key=lambda pair: len(
                {*_ids(table, pair[0]).values()} & {*_ids(other, pair[1]).values()}
            ),
        )
        details, ids = _details(other, its, theirs), _ids(table, ours)
        matched = {row: details[name] for row, name in ids.items() if name in details}
        if not matched:
            table.problem(
                f"none of its ids ({listed(ids.values(), 2)}) is in {other.name}. If another "
                'column there has them, set ratings_columns = { id = "..." }.'
            )
        differ = []
        for row, (rating, own, sector) in matched.items():
            if rating and ratings[row] and set(rating).isdisjoint(ratings[row]):
                differ.append(row)
            ratings[row], sectors[row] = ratings[row] or rating, sectors.get(row) or sector
            agencies[row] = own | agencies[row]
        table.notes += other.notes
        table.note(
            f"{counted(len(matched), 'line')} took missing ratings or sectors from {other.name}, "
            f'matching "{table.headers[ours]}" to "{other.headers[theirs]}".'
        )
        if differ:
            table.note(f"rows {listed(differ)} kept their own ratings, where {other.name} differs.")


def _identifiers(table: InputTable, first: int) -> list[int]:
    """Files often share only one of ISIN, CUSIP and SEDOL."""
    others = (at for at, header in enumerate(table.headers) if key(header) in FIELDS["id"])
    return list(dict.fromkeys([first, *others]))


def _ids(table: InputTable, column: int) -> dict[int, str]:
    """In capitals, and without the leading zeros that a spreadsheet takes from 037833100."""
    texts = table.texts(column).items()
    return {row: t.lstrip("0") if t.isdigit() and len(t) > 5 else t.upper() for row, t in texts}


def _details(other: InputTable, found: Mapping[str, int], column: int) -> dict[str, _Details]:
    ratings, agencies = read_ratings(other, found)
    sectors = other.texts(found.get("sector"))
    names = other.texts(column, required=column == found["id"])
    details: dict[str, _Details] = {}
    for row, name in _ids(other, column).items():
        entry = ratings[row], agencies[row], sectors.get(row, "")
        if details.setdefault(name, entry) != entry:
            other.problem(f'"{names[row]}" is listed again with other details.', row, column)
    other.check()
    return details
