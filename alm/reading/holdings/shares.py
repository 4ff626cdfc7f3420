"""How much of a portfolio some lines of its file are: by currency, in its index, and in notes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from alm.reading.holdings.lines import HoldingLine
from alm.reading.holdings.positions import Holding
from alm.reading.tables.table import InputTable
from scenario_trees.words import listed


class Shares:
    def __init__(
        self, table: InputTable, found: Mapping[str, int], lines: Sequence[HoldingLine]
    ) -> None:
        self.table, self.lines = table, lines
        header = table.written[found["market_value"]] if "market_value" in found else ""
        self._local = "local" in header.lower()
        self._sizes = {
            line.row: (line.value or (not line.is_swap and line.par)) or 0.0 for line in lines
        }
        self._whole = sum(map(abs, self._sizes.values()))
        self._has_unread = bool(table.faulty)
        unvalued = {line.currency.upper() for line in lines if not self.is_converted(line)} - {""}
        mixed = len({line.currency.upper() for line in lines} - {""}) > 1
        self._unconverted = ", with currencies unconverted" if unvalued and mixed else ""

    def is_converted(self, line: HoldingLine) -> bool:
        """Whether it has a value in the portfolio's currency, whatever its own."""
        return line.market_value is not None and not self._local

    def base_currency(self, given: str | None) -> str:
        """The one given, or else the one in which most of the portfolio is held."""
        sizes: dict[str, float] = defaultdict(float)
        for line in self.lines:
            if line.currency:
                sizes[line.currency.upper()] += abs(self._sizes[line.row])
        largest = max(sorted(sizes), key=lambda name: sizes[name], default="")
        if given is None and len(sizes) > 1:
            # Par is in each bond's own currency, so that a few yen would outweigh many pounds.
            if any(line.par and not self.is_converted(line) for line in self.lines):
                self.table.problem(
                    f"it has amounts in {listed(sorted(sizes))}, and no market values to compare "
                    'them by. Set currency = "..." to that of the portfolio.'
                )
            self.table.note(f"the portfolio's currency was taken to be {largest} (currency).")
        return given.upper() if given else largest

    def index(self, positions: Sequence[Holding]) -> dict[str, float]:
        """Index weights, scaled to sum to 1 over the bonds that were kept."""
        for line in self.lines:
            if (line.index_weight or 0) < 0:
                self.table.problem("an index weight cannot be negative.", line.row)
        weights = {each.bond.id: each.index_weight for each in positions if each.index_weight > 0}
        total = sum(weights.values())
        if weights and abs(total - 1) > 1e-9:
            self.table.note(f"the bonds' index weights sum to {total:.6g}, and were scaled to 1.")
        return {name: weight / total for name, weight in weights.items()}

    def part(self, lines: Sequence[HoldingLine]) -> float:
        """Long and short positions both count, so that they do not hide one another."""
        return sum(abs(self._sizes[line.row]) for line in lines) / (self._whole or 1.0)

    def of(self, lines: Sequence[HoldingLine]) -> str:
        of = "the lines that could be read" if self._has_unread else "the portfolio"
        return f" ({self.part(lines):.1%} of {of}{self._unconverted})" if self._whole else ""
