"""What each of the current positions loses in each scenario."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from models.programme.named import by_name
from scenario_trees.arrays import Floats
from scenario_trees.credit.names import issuer_called
from scenario_trees.errors import InputError, check_choice
from scenario_trees.instruments.instrument import Asset

Draws = Callable[[Floats], tuple[Floats, Floats]]
"""From weights to a portfolio's losses, and their probabilities, in scenarios not in the table."""


@dataclass(frozen=True)
class Line:
    """A bond within a position, and its full price for one unit of par."""

    bond: str
    position: int
    par: float
    price: float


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

    def __repr__(self) -> str:
        return f"<Losses of {len(self.positions):,} positions in {len(self.table):,} scenarios>"

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.positions]

    def position_called(self, name: str) -> str:
        """That of the issuer that `name` was merged into, if there is one; or else `name`."""
        merged = [each for each in self.positions if each.listed_as and each.name == each.issuer]
        return issuer_called(name, merged) if merged and name not in self.names else name

    @property
    def par(self) -> Floats:
        """Each position's par or notional. A loss table has no lines, and so has zeros."""
        places = np.array([each.position for each in self.lines], dtype=int)
        par = np.bincount(places, [each.par for each in self.lines], len(self.positions))
        return par.astype(float)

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
        """Amounts by name, in the table's order. A position that is not named has zero."""
        given, known = by_name(what, amounts), set(self.names)
        for name in given:
            if name not in known:
                check_choice(what, name, self.names)
        return np.array([given.get(name, 0.0) for name in self.names], dtype=float)
