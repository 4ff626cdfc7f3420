"""Clean prices, par and missing coupons from what a holdings file states, with lots merged."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from datetime import date

from alm.reading.holdings.lines import HoldingLine
from alm.reading.tables.table import InputTable
from scenario_trees.errors import InputError, check_type
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.par import par_coupon
from scenario_trees.market.market import Market
from scenario_trees.market.ratings import letter_grade
from scenario_trees.words import counted, listed

_LOWEST, _HIGHEST = 2.0, 400.0
"""Outside these a price is in the wrong unit, unless the bond is distressed."""
_SPREADSHEET_NUMBER = re.compile(r"\d([.,]\d+)?E\+\d+", re.IGNORECASE)


@dataclass(frozen=True)
class Holding:
    line: HoldingLine
    bond: Bond
    par: float
    index_weight: float

    def value(self, as_of: date) -> float | None:
        """With accrued interest. None if the bond has no price."""
        if self.bond.price is None:
            return None
        return self.par * (self.bond.price / 100 + self.bond.accrued(as_of))


def priced(line: HoldingLine, bond: Bond, as_of: date, market_value: str) -> Holding:
    """The bond with its clean price: the file's own, or the one that its market value implies."""
    price, par, value = line.price, line.par or 0.0, line.market_value
    from_value = value is not None and (price is None or line.par is None)
    accrued = 100 * bond.accrued(as_of) if from_value and market_value == "full" else 0.0
    if price is None and par and value is not None:
        price = value / par * 100 - accrued
    if price is not None:
        lowest = 0.001 if letter_grade(bond.rating) == "CCC" else _LOWEST
        if not lowest <= price <= _HIGHEST:
            how = "a price" if line.price is not None else "par and market value give a price"
            raise InputError(
                f"{how} of {price:.6g}, where {lowest:g} to {_HIGHEST:g} is expected. Prices are "
                "per 100 of par, and par and market value are in the same unit of money."
            )
    if line.price is not None and value is not None:
        if line.par is None:
            par = 100 * value / (line.price + accrued)
        elif par and not -1 <= (value / par * 100 - line.price) <= 1 + 100 * bond.coupon:
            raise InputError(
                f"the price is {line.price:g}, but par and market value give "
                f'{value / par * 100:.6g}. Correct one, or set columns = {{ market_value = "" }} '
                "to use prices alone."
            )
    return Holding(line, replace(bond, price=price), par, line.index_weight or 0.0)


class MissingCoupons:
    """Gives a line the coupon at which its rating's curve yields its price, or else par.

    A par coupon beside a price far from par would be read as a spread that the bond does not have.
    """

    def __init__(self, market: Market | None, as_of: date, market_value: str) -> None:
        if market is None:
            raise InputError('missing_coupon = "par" needs `market`, whose curves set the coupons.')
        check_type("market", market, Market, "a Market")
        if market.as_of != as_of:
            raise InputError(f"The market is dated {market.as_of}, and the holdings {as_of}.")
        self._market, self._market_value = market, market_value
        self._coupons: dict[Bond, float] = {}
        self._at_par: list[str] = []
        self._at_price: list[str] = []

    def position(self, line: HoldingLine, bond: Bond, rating: str) -> Holding:
        """`rating` is the one that the bond will have, which it lacks so far if it is unrated."""
        price, clean = line.price, True
        if price is None and line.par and line.market_value is not None:
            price, clean = 100 * line.market_value / line.par, self._market_value == "clean"
        # Lots of one bond must share a coupon, though their prices may differ a little.
        if bond not in self._coupons:
            rated, wanted = replace(bond, rating=rating), 100.0 if price is None else price
            self._coupons[bond] = par_coupon(rated, self._market, wanted, clean=clean)
            group = self._at_par if price is None else self._at_price
            group.append(f"{line} {self._coupons[bond]:.3%}")
        bond = replace(bond, coupon=self._coupons[bond])
        position = priced(line, bond, self._market.as_of, self._market_value)
        # With a price, it starts at par even if it is later put on its issuer's lowest rating.
        return replace(position, bond=replace(bond, price=100.0)) if price is None else position

    def note(self, table: InputTable) -> None:
        for group, price in ((self._at_par, "par"), (self._at_price, "the file's price or value")):
            if group:
                table.note(
                    f"{counted(len(group), 'bond')} without a coupon took the one that gives "
                    f'{price} on the rating\'s curve (missing_coupon = "par"): {listed(group, 20)}.'
                )


