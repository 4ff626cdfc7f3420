"""What a reader must know of a comparison with an index: what it assumed, and what it misses."""

from collections.abc import Iterator

import numpy as np

from alm.jobs.analyse.active import ActiveRisk
from alm.jobs.analyse.fund import AnalysedFund
from alm.output.formats import basis_points, percent
from alm.record import Facts
from scenario_trees.analytics.tracking.residuals import KINK, LEAST_DEFAULT
from scenario_trees.market.ratings import GOVERNMENT
from scenario_trees.words import WARNING

_SPREAD_VOLATILITY = 0.5
"""About that of the logarithm of any rating's spread, with the jump."""
_MATERIAL, _LEAST = 0.45, 1e-4
"""An independent risk of this share of the tracking error would raise it by a tenth."""
_ON_THE_CURVE = 0.001
"""One government's bonds lie about this far from a smooth curve through them."""
_SAME_DURATION = 0.005


def active_notes(active: ActiveRisk, fund: AnalysedFund, index: AnalysedFund) -> list[str]:
    """`fund` and `index` are as their own files have them."""
    found = [*active.matching, *active.risk.notes, *_restated(active, fund, index)]
    return [*found, *risk_left_out(active)]


def active_facts(active: ActiveRisk) -> Facts:
    model, universe = active.risk.model, active.risk.universe
    beyond = f"each key rate by {KINK * 1e4:g}bp a year, and each bond's price by a little noise"
    facts = [*model.facts(), ("The tracking error also moves", beyond)]
    if universe is None:
        return facts
    credit, terms = universe.credit, model.market.fat_tailed
    correlation = universe.loadings.description
    if credit.degrees_of_freedom:
        correlation += f"; t copula with {credit.degrees_of_freedom:g} degrees of freedom"
    if terms:
        own = terms.sector_volatility, terms.issuer_volatility, terms.bond_volatility
        words = "{:.0%} of it by sector, {:.0%} by issuer and {:.0%} by bond, a year"
        facts.append(("A bond's spread also moves by", words.format(*own)))
    return [
        *facts,
        ("Transition matrix", credit.matrix.source),
        ("Least chance of default", f"{LEAST_DEFAULT:.2%} a year, for any issuer"),
        ("Credit correlation", correlation),
        ("Recovery", universe.recoveries.describe()),
    ]


def _restated(active: ActiveRisk, fund: AnalysedFund, index: AnalysedFund) -> Iterator[str]:
    for name, own, common in (("fund", fund, active.fund), ("index", index, active.index)):
        was, now = (each.whole["effective_duration"] for each in (own, common))
        if abs(now - was) >= _SAME_DURATION:
            yield (
                f"The comparison gives each bond one set of terms and one price. On those the "
                f"{name}'s effective duration is {now:.2f}, and on its own file's it is {was:.2f}."
            )
    if abs(share := index.cash / index.worth) >= 0.0005:
        yield f"The index's file holds {percent(share, 1)} in cash, which counts as part of it."


def risk_left_out(active: ActiveRisk) -> Iterator[str]:
    """An optimiser, or a manager, can make the model's figure small by moving risk to these."""
    figures, total = active.fund.figures, active.split.total
    exposure, market = figures.exposure(active.par), active.fund.market
    if not market.fat_tailed:
        yield (
            f"{WARNING} the Gaussian model has one factor for rates, and no moves of a sector, an "
            "issuer or a bond, so its tracking error misses most of what a fund picks. Use "
            'model = "fat-tailed".'
        )
        return
    safe = np.array([each.rating == GOVERNMENT for each in figures.securities], dtype=bool)
    beyond = figures.spread - figures.spread.clip(-_ON_THE_CURVE, _ON_THE_CURVE)
    dts = exposure * figures.effective_duration * beyond * (safe & figures.is_bond)
    if (missed := _SPREAD_VOLATILITY * abs(dts.sum())) > max(_MATERIAL * total, 5 * _LEAST):
        yield (
            f"{WARNING} government bonds are taken to move with the curve alone, but those "
            "in which the fund and the index differ yield well away from it. If their spreads "
            f"moved as credit spreads do, that would be a further risk of {basis_points(missed)}. "
            "Rate the bonds of other governments and of agencies, or check the curve."
        )
