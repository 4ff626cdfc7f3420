"""The coupons of a holdings file: from their column, or else from the bonds' names."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from alm.reading.holdings.terms import read_fraction, with_plain_fractions
from alm.reading.tables.cells import Cell
from alm.reading.tables.numbers import Number
from alm.reading.tables.table import InputTable
from scenario_trees.words import counted, listed

FLOATING = re.compile(
    r"\b(frns?|float(ing|ers?|ingrate)?|fltg|flt$|f/r|variable(?! annuit)|var$|var (rt|rate)"
    r"|sofr|sonia|libor|euribor|vrd[no]s?)\b",
    re.IGNORECASE,
)

_SIZE = r"(?<![\w.,/+-])(?:(\d{1,2}(?:[.,]\d+)?)(?: ([1-9]\d?)/(2|4|8|16))?|([1357])/([248]))"
_BEFORE_A_DATE = r" (?=\d\d?/\d\d?/\d\d)"
_NAMED = re.compile(rf"{_SIZE}(?: ?%|{_BEFORE_A_DATE})")
_MARGIN = re.compile(r"\+ ?\d")
_ZERO_COUPON = re.compile(
    r"\b(zero.?(coupon|cpn)|(treasury|gilt|principal|coupon|interest)\b.*\bstrips?|^strips?"
    r"|(t-?|treasury )bills?|commercial paper|discount notes?|^ukt[bs]|^b \d\d?/\d\d?/\d{2,4}$)\b",
    re.IGNORECASE,
)
_ZERO_CLASS = re.compile(r"zero|(market based )?bills?|cp|discount", re.IGNORECASE)
_RANGE = re.compile(r"\d+\.\d+%? ?[-\u2013] ?\d+\.\d+%?")


class Coupons(NamedTuple):
    rates: dict[int, float]
    """Fixed coupons as fractions, by row."""
    floating: set[int]
    """The rows whose cell says that the coupon floats."""
    guessed: set[int]
    """The rows whose bare number was taken as a fraction only because it is small."""


def named_coupon(name: str) -> float | None:
    """In per cent, from such as "3½% Treasury 2041", "ACME 4 1/4 06/15/30" or "Treasury Bill"."""
    text = unicodedata.normalize("NFKC", with_plain_fractions(name)).replace("\u2044", "/")
    found = _NAMED.findall(text)
    if not found or _MARGIN.search(text):
        return 0.0 if _ZERO_COUPON.search(text) else None
    whole, *parts = found[0]
    above, below = [int(part) for part in parts if part] or (0, 1)
    size = float(whole.replace(",", ".") or 0) + above / below
    return size if len(found) == 1 and size <= 30 else None


def read_coupons(
    table: InputTable,
    column: int | None,
    unit: str | None,
    names: Mapping[int, str],
    classes: Sequence[Mapping[int, str]],
) -> Coupons:
    """`names` are those of the lines that have a maturity. `classes` may show which are bills."""
    cells = table.read(column, lambda cell: _coupon(table, cell))
    found = {row: number for row, number in cells.items() if number is not None}
    bare = {row: number.size for row, number in found.items() if number.size and not number.unit}
    guessed: set[int] = set()
    if unit is None and column is not None and bare and min(bare.values()) <= 0.5:
        unit = _unit_of_names(table, bare, names)
        if unit is None:
            unit = _unit_of_sizes(table, column, bare)
            guessed = set(bare) if unit == "fraction" else guessed
    rates = table.rates(column, found, "coupon_unit", unit)
    for row in (row for row, coupon in rates.items() if not 0 <= coupon <= 0.5):
        cause = f"a coupon of {rates[row]:.2%} is not from 0% to 50%. Check it and coupon_unit."
        table.problem(cause, row, column)
    blank = [row for row in names if row not in cells and row not in table.faulty]
    named = {row: size for row in blank if (size := named_coupon(names[row])) is not None}
    if named:
        each = (f'"{names[row]}" pays {size:g}%' for row, size in named.items())
        table.note(f"{counted(len(named), 'coupon')} came from the bonds' names: {listed(each)}.")
    kinds = ((row, each.get(row, "")) for row in blank if row not in named for each in classes)
    if bills := {row: 0.0 for row, kind in kinds if _is_zero_class(kind)}:
        table.note(
            f"bills and strips without a coupon took 0: {listed(f'row {n}' for n in bills)}."
        )
    rates |= bills
    rates |= {row: Number(size, "percent").fraction() for row, size in named.items()}
    floating = {
        row
        for row in cells.keys() - found.keys()
        if not _RANGE.fullmatch(str(table.rows[row][column or 0]))
    }
    return Coupons(rates, floating, guessed)


def _coupon(table: InputTable, cell: Cell) -> Number | None:
    """None if it floats, or is a range for many pools."""
    if not isinstance(cell, str) or cell.replace(".", "").isdigit():
        return table.number(cell)
    if FLOATING.search(cell) or _RANGE.fullmatch(cell):
        return None
    size = 0.0 if re.fullmatch(r"zero(.?(coupon|cpn))?", cell, re.I) else read_fraction(cell)
    return table.number(cell) if size is None else Number(size, "percent")


def _is_zero_class(kind: str) -> bool:
    return bool(_ZERO_CLASS.fullmatch(kind) or _ZERO_COUPON.search(kind))


def _unit_of_names(
    table: InputTable, bare: Mapping[int, float], names: Mapping[int, str]
) -> str | None:
    """The unit in which the small figures agree with the coupons in their names."""
    small = [row for row, size in bare.items() if size <= 0.5]
    named = {row: size for row in small if (size := named_coupon(names.get(row, "")))}
    for unit, scale in (("percent", 1), ("fraction", 100)):
        agree = all(abs(scale * bare[row] / size - 1) < 0.1 for row, size in named.items())
        if named and agree and (max(bare.values()) <= 0.5 or (scale == 1 and small == [*named])):
            table.note(f'coupons were read with coupon_unit = "{unit}", as the names show.')
            return unit
    return None


def _unit_of_sizes(table: InputTable, column: int, bare: Mapping[int, float]) -> str | None:
    small = [row for row, size in bare.items() if 0 < size < 0.1]
    # Under "Coupon (%)", 0.05 is as likely to be an exported 5% as a coupon of 0.05%.
    says_percent = re.search(r"%|pct|percent", table.headers[column], re.I)
    if small and max(bare.values()) <= 0.2 and not says_percent:
        table.note(f"coupons such as {max(bare.values()):g} were read as fractions (coupon_unit).")
        return "fraction"
    # Many bonds were issued with coupons such as 0.01% while rates were negative.
    if small and says_percent and sum(size > 0.5 for size in bare.values()) >= max(20, len(small)):
        table.warn(
            f"{counted(len(small), 'coupon')} below 0.1 were read as per cent, as the header says: "
            f'rows {listed(small)}. If they are really so small, set coupon_unit = "percent".'
        )
        return "percent"
    if small and max(bare.values()) > 0.5:
        table.faulty.update(small)
        table.problem(
            f"{bare[small[0]]:g} looks like a fraction, and others like per cent. Correct it, or "
            'set coupon_unit = "percent" if the coupon is really so small.',
            small[0],
            column,
        )
    return None
