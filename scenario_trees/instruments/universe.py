"""The bonds of a tree, placed on the rating scale and sorted into issuers and pools."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from scenario_trees.arrays import Ints
from scenario_trees.errors import InputError
from scenario_trees.generation.tree import Asset
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.market.ratings import GOVERNMENT, find_rating
from scenario_trees.words import counted, listed


class Universe:
    """`rating` is each bond's position on `scale`, or -1 for a government bond.

    One issuer's bonds migrate together. Where they have different ratings (senior and junior
    debt, say) the issuer takes the lowest, and each bond's offset still matches its price.
    """

    def __init__(self, bonds: Sequence[Bond], scale: Sequence[str]) -> None:
        if not bonds:
            raise InputError("A tree needs at least one bond.")
        self.bonds = Portfolio(tuple(bonds)).bonds
        self.notes: list[str] = []
        self.rating = np.array([_position(bond, scale) for bond in bonds], dtype=np.int8)
        self.scale = tuple(scale) if (self.rating >= 0).any() else ()
        pooled = np.array([bond.pooled for bond in bonds])
        self.pools = np.flatnonzero((self.rating >= 0) & pooled)
        self.singles = np.flatnonzero((self.rating >= 0) & ~pooled)

        issued = defaultdict(list)
        for position in self.singles.tolist():
            issued[bonds[position].issuer].append(position)
        number = {name: place for place, name in enumerate(issued)}
        self.issuer: Ints = np.array(
            [number[bonds[each].issuer] for each in self.singles.tolist()], dtype=np.intp
        )
        self.issuer_rating = np.array([self.rating[each].max() for each in issued.values()])
        if mixed := [name for name, each in issued.items() if np.ptp(self.rating[each])]:
            self.notes.append(
                f"The bonds of {counted(len(mixed), 'issuer')} have different ratings, and all "
                f"took their issuer's lowest: {listed(mixed, 10, '; ')}."
            )
            self.rating[self.singles] = self.issuer_rating[self.issuer]

    @property
    def assets(self) -> tuple[Asset, ...]:
        names = [*self.scale, GOVERNMENT]
        return tuple(
            Asset(bond.id, bond.issuer, names[rating], bond.sector)
            for bond, rating in zip(self.bonds, self.rating, strict=True)
        )


def _position(bond: Bond, scale: Sequence[str]) -> int:
    if bond.rating == GOVERNMENT:
        return -1
    if (found := find_rating(bond.rating, scale)) is None:
        raise InputError(
            f'Bond "{bond.id}" is rated "{bond.rating}", which the transition matrix lacks. It has '
            f'{", ".join(scale)}; use "{GOVERNMENT}" for a bond without credit risk.'
        )
    return scale.index(found)
