"""What samplers and a tree's checks need to know of a model's jumps and proportional spreads."""

from functools import partial

import numpy as np
import scipy  # Its parts load on first use, so a study that is refused never waits for them.

from scenario_trees.arrays import Floats, sums_by
from scenario_trees.dynamics.fat_tailed import fat_tailed_in
from scenario_trees.dynamics.jumps import Jumps
from scenario_trees.dynamics.model import MarketModel
from scenario_trees.sampling.strata import SpreadLaw


def spread_law(model: MarketModel, start: float, end: float) -> SpreadLaw | None:
    """None for a model that has neither. Of a user's model, only the count of jumps is known."""
    core, mean = fat_tailed_in(model), model.jump_frequency * (end - start)
    if not (core or mean):
        return None
    named, spreads = model.shocks(start, end), core.names[1:] if core else ()
    rows = sorted(
        named, key=lambda each: (each.integral, (*spreads, each.factor).index(each.factor))
    )
    shocks = np.reshape([named[each] for each in rows], (len(rows), model.dimensions(start, end)))
    factors = sum(not each.integral for each in rows)
    if not core:
        counts = np.arange(scipy.stats.poisson.isf(1e-15, mean) + 2)
        chances = scipy.stats.poisson.pmf(counts, mean)
        return SpreadLaw(chances, np.zeros_like, 0.0, shocks, factors, np.zeros(0))
    jumps = core.jumps(start, end)
    means = np.exp((shocks[: len(spreads)] ** 2).sum(axis=1) / 2)
    means *= jumps.chances @ np.exp(jumps.size)
    chances = sums_by(jumps.count, jumps.chances)
    return SpreadLaw(chances, partial(_sizes, jumps), jumps.variance, shocks, factors, means)


def _sizes(jumps: Jumps, normals: Floats) -> Floats:
    return jumps.drawn(normals)[1]
