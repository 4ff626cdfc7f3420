"""One date's rows, read by the holdings reader with no knowledge of any other date."""

import gc
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from alm.reading.holdings.accrual import FULL, stated_basis
from alm.reading.holdings.cash import is_cash
from alm.reading.holdings.ids import id_of
from alm.reading.holdings.lines import HoldingLine
from alm.reading.holdings.listings import row_ids, row_names
from alm.reading.holdings.opened import OpenedHoldings
from alm.reading.holdings.positions import Holding
from alm.reading.holdings.reader import read_holdings
from alm.reading.holdings.terms import read_flag
from alm.reading.holdings.treatment import NOT_RATED
from alm.reading.snapshots.dating import FLAG, DatedPart
from alm.reading.snapshots.labels import packed_columns
from alm.reading.snapshots.membership import Membership
from alm.reading.tables.ratings import choose_rating
from scenario_trees.errors import InputError, check_type
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.dates import add_months
from scenario_trees.market.market import Market
from scenario_trees.snapshots.events import IN_DEFAULT
from scenario_trees.words import counted, listed

NEXT_MONTH = "next-month"
_NOT_OF_AN_INDEX = re.compile(r": (positions are dated |no par, so not held|no price or value, so)")
"""The holdings reader's notes for which snapshots have their own."""
_WORTHLESS, _UNPAID_BELOW = 2.0, 90.0
_MOST_WORTHLESS = 0.1
"""If more of the lines have such prices, the column is in another unit."""


class ListedBond(NamedTuple):
    """A bond as one date lists it. One in default has no `bond`, and may have a `price`."""

    id: str
    ids: tuple[str, ...]
    """All that its line gives, such as an ISIN and a CUSIP."""
    issuer: str
    coupon: float | None
    """None if it floats, or is not given."""
    maturity: date | None
    price: float | None
    bond: Bond | None = None
    par: float = 0.0
    """In the index."""


@dataclass(frozen=True, eq=False)
class DateRead:
    day: date
    source: str
    listed: list[ListedBond]
    columns: dict[str, str]
    """The packed cells of the first of `listed`: those that are not in default."""
    notes: list[str]
    names: frozenset[str]
    """The names and ids that `issuers` may mean."""
    from_values: bool
    """Whether its prices came with accrued interest, and so depend on the date of settlement."""


@dataclass(frozen=True, eq=False)
class DateReader:
    """`options` are those of `read_holdings`."""

    options: Mapping[str, Any]
    membership: Membership
    settlement: int | str
    market: Callable[[date], Market] | None

    def read(self, part: DatedPart) -> DateRead:
        # The collector would walk all the earlier dates' bonds, again and again, to find nothing.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return self._read(part)
        finally:
            if collecting:
                gc.enable()

    def _read(self, part: DatedPart) -> DateRead:
        table, found, settles = part.table, part.found, self._settles(part.day)
        lines = _Sifted(part, settles, self.options.get("split_rating", "lower"))
        options = {**self.options, "date_order": part.order, "market": self._market(part, settles)}
        if options.get("unrated") == "exclude":
            options["unrated"] = NOT_RATED
        ids = row_ids(table, found)
        portfolio = read_holdings(lines, settles, **options)
        table.notes[:] = [note for note in table.notes if not _NOT_OF_AN_INDEX.search(note)]
        if settles != part.day:
            table.note(f"its accrued interest was taken to run to {settles} (settlement).")
        if portfolio.cash:
            table.note(f"cash of {portfolio.cash:,.2f} was left out, as an index holds none.")
        positions = self._followed(part, lines, len(portfolio.bonds))
        if bare := [each.bond.id for each in positions if each.bond.price is None]:
            table.warn(
                f"{counted(len(bare), 'bond')} with no price: out of the index: {listed(bare)}."
            )
        amounts = self.membership.par(part, positions)
        bonds = [_listed(*each, ids) for each in zip(positions, amounts, strict=True)]
        bonds += [
            ListedBond(name, ids[e.row], e.issuer or e.name, e.coupon, e.maturity, _quote(e))
            for name, e in lines.defaulted.items()
            if name not in portfolio.holdings
        ]
        names: set[str] = set()
        if self.options.get("issuers"):
            names = {*row_names(table, found).values(), *(e for own in ids.values() for e in own)}
        columns = packed_columns(table, [each.line.row for each in positions])
        from_values = "price" not in found or stated_basis(table.written[found["price"]]) == FULL
        return DateRead(
            part.day, table.name, bonds, columns, table.notes, frozenset(names), from_values
        )

    def _settles(self, day: date) -> date:
        if self.settlement == NEXT_MONTH:
            return add_months(day.replace(day=1), 1)
        if not self.settlement:
            return day
        found: date = np.busday_offset(day, int(self.settlement), roll="backward").item()
        return found

    def _market(self, part: DatedPart, settles: date) -> Market | None:
        if self.market is None:
            return None
        market = self.market(part.day)
        check_type("What `market` gives for a date", market, Market, "a Market")
        if market.as_of > part.day:
            raise InputError(f"For {part.day}, `market` gives the later market of {market.as_of}.")
        return market if market.as_of == settles else replace(market, as_of=settles)

    def _followed(self, part: DatedPart, lines: "_Sifted", securities: int) -> list[Holding]:
        """Without what a backtest cannot follow from date to date."""
        table, positions = part.table, lines.positions
        kinds = {
            "index-linked": [each.line for each in positions if each.bond.linked],
            "held short": [each.line for each in positions if each.par < 0],
            "swaps": lines.swaps if securities > len(positions) else [],
        }
        for kind, group in kinds.items():
            what = f"{counted(len(group), 'line')} {kind}, which a backtest cannot follow"
            if group and self.options.get("unsupported") == "exclude":
                table.note(f"{what}, were left out: {listed(group)}.")
            elif group:
                table.problem(f'{what}: {listed(group)}. Set unsupported = "exclude".')
        for each in (e for e in positions if e.bond.id == f"row {e.line.row}"):
            table.problem("it needs an id or a name, to be followed across dates.", each.line.row)
        table.check()
        return [each for each in positions if not each.bond.linked and each.par >= 0]


