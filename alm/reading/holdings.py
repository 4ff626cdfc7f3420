"""A holdings file as a portfolio, with every assumption in its notes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from alm.reading.holding_columns import PAR_HINT, check_columns, open_holdings
from alm.reading.holding_coupons import MissingCoupons
from alm.reading.holding_lines import Line, read_lines
from alm.reading.instruments import (
    NO_COUPON,
    OTHER_CURRENCY,
    is_cash,
    is_government,
    why_unsupported,
)
from alm.reading.positions import Position, merged, note_values, priced, stated_value
from alm.reading.ratings import AGENCIES, SPLIT_RULES, choose_rating
from alm.reading.sources import Source
from alm.reading.table import Table, counted, listed
from scenario_trees.credit.ratings import LADDER, notch
from scenario_trees.errors import InputError, check_choice
from scenario_trees.market.bonds import FREQUENCIES, GOVERNMENT, Bond
from scenario_trees.market.dates import DAY_COUNTS, as_date
from scenario_trees.market.market import Market
from scenario_trees.market.portfolio import Portfolio

_TREATMENTS = ("error", "cash", "exclude")
_UNRATED = "without a rating"


def read_holdings(
    source: Source,
    as_of: date,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    coupon_unit: str | None = None,
    unrated: str = "error",
    unsupported: str = "error",
    split_rating: str = "lower",
    market_value: str = "full",
    currency: str | None = None,
    ratings_file: "Source | None" = None,
    frequency: int = 2,
    day_count: str = "30/360",
    pooled: bool = False,
    missing_coupon: str = "error",
    market: Market | None = None,
) -> Portfolio:
    """Read bonds, the par held of each, and cash. docs/inputs.md describes the options.

    `columns` maps our fields to the file's headers, as {"par": "Holding"}. `frequency`,
    `day_count` and `pooled` apply to the lines that do not give their own.
    `missing_coupon="par"` takes the coupons that lines lack from the curves of `market`.
    """
    as_of, columns = as_date("as_of", as_of), columns or {}
    unrated = notch(str(unrated)) or unrated
    check_choice("unrated", unrated, (*_TREATMENTS, GOVERNMENT, *LADDER))
    check_choice("unsupported", unsupported, _TREATMENTS)
    check_choice("split_rating", split_rating, SPLIT_RULES)
    check_choice("market_value", market_value, ("full", "clean"))
    check_choice("frequency", frequency, FREQUENCIES)
    check_choice("day_count", day_count, DAY_COUNTS)
    if coupon_unit is not None:
        check_choice("coupon_unit", coupon_unit, ("percent", "fraction"))
    check_choice("missing_coupon", missing_coupon, ("error", "par"))
    coupons = MissingCoupons(market, as_of, market_value) if missing_coupon == "par" else None

    table, found = open_holdings(source, columns, sheet, decimal)
    rated = unrated != "error" or ratings_file is not None
    check_columns(table, found, columns, rated, needs_coupon=not coupons)
    lines = read_lines(table, found, as_of, date_order, coupon_unit, ratings_file)
    book = _Book(table, lines, as_of)
    currency = book.base_currency(currency)
    for line in lines:
        rating = choose_rating(line.ratings, split_rating, line.agencies)
        if reason := why_unsupported(line, rating, as_of, currency, needs_coupon=not coupons):
            book.set_aside[reason].append((line, stated_value(line)))
        elif is_cash(line):
            book.add_cash(line)
        elif not line.id:
            table.problem("a bond needs an id.", line.row, found["id"])
        else:
            assert line.maturity is not None
            bond = Bond(
                line.id,
                GOVERNMENT if is_government(line, rating) else rating,
                line.coupon or 0.0,
                line.maturity,
                issuer=book.issuer(line),
                frequency=line.frequency or int(frequency),
                day_count=line.day_count or day_count,
                sector=line.sector,
                seniority=line.seniority,
                pooled=pooled if line.pooled is None else line.pooled,
            )
            rating = bond.rating or unrated
            try:
                if coupons and line.coupon is None and rating not in _TREATMENTS:
                    book.add_bond(coupons.position(line, bond, rating), unrated)
                else:
                    book.add_bond(priced(line, bond, as_of, market_value), unrated)
            except InputError as error:
                field = "market_value" if line.price is None else "price"
                column = None if getattr(line, field) is None else found[field]
                table.problem(str(error), line.row, column)
    book.settle(unrated, unsupported)
    positions = merged(table, book.positions)
    index = book.index(positions)
    table.check()
    if not positions:
        raise InputError("\n".join([f"{table.name} has no bonds that can be used.", *table.notes]))
    if coupons:
        coupons.note(table)
    book.note_terms(split_rating, frequency, day_count)
    note_values(table, book.positions, as_of, market_value)
    return Portfolio(
        tuple(position.bond for position in positions),
        {position.bond.id: position.par for position in positions if position.par},
        book.cash,
        index,
        tuple(table.notes),
    )


def _rating_fact(line: Line, rule: str) -> str:
    """How the rule chose the line's rating, or "" if there is nothing to say."""
    option = f'(split_rating = "{rule}")'
    if rule not in AGENCIES:
        return f"split rating; the {rule} was used {option}" if len(set(line.ratings)) > 1 else ""
    if set(line.ratings) <= {GOVERNMENT}:
        return ""
    if rule in line.agencies:
        return f"the rating by {AGENCIES[rule]} was used {option}"
    return f"no rating marked as by {AGENCIES[rule]}, so the lower of the rest was used {option}"


