"""What makes a callable bond's expected value fair under the market model itself.

Its lattice has one Gaussian factor, and a scenario has many, with jumps. An optimiser would buy the
difference. So each step's value is scaled until what is still not called, hedged with the same bond
without calls, expects to earn the node's spread and no more. Ratings are held as they are for
this, and each node's scale is a regression on what is known there.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.fat_tailed import fat_tailed_in
from scenario_trees.dynamics.model import MarketState
from scenario_trees.instruments.contingent import ContingentStep
from scenario_trees.instruments.corrections import Correction, Signals
from scenario_trees.instruments.fixed import FixedBonds
from scenario_trees.market.market import RATE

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
        widened = _widened(bonds, before, end, own["moved"])
        step = ContingentStep(period, before, state, own, period.carried(widened))
        discounts = weights * np.exp(-widened * (end - start))
        ended = step.outcome(bonds.leg_quotes(state, own, {"moved": moved}).at(legs), stays, stays)
        totals = discounts * step.with_and_without_calls(ended)
        seen = Signals(before, own["score"], own["time_value"])
        fit = partial(Correction.fitted, seen, totals[0][:, live])
        if bonds.variance.any():
            still = step.outcome(bonds.leg_quotes(state, own).at(legs), stays, stays)
            gains = discounts * step.with_and_without_calls(still) - totals
            period.own_moves = fit(*gains[..., live])
        period.scale, kept = fit(*(totals - worth)[..., live]), ended.kept.copy()
        kept[:, live] *= period.scale.at(seen)
        worth = weights * kept * [ended.uncalled, ended.bullet]
        left, own = left * kept, {"moved": moved, **ended.own}


def _widened(bonds: FixedBonds, state: MarketState, end: float, moved: Floats) -> Floats:
    """(nodes, contingent bonds): each spread until `end`, less what the opening curves gave it."""
    assert bonds.contingent is not None
    model, start, at = bonds.group.model, state.time, bonds.contingent.columns
    years, curves = np.full(1, end - start), bonds.contingent.found.curves[at]
    logs = np.hstack([state.log_discount(name, years) for name in model.names])
    forward = np.hstack([model.log_forward(name, start, years) for name in model.names])
    rate = model.names.index(RATE)
    now, usual = ((e[..., [rate]] - e[..., curves]) / years for e in (logs, forward))
    if not fat_tailed_in(model):
        return np.asarray(now - usual)
    # A bond's whole spread moves in proportion to its rating's, and by its own moves.
    every = np.arange(len(at))
    first, last = (bonds.contingent.spread_discounts(every, 0 * at + e) for e in (start, end))
    multiple = np.divide(now, usual, out=np.ones(now.shape), where=usual > 1e-9)
    multiple *= np.exp(moved[:, at] - bonds.variance[at] * start / 2)
    return np.asarray((np.log(first / last) / years).clip(0) * (multiple - 1))
