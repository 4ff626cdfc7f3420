"""The lines of a holdings file, with each cell read and nothing yet decided."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from alm.reading.holdings.columns import FIELDS
from alm.reading.holdings.coupons import FLOATING, Coupons, read_coupons
from alm.reading.holdings.dated_cells import dates_in
from alm.reading.holdings.descriptions import (
    FLOATERS,
    LOANS,
    NO,
    YES,
    Description,
    read_descriptions,
)
from alm.reading.holdings.maturities import (
    maturities_in_names,
    named_date,
    read_issue_dates,
    read_maturities,
    without_placeholders,
)
from alm.reading.holdings.published import read_published
from alm.reading.holdings.ratings import RatingSources
from alm.reading.holdings.stated_terms import NO_TERMS, BasicTerms, StatedTerms, TermCells
from alm.reading.holdings.term_columns import DATE_FIELDS, SCHEDULE_FIELDS
from alm.reading.holdings.terms import (
    pays_only_at_maturity,
    read_day_count,
    read_flag,
    read_frequency,
    read_price,
)
from alm.reading.tables.cells import cell_text, key
from alm.reading.tables.dates import is_date, is_day, other_day, shown_order
from alm.reading.tables.table import InputTable
from scenario_trees.errors import InputError
from scenario_trees.words import listed

_FIXED_TO_FLOATING = re.compile(r"\b(fx|fxd|fix|fixed)[- /](to[- ])?(frn|flt|float)", re.I)
_CHANGING = re.compile(
    r"\b(step(ped)?(.(up|down|cpn|coupon))|pik|pay(ment)?.in.kind)\b|^step$", re.I
)
_CALLABLE = re.compile(r"(?<!non.)(?<!not )\bcallable\b|\bcall/|/call\b", re.I)
_MAKE_WHOLE = re.compile(r"make.?whole|\bmwc?\b", re.I)
_SWAP = re.compile(r"(receive|pay)[- ](fixed|inflation)( swap)?|(receiver|payer) swap", re.I)
_PAR_CALL = re.compile(r"\bpar\b|schedule", re.I)
_PUTTABLE = re.compile(r"(?<!non.)\bputt?able\b|\bput/|/put\b", re.I)
_FLOATS_SOMETIME = re.compile(
    rf"{FLOATING.pattern}|{_FIXED_TO_FLOATING.pattern}|\bloan|\+ ?\d", re.I
)
_PERPETUAL = re.compile(r"perp(etual)?( bond)?", re.I)
_FIXED = re.compile(r"fixed( rate)?|fix|fxd|zero.*", re.I)


@dataclass(frozen=True)
class Notation:
    """What the user says of how a file's cells are written."""

    date_order: str | None
    coupon_unit: str | None
    maturity_unit: str | None
    perpetual_dates: tuple[date, ...]
    margin_unit: str | None


