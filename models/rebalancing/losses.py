"""What each position loses in each scenario."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np

from models.programme.named import by_name
from models.rebalancing.constituents import Constituents
from scenario_trees.arrays import Flags, Floats, Ints
from scenario_trees.credit.names import issuer_called
from scenario_trees.errors import InputError, check_choice
from scenario_trees.instruments.instrument import Asset

Draws = Callable[[Floats], tuple[Floats, Floats]]
"""From weights to a portfolio's losses, and their probabilities, in scenarios not in the table."""


@dataclass(frozen=True)
class Line:
    """A bond within a column, its par at a weight of 1, and its full price for one unit of par."""

    bond: str
    position: int
    par: float
    price: float


@dataclass(frozen=True, eq=False)
class PositionMap:
    """The positions that a user names, and the columns of a table that make up each.

    A position is one column, unless its bonds are dealt one by one or it may gain new ones. A bond
    that is not held has a column to itself, whose weight is 0 before the trades.
    """

    positions: tuple[Asset, ...]
    of: Ints
    """Each column's position."""
    current: Floats
    """Each column's weight before the trades."""

    @cached_property
    def names(self) -> list[str]:
        return [each.name for each in self.positions]

    @cached_property
    def held(self) -> Flags:
        """By position."""
        return self.total(self.current) > 0

    def total(self, amounts: Floats) -> Floats:
        """By position, from amounts by column."""
        return np.bincount(self.of, amounts, len(self.positions)).astype(float)


@dataclass(frozen=True, eq=False, repr=False)
class Losses:
    """`table` (scenarios, positions) is money lost from each position's `future` value, which is
    what it is worth at the horizon, `years` away, if nothing happens.
    """

    positions: tuple[Asset, ...]
    table: Floats
    probabilities: Floats
    today: Floats
    future: Floats
    _: KW_ONLY
    benchmark: Floats | None = None
    """A benchmark's loss in each scenario."""
    lines: tuple[Line, ...] = ()
    years: float = 1.0
    out_of_sample: Draws | None = None
    notes: tuple[str, ...] = ()
    facts: tuple[tuple[str, str], ...] = ()
    implied: tuple[Asset, ...] = ()
    """The bonds whose ratings were implied by their issuers' spreads."""
    idle_swaps: tuple[str, ...] = ()
    """Those that are listed with no notional, and so are not among the positions."""
    rates_known: bool = False
    """Whether rates and inflation are the same in every scenario."""
    grouped: PositionMap | None = None
    """If the columns, which `positions` names, are not just the positions that are held."""
    constituents: Constituents | None = None

    def __repr__(self) -> str:
        return f"<Losses of {len(self.map.positions):,} positions in {len(self.table):,} scenarios>"

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.positions]

    @cached_property
    def map(self) -> PositionMap:
        count = len(self.positions)
        return self.grouped or PositionMap(self.positions, np.arange(count), np.ones(count))

    @property
    def current(self) -> Floats:
        """The weights before the trades."""
        return self.map.current.copy()

    @property
    def value(self) -> float:
        """Of what is held, before the trades."""
        return float((self.today * self.map.current).sum())

    @cached_property
    def swaps(self) -> Flags:
        return np.array([each.by_notional for each in self.positions], dtype=bool)

    @cached_property
    def sizes(self) -> Floats:
        """Each column at a weight of 1, as trades are measured: by value, or a swap's notional."""
        return np.where(self.swaps, self.par, self.today)

    @cached_property
    def line_columns(self) -> Ints:
        return np.array([each.position for each in self.lines], dtype=int)

    @cached_property
    def line_par(self) -> Floats:
        return np.array([each.par for each in self.lines], dtype=float)

    @cached_property
    def line_prices(self) -> Floats:
        return np.array([each.price for each in self.lines], dtype=float)

    @property
    def line_sizes(self) -> Floats:
        return self.line_par * np.where(self.swaps[self.line_columns], 1, self.line_prices)

    def by_column(self, amounts: Floats) -> Floats:
        """From amounts by line."""
        return np.bincount(self.line_columns, amounts, len(self.positions)).astype(float)

    def multiples(self, weights: Floats) -> Floats:
        """By position: the weight of the bonds that it holds now, or NaN if it has none."""
        found, current = self.map, self.map.current
        sizes = np.where(found.total(current)[found.of] > 1, np.abs(self.sizes), 1) * current
        totals = np.where(found.held, found.total(sizes), np.nan)
        return found.total(sizes * weights) / totals

    def position_called(self, name: str) -> str:
        """That of the issuer that `name` was merged into, if there is one; or else `name`."""
        merged = [e for e in self.map.positions if e.listed_as and e.name == e.issuer]
        return issuer_called(name, merged) if merged and name not in self.map.names else name

    @property
    def par(self) -> Floats:
        """Each position's par or notional. A loss table has no lines, and so has zeros."""
        return self.by_column(self.line_par)

    @property
    def expected(self) -> Floats:
        """Each position's expected value at the horizon."""
        return self.future - self.probabilities @ self.table

    def aligned(self, names: Sequence[str], agency: str) -> "Losses":
        """With its positions in the order of `names`."""
        if (own := self.names) == list(names):
            return self
        if odd := sorted(set(own) ^ set(names)):
            raise InputError(f'"{agency}" and the first agency do not both have "{odd[0]}".')
        order = [own.index(name) for name in names]
        return replace(
            self,
            positions=tuple(self.positions[at] for at in order),
            table=self.table[:, order],
            today=self.today[order],
            future=self.future[order],
        )

    def by_position(self, what: str, amounts: Mapping[str, float]) -> Floats:
        """Amounts by name, in the positions' order. One that is not named has zero."""
        given, names = by_name(what, amounts), self.map.names
        known = set(names)
        for name in given:
            if name not in known:
                check_choice(what, name, names)
        return np.array([given.get(name, 0.0) for name in names], dtype=float)
