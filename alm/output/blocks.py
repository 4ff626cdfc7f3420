"""What a report is made of. All text here is plain: the template escapes it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from alm.output.formats import figure

MOST_TRADES = 12
"""How many of the largest a report or the console shows at first."""


@dataclass(frozen=True)
class Cell:
    """A table's cell with a smaller line under it. `tone` is "holds", "unclear" or "fails"."""

    text: str
    note: str = ""
    tone: str = ""


Row = Sequence[str | Cell]


@dataclass(frozen=True)
class Table:
    """Columns are figures, but for the places in `words`. With `total`, the last row is one."""

    kind: ClassVar[str] = "table"
    heads: Sequence[str]
    rows: Sequence[Row]
    words: Sequence[int] = (0,)
    total: bool = False

    @classmethod
    def of(cls, heads: Iterable[str], rows: Iterable[Iterable[Any]], texts: int = 1) -> Table:
        """From values as they are. The first `texts` columns are words."""
        return cls([*heads], [[*map(figure, row)] for row in rows], range(texts))


@dataclass(frozen=True)
class Text:
    """`style` is "lead", "small", "heading", or nothing."""

    kind: ClassVar[str] = "text"
    text: str
    style: str = ""


@dataclass(frozen=True)
class Points:
    kind: ClassVar[str] = "points"
    points: Sequence[str]


@dataclass(frozen=True)
class Headlines:
    """Each is a label and its figure."""

    kind: ClassVar[str] = "headlines"
    figures: Sequence[tuple[str, Cell]]


@dataclass(frozen=True)
class Chart:
    """`figure` is Plotly's `data` and `layout`."""

    kind: ClassVar[str] = "chart"
    title: str
    figure: dict[str, Any]
    caption: str = ""


@dataclass(frozen=True)
class Folded:
    """Closed on screen until it is asked for, and open in print."""

    kind: ClassVar[str] = "folded"
    title: str
    blocks: Sequence[Block]


Block = Table | Text | Points | Headlines | Chart | Folded


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    blocks: Sequence[Block]
