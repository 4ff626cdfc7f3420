"""One id for each bond of a holdings file: made where it has none, with lots added together."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from alm.reading.holdings.lines import HoldingLine
from alm.reading.holdings.positions import Holding
from alm.reading.tables.table import InputTable
from scenario_trees.instruments.bonds import Bond
from scenario_trees.words import counted, listed

_SPREADSHEET_NUMBER = re.compile(r"\d([.,]\d+)?E\+\d+", re.IGNORECASE)
_TERMS = [
    each.name for each in fields(Bond) if each.name not in ("id", "price", "issued", "listed_as")
]
_PRICES_WITHIN = 0.25


def id_of(line: HoldingLine) -> str:
    """Its own, or one made from its terms. Lines with no name at all are never taken for lots."""
    if line.id or not (name := line.name or line.issuer):
        return line.id or f"row {line.row}"
    dated = line.maturity and re.search(rf"\b{line.maturity.year}\b|\d/\d\d\b", line.name)
    return name if dated else f"{name} {_terms(line)}"


def _terms(line: HoldingLine) -> str:
    return f"{'' if line.coupon is None else f'{100 * line.coupon:.6g}% '}{line.maturity}"


def merged(table: InputTable, positions: Sequence[Holding]) -> list[Holding]:
    """Lines with one id are lots of one bond if their terms agree, and two bonds if not."""
    lots: dict[tuple[Any, ...], list[Holding]] = defaultdict(list)
    for each in positions:
        lots[each.bond.id, *(getattr(each.bond, term) for term in _TERMS)].append(each)
    if made := [each.bond.id for each in positions if not each.line.id]:
        table.note(f"{counted(len(made), 'line')} without an id took one: {_quoted(made, 3)}.")
    if damaged := [name for name, *_ in lots if _SPREADSHEET_NUMBER.fullmatch(name)]:
        table.note(f"a spreadsheet seems to have made numbers of some ids: {listed(damaged)}.")
    if several := [group for group in lots.values() if len(group) > 1]:
        table.note(f"lines with the same id and terms were added together: {_rows(several)}.")
    if dated := next(filter(_on_several_dates, several), None):
        table.problem(
            f'"{dated[0].bond.id}" is held on several dates, which cannot be added up. Choose one '
            f'with where = {{ position_date = "{dated[-1].line.position_date}" }}.'
        )
    if apart := [group for group in several if _price_range(group) > _PRICES_WITHIN]:
        table.warn(
            f"lots of one bond differ in price by up to {max(map(_price_range, apart)):.2f}, and "
            f"were given their average price: {_rows(apart)}. Check that they are one bond."
        )
    return _told_apart(table, [_sum(table, group) for group in lots.values()])


def _quoted(names: Sequence[str], most: int = 6) -> str:
    return listed((f'"{name}"' for name in names), most)


def _rows(groups: Sequence[Sequence[Holding]]) -> str:
    return listed(f'"{g[0].bond.id}" (rows {listed(lot.line.row for lot in g)})' for g in groups)


def _on_several_dates(lots: Sequence[Holding]) -> bool:
    return len({lot.line.position_date for lot in lots} - {""}) > 1


def _price_range(lots: Sequence[Holding]) -> float:
    prices = [lot.bond.price for lot in lots if lot.bond.price is not None] or [0.0]
    return max(prices) - min(prices)


def _sum(table: InputTable, lots: list[Holding]) -> Holding:
    if len(lots) == 1:
        return lots[0]
    first, weight = lots[0], max(lot.index_weight for lot in lots)
    if not _on_several_dates(lots) and sum(lot.index_weight for lot in lots) > weight:
        cause = f'"{first.bond.id}" has an index weight on several rows. Give it on one.'
        table.problem(cause, first.line.row)
    quoted = [(lot.bond.price, lot.par) for lot in lots if lot.bond.price is not None]
    price = quoted[0][0] if quoted else None
    if held := sum(abs(par) for _, par in quoted):
        price = sum(each * abs(par) for each, par in quoted) / held
    par = sum(lot.par for lot in lots)
    return Holding(first.line, replace(first.bond, price=price), par, weight)


def _told_apart(table: InputTable, bonds: list[Holding]) -> list[Holding]:
    """Bonds that share an id have their terms added to it, and their row if that is not enough."""
    uses = Counter(each.bond.id for each in bonds)
    shared = [at for at, each in enumerate(bonds) if uses[each.bond.id] > 1]
    if not shared:
        return bonds
    names = {at: f"{bonds[at].bond.id} {_terms(bonds[at].line)}" for at in shared}
    uses.update(names.values())
    for at, name in names.items():
        each = bonds[at]
        name = name if uses[name] == 1 else f"{each.bond.id} (row {each.line.row})"
        bonds[at] = replace(each, bond=replace(each.bond, id=name))
    renamed = listed(f'row {bonds[at].line.row} as "{bonds[at].bond.id}"' for at in shared)
    table.warn(
        f"{counted(len(shared), 'line')} share an id with other terms, and were kept as separate "
        f"bonds: {renamed}. If they are one bond, correct its terms."
    )
    return bonds
