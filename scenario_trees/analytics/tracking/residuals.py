"""Moves that real prices have and the market model lacks: kinks, noise by bond, and surprises.

The model describes a whole portfolio's risk well. But four bonds can match any three exposures,
and a matrix has no defaults from AAA. An optimiser would find both.
"""

import numpy as np
from scipy import sparse

from scenario_trees.analytics.figures import BondFigures
from scenario_trees.analytics.key_rates import TENORS, by_key_rate, key_years
from scenario_trees.analytics.tracking.credit_events import CreditOutcomes
from scenario_trees.analytics.tracking.quadratic import CURVE, DEFAULT, FactorBlock, grouped
from scenario_trees.arrays import Floats

KINK = 0.0015
"""A year's move in one key rate that three factors leave unexplained: US zero yields, 1997-2015."""
OWN_YIELD = 0.0003
"""A year's move in a Treasury's yield that the key rates leave unexplained: 2018 to 2024."""
LEAST_DEFAULT = 0.0005
"""An issuer's chance of default in a year is at least this, as under Basel III."""


def kinks(figures: BondFigures) -> FactorBlock:
    """They are at the usual tenors, whichever the figures were given."""
    owners, times, values = figures.rate_exposures
    keys, count = np.array([*key_years(TENORS).values()]), len(figures.securities)
    gains = -KINK * by_key_rate(owners, times, values * times, keys, count)
    return FactorBlock.independent(sparse.csr_array(gains.T), CURVE)


def own_yields(figures: BondFigures) -> Floats:
    """The variance of each bond's own move, per unit of par. A pool and a swap have none."""
    single = figures.is_bond & [not each.pooled for each in figures.securities]
    years = np.maximum(np.abs(figures.effective_duration), figures.spread_duration)
    return (OWN_YIELD * years * figures.full_price / 100 * single) ** 2


def surprises(outcomes: CreditOutcomes, securities: int) -> FactorBlock:
    """Independent defaults that bring each single issuer's chance up to `LEAST_DEFAULT`."""
    more = (LEAST_DEFAULT - outcomes.chances[:, -1]).clip(0) * ~outcomes.pooled
    losses = (np.sqrt(more) * outcomes.changes[:, -1])[None]
    return FactorBlock.independent(
        grouped(losses, outcomes.obligor, outcomes.places, securities), DEFAULT
    )