@dataclass(frozen=True)
class HoldingLine:
    """One row. Text that is absent is empty, and anything else None."""

    row: int
    id: str
    issuer: str
    name: str
    sector: str
    seniority: str
    currency: str
    asset_class: str
    coupon_type: str
    call_date: str
    position_date: str
    redemption: str
    """How it is repaid, in the words of a column such as "Maturity Type"."""
    floating: bool
    """Whether the cell of its coupon says so."""
    description: Description | None
    ratings: list[str]
    agencies: dict[str, str]
    """The ratings whose agency is known, by agency."""
    coupon: float | None
    coupon_guessed: bool
    """Whether its coupon was taken as a fraction only because it is small."""
    maturity: date | None
    """`date.max` for a perpetual bond."""
    issued: date | None
    published: dict[str, float]
    """The publisher's own figures, by their names in `Portfolio.published`."""
    par: float | None
    price: float | None
    market_value: float | None
    index_weight: float | None
    frequency: int | None
    day_count: str | None
    pooled: bool | None
    terms: StatedTerms
    loan: bool = False
    """Whether it has been read as a loan that floats."""

    @property
    def stated_yield(self) -> float | None:
        return self.published.get("yield_to_maturity")

    @cached_property
    def fixed_to_floating(self) -> bool:
        """Whether its coupon is fixed now, and will float."""
        words = f"{self.issuer}|{self.name}|{self.coupon_type}|{self.asset_class}"
        named = bool(_FIXED_TO_FLOATING.search(words))
        return bool(self.terms.fixed_until) or (named and not self.terms.floats)

    @property
    def marked_fixed(self) -> bool:
        return bool(_FIXED.fullmatch(self.coupon_type))

    @cached_property
    def never_called(self) -> bool:
        """A make-whole call pays what the bond is worth, and so is no option."""
        words = f"{self.terms.call_type} {self.redemption}"
        other = self.terms.call_schedule or self.terms.par_call_date or _PAR_CALL.search(words)
        return bool(_MAKE_WHOLE.search(f"{words} {self.call_date}") and not other)

    @property
    def is_swap(self) -> bool:
        return bool(_SWAP.fullmatch(self.asset_class))

    @property
    def puttable(self) -> bool:
        return self.terms.puttable or bool(_PUTTABLE.search(f"{self.name} {self.redemption}"))

    @property
    def coupon_changes(self) -> bool:
        return any(map(_CHANGING.search, (self.name, self.coupon_type)))

    @cached_property
    def callable(self) -> bool:
        """It has a call date or a yield to call, is marked as callable, or is so described."""
        mark = self.redemption.lower()
        marked = mark in YES or bool(self.published.get("yield_to_call"))
        described = _CALLABLE.search(f"{self.name} {self.asset_class} {mark}")
        worded = (self.call_date or "no").lower() not in NO and not is_date(self.call_date)
        return marked or bool(described or self.terms.first_call) or worded

    @property
    def value(self) -> float | None:
        """Its market value, or else its par at its price."""
        if self.market_value is None and self.par is not None and self.price is not None:
            return self.par * self.price / 100
        return self.market_value

    def __str__(self) -> str:
        return f"row {self.row} ({self.name or self.issuer or self.id or 'no name'})"


def read_lines(
    table: InputTable,
    found: Mapping[str, int],
    as_of: date,
    notation: Notation,
    ratings: RatingSources,
) -> list[HoldingLine]:
    """The rows whose cells can all be read. The others become the table's problems."""
    words = ("issuer", "name", "seniority", "currency", "asset_class", "coupon_type", "call_date")
    text = {field: table.texts(found.get(field)) for field in (*words, "position_date")}
    text |= {"id": _ids(table, found), "redemption": table.texts(found.get("callable"))}
    for field in ("asset_class", "coupon_type"):
        text[field] = {row: each.replace("_", " ") for row, each in text[field].items()}
    read: dict[str, Any] = _dates(table, found, as_of, notation)
    for row, kind in text["asset_class"].items():
        if _PERPETUAL.fullmatch(kind) and row not in table.faulty:
            read["maturity"].setdefault(row, date.max)
    names = {row: text["name"].get(row) or text["issuer"].get(row, "") for row in read["maturity"]}
    classes = (text["asset_class"], text["coupon_type"])
    coupons = read_coupons(table, found.get("coupon"), notation.coupon_unit, names, classes)
    read |= {"coupon": coupons.rates, "description": read_descriptions(table, found)}
    gradings = ratings.read(table, found)
    read |= {field: table.amounts(found.get(field)) for field in ("par", "market_value")}
    _refuse_failed_lookups(table, found.get("par"))
    read["price"] = _prices(table, found.get("price"))
    weights = table.numbers(found.get("index_weight"))
    read["index_weight"] = {row: number.fraction() for row, number in weights.items()}
    figures = read_published(table, found)
    basic = _basic_terms(read, coupons, names, classes)
    cells = TermCells(table, found, as_of, notation.date_order, basic)
    stated = cells.by_row(notation.margin_unit, notation.coupon_unit)
    bills = {row: 0.0 for row, each in stated.items() if each.discount_rate is not None}
    read["coupon"] = bills | coupons.rates
    read["frequency"] = _frequencies(table, found.get("frequency"), coupons.rates)
    for field, parse in (("day_count", read_day_count), ("pooled", read_flag)):
        read[field] = table.read(found.get(field), parse)

    def line(row: int) -> HoldingLine:
        terms = {field: values.get(row) for field, values in read.items()}
        terms |= {field: texts.get(row, "") for field, texts in text.items()}
        terms |= {"floating": row in coupons.floating, "coupon_guessed": row in coupons.guessed}
        terms["published"] = {name: each[row] for name, each in figures.items() if row in each}
        terms["terms"] = stated.get(row, NO_TERMS)
        return HoldingLine(row, **terms, **gradings[row]._asdict())

    return [line(row) for row in table.rows if row not in table.faulty]


