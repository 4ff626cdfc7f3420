"""The lines that a snapshot needs and a holdings file refuses: those in default, above all."""

from dataclasses import replace
from datetime import date

from alm.reading.holdings.cash import is_cash
from alm.reading.holdings.ids import id_of
from alm.reading.holdings.lines import HoldingLine
from alm.reading.holdings.opened import OpenedHoldings
from alm.reading.holdings.terms import read_flag
from alm.reading.snapshots.dating import FLAG, DatedPart
from alm.reading.tables.ratings import choose_rating
from scenario_trees.snapshots.events import IN_DEFAULT
from scenario_trees.words import counted, listed

_WORTHLESS, _UNPAID_BELOW = 2.0, 90.0
_MOST_WORTHLESS = 0.1
"""If more of the lines have such prices, the column is in another unit."""
_CHEAP, _DEAREST = 20.0, 200.0


class SiftedHoldings(OpenedHoldings):
    """Takes out the lines in default and those that have matured, which a holdings file refuses."""

    def __init__(self, part: DatedPart, settles: date, split_rating: str) -> None:
        super().__init__(part.table, part.found)
        self._day, self._settles, self._split_rating = part.day, settles, split_rating
        self._flags = part.table.read(part.found.get(FLAG), read_flag)
        self.defaulted: dict[str, HoldingLine] = {}
        self.swaps: list[HoldingLine] = []
        self._kept: list[HoldingLine] = []

    def sift(self, lines: list[HoldingLine]) -> list[HoldingLine]:
        self.swaps = [line for line in lines if line.is_swap]
        cheap = {e.row for e in lines if e.maturity and 0 < (quoted_price(e) or 0) < _WORTHLESS}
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
            elif quoted_price(line) == 0 and line.maturity and not is_cash(line, self._day):
                kept.append(replace(line, price=None, market_value=None))
            else:
                kept.append(line)
        for reason, group in shown.items():
            say = self.table.warn if "price" in reason else self.table.note
            say(f"{counted(len(group), 'line')} in default, by {reason}: {listed(group)}.")
        if matured:
            self.table.note(f"{counted(len(matured), 'line')} had matured: {listed(matured)}.")
        self._kept = kept
        return kept

    def set_aside(self) -> dict[str, float]:
        """Some publishers blank a bond's maturity or coupon when it fails, and keep its price."""
        read = {each.bond.id for each in self.positions}
        return {
            line.id: price
            for line in self._kept
            if line.id and line.id not in read and 0 < (price := quoted_price(line) or 0) < _DEAREST
            if line.maturity is None or line.coupon is None or price < _CHEAP
        }

    def _why_in_default(self, line: HoldingLine, worthless: bool) -> str:
        if self._flags.get(line.row) or line.coupon_type.lower() == "defaulted":
            return "a flag"
        if choose_rating(line.ratings, self._split_rating, line.agencies) == IN_DEFAULT:
            return "a rating"
        if self._is_due(line) and 0 < (quoted_price(line) or 0) < _UNPAID_BELOW:
            return f"a price below {_UNPAID_BELOW:g} after maturity"
        return f"a price below {_WORTHLESS:g}" * worthless

    def _is_due(self, line: HoldingLine) -> bool:
        due = line.maturity is not None and line.maturity <= self._settles
        return due and not is_cash(line, self._day)


def quoted_price(line: HoldingLine) -> float | None:
    """Per 100, with no accrued interest taken off."""
    if line.price is None and line.par and line.market_value is not None:
        return 100 * line.market_value / line.par
    return line.price
