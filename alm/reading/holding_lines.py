"""The lines of a holdings file, with each cell read and nothing yet decided."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from alm.reading.agency_ratings import by_agency
from alm.reading.dates import parse_date
from alm.reading.holding_columns import RATING_FIELDS, open_holdings
from alm.reading.numbers import is_number, parse_number
from alm.reading.ratings import AGENCIES, choose_rating, rating_parts
from alm.reading.sources import Cell, Source, cell_text
from alm.reading.table import Table, counted, key, listed
from scenario_trees.errors import InputError, suggestion
from scenario_trees.market.dates import DAY_COUNTS

FLOATING = re.compile(r"\b(frn|float\w*|variable|var$|sofr|sonia|libor|euribor)\b", re.I)

_FIXED_TO_FLOATING = re.compile(r"\b(fx|fxd|fix|fixed)[- /](to[- ])?(frn|flt|float)", re.I)
_FREQUENCIES = {
    **dict.fromkeys(("1", "a", "annual", "annually", "yearly"), 1),
    **dict.fromkeys(("2", "s", "sa", "semi", "semiannual", "semiannually", "halfyearly"), 2),
    **dict.fromkeys(("4", "q", "quarterly"), 4),
    **dict.fromkeys(("12", "m", "monthly"), 12),
}
_DAY_COUNTS = {key(name): name for name in DAY_COUNTS}
_YES, _NO = ("true", "yes", "y", "1", "x"), ("false", "no", "n", "0")


@dataclass(frozen=True)
class Line:
    """One row. Text that is absent is empty, and anything else None."""

    row: int
    id: str
    issuer: str
    name: str
    sector: str
    seniority: str
    currency: str
    asset_class: str
    floating: bool
    fixed_to_floating: bool
    callable: bool
    ratings: list[str]
    agencies: dict[str, str]
    """The ratings whose agency is known, by agency."""
    coupon: float | None
    maturity: date | None
    """`date.max` for a perpetual bond."""
    par: float | None
    price: float | None
    market_value: float | None
    index_weight: float | None
    frequency: int | None
    day_count: str | None
    pooled: bool | None

    def __str__(self) -> str:
        return f"row {self.row} ({self.name or self.issuer or self.id or 'no name'})"


def read_lines(
    table: Table,
    found: Mapping[str, int],
    as_of: date,
    date_order: str | None,
    coupon_unit: str | None,
    ratings_file: "Source | None",
) -> list[Line]:
    """The rows whose cells can all be read. The others become the table's problems."""
    words = ("id", "issuer", "name", "sector", "seniority", "currency", "asset_class")
    text = {field: table.texts(found.get(field)) for field in (*words, "coupon_type", "call_date")}
    dated = [found.get(field) for field in ("maturity", "call_date", "position_date")]
    order = table.date_order(dated, date_order)
    maturities = _maturities(table, found["maturity"], order, as_of)
    _note_position_date(table, found.get("position_date"), order, as_of)
    coupons, floating = _coupons(table, found.get("coupon"), coupon_unit)
    ratings, agencies = _ratings(table, found)
    if ratings_file is not None:
        _join(table, ratings_file, text["id"], ratings, agencies, text["sector"])
    par, values = (table.amounts(found.get(field)) for field in ("par", "market_value"))
    prices, weights = (table.numbers(found.get(field)) for field in ("price", "index_weight"))
    frequencies = table.read(found.get("frequency"), _frequency)
    day_counts = table.read(found.get("day_count"), _day_count)
    pooled = table.read(found.get("pooled"), _flag)
    for field, amounts in (("par", par), ("market_value", values)):
        _compare_total(table, found.get(field), sum(amounts.values()))
    return [
        Line(
            row,
            **{field: text[field].get(row, "") for field in words},
            floating=row in floating or bool(FLOATING.search(text["coupon_type"].get(row, ""))),
            fixed_to_floating=any(
                _FIXED_TO_FLOATING.search(text[field].get(row, ""))
                for field in ("issuer", "name", "coupon_type")
            ),
            callable=text["call_date"].get(row, "no").lower() not in _NO,
            ratings=ratings[row],
            agencies=agencies[row],
            coupon=coupons.get(row),
            maturity=maturities.get(row),
            par=par.get(row),
            price=prices[row].size if row in prices else None,
            market_value=values.get(row),
            index_weight=weights[row].fraction() if row in weights else None,
            frequency=frequencies.get(row),
            day_count=day_counts.get(row),
            pooled=pooled.get(row),
        )
        for row in table.rows
        if row not in table.faulty
    ]


def _maturities(table: Table, column: int, order: str | None, as_of: date) -> dict[int, date]:
    texts = table.texts(column)
    endless = {row: date.max for row, text in texts.items() if text.lower().startswith("perp")}
    dated = {row: text for row, text in texts.items() if row not in endless}
    return table.dates(column, dated, order, first_year=as_of.year - 10) | endless


