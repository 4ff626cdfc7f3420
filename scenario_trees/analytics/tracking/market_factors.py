"""The market model's own factors: rates, inflation, ratings' spreads, and bonds' own moves.

Their covariance is a year's at the rate at which it builds up on the valuation date.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import sparse

from scenario_trees.analytics.figures import BondFigures
from scenario_trees.analytics.tracking import quadratic
from scenario_trees.analytics.tracking.quadratic import FactorBlock, grouped
from scenario_trees.analytics.tracking.rating_moves import RatingSpreads
from scenario_trees.arrays import Floats, sums_by
from scenario_trees.dynamics.economy import EconomyModel
from scenario_trees.dynamics.fat_tailed import SLOPE, FatTailedModel, fat_tailed_in
from scenario_trees.dynamics.model import MarketModel
from scenario_trees.dynamics.spreads import level_loading, moving_part, slope_loading
from scenario_trees.dynamics.vasicek import loading
from scenario_trees.implied.quotes import numbered
from scenario_trees.instruments.swaps import InflationSwap
from scenario_trees.market.fat_tailed import RATE_FACTORS, FatTailed
from scenario_trees.market.inflation import INFLATION
from scenario_trees.market.market import RATE, Market


def shared_moves(
    figures: BondFigures, model: MarketModel, rated: RatingSpreads | None
) -> FactorBlock:
    """Those of the curve and of the ratings' spreads, which are correlated."""
    market, core, count = model.market, fat_tailed_in(model), len(figures.securities)
    owners, times, values = figures.rate_exposures
    gains, sizes = dict[str, Floats](), dict[str, float]()
    if core:
        reversions = dict(zip(RATE_FACTORS, core.terms.rate_reversions, strict=True))
        sizes |= zip(core.factors, core.volatility, strict=True)
    else:
        reversions = {RATE: market.process(RATE).reversion}
        sizes |= {name: market.process(name).volatility for name in model.names}
    for name, reversion in reversions.items():
        gains[name] = -sums_by(owners, values * loading(reversion, times), count)
    between: Callable[[str, str], float] = core.correlation if core else market.correlation
    if isinstance(model, EconomyModel) and model.inflation:
        gains[INFLATION] = _inflation_gains(figures, market, model.inflation.reversion)
        sizes[INFLATION], between = model.inflation.volatility, partial(_in_overlay, model)
    parts = [quadratic.CURVE] * len(gains)
    for name, own in _spread_gains(rated, core).items() if rated else ():
        assert rated
        gains[name] = sums_by(rated.paid.places, own, count)
    parts += [quadratic.SPREAD] * (len(gains) - len(parts))
    deviations = np.array([sizes[name] for name in gains])
    covariance = np.array([[between(a, b) for b in gains] for a in gains])
    covariance *= np.outer(deviations, deviations)
    exposures = sparse.csr_array(np.array([*gains.values()]))
    return FactorBlock(exposures, sparse.csr_array(covariance), np.array(parts))


def jump(rated: RatingSpreads, terms: FatTailed, securities: int) -> FactorBlock:
    """The number of jumps has a variance of its mean. Each reprices the bonds in full."""
    paid = rated.paid
    moves = moving_part(rated.spreads) * np.expm1(terms.jump_size * level_loading(paid.times))
    gains = paid.gains(moves) * np.sqrt(terms.jump_frequency)
    exposures = grouped(gains[None], 0 * paid.places, paid.places, securities)
    return FactorBlock.independent(exposures, quadratic.SPREAD)


def own_moves(
    rated: RatingSpreads, terms: FatTailed, securities: int
) -> tuple[Sequence[FactorBlock], Floats]:
    """The factors of sectors and of issuers, and the variance of each security's own move.

    A bond with no sector shares that move with its issuer's other bonds alone.
    """
    paid, universe, singles = rated.paid, rated.universe, rated.universe.singles
    gains = -paid.total(paid.values * paid.times * moving_part(rated.spreads))[singles]
    places, issuers = paid.places[singles], universe.obligor[singles]
    names = np.array([universe.securities[at].sector.strip().lower() for at in singles], dtype=str)
    known = names != ""
    sectors = gains[None, known] * terms.sector_volatility, numbered(names[known]), places[known]
    sizes = np.sqrt(terms.issuer_volatility**2 + terms.sector_volatility**2 * ~known)
    by_issuer = grouped(gains[None] * sizes, issuers, places, securities)
    blocks = [
        FactorBlock.independent(grouped(*sectors, securities), quadratic.SECTOR),
        FactorBlock.independent(by_issuer, quadratic.ISSUER),
    ]
    variances = (gains * terms.bond_volatility) ** 2
    return blocks, sums_by(places, variances, securities)


def _spread_gains(rated: RatingSpreads, core: FatTailedModel | None) -> dict[str, Floats]:
    """By factor. Under the fat-tailed model those are the logarithms of spreads."""
    paid, market, found = rated.paid, rated.model.market, {}
    factor = np.array(rated.names)[rated.universe.rating]
    dts = paid.values * paid.times * moving_part(rated.spreads)
    for name in dict.fromkeys(rated.names):
        if core:
            losses = dts * level_loading(paid.times)
        else:
            losses = paid.values * loading(market.process(name).reversion, paid.times)
        found[name] = -paid.total(losses) * (factor == name)
    return found | ({SLOPE: -paid.total(dts * slope_loading(paid.times))} if core else {})


def _inflation_gains(figures: BondFigures, market: Market, reversion: float) -> Floats:
    """For a unit rise in the rate of inflation, which lifts every payment that follows prices."""
    owners, times, values = figures.rate_exposures
    linked = np.array([getattr(each, "linked", False) for each in figures.securities])
    gains = np.bincount(owners, values * loading(reversion, times), len(linked)) * linked
    for place, each in enumerate(figures.securities):
        if isinstance(each, InflationSwap):
            assert market.inflation
            years = times[owners == place][-1]
            real = market.curves[RATE].discount(years) / market.inflation.extended().discount(years)
            gains[place] = (each.indexation or 1.0) * real * loading(reversion, years)
    return gains.astype(float)


def _in_overlay(model: EconomyModel, first: str, second: str) -> float:
    return float(model.correlation[model.factors.index(first), model.factors.index(second)])
