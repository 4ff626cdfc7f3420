"""What makes a callable bond's expected value fair under the market model itself.

Its lattice has one Gaussian factor, and a scenario has many, with jumps. An optimiser would buy the
difference. So each step's value is scaled until what is still not called, hedged with the same bond
without calls, expects to earn its spread and no more. Ratings are held as they are for this.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.instruments.contingent import ContingentStep
from scenario_trees.instruments.fixed import FixedBonds

_POINTS = 2048
_LEAST_VALUE = 0.01
"""Of par. Where less is left uncalled, too few points remain to measure it."""


def make_fair(bonds: FixedBonds, times: Sequence[float]) -> None:
    """Set `scale` and `own_moves` on each of the bonds' contingent periods."""
    model, steps = bonds.group.model, [*pairwise(times)]
    if not (bonds.contingent and len(bonds.contingent.live)):
        return
    if not getattr(model, "base", model).dimensions(*steps[0]):
        return
    # Imported only now: it brings scipy.stats, which would slow the start of every run.
    from scenario_trees.sampling.sobol import SobolNormals

    at, live, found = bonds.contingent.columns, bonds.contingent.live, bonds.contingent.found
    state, ratings = model.start().take(np.zeros(_POINTS, dtype=int)), bonds.group.rating.clip(0)
    own = {"moved": np.zeros((1, len(ratings))), **bonds.contingent.opening()}
    cash, left = np.ones((_POINTS, 1)), np.ones(len(at))
    worth = np.array([found.prices, found.prices + found.option_values()])[:, None, at]
    sizes = [model.dimensions(*each) + 1 for each in steps]
    points = SobolNormals(_POINTS, sum(sizes), np.random.default_rng(0))(1)[0]
    for (start, end), normals in zip(steps, np.hsplit(points, np.cumsum(sizes)[:-1]), strict=True):
        before, state = state, model.step(state, end, normals[:, 1:])
        moved = own["moved"] + np.outer(normals[:, 0], np.sqrt(bonds.variance * (end - start)))
        period = bonds.contingent_period(start, end)
        step = ContingentStep(period, before, state, own["score"], carried=True)
        legs = np.broadcast_to(ratings[step.leg_bonds], (_POINTS, len(step.leg_bonds)))
        cash, stays = cash * state.cash_growth[:, None], ratings[None, at]
        weights = left * period.spread_discount / cash / period.face
        ended = step.outcome(bonds.leg_quotes(state, own, {"moved": moved}).at(legs), stays, stays)
        totals = weights * step.with_and_without_calls(ended)
        mean = totals[0].mean(axis=0).clip(_LEAST_VALUE)
        if bonds.variance.any():
            still = step.outcome(bonds.leg_quotes(state, own).at(legs), stays, stays)
            gains = weights * step.with_and_without_calls(still) - totals
            period.own_moves[live] -= (_unhedged(*gains) / mean)[live]
        period.scale[live] -= (_unhedged(*(totals - worth)) / mean)[live]
        worth = weights * ended.kept * period.scale * [ended.uncalled, ended.bullet]
        left, own = left * ended.kept * period.scale, {"moved": moved, "score": ended.score}


def _unhedged(gains: Floats, hedges: Floats) -> Floats:
    """The mean of each column of `gains`, less what regression on that of `hedges` explains."""
    centred = hedges - hedges.mean(axis=0)
    ratio = (gains * centred).sum(axis=0) / ((centred**2).sum(axis=0) + 1e-9)
    return np.asarray(gains.mean(axis=0) - ratio.clip(0, 1.5) * hedges.mean(axis=0))