class _Book:
    """The lines of a file, as they are sorted into bonds, cash and the rest."""

    def __init__(self, table: Table, lines: list[Line], as_of: date) -> None:
        self.table, self.lines, self.as_of = table, lines, as_of
        self.positions: list[Position] = []
        self.cash = 0.0
        self.set_aside: dict[str, list[tuple[Line, float | None]]] = defaultdict(list)
        self._issuers: dict[str, str] = {}
        self._sizes = {line.row: stated_value(line) or line.par or 0.0 for line in lines}

    def base_currency(self, given: str | None) -> str:
        """The one given, or else the one in which most of the portfolio is held."""
        sizes: dict[str, float] = defaultdict(float)
        for line in self.lines:
            if line.currency:
                sizes[line.currency.upper()] += abs(self._sizes[line.row])
        largest = max(sizes, key=lambda name: sizes[name], default="")
        if given is None and len(sizes) > 1:
            self.table.note(f"the portfolio's currency was taken to be {largest} (currency).")
        return given.upper() if given else largest

    def issuer(self, line: Line) -> str:
        """One spelling for names that differ only in case, spaces, stops or commas."""
        name = line.issuer or line.name
        plain = " ".join(name.casefold().replace(".", "").replace(",", " ").split())
        return self._issuers.setdefault(plain, name)

    def add_cash(self, line: Line) -> None:
        amount = line.market_value
        if amount is None and line.price in (None, 1, 100):
            amount = line.par
        if amount is None:
            self.table.problem("this is cash, so give its amount as par or market value.", line.row)
            return
        self.cash += amount
        self.table.note(f"{line} was taken as cash: {amount:,.2f}.")

    def add_bond(self, position: Position, unrated: str) -> None:
        if not position.bond.rating:
            self.set_aside[_UNRATED].append((position.line, position.value(self.as_of)))
            if unrated in _TREATMENTS:
                return
            position = replace(position, bond=replace(position.bond, rating=unrated))
        self.positions.append(position)

    def settle(self, unrated: str, unsupported: str) -> None:
        """Do as the user chose with each group of lines that was set aside."""
        for reason, group in self.set_aside.items():
            option, choice = (
                ("unrated", unrated) if reason == _UNRATED else ("unsupported", unsupported)
            )
            lines = [line for line, _ in group]
            what = f"{counted(len(lines), 'line')} {reason}{self._share(lines)}: {listed(lines)}."
            if choice == "error":
                more = ', or a rating such as "BBB"' if reason == _UNRATED else ""
                more += ". Or name the currency" * (reason == OTHER_CURRENCY)
                more += f". {PAR_HINT}" * (reason == NO_COUPON)
                self.table.problem(f'{what} Set {option} = "cash" or "exclude"{more}.')
                continue
            done = "Left out" if choice == "exclude" else f"Rated {choice}"
            if choice == "cash":
                for line, value in group:
                    foreign = reason == OTHER_CURRENCY and line.market_value is None
                    if line.par and (value is None or foreign):
                        cause = f'it has no market value to become cash. Set {option} = "exclude".'
                        self.table.problem(cause, line.row)
                amount = sum(value or 0.0 for _, value in group)
                self.cash += amount
                done = f"Taken as cash of {amount:,.2f}"
            self.table.note(f'{what} {done} ({option} = "{choice}").')

    def index(self, positions: Sequence[Position]) -> dict[str, float]:
        """Index weights, scaled to sum to 1 over the bonds that were kept."""
        for line in self.lines:
            if (line.index_weight or 0) < 0:
                self.table.problem("an index weight cannot be negative.", line.row)
        weights = {each.bond.id: each.index_weight for each in positions if each.index_weight > 0}
        total = sum(weights.values())
        if weights and abs(total - 1) > 1e-9:
            self.table.note(f"the bonds' index weights sum to {total:.6g}, and were scaled to 1.")
        return {name: weight / total for name, weight in weights.items()}

    def note_terms(self, split_rating: str, frequency: int, day_count: str) -> None:
        """Say what was assumed of the bonds' terms, and of how much of the portfolio."""
        assumed: dict[str, list[Line]] = defaultdict(list)
        for each in self.positions:
            line, bond = each.line, each.bond
            government = bond.rating == GOVERNMENT and GOVERNMENT not in line.ratings
            named = line.issuer or line.name
            facts = {
                _rating_fact(line, split_rating): not government,
                'government debt, rated "GOV" and so free of credit risk': government,
                "callable, but priced to maturity; the call is not modelled": line.callable,
                "fixed-to-floating, but priced on today's coupon": line.fixed_to_floating,
                f"taken to pay {counted(frequency, 'coupon')} a year (frequency)": (
                    line.frequency is None and bond.coupon
                ),
                f"taken to accrue on {day_count} (day_count)": not line.day_count and bond.coupon,
                "no issuer, so each migrates and defaults as its own": not (named or bond.pooled),
                "issuer joined to another spelling of its name": named and named != bond.issuer,
                "no par, so not held, but may be bought": not each.par,
                "no price or value, so valued on the curve of their rating": bond.price is None,
            }
            for fact in (fact for fact, applies in facts.items() if fact and applies):
                assumed[fact].append(line)
        for fact, lines in assumed.items():
            which = f": {listed(lines)}" if len(lines) <= 3 or "GOV" in fact else ""
            self.table.note(f"{counted(len(lines), 'bond')}{self._share(lines)}: {fact}{which}.")

    def _share(self, lines: Sequence[Line]) -> str:
        """Long and short positions both count, so that they do not hide one another."""
        whole = sum(map(abs, self._sizes.values()))
        part = sum(abs(self._sizes[line.row]) for line in lines)
        return f" ({part / whole:.1%} of the portfolio)" if whole and not self.table.faulty else ""
