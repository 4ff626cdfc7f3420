"""The moves in a bond's spread that its rating does not share: its sector's, issuer's and own."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from scenario_trees.arrays import Ints
from scenario_trees.instruments.instrument import Security
from scenario_trees.market.fat_tailed import FatTailed


def specific_loadings(
    securities: Sequence[Security], singles: Ints, obligor: Ints, terms: FatTailed
) -> sparse.csc_array:
    """(normals, securities): a year's move in each log spread. Only single issuers have one.

    A bond with no sector is taken to share one with its issuer's other bonds alone. Moves that no
    other bond shares take one normal between them.
    """
    sizes = terms.sector_volatility, terms.issuer_volatility, terms.bond_volatility
    owners = {}
    for place in singles.tolist():
        issuer, sector = ("issuer", obligor[place]), securities[place].sector.strip().lower()
        owners[place] = [("sector", sector) if sector else issuer, issuer, ("bond", place)]
    sharing = Counter(owner for each in owners.values() for owner in set(each))
    variances: Counter[tuple[int, int]] = Counter()
    rows: dict[tuple[str, object], int] = {}
    for place, each in owners.items():
        for owner, size in zip(each, sizes, strict=True):
            if size:
                row = rows.setdefault(owner if sharing[owner] > 1 else each[-1], len(rows))
                variances[row, place] += size**2  # type: ignore[assignment]
    places = np.reshape([*variances], (-1, 2)).astype(int).T
    volatilities = np.sqrt(np.array([*variances.values()], dtype=float))
    return sparse.csc_array((volatilities, tuple(places)), (len(rows), len(securities)))