def _note_position_date(table: Table, column: int | None, order: str | None, as_of: date) -> None:
    for text in sorted(set(table.texts(column).values()))[:3]:
        try:
            if parse_date(text, order) == as_of:
                continue
        except InputError:
            pass
        table.note(f'positions are dated "{text}", and were valued as if on {as_of} (as_of).')


def _coupons(
    table: Table, column: int | None, unit: str | None
) -> tuple[dict[int, float], set[int]]:
    """Fixed coupons as fractions, and the rows whose coupon is said to float."""
    if column is None:
        return {}, set()
    cells = table.read(
        column,
        lambda cell: None if FLOATING.search(str(cell)) else parse_number(cell, table.decimal),
    )
    found = {row: number for row, number in cells.items() if number is not None}
    bare = {row: number.size for row, number in found.items() if number.size and not number.unit}
    small = [row for row, size in bare.items() if 0 < size < 0.1]
    # Under "Coupon (%)", 0.05 is as likely to be a spreadsheet's 5% as a coupon of 0.05%.
    says_percent = re.search(r"%|pct|percent", table.headers[column], re.I)
    if unit is None and small and max(bare.values()) <= 0.2 and not says_percent:
        unit = "fraction"
        table.note(f"coupons such as {max(bare.values()):g} were read as fractions (coupon_unit).")
    elif unit is None and small and max(bare.values()) > 0.5:
        table.problem(
            f"{bare[small[0]]:g} looks like a fraction, and others like per cent. Correct it, or "
            'set coupon_unit = "percent" if the coupon is really so small.',
            small[0],
            column,
        )
    coupons = table.rates(column, found, "coupon_unit", unit)
    for row in (row for row, coupon in coupons.items() if not 0 <= coupon <= 0.5):
        cause = f"a coupon of {coupons[row]:.2%} is not from 0% to 50%. Check it and coupon_unit."
        table.problem(cause, row, column)
    return coupons, set(cells) - set(found)


def _ratings(
    table: Table, found: Mapping[str, int]
) -> tuple[dict[int, list[str]], dict[int, dict[str, str]]]:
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


def _join(
    table: Table,
    source: Source,
    ids: Mapping[int, str],
    ratings: dict[int, list[str]],
    agencies: dict[int, dict[str, str]],
    sectors: dict[int, str],
) -> None:
    """Fill in the ratings and sectors that the holdings lack from a second table, by id."""
    other, found = open_holdings(source, {}, None, None)
    if "id" not in found or not found.keys() & {*RATING_FIELDS, "sector"}:
        other.problem("a ratings_file needs an id column, and a rating or sector column.")
    other.check()
    its_ratings, its_agencies = _ratings(other, found)
    its_sectors = other.texts(found.get("sector"))
    details: dict[str, tuple[list[str], dict[str, str], str]] = {}
    for row, name in other.texts(found["id"], required=True).items():
        entry = its_ratings[row], its_agencies[row], its_sectors.get(row, "")
        if details.setdefault(name.upper(), entry) != entry:
            other.problem(f'"{name}" is listed again with other details.', row, found["id"])
    other.check()
    matched = {row: details[name.upper()] for row, name in ids.items() if name.upper() in details}
    if not matched:
        table.problem(f"none of its ids ({listed(ids.values(), 2)}) is in {other.name}.")
    for row, (rating, own, sector) in matched.items():
        ratings[row], sectors[row] = ratings[row] or rating, sectors.get(row) or sector
        agencies[row] = own | agencies[row]
    table.notes += other.notes
    table.note(
        f"{counted(len(matched), 'line')} took missing ratings or sectors from {other.name}."
    )


def _compare_total(table: Table, column: int | None, total: float) -> None:
    if column is None or not table.totals or not is_number(table.totals[max(table.totals)][column]):
        return
    try:
        stated = parse_number(table.totals[max(table.totals)][column], table.decimal).size
    except InputError:
        return
    if abs(stated - total) > max(1e-4 * abs(total), 1):
        table.note(
            f'row {max(table.totals)} gives a total of {stated:,.2f} for "{table.headers[column]}"'
            f", but the lines add up to {total:,.2f}. Is one missing?"
        )


def _frequency(cell: Cell) -> int:
    word = key(re.sub(r"[.,]0+$", "", cell_text(cell))) if cell_text(cell)[0] != "-" else ""
    if word not in _FREQUENCIES or re.search(r"\d[.,]0*[1-9]", cell_text(cell)):
        raise InputError(f'"{cell_text(cell)}" is not 1, 2, 4 or 12 coupons a year.')
    return _FREQUENCIES[word]


def _day_count(cell: Cell) -> str:
    word = re.sub(r"(icma|isma|us|fixed|f|bondbasis)$", "", key(str(cell)).replace("actual", "act"))
    if word not in _DAY_COUNTS:
        raise InputError(f'"{cell_text(cell)}" is not a day count. {suggestion("", DAY_COUNTS)}')
    return _DAY_COUNTS[word]


def _flag(cell: Cell) -> bool:
    if (word := cell_text(cell).lower()) not in (*_YES, *_NO):
        raise InputError(f'"{cell_text(cell)}" is neither yes nor no.')
    return word in _YES