class _Sifted(OpenedHoldings):
    """Takes out the lines in default and those that have matured, which a holdings file refuses."""

    def __init__(self, part: DatedPart, settles: date, split_rating: str) -> None:
        super().__init__(part.table, part.found)
        self._day, self._settles, self._split_rating = part.day, settles, split_rating
        self._flags = part.table.read(part.found.get(FLAG), read_flag)
        self.defaulted: dict[str, HoldingLine] = {}
        self.swaps: list[HoldingLine] = []

    def sift(self, lines: list[HoldingLine]) -> list[HoldingLine]:
        self.swaps = [line for line in lines if line.is_swap]
        cheap = {e.row for e in lines if e.maturity and 0 < (_quote(e) or 0) < _WORTHLESS}
        cheap -= {e.row for e in lines if e.row in cheap and is_cash(e, self._day)}
        if len(cheap) > max(1, _MOST_WORTHLESS * len(lines)):
            cheap = set()
        kept, matured, shown = [], [], dict[str, list[HoldingLine]]()
        for line in lines:
            if reason := self._why_in_default(line, line.row in cheap):
                shown.setdefault(reason, []).append(line)
                self.defaulted[id_of(line)] = line
            elif self._is_due(line):
                matured.append(line)
            elif _quote(line) == 0 and line.maturity and not is_cash(line, self._day):
                kept.append(replace(line, price=None, market_value=None))
            else:
                kept.append(line)
        for reason, group in shown.items():
            say = self.table.warn if "price" in reason else self.table.note
            say(f"{counted(len(group), 'line')} in default, by {reason}: {listed(group)}.")
        if matured:
            self.table.note(f"{counted(len(matured), 'line')} had matured: {listed(matured)}.")
        return kept

    def _why_in_default(self, line: HoldingLine, worthless: bool) -> str:
        if self._flags.get(line.row) or line.coupon_type.lower() == "defaulted":
            return "a flag"
        if choose_rating(line.ratings, self._split_rating, line.agencies) == IN_DEFAULT:
            return "a rating"
        if self._is_due(line) and 0 < (_quote(line) or 0) < _UNPAID_BELOW:
            return f"a price below {_UNPAID_BELOW:g} after maturity"
        return f"a price below {_WORTHLESS:g}" * worthless

    def _is_due(self, line: HoldingLine) -> bool:
        due = line.maturity is not None and line.maturity <= self._settles
        return due and not is_cash(line, self._day)


def _quote(line: HoldingLine) -> float | None:
    """Per 100, with no accrued interest taken off."""
    if line.price is None and line.par and line.market_value is not None:
        return 100 * line.market_value / line.par
    return line.price


def _listed(position: Holding, par: float, ids: Mapping[int, tuple[str, ...]]) -> ListedBond:
    bond, line = position.bond, position.line
    coupon, issuer = (
        None if bond.floating else bond.coupon,
        (line.issuer or line.name) and bond.issuer,
    )
    return ListedBond(bond.id, ids[line.row], issuer, coupon, bond.maturity, bond.price, bond, par)
