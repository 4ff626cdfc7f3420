"""A holdings table that its caller has opened, so as to read some of its rows on their own."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from alm.reading.holdings.lines import HoldingLine
from alm.reading.holdings.positions import Holding
from alm.reading.tables.table import InputTable


class OpenedHoldings(ABC):
    """`read_holdings` takes one in place of a file. `table` and `found` are `open_holdings`'s."""

    def __init__(self, table: InputTable, found: dict[str, int]) -> None:
        self.table, self.found = table, found
        self.positions: Sequence[Holding] = ()
        """Once it is read, each bond with the line that it came from."""
        self.value_basis = ""
        """Once it is read, whether its market values were taken as "clean" or "full"."""

    @abstractmethod
    def sift(self, lines: list[HoldingLine]) -> list[HoldingLine]:
        """The lines to be read as bonds or cash. The caller accounts for the others."""
