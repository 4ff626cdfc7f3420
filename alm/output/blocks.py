"""What a report is made of. All text here is plain: the template escapes it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, ParamSpec

from alm.output.formats import figure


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
    def by_column(cls, columns: Mapping[str, Iterable[Any]], words: Sequence[int] = (0,)) -> Table:
        """From each column's cells, keyed by its head."""
        return cls([*columns], [*zip(*columns.values(), strict=True)], words)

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
    """Figures by their label."""

    kind: ClassVar[str] = "headlines"
    figures: Mapping[str, Cell]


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
Blocks = Iterator[Block]
P = ParamSpec("P")


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    blocks: Sequence[Block]


def section(key: str, title: str) -> Callable[[Callable[P, Blocks]], Callable[P, Section | None]]:
    """Makes a section of the blocks that a function yields. With none, there is no section."""

    def decorate(make: Callable[P, Blocks]) -> Callable[P, Section | None]:
        def made(*args: P.args, **kwargs: P.kwargs) -> Section | None:
            return Section(key, title, blocks) if (blocks := [*make(*args, **kwargs)]) else None

        return made

    return decorate