def merged(table: InputTable, positions: Sequence[Holding]) -> list[Holding]:
    """One position for each id. Lots add up if their terms agree, and are a problem otherwise."""
    lots = defaultdict(list)
    for position in positions:
        lots[position.bond.id].append(position)
    if repeated := [name for name, group in lots.items() if len(group) > 1]:
        rows = (
            f'"{name}" (rows {listed(lot.line.row for lot in lots[name])})' for name in repeated
        )
        table.note(f"lines with the same id and terms were added together: {listed(rows)}.")
    if damaged := [name for name in lots if _SPREADSHEET_NUMBER.fullmatch(name)]:
        table.note(f"a spreadsheet seems to have made numbers of some ids: {listed(damaged)}.")
    return [_sum(table, group) if len(group) > 1 else group[0] for group in lots.values()]


def _sum(table: InputTable, lots: list[Holding]) -> Holding:
    first = lots[0]
    quoted = [(lot.bond.price, lot.par) for lot in lots if lot.bond.price is not None]
    weight = max(lot.index_weight for lot in lots)
    for lot in lots[1:]:
        terms = (each.name for each in fields(Bond) if each.name != "price")
        differ = [name for name in terms if getattr(lot.bond, name) != getattr(first.bond, name)]
        if lot.bond.price is not None and abs(lot.bond.price - quoted[0][0]) > 0.25:
            differ.append("price")
        if differ:
            table.problem(
                f'"{first.bond.id}" is also the id in row {first.line.row}, with another '
                f"{' and '.join(differ)}. Correct it, or give each bond its own id.",
                lot.line.row,
            )
    if sum(lot.index_weight for lot in lots) > weight:
        cause = f'"{first.bond.id}" has an index weight on several rows. Give it on one.'
        table.problem(cause, first.line.row)
    price = quoted[0][0] if quoted else None
    if held := sum(par for _, par in quoted):
        price = sum(each * par for each, par in quoted) / held
    par = sum(lot.par for lot in lots)
    return Holding(first.line, replace(first.bond, price=price), par, weight)


def note_values(
    table: InputTable, positions: Sequence[Holding], as_of: date, market_value: str
) -> None:
    """Say how market values were used, and what the other reading would change."""
    valued = [each for each in positions if each.par and each.line.market_value is not None]
    both = [each for each in valued if each.line.price is not None and each.line.par is not None]
    implied = [each for each in valued if each.line.price is None or each.line.par is None]
    if implied:
        accrued = sum(each.par * each.bond.accrued(as_of) for each in implied)
        share = accrued / sum(each.line.market_value or 0.0 for each in implied)
        size = f"{accrued:,.2f} ({share:.2%})"
        table.note(
            "market values were taken to include accrued interest. If they do not, set "
            f'market_value = "clean", which adds {size}.'
            if market_value == "full"
            else f'accrued interest of {size} was added to market values (market_value = "clean").'
        )
    if derived := sum(each.line.par is None for each in implied):
        table.note(f"the par of {counted(derived, 'bond')} was worked out from value and price.")
    if both:
        ours = sum(each.value(as_of) or 0.0 for each in both)
        theirs = sum(each.line.market_value or 0.0 for each in both)
        table.note(
            f"prices were used where there is also a market value ({counted(len(both), 'bond')}). "
            f"With accrued interest they give {ours:,.2f}; the market values sum to {theirs:,.2f}."
        )
