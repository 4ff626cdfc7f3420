"""The risk model of some securities, from the market model and the credit assumptions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scenario_trees.analytics.figures import BondFigures
from scenario_trees.analytics.tracking import market_factors, residuals
from scenario_trees.analytics.tracking.assumed import with_ratings
from scenario_trees.analytics.tracking.credit_events import credit_factors
from scenario_trees.analytics.tracking.quadratic import DEFAULT, ISSUER, PARTS, RiskModel
from scenario_trees.analytics.tracking.rating_moves import RatingSpreads
from scenario_trees.analytics.tracking.repricing import CreditPayments
from scenario_trees.arrays import Floats, Ints
from scenario_trees.credit.credit import Credit
from scenario_trees.dynamics.economy import market_model
from scenario_trees.dynamics.model import MarketModel
from scenario_trees.errors import InputError
from scenario_trees.instruments.universe import Universe
from scenario_trees.market.inflation import Inflation
from scenario_trees.market.market import Market
from scenario_trees.market.ratings import GOVERNMENT
from scenario_trees.words import listed


@dataclass(frozen=True, eq=False)
class SecurityRisk:
    """`quadratic` is of the securities of the figures that it was made from, in their order."""

    quadratic: RiskModel
    model: MarketModel
    universe: Universe | None
    """Of the bonds with credit risk, with any ratings that were implied."""
    ratings: Sequence[str]
    default_chances: Floats
    """By security, in a year."""
    notes: tuple[str, ...]

    @property
    def issuers(self) -> Ints:
        """By security, numbered from zero. One without credit risk has a number of its own."""
        risky = np.array([each != GOVERNMENT for each in self.ratings], dtype=bool)
        numbers = np.arange(len(risky)) + len(risky)
        if self.universe:
            numbers[risky] = self.universe.obligor
        return np.unique(numbers, return_inverse=True)[1]


def security_risk(
    figures: BondFigures, market: Market, credit: Credit, residual: bool = True
) -> SecurityRisk:
    """Missing ratings and spreads are implied from prices. Exposures are held for the year.

    Without `residual` it has just the moves of the generator's scenarios.
    """
    if callable(market.model):
        raise InputError(
            "A tracking error needs the factors of a built-in market model, and not one of your "
            'own. Use model = "fat-tailed".'
        )
    securities, count = figures.securities, len(figures.securities)
    places = np.flatnonzero([each.rating != GOVERNMENT for each in securities])
    market, notes = _with_inflation(securities, market)
    assumed = with_ratings([securities[at] for at in places.tolist()], market, credit)
    universe = Universe(assumed.bonds, credit) if len(places) else None
    model = market_model(assumed.market, universe.scale if universe else (), {})
    rated = None
    if universe:
        rated = RatingSpreads(universe, CreditPayments(figures, places, market), model)
    blocks = [market_factors.shared_moves(figures, model, rated)]
    specific, chances = np.zeros((len(PARTS), count)), np.zeros(count)
    ratings = np.full(count, GOVERNMENT, dtype=object)
    if rated:
        universe, outcomes = rated.universe, rated.outcomes()
        if terms := market.fat_tailed:
            own, specific[ISSUER] = market_factors.own_moves(rated, terms, count)
            blocks += [market_factors.jump(rated, terms, count), *own]
        copula = universe.loadings.weights, credit.degrees_of_freedom
        own, specific[DEFAULT, places] = credit_factors(outcomes, *copula, count)
        blocks += [*own, *[residuals.surprises(outcomes, count)] * residual]
        chances[places] = outcomes.chances[:, -1]
        ratings[places] = [each.rating for each in universe.assets]
        notes += [*assumed.notes, *universe.notes, *credit.matrix.notes]
        notes += [note for name in model.names for note in model.market.curves[name].notes]
        notes += [*universe.recoveries.notes, *universe.loadings.notes]
    if residual:
        blocks.append(residuals.kinks(figures))
        specific[ISSUER] += residuals.own_moves(figures)
    quadratic = RiskModel.of(blocks, specific)
    return SecurityRisk(quadratic, model, universe, ratings.tolist(), chances, tuple(notes))


def _with_inflation(securities: Sequence[Any], market: Market) -> tuple[Market, list[str]]:
    """A government's linker needs the volatility of inflation, and not its level."""
    linked = [each for each in securities if getattr(each, "linked", False)]
    if market.inflation is not None or not linked:
        return market, []
    if risky := [each.id for each in linked if each.rating != GOVERNMENT]:
        raise InputError(
            "Without a curve of inflation, the credit spread of an index-linked bond is not "
            f"known, and a tracking error needs it. Give inflation.curve for {listed(risky)}."
        )
    note = (
        "In the tracking error, break-even inflation moves with the model's default volatility. "
        "To change that, give [inflation]."
    )
    return replace(market, inflation=Inflation(0.0)), [note]
