"""What samplers and a tree's checks need to know of a model's jumps and proportional spreads."""

from functools import partial

import numpy as np
import scipy  # Its parts load on first use, so a study that is refused never waits for them.

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.fat_tailed import fat_tailed_in
from scenario_trees.dynamics.jumps import Jumps
from scenario_trees.dynamics.model import MarketModel
from scenario_trees.sampling.strata import SpreadLaw


def spread_law(model: MarketModel, start: float, end: float) -> SpreadLaw | None:
    """None for a model that has neither. Of a user's model, only the count of jumps is known."""
    named, size = model.shocks(start, end), model.dimensions(start, end)
    if core := fat_tailed_in(model):
        jumps, spreads = core.jumps(start, end), core.names[1:]
        rows = sorted(named, key=lambda each: (*spreads, each.factor).index(each.factor))
        shocks = np.reshape([named[each] for each in rows], (len(rows), size))
        means = np.exp((shocks[: len(spreads)] ** 2).sum(axis=1) / 2)
        means *= jumps.chances @ np.exp(jumps.size)
        return SpreadLaw(
            np.bincount(jumps.count, jumps.chances), partial(_sizes, jumps), shocks, means
        )
    if mean := model.jump_frequency * (end - start):
        counts = np.arange(scipy.stats.poisson.isf(1e-15, mean) + 2)
        chances = scipy.stats.poisson.pmf(counts, mean)
        return SpreadLaw(chances, np.zeros_like, np.zeros((0, size)), np.zeros(0))
    return None


def _sizes(jumps: Jumps, normals: Floats) -> Floats:
    return jumps.drawn(normals)[1]
