"""One date's rows, read by the holdings reader with no knowledge of any other date."""

import gc
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from alm.reading.holdings.accrual import FULL, stated_basis
from alm.reading.holdings.listings import row_ids, row_names
from alm.reading.holdings.positions import Holding
from alm.reading.holdings.reader import read_holdings
from alm.reading.holdings.treatment import NOT_RATED
from alm.reading.snapshots.dating import DatedPart
from alm.reading.snapshots.labels import packed_columns
from alm.reading.snapshots.membership import Membership
from alm.reading.snapshots.sifting import SiftedHoldings, quoted_price
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.dates import add_months
from scenario_trees.market.market import Market
from scenario_trees.words import counted, listed

NEXT_MONTH = "next-month"
_NOT_OF_AN_INDEX = re.compile(r": (positions are dated |no par, so not held|no price or value, so)")
"""The holdings reader's notes for which snapshots have their own."""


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
    value_basis: str
    """Whether its values were taken as "clean" or "full", if its prices came from them."""
    set_aside: dict[str, float]
    """By id, the prices on lines that have lost their terms, and so were not read as bonds."""


@dataclass(frozen=True, eq=False)
class DateReader:
    """`options` are those of `read_holdings`."""

    options: Mapping[str, Any]
    membership: Membership
    settlement: int | str

    def read(self, part: DatedPart, market: Market | None) -> DateRead:
        # The collector would walk all the earlier dates' bonds, again and again, to find nothing.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return self._read(part, market)
        finally:
            if collecting:
                gc.enable()

    def _read(self, part: DatedPart, market: Market | None) -> DateRead:
        table, found, settles = part.table, part.found, self._settles(part.day)
        lines = SiftedHoldings(part, settles, self.options.get("split_rating", "lower"))
        if market and market.as_of != settles:
            market = replace(market, as_of=settles)
        options = {**self.options, "date_order": part.order, "market": market}
        if options.get("unrated") == "exclude":
            options["unrated"] = NOT_RATED
        ids = row_ids(table, found)
        portfolio = read_holdings(lines, settles, **options)
        table.notes[:] = [note for note in table.notes if not _NOT_OF_AN_INDEX.search(note)]
        if self.membership.needs_rating:
            table.notes[:] = [note for note in table.notes if "Left unrated" not in note]
        if settles != part.day:
            table.note(f"its accrued interest was taken to run to {settles} (settlement).")
        if portfolio.cash:
            table.note(f"cash of {portfolio.cash:,.2f} was left out, as an index holds none.")
        positions = self._followed(part, lines, len(portfolio.bonds))
        if bare := [each.bond.id for each in positions if each.bond.price is None]:
            table.warn(
                f"{counted(len(bare), 'bond')} with no price: out of the index, unless an event "
                f"prices it: {listed(bare)}."
            )
        amounts = self.membership.par(part, positions)
        bonds = [_listed(*each, ids) for each in zip(positions, amounts, strict=True)]
        bonds += [
            ListedBond(name, ids[e.row], e.issuer or e.name, e.coupon, e.maturity, quoted_price(e))
            for name, e in lines.defaulted.items()
            if name not in portfolio.holdings
        ]
        names: set[str] = set()
        if self.options.get("issuers"):
            names = {*row_names(table, found).values(), *(e for own in ids.values() for e in own)}
        columns = packed_columns(table, [each.line.row for each in positions])
        from_values = "price" not in found or stated_basis(table.written[found["price"]]) == FULL
        return DateRead(
            day=part.day,
            source=table.name,
            listed=bonds,
            columns=columns,
            notes=table.notes,
            names=frozenset(names),
            from_values=from_values,
            value_basis=lines.value_basis * ("price" not in found),
            set_aside=lines.set_aside(),
        )

    def _settles(self, day: date) -> date:
        if self.settlement == NEXT_MONTH:
            return add_months(day.replace(day=1), 1)
        if not self.settlement:
            return day
        return date.fromisoformat(str(np.busday_offset(day, int(self.settlement), "backward")))

    def _followed(self, part: DatedPart, lines: SiftedHoldings, securities: int) -> list[Holding]:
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


def _listed(position: Holding, par: float, ids: Mapping[int, tuple[str, ...]]) -> ListedBond:
    bond, line = position.bond, position.line
    coupon, issuer = (
        None if bond.floating else bond.coupon,
        (line.issuer or line.name) and bond.issuer,
    )
    return ListedBond(bond.id, ids[line.row], issuer, coupon, bond.maturity, bond.price, bond, par)