def _basic_terms(
    read: Mapping[str, Any],
    coupons: Coupons,
    names: Mapping[int, str],
    classes: Sequence[Mapping[int, str]],
) -> BasicTerms:
    floating = {row for row, each in read["description"].items() if each.kind in (LOANS, FLOATERS)}
    for texts in (names, *classes):
        telling = set(filter(_FLOATS_SOMETIME.search, set(texts.values())))
        floating |= {row for row in names if texts.get(row) in telling}
    fixed = {row for row, each in classes[1].items() if _FIXED.fullmatch(each)}
    return BasicTerms(read["maturity"], coupons.rates, names, floating | coupons.floating, fixed)


def _ids(table: InputTable, found: Mapping[str, int]) -> dict[int, str]:
    """A line without an ISIN may have a CUSIP."""
    ids = table.texts(found.get("id"))
    for at, header in enumerate(table.headers):
        if ids and at not in found.values() and key(header) in FIELDS["id"]:
            ids = table.hints(at) | ids
    return ids


def date_order_shown(table: InputTable, found: Mapping[str, int]) -> str | None:
    fields = ("maturity", "position_date", "issued", *DATE_FIELDS)
    texts = [text for each in fields for text in table.hints(found.get(each)).values()]
    for field in SCHEDULE_FIELDS:
        texts += [day for text in table.hints(found.get(field)).values() for day in dates_in(text)]
    if "maturity" not in found:
        texts += map(named_date, table.hints(found.get("name", found.get("issuer"))).values())
    return shown_order(texts)


def _dates(
    table: InputTable, found: Mapping[str, int], as_of: date, notation: Notation
) -> dict[str, dict[int, date]]:
    order = notation.date_order
    due = read_maturities(table, found.get("maturity"), order, as_of, notation.maturity_unit)
    if "maturity" not in found:
        due = maturities_in_names(table, found.get("name", found.get("issuer")), order, as_of)
    _note_position_date(table, found.get("position_date"), order, as_of)
    return {
        "maturity": without_placeholders(table, due, notation.perpetual_dates),
        "issued": read_issue_dates(table, found.get("issued"), order, as_of, due),
    }


def _note_position_date(
    table: InputTable, column: int | None, order: str | None, as_of: date
) -> None:
    others = {text for text in set(table.texts(column).values()) if not is_day(text, order, as_of)}
    for text in sorted(others)[:3] or filter(None, [other_day(table.title, as_of)]):
        table.note(f'positions are dated "{text}", and were valued as if on {as_of} (as_of).')


def _refuse_failed_lookups(table: InputTable, par: int | None) -> None:
    """An empty par is a bond that is not held, and #N/A is an amount that was lost."""
    for row, cells in table.rows.items():
        if par is not None and cell_text(cells[par]).upper() == "#N/A":
            table.problem("#N/A is no amount. Write 0 if the bond is not held.", row, par)


def _prices(table: InputTable, column: int | None) -> dict[int, float]:
    prices = table.read(column, lambda cell: read_price(table, cell))
    if len(signs := {price.currency for price in prices.values()} - {""}) > 1:
        cause = f"it mixes currencies ({listed(sorted(signs))}). Convert the amounts to one."
        table.problem(cause, None, column)
    return {row: price.size for row, price in prices.items()}


def _frequencies(
    table: InputTable, column: int | None, coupons: Mapping[int, float]
) -> dict[int, int]:
    """A line without a coupon needs none."""
    found = {}
    for row, text in table.texts(column).items():
        try:
            if coupons.get(row) or not pays_only_at_maturity(text):
                found[row] = read_frequency(text)
        except InputError as error:
            table.problem(str(error), row, column)
    return found
