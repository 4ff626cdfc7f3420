"""Which of a date's priced bonds are in the index, and with how much par."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any

from alm.reading.holdings.positions import Holding
from alm.reading.holdings.treatment import NOT_RATED
from alm.reading.snapshots.dating import FIRST_YEAR, DatedPart
from alm.reading.tables.row_filter import RowFilter
from scenario_trees.errors import InputError, about, check_choice
from scenario_trees.market.dates import date_after, tenor_years
from scenario_trees.market.ratings import LADDER, notch
from scenario_trees.snapshots.snapshot import full_price
from scenario_trees.words import counted, listed


@dataclass(frozen=True)
class Membership:
    """A bond that fails a rule keeps its price, so that a fund can still hold it or sell it."""

    min_maturity: str | float | None
    max_maturity: str | float | None
    min_rating: str | None
    members: Mapping[str, Any] | None
    needs_rating: bool

    def __post_init__(self) -> None:
        years = {}
        for name in ("min_maturity", "max_maturity"):
            with about(name):
                if (given := getattr(self, name)) is not None:
                    years[name] = tenor_years(given)
        if len(years) == 2 and years["min_maturity"] >= years["max_maturity"]:
            raise InputError("min_maturity must be less than max_maturity.")
        if self.min_rating is not None:
            check_choice("min_rating", notch(str(self.min_rating)) or self.min_rating, LADDER)
        RowFilter(self.members, "members")

    def par(self, part: DatedPart, positions: Sequence[Holding]) -> list[float]:
        """That of each position in the index. It counts only if the bond has a price."""
        table, amounts = part.table, _amounts(part, positions)
        chosen = table.part([each.line.row for each in positions], table.name)
        chosen.notes.clear()
        RowFilter(self.members, "members").apply(chosen, part.found, part.order, FIRST_YEAR)
        table.notes += chosen.notes
        first, last = (
            usual if tenor is None else date_after(part.day, tenor)
            for tenor, usual in ((self.min_maturity, part.day), (self.max_maturity, date.max))
        )
        out: dict[str, list[Holding]] = defaultdict(list)
        blank, par = [], []
        for each, amount in zip(positions, amounts, strict=True):
            if reason := self._reason(each, first, last, each.line.row in chosen.rows):
                out[reason].append(each)
            elif each.bond.price is not None and not amount:
                blank.append(each.bond.id)
            par.append(0.0 if reason else amount)
        for reason, group in out.items():
            table.note(
                f"{counted(len(group), 'bond')} with {reason}: out of the index, but priced."
            )
        if blank:
            say = table.note if "index_weight" in part.found else table.warn
            say(f"{counted(len(blank), 'bond')} with no amount: out of the index: {listed(blank)}.")
        return par

    def _reason(self, position: Holding, first: date, last: date, chosen: bool) -> str:
        """Why it is out, in words that follow "3 bonds with"."""
        bond = position.bond
        if bond.maturity <= first:
            return f"{self.min_maturity} or less to run (min_maturity)"
        if bond.maturity > last:
            return f"over {self.max_maturity} to run (max_maturity)"
        if bond.rating == NOT_RATED and (self.needs_rating or self.min_rating):
            return "no rating"
        if self.min_rating and bond.rating in _below(self.min_rating):
            return f"a rating below {self.min_rating} (min_rating)"
        return "" if chosen else "other values than `members` asks for"


@cache
def _below(rating: str) -> tuple[str, ...]:
    return LADDER[LADDER.index(notch(rating) or rating) + 1 :]


def _amounts(part: DatedPart, positions: Sequence[Holding]) -> list[float]:
    """Weights are shares of market value, and come before par, which may be a fund's own."""
    table, found = part.table, part.found
    if not any(each.bond.price is not None for each in positions):
        table.refuse(
            "no bond has a price. Give a column of prices, or of both par and market value: "
            'columns = { price = "..." }.'
        )
    if "index_weight" in found:
        header = table.written[found["index_weight"]]
        table.note(f'the index is weighted by "{header}", as shares of market value.')
        return [
            each.index_weight / full_price(each.bond, part.day) if each.bond.price else 0.0
            for each in positions
        ]
    if not any(each.par for each in positions):
        table.refuse(
            "nothing gives the index's amounts. Name a column of par, market_value or "
            'index_weight, as in columns = { par = "..." }.'
        )
    return [each.par for each in positions]
