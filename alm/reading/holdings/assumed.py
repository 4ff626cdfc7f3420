"""What was assumed of which lines, gathered so that each note can give their share."""

from collections import defaultdict
from collections.abc import Sequence

from alm.reading.holdings.ids import id_of
from alm.reading.holdings.lines import HoldingLine
from alm.reading.holdings.shares import Shares
from scenario_trees.words import counted, listed


class Assumed:
    def __init__(self) -> None:
        self._facts: dict[tuple[str, bool], list[HoldingLine]] = defaultdict(list)
        self.inferred: set[str] = set()
        """The ids of the bonds whose terms rest on the publisher's yields or durations."""
        self.remarks: list[str] = []
        """Notes on the file as a whole."""

    def note(self, line: HoldingLine, fact: str) -> None:
        """`fact` follows "3 bonds (12.5% of the portfolio): "."""
        self._facts[fact, False].append(line)

    def warn(self, line: HoldingLine, fact: str) -> None:
        self._facts[fact, True].append(line)

    def write(self, shares: Shares, kept: Sequence[HoldingLine]) -> None:
        """Of the lines that were `kept` as bonds. What is said of one lot holds for the others."""
        for remark in self.remarks:
            shares.table.note(remark)
        lots: dict[object, list[HoldingLine]] = defaultdict(list)
        by_row = {}
        for line in kept:
            by_row[line.row] = lots[id_of(line), line.maturity, line.coupon]
            by_row[line.row].append(line)
        for (fact, is_warning), group in self._facts.items():
            found = {lot.row: lot for line in group for lot in by_row.get(line.row, ())}
            if lines := list(found.values()):
                few = len(lines) <= 3 or is_warning or "GOV" in fact
                text = f"{counted(len(lines), 'bond')}{shares.of(lines)}: {fact}"
                say = shares.table.warn if is_warning else shares.table.note
                say(f"{text}{f': {listed(lines)}' * few}.")
