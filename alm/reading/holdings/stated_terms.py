"""What a holdings file's cells say of calls, floating coupons, instalments and indexation."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from alm.reading.holdings.dated_cells import checked_call_price, dated_figures, instalments
from alm.reading.holdings.margins import margins_in_column, quoted_margin
from alm.reading.holdings.published import unit_in_header, yield_unit
from alm.reading.holdings.terms import read_frequency, read_price
from alm.reading.tables.cells import Cell, cell_text, key
from alm.reading.tables.dates import parse_date
from alm.reading.tables.table import InputTable
from scenario_trees.errors import InputError
from scenario_trees.instruments.terms import Dated
from scenario_trees.words import counted, listed

LONGEST_BILL = 397
"""In days."""
_NO_TERM = re.compile(r"[0/.,% -]+|(1899|1900)-.*|none|no?|y(es)?|true|false", re.IGNORECASE)
_NEXT = re.compile("next|nxt|first", re.IGNORECASE)
_NEXT_FIXING = re.compile(r"(next|nxt|coupon|rate)?(reset|refix)(date|dt)?")


@dataclass(frozen=True)
class StatedTerms:
    """One line's. Rates are fractions, and prices are per 100."""

    call_date: date | None = None
    call_price: float | None = None
    steps_down: bool = False
    """Whether `call_price` is only the first of several."""
    par_call_date: date | None = None
    call_schedule: Dated = ()
    call_type: str = ""
    floats: bool = False
    """Whether a margin or a date of reset shows that its coupon floats already."""
    margin: float | None = None
    fixed_until: date | None = None
    reset_frequency: int | None = None
    first_coupon: date | None = None
    sinking: Dated = ()
    factor: float | None = None
    index_ratio: float | None = None
    real_yield: float | None = None
    discount_rate: float | None = None
    short: bool = False
    puttable: bool = False
    bounded: bool = False
    """Whether its coupon has a floor or a cap."""
    unclear_margin: bool = False

    @property
    def first_call(self) -> date | None:
        days = (self.call_date, self.par_call_date, *(day for day, _ in self.call_schedule))
        return min(filter(None, days), default=None)


NO_TERMS = StatedTerms()


class BasicTerms(NamedTuple):
    """By row, what has been read already."""

    maturities: Mapping[int, date]
    coupons: Mapping[int, float]
    names: Mapping[int, str]
    floating: Collection[int]
    """The rows that words show to float, now or later."""
    fixed: Collection[int]
    """The rows whose type of coupon is said to be fixed."""


