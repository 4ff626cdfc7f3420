"""A table of what happened to bonds: calls, defaults, exchanges and prices on leaving."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from alm.reading.holdings.terms import read_price
from alm.reading.snapshots.dating import FIRST_YEAR
from alm.reading.tables.cells import Cell, cell_text, key
from alm.reading.tables.sources import Source
from alm.reading.tables.table import TableFormat
from scenario_trees.errors import InputError
from scenario_trees.snapshots.events import CALLED, DEFAULTED, MATURED, PRICED

EXCHANGED = "exchanged"
_NAMES = {
    "id": "id identifier securityid bondid isin cusip sedol bond",
    "date": "date eventdate effectivedate",
    "event": "event eventtype action type",
    "price": "price eventprice redemptionprice callprice recoveryprice",
    "new_id": "newid newisin newcusip",
}
_FIELDS = {field: names.split() for field, names in _NAMES.items()}
_WORDS = {
    CALLED: "called call fullcall redeemed redemption tendered tender makewhole makewholecall put",
    DEFAULTED: "defaulted default bankruptcy",
    MATURED: "matured maturity repaid",
    PRICED: "priced price left exit",
    EXCHANGED: "exchanged exchange renamed",
}
_EVENTS = {word: event for event, words in _WORDS.items() for word in words.split()}
_LEAST_REPAID, _HIGHEST = 10.0, 400.0


class EventLine(NamedTuple):
    id: str
    date: date
    event: str
    price: float | None
    new_id: str
    place: str
    """Its file and row."""


def read_events(
    source: Source, columns: Mapping[str, str] | None, sheet: str | None, order: str | None
) -> tuple[list[EventLine], list[str]]:
    """Its lines, earliest first, and its notes."""
    known = {name for names in _FIELDS.values() for name in names}

    def score(cells: Sequence[str]) -> int:
        count = len(known.intersection(map(key, cells)))
        return count if count > 1 else 0

    wanted = "id, date and event (other names can be mapped with events_columns)"
    form = TableFormat(score, wanted, 200_000, list(_FIELDS), sheet_key="events_sheet")
    table = form.read(source, columns, sheet, None)
    found = table.find_all({field: [key(field), *names] for field, names in _FIELDS.items()})
    for field in (field for field in ("id", "date", "event") if field not in found):
        table.refuse(
            f'no column holds the {field}. Name one: events_columns = {{ {field} = "..." }}.'
        )
    table.note_unused(found.values())
    ids, new = table.texts(found["id"], required=True), table.texts(found.get("new_id"))
    texts, order = (
        table.texts(found["date"], required=True),
        table.date_order([found["date"]], order),
    )
    days = table.dates(found["date"], texts, order, FIRST_YEAR)
    events = table.read(found["event"], _event, required=True)
    prices = table.read(found.get("price"), lambda cell: read_price(table, cell).size)
    sound = [row for row in table.rows if row not in table.faulty]
    failed = {ids[row] for row in sound if events[row] == DEFAULTED}
    for row in sound:
        low = _LEAST_REPAID * (events[row] in (CALLED, MATURED) and ids[row] not in failed)
        if (
            row in prices
            and not max(low, 1e-3 * (events[row] == PRICED)) <= prices[row] <= _HIGHEST
        ):
            cause = f"{prices[row]:g} is no price for this event. Prices are clean, per 100 of par."
            table.problem(cause, row, found["price"])
        if events[row] == PRICED and row not in prices:
            table.problem(f'"{PRICED}" needs a price.', row)
        if (events[row] == EXCHANGED) != (row in new):
            table.problem(f'"{EXCHANGED}" needs a column new_id, and no other event has one.', row)
    defaults = [prices[row] for row in sound if events[row] == DEFAULTED and prices.get(row)]
    if len(defaults) > 1 and max(defaults) <= 1:
        table.problem("its prices in default are all 1 or less. Give them per 100 of par.")
    once = {row: (ids[row], events[row]) for row in sound if events[row] in (CALLED, MATURED)}
    table.distinct(once, found["id"], "row {first} has already repaid this bond, in full.")
    table.check()
    lines = (
        EventLine(
            ids[r], days[r], events[r], prices.get(r), new.get(r, ""), f"{table.name}, row {r}"
        )
        for r in table.rows
    )
    return sorted(lines, key=lambda each: each.date), table.notes


def _event(cell: Cell) -> str:
    if (word := key(cell_text(cell))) not in _EVENTS:
        partial = " A part of an issue is repaid by its `sinking` schedule." * ("partial" in word)
        raise InputError(f'"{cell_text(cell)}" is not one of: {", ".join(_WORDS)}.{partial}')
    return _EVENTS[word]
