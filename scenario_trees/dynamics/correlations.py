"""How inflation, growth assets and the credit factor move with rates, spreads and each other."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.inflation import INFLATION
from scenario_trees.errors import InputError
from scenario_trees.market.market import RATE, Market, correlation_pairs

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
    known = [*names, *[*market.spreads, SPREADS] * (RATE in names), GROWTH]
    pairs = correlation_pairs(given, known, (GROWTH, SPREADS))
    defaults = correlation_pairs(DEFAULT_CORRELATIONS, [*known, RATE, INFLATION, SPREADS], [GROWTH])
    for one, other in (pair for pair in pairs if {*pair} <= own):
        raise InputError(
            f"The correlation of {one} with {other} belongs to the market. Set it there."
        )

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