class TermCells:
    """`by_row` reads the columns of terms.

    A cell that cannot be read is a fault if its column was mapped or has our own name for it.
    Under another header it may mean something else, so it gives a warning.
    """

    def __init__(
        self,
        table: InputTable,
        found: Mapping[str, int],
        as_of: date,
        order: str | None,
        basic: BasicTerms,
    ) -> None:
        self._table, self._found, self._as_of = table, found, as_of
        self._order, self._basic = order, basic

    def by_row(self, margin_unit: str | None, coupon_unit: str | None) -> dict[int, StatedTerms]:
        fields = self._calls() | self._floating(margin_unit) | self._principal()
        fields["first_coupon"] = self._dates("first_coupon")
        fields["discount_rate"] = self._discount_rates(coupon_unit)
        fields["real_yield"] = self._real_yields()
        sides = self._texts("side").items()
        fields["short"] = {row: True for row, t in sides if t.lower() in ("short", "s")}
        fields["puttable"] = dict.fromkeys(self._filled("put_date"), True)
        fields["bounded"] = dict.fromkeys([*self._filled("floor"), *self._filled("cap")], True)
        terms: dict[int, dict[str, Any]] = defaultdict(dict)
        for field, values in fields.items():
            for row, value in values.items():
                terms[row][field] = value
        return {row: StatedTerms(**each) for row, each in terms.items()}

    def _header(self, field: str) -> str:
        return self._table.written[self._found[field]] if field in self._found else ""

    def _is_ours(self, field: str) -> bool:
        return self._found.get(field) in self._table.mapped or self._header(field) == field

    def _texts(self, field: str) -> dict[int, str]:
        read = self._table.texts if self._is_ours(field) else self._table.hints
        texts = read(self._found.get(field))
        return {row: text for row, text in texts.items() if row in self._basic.maturities}

    def _filled(self, field: str) -> list[int]:
        """Files write words, or zeros, where a bond has no such term."""
        strict = self._is_ours(field) and field != "call_date"
        return [
            row
            for row, text in self._texts(field).items()
            if not _NO_TERM.fullmatch(text) and (strict or re.search("[1-9]", text))
        ]

    def _read(self, field: str, parse: Callable[[Cell], Any]) -> dict[int, Any]:
        table, values, faults = self._table, {}, {}
        for row in self._filled(field):
            try:
                values[row] = parse(table.rows[row][self._found[field]])
            except InputError as error:
                faults[row] = str(error)
        if faults and self._is_ours(field):
            for row, cause in faults.items():
                table.problem(cause, row, self._found[field])
        elif faults:
            table.warn(
                f'"{self._header(field)}" could not be read as {field} in '
                f"{counted(len(faults), 'row')} ({listed(faults)}), and was not used there: "
                f"{next(iter(faults.values()))}"
            )
        return values

    def _dates(self, field: str) -> dict[int, date]:
        """Systems give a bond's maturity as its call date, or as its reset, if it has neither."""
        order, first_year = self._order, self._as_of.year - 40
        days = self._read(field, lambda cell: parse_date(cell_text(cell), order, first_year))
        due = self._basic.maturities
        if late := [row for row, day in days.items() if due[row] < day and day.year < 2099]:
            self._table.warn(
                f'"{self._header(field)}" is after maturity in {counted(len(late), "row")} '
                f"({listed(late)}), and was not used there. Check them and date_order."
            )
        return {row: day for row, day in days.items() if day < due[row]}

    def _schedule(self, cell: Cell) -> list[tuple[date, Any]]:
        return dated_figures(cell_text(cell), self._order, self._as_of.year - 40)

    def _calls(self) -> dict[str, dict[int, Any]]:
        def price(cell: Cell) -> float:
            return checked_call_price(read_price(self._table, cell).size)

        def schedule(cell: Cell) -> Dated:
            return tuple((day, checked_call_price(e.size)) for day, e in self._schedule(cell))

        due, prices = self._basic.maturities, self._read("call_price", price)
        schedules = self._read("call_schedule", schedule).items()
        return {
            "call_date": self._dates("call_date"),
            "call_price": prices,
            "steps_down": dict.fromkeys(prices, bool(_NEXT.search(self._header("call_price")))),
            "par_call_date": self._dates("par_call_date"),
            "call_schedule": {r: tuple(e for e in own if e[0] < due[r]) for r, own in schedules},
            "call_type": self._texts("call_type"),
        }

    def _floating(self, unit: str | None) -> dict[str, dict[int, Any]]:
        basic, resets = self._basic, self._dates("fixed_until")
        known = {*basic.floating, *resets}
        numbers = self._read("margin", self._table.number)
        # "Spread" may be the market's, and a broker's "Margin" is a share of the line's value.
        vague = key(self._header("margin")).startswith("spread") and (
            self._found["margin"] not in self._table.mapped
        )
        if vague:
            numbers = {row: each for row, each in numbers.items() if row in known}
        numbers = {r: each for r, each in numbers.items() if r in resets or r not in basic.fixed}
        zeros = self._table.hinted_numbers(self._found.get("margin"))
        margins = {row: 0.0 for row, each in zeros.items() if row in known and not each.size}
        unclear: dict[int, bool] = {}
        if numbers:
            coupons = [basic.coupons[row] for row in numbers if basic.coupons.get(row)]
            read = margins_in_column(self._table, self._found["margin"], numbers, unit, coupons)
            # Where every margin is 0 the column says nothing.
            margins |= {row: e for row, e in (read or {}).items() if row in known or e < 0.15}
            unclear = dict.fromkeys(numbers if read is None else (), True)
        else:
            margins = {}
        cells = self._texts("coupon")
        for row in known - margins.keys():
            if quoted := quoted_margin(f"{cells.get(row, '')} {basic.names.get(row, '')}"):
                margins[row] = quoted
                unclear.pop(row, None)
        floats = {row for row in (*margins, *unclear) if row not in resets and row not in known}
        fixing = _NEXT_FIXING.fullmatch(key(self._header("fixed_until")))
        for row, day in list(resets.items()):
            # A floater's next reset is only its next fixing.
            if (day - self._as_of).days <= (190 if fixing else 0):
                del resets[row]
                evidence = row in margins or row in unclear or row in basic.floating
                floats |= {row} if evidence or not fixing else set()
        return {
            "margin": margins,
            "unclear_margin": unclear,
            "fixed_until": resets,
            "floats": dict.fromkeys(floats, True),
            "reset_frequency": self._reset_frequencies(),
        }

    def _reset_frequencies(self) -> dict[int, int]:
        """A rate that is reset daily, or every five years, shows nothing of when it is paid."""
        found = {}
        for row, text in self._texts("reset_frequency").items():
            try:
                found[row] = read_frequency(text)
            except InputError:
                continue
        return found

    def _principal(self) -> dict[str, dict[int, Any]]:
        def ratio(lowest: float, highest: float, example: float) -> Callable[[Cell], float]:
            def parse(cell: Cell) -> float:
                if not lowest <= (size := self._table.number(cell).fraction()) <= highest:
                    raise InputError(f'"{cell_text(cell)}" is not a ratio such as {example}.')
                return size

            return parse

        unit = unit_in_header(self._header("sinking"))
        return {
            "sinking": self._read("sinking", lambda cell: instalments(self._schedule(cell), unit)),
            "factor": self._read("factor", ratio(1e-9, 5, 0.8)),
            "index_ratio": self._read("index_ratio", ratio(0.5, 20, 1.25)),
        }

    def _discount_rates(self, coupon_unit: str | None) -> dict[int, float]:
        numbers = self._read("discount_rate", self._table.number)
        due, coupons = self._basic.maturities, self._basic.coupons
        bills = (r for r in numbers if (due[r] - self._as_of).days <= LONGEST_BILL)
        numbers = {row: numbers[row] for row in bills if not coupons.get(row)}
        unit = unit_in_header(self._header("discount_rate")) or coupon_unit
        if unit is None and all(abs(each.size) <= 0.5 for each in numbers.values()):
            unclear = {row for row, each in numbers.items() if not each.unit}
            numbers = {row: each for row, each in numbers.items() if row not in unclear}
            if unclear:
                self._table.warn(
                    f'"{self._header("discount_rate")}" was not used, as its unit is not clear. '
                    'Set coupon_unit = "percent" or "fraction".'
                )
        return {row: each.fraction(unit or "percent") for row, each in numbers.items()}

    def _real_yields(self) -> dict[int, float]:
        """A real yield may be 0, which is no blank here."""
        column = self._found.get("real_yield")
        read = self._table.numbers if self._is_ours("real_yield") else self._table.hinted_numbers
        numbers = read(column)
        unit = yield_unit(self._header("real_yield"), numbers)
        return {row: each.fraction(unit) for row, each in numbers.items()}
