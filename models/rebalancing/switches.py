"""The worst agency's VaR as a MIP. A switch lets a scenario lie beyond the VaR."""

import numpy as np

from models.programme.affine import Affine, linear
from models.programme.problem import Problem, Rows
from models.rebalancing.annealing import Landscape
from models.risk import quantiles
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError

_MOST_SWITCHES = 3000


def write_var(problem: Problem, land: Landscape, lots: int) -> float:
    """Give `problem`, whose first variables are the lots, the landscape's cost times a unit.

    That unit is returned. It brings amounts up to about one, clear of the solver's tolerances.
    """
    if (switches := np.count_nonzero(land.chances)) > _MOST_SWITCHES:
        raise InputError(
            f"The exact MIP takes up to {_MOST_SWITCHES:,} distinct scenarios over all "
            f'agencies, not {switches:,}. Use fewer `scenarios`; or "annealing", which takes '
            "any number but has no programme."
        )
    unit, worst = 1 / (np.abs(land.losses).max() * lots or 1), problem.add("worst", (), -np.inf)
    for agency, (table, chances) in enumerate(zip(land.losses, land.chances, strict=True)):
        losses, chances = table.T[chances > 0] * unit, chances[chances > 0]
        lead = np.array([_most(each - losses, land, lots) for each in losses])
        # Of any scenarios that hold more than the tail, one is within the VaR. So a scenario can
        # be beyond it by no more than it can lead them all.
        reach = np.array([quantiles(each, chances, land.tail + 1e-9) for each in lead]).clip(0)
        var = problem.add(f"var_{agency}", (), -np.inf)
        beyond = problem.add(f"beyond_{agency}", reach.shape, 0, reach > 0, integer=True)
        over = linear(losses) - Affine.each(np.full(len(reach), var)) - Affine.each(beyond, reach)
        held = (Affine.of(beyond[None], chances[None]) - land.tail - 1e-12) * (1 / chances.min())
        total = Affine.each(var) + linear(land.linear[agency] * unit) - Affine.each(worst)
        # A scenario that never leads another is beyond the VaR only if that one is.
        below = (lead <= 0) & (lead.T > 0) & (reach > 0)[:, None]
        pairs = np.argwhere(below & ~(below.astype(float) @ below).astype(bool))
        ordered = Affine.of(beyond[pairs], [1, -1])
        problem.rows[f"agency_{agency}"] = Rows(Affine.stack([over, held, total, ordered]))
    problem.cost = Affine.each(worst)
    return float(unit)


def _most(losses: Floats, land: Landscape, lots: int) -> Floats:
    """The most that each row can lose within the bounds, by filling its worst positions first."""
    order = np.argsort(-losses, axis=1)
    filled = np.minimum((land.high - land.low)[order].cumsum(axis=1), lots - land.low.sum())
    extra = np.diff(filled, axis=1, prepend=0)
    return losses @ land.low + (np.take_along_axis(losses, order, axis=1) * extra).sum(axis=1)
