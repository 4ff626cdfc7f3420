"""How inflation, growth assets and the credit factor move with rates, spreads and each other."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError
from scenario_trees.market.inflation import INFLATION
from scenario_trees.market.market import RATE, Market, correlation_pairs

CREDIT, SPREADS, GROWTH = "credit", "spreads", "growth"
Correlations = Mapping[str, Mapping[str, float]]

DEFAULT_CORRELATIONS = {
    RATE: {INFLATION: 0.3},
    GROWTH: {GROWTH: 0.6, SPREADS: -0.4, CREDIT: 0.5},
    SPREADS: {CREDIT: -0.3},
}
"""Round figures of our own. Zeros would make every mix look better diversified than it is."""


class StatedPairs:
    """The correlations `given` among the factors `names`, which include the `growth` assets."""

    def __init__(
        self, market: Market, names: Sequence[str], growth: Sequence[str], given: Correlations
    ) -> None:
        self._group = dict.fromkeys(market.spreads, SPREADS) | dict.fromkeys(growth, GROWTH)
        # A model that names no shock to its rate cannot be correlated with anything.
        self.known = [*names, *[*market.spreads, SPREADS] * (RATE in names), GROWTH]
        self.pairs = correlation_pairs(given, self.known, (GROWTH, SPREADS))
        for one, other in (pair for pair in self.pairs if {*pair} <= {*market.curves, SPREADS}):
            raise InputError(
                f"The correlation of {one} with {other} belongs to the market. Set it there."
            )

    def covering(self, one: str, other: str) -> list[tuple[str, str]]:
        """A pair of names comes before a name and a group, and that before two groups."""
        groups = self._group
        return list(product((one, groups.get(one, "")), (other, groups.get(other, ""))))

    def between(self, one: str, other: str) -> float | None:
        keys, pairs = self.covering(one, other), self.pairs
        if keys[0] not in pairs and len({pairs[key] for key in keys[1:3] if key in pairs}) > 1:
            raise InputError(f'correlations: two entries cover "{one}" with "{other}". Give it.')
        return next((pairs[key] for key in keys if key in pairs), None)


def correlation_matrix(
    market: Market, names: Sequence[str], growth: Sequence[str], given: Correlations
) -> Floats:
    """Among the factors `names`, which include the `growth` assets. Low credit is a bad year."""
    stated = StatedPairs(market, names, growth, given)
    known = [*stated.known, RATE, INFLATION, SPREADS]
    defaults = correlation_pairs(DEFAULT_CORRELATIONS, known, [GROWTH])

    def between(one: str, other: str) -> float:
        if one == other or {one, other} <= {*market.curves}:
            return market.correlation(one, other)
        usual = (defaults[key] for key in stated.covering(one, other) if key in defaults)
        return next(usual, 0.0) if (found := stated.between(one, other)) is None else found

    matrix = np.array([[between(one, other) for other in names] for one in names])
    check_valid(matrix, names)
    return matrix


def check_valid(matrix: Floats, names: Sequence[str], advice: str = "") -> None:
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -1e-10:
        worst = ", ".join(names[at] for at in np.argsort(-np.abs(vectors[:, 0]))[:3])
        raise InputError(
            f"The correlations cannot all hold at once (their matrix has an eigenvalue of "
            f"{values[0]:.3g}). Those among {worst} disagree most. Pairs that are not given take "
            f"defaults, which may need setting too.{advice}"
        )
