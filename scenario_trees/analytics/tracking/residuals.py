"""Moves that real prices have and the market model lacks: kinks, noise by bond, and surprises.

The model describes a whole portfolio's risk well. But four bonds can match any three exposures,
and a matrix has no defaults from AAA. An optimiser would find both.
"""

from collections import defaultdict

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from scenario_trees.analytics.figures import BondFigures
from scenario_trees.analytics.key_rates import TENORS, by_key_rate, key_years
from scenario_trees.analytics.tracking.credit_events import CreditOutcomes
from scenario_trees.analytics.tracking.quadratic import CURVE, DEFAULT, FactorBlock, grouped
from scenario_trees.arrays import Floats, Ints
from scenario_trees.market.ratings import GOVERNMENT

KINK = 0.0015
"""A year's move in one key rate that three factors leave unexplained: US zero yields, 1997-2015."""
OWN_PRICE, OWN_YIELD, REVERSION = 0.0003, 0.00015, 0.8
"""What key rates leave unexplained of a Treasury's return in a year, from 2018 to 2024.

That is a move in its price, one in its yield, and a share of its yield's gap from its neighbours'.
"""
_WITH_CREDIT, _NEIGHBOURS = 2, 7
LEAST_DEFAULT = 0.0005
"""An issuer's chance of default in a year is at least this, as under Basel III."""


def kinks(figures: BondFigures) -> FactorBlock:
    """They are at the usual tenors, whichever the figures were given."""
    owners, times, values = figures.rate_exposures
    keys, count = np.array([*key_years(TENORS).values()]), len(figures.securities)
    gains = -KINK * by_key_rate(owners, times, values * times, keys, count)
    return FactorBlock.independent(sparse.csr_array(gains.T), CURVE)


def own_moves(figures: BondFigures) -> Floats:
    """The variance of each bond's own move, per unit of par. A pool and a swap have none."""
    single = figures.is_bond & [not each.pooled for each in figures.securities]
    safe = np.array([each.rating == GOVERNMENT for each in figures.securities], dtype=bool)
    years = np.maximum(np.abs(figures.effective_duration), figures.spread_duration)
    gaps = REVERSION * _gaps(figures, np.flatnonzero(single & safe))
    in_yield = np.hypot(OWN_YIELD * np.where(safe, 1, _WITH_CREDIT), gaps) * years
    return (
        np.hypot(OWN_PRICE * years.clip(max=1), in_yield) * figures.full_price / 100 * single
    ) ** 2


def _gaps(figures: BondFigures, places: Ints) -> Floats:
    """Each one's spread less the median of those nearest in duration, of its issuer and kind."""
    kinds, gaps = defaultdict(list), np.zeros(len(figures.securities))
    for at in places[np.argsort(figures.effective_duration[places], kind="stable")].tolist():
        bond = figures.securities[at]
        kinds[bond.issuer * (bond.issuer != bond.id), bond.linked, bool(bond.floating)].append(at)
    for own in (each for each in kinds.values() if len(each) >= _NEIGHBOURS):
        padded = np.pad(figures.spread[own], _NEIGHBOURS // 2, "reflect")
        gaps[own] = figures.spread[own] - np.median(
            sliding_window_view(padded, _NEIGHBOURS), axis=1
        )
    return gaps


def surprises(outcomes: CreditOutcomes, securities: int) -> FactorBlock:
    """Independent defaults that bring each single issuer's chance up to `LEAST_DEFAULT`."""
    more = (LEAST_DEFAULT - outcomes.chances[:, -1]).clip(0) * ~outcomes.pooled
    losses = (np.sqrt(more) * outcomes.changes[:, -1])[None]
    return FactorBlock.independent(
        grouped(losses, outcomes.obligor, outcomes.places, securities), DEFAULT
    )
