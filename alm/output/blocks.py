"""What a report is made of. All text here is plain: the template escapes it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ParamSpec

from alm.output.formats import figure


@dataclass(frozen=True)
class Cell:
    """A table's cell with a smaller line under it. `tone` is "holds", "unclear" or "fails"."""

    text: str
    note: str = ""
    tone: str = ""


Row = Sequence[str | Cell]


class Block:
    @property
    def kind(self) -> str:
        """By which the template tells blocks apart."""
        return type(self).__name__.lower()


@dataclass(frozen=True)
class Table(Block):
    """Columns are figures, but for the places in `words`. With `total`, the last row is one."""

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
class Text(Block):
    """`style` is "lead", "small", "heading", or nothing."""

    text: str
    style: str = ""


@dataclass(frozen=True)
class Points(Block):
    points: Sequence[str]


@dataclass(frozen=True)
class Headlines(Block):
    """Figures by their label."""

    figures: Mapping[str, Cell]


@dataclass(frozen=True)
class Chart(Block):
    """`figure` is Plotly's `data` and `layout`."""

    title: str
    figure: dict[str, Any]
    caption: str = ""


@dataclass(frozen=True)
class Folded(Block):
    """Closed on screen until it is asked for, and open in print."""

    title: str
    blocks: Sequence[Block]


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
