"""The part of each bond's change in spread that it shared with bonds like it."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import linprog

from models.errors import SolverError
from models.tracking.universe import IndexUniverse
from scenario_trees.arrays import Flags, Floats, Ints, sums_by
from scenario_trees.market.ratings import GOVERNMENT, letter_grade

_GROUP_ISSUERS = 3
"""The fewest for a sector or a grade to have a move of its own, which no one of them then sets."""
_SLOPE_ISSUERS = 10
"""The fewest for a move to vary with the spread's level, or with duration."""
_LEAST_SPREAD = 0.003
_SHORT = 2.0
"""In years of duration. A shorter bond counts for less, as a few cents move its spread."""


def common_moves(universe: IndexUniverse, places: Ints, moves: Floats, seen: Flags) -> Floats:
    """For the bonds at `places`, fitted to the `moves` of those in the index that were `seen`.

    A bond's common move is the market's, its sector's and its letter grade's, each partly in
    proportion to its spread, with a tilt by duration. The fit has the least absolute errors, so one
    issuer's trouble stays its own. A government bond has none.
    """
    bonds = [universe.securities[at] for at in places.tolist()]
    risky = np.array([each.rating != GOVERNMENT for each in bonds])
    if not (used := seen & risky & (universe.weights[places] > 0)).any():
        return np.zeros(len(bonds))
    issuer = np.unique([each.issuer for each in bonds], return_inverse=True)[1]
    spread, duration = universe.figures.spread[places], universe.figures.spread_duration[places]
    grades = [letter_grade(e) or e for e in np.array(universe.risk.ratings)[places].tolist()]

    def issuers(among: Flags) -> int:
        return len({*issuer[among & used].tolist()})

    def groups(labels: Sequence[str], fewest: int) -> Iterator[Flags]:
        own = (np.array(labels) == each for each in sorted({*labels}))
        return (each for each in own if issuers(each) >= fewest)

    sectors = [each.sector for each in bonds]
    columns = [risky, *groups(sectors, _GROUP_ISSUERS), *groups(grades, _GROUP_ISSUERS)]
    terms = [each.astype(float) for each in columns]
    if issuers(risky) >= _SLOPE_ISSUERS:
        # Nothing is extrapolated to a bond that is wider or shorter than any that was seen.
        level, length = (e.clip(e[used].min(), e[used].max()) for e in (spread, duration))
        terms += [100 * level, np.log1p(length.clip(0))]
        terms += [100 * level * each for each in groups(sectors, _SLOPE_ISSUERS)]
    design = np.column_stack(terms)
    design = design[:, _independent(design[used])]
    say = np.minimum(duration / _SHORT, 1) * _LEAST_SPREAD / np.maximum(spread, _LEAST_SPREAD)
    say = say[used].clip(1e-6) / sums_by(issuer, used.astype(float))[issuer[used]]
    return np.asarray(risky * (design @ _least_absolute(design[used], moves[used], say)))


def _independent(design: Floats) -> list[int]:
    """The columns that are not combinations of those before them."""
    kept: list[int] = []
    basis = np.zeros((len(design), 0))
    for at, column in enumerate(design.T):
        rest = column - basis @ (basis.T @ column)
        if (size := np.linalg.norm(rest)) > 1e-6 * np.linalg.norm(column):
            basis = np.column_stack([basis, rest / size])
            kept.append(at)
    return kept


def _least_absolute(design: Floats, values: Floats, weights: Floats) -> Floats:
    """The coefficients are the multipliers of the dual programme, which has a row for each."""
    bounds, zeros = np.column_stack([-weights, weights]), np.zeros(design.shape[1])
    found = linprog(-1e4 * values, A_eq=design.T, b_eq=zeros, bounds=bounds, method="highs-ds")
    if not found.success:
        raise SolverError(f"The common moves in spreads could not be fitted: {found.message}")
    return np.asarray(-found.eqlin.marginals / 1e4)
