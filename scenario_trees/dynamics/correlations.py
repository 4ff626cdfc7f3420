"""How inflation, growth assets and the credit factor move with rates, spreads and each other."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.inflation import INFLATION
from scenario_trees.errors import InputError, check_choice, check_number, check_type
from scenario_trees.market.market import RATE, Market

CREDIT, SPREADS, GROWTH = "credit", "spreads", "growth"
Correlations = Mapping[str, Mapping[str, float]]

DEFAULT_CORRELATIONS = {
    RATE: {INFLATION: 0.3},
    GROWTH: {GROWTH: 0.6, SPREADS: -0.4, CREDIT: 0.5},
    SPREADS: {CREDIT: -0.3},
}
"""Round figures of our own. Zeros would make every mix look better diversified than it is."""


def correlation_matrix(
    market: Market, names: Sequence[str], growth: Sequence[str], given: Correlations
) -> Floats:
    """Among the factors `names`, which include the `growth` assets.

    A pair of names comes before a name and a group, and that before two groups. A low credit
    factor is a bad year.
    """
    group = dict.fromkeys(market.spreads, SPREADS) | dict.fromkeys(growth, GROWTH)
    own = {*market.curves, SPREADS}
    # A model that names no shock to its rate cannot be correlated with anything.
    pairs = _pairs(given, [*names, *[*market.spreads, SPREADS] * (RATE in names), GROWTH], own)
    defaults = _pairs(DEFAULT_CORRELATIONS, [RATE, INFLATION, CREDIT, SPREADS, GROWTH], set())

    def between(one: str, other: str) -> float:
        if one == other or {one, other} <= own:
            return market.correlation(one, other)
        keys = list(product((one, group.get(one, "")), (other, group.get(other, ""))))
        mixed = {pairs[key] for key in keys[1:3] if key in pairs}
        if keys[0] not in pairs and len(mixed) > 1:
            raise InputError(f'correlations: two entries cover "{one}" with "{other}". Give it.')
        found = (table[key] for table in (pairs, defaults) for key in keys if key in table)
        return next(found, 0.0)

    matrix = np.array([[between(one, other) for other in names] for one in names])
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -1e-10:
        worst = ", ".join(names[at] for at in np.argsort(-np.abs(vectors[:, 0]))[:3])
        raise InputError(
            f"The correlations cannot all hold at once (their matrix has an eigenvalue of "
            f"{values[0]:.3g}). Those among {worst} disagree most. Pairs that are not given take "
            "defaults, which may need setting too."
        )
    return matrix


def _pairs(
    table: Correlations, known: Sequence[str], the_markets: set[str]
) -> dict[tuple[str, str], float]:
    check_type("correlations", table, Mapping, "a table keyed by name")
    pairs: dict[tuple[str, str], float] = {}
    for one, row in table.items():
        check_type(f"correlations.{one}", row, Mapping, "a table keyed by name")
        for other, value in row.items():
            for name in (one, other):
                check_choice("correlations", name, known)
            label = f"The correlation of {one} with {other}"
            if {one, other} <= the_markets:
                raise InputError(f"{label} belongs to the market. Set it there.")
            check_number(label, value, 1 if one == other != GROWTH else -1, 1)
            if pairs.setdefault((one, other), value) != value:
                raise InputError(f"{label} is given twice, with different values.")
            pairs[other, one] = value
    return pairs
