"""What makes a callable bond's expected value fair under the market model itself.

Its lattice has one Gaussian factor, and a scenario has many, with jumps. An optimiser would buy the
difference. So each step's value is scaled until what is still not called, hedged with the same bond
without calls, expects to earn its spread and no more. Ratings are held as they are for this, and
each node's scale is a regression on what is known there.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from scenario_trees.instruments.contingent import ContingentStep
from scenario_trees.instruments.corrections import Correction, Signals
from scenario_trees.instruments.fixed import FixedBonds

_POINTS = 2048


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
        legs = np.broadcast_to(ratings[period.held.bonds], (_POINTS, len(period.held.bonds)))
        cash, stays = cash * state.cash_growth[:, None], ratings[None, at]
        weights = left * period.spread_discount / cash / period.face
        step = ContingentStep(period, before, state, own, carried=True)
        ended = step.outcome(bonds.leg_quotes(state, own, {"moved": moved}).at(legs), stays, stays)
        totals = weights * step.with_and_without_calls(ended)
        seen = Signals(before, own["score"], own["time_value"])
        fit = partial(Correction.fitted, seen, totals[0][:, live])
        if bonds.variance.any():
            still = step.outcome(bonds.leg_quotes(state, own).at(legs), stays, stays)
            gains = weights * step.with_and_without_calls(still) - totals
            period.own_moves = fit(*gains[..., live])
        period.scale, kept = fit(*(totals - worth)[..., live]), ended.kept.copy()
        kept[:, live] *= period.scale.at(seen)
        worth = weights * kept * [ended.uncalled, ended.bullet]
        left, own = left * kept, {"moved": moved, **ended.own}
