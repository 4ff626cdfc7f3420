"""Each bond's chance of ending a year in each rating or in default, and what that would cost."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scenario_trees.analytics.tracking.credit_events import CreditOutcomes
from scenario_trees.analytics.tracking.repricing import CreditPayments
from scenario_trees.arrays import Floats, Ints
from scenario_trees.credit.conditional import with_defaults
from scenario_trees.dynamics.model import MarketModel
from scenario_trees.errors import InputError
from scenario_trees.instruments.own_risk import OwnRisk, offset_on
from scenario_trees.instruments.universe import Universe
from scenario_trees.market.market import spread_names

_BLOCK = 200
"""Bonds whose chances are found at once. Their table of payments is dates by bonds."""
_QUANTILES = (np.arange(200) + 0.5) / 200


class RatingSpreads:
    """Of the bonds of `universe`, which all have credit risk, and whose payments are `paid`."""

    def __init__(self, universe: Universe, paid: CreditPayments, model: MarketModel) -> None:
        self.universe, self.paid, self.model = universe, paid, model
        self.names = spread_names(model.market, universe.scale)
        self._curves = np.array([paid.on(model.market.curves[name]) for name in self.names])
        opening = self._curves[universe.rating[paid.bond], np.arange(len(paid.bond))]
        self._own = paid.spreads - paid.mean(opening)
        self.spreads = opening + self._own[paid.bond]
        """By payment: its rating's, and the bond's own."""

    def outcomes(self) -> CreditOutcomes:
        universe, credit = self.universe, self.universe.credit
        if credit.recovery_correlation:
            raise InputError(
                "A tracking error takes recoveries as independent of the credit factors. Remove "
                "`recovery_correlation`."
            )
        matrix, bonds = credit.matrix.over(1.0), np.arange(len(universe.securities))
        defaults, claims = self._default_terms(matrix)
        recovered, deviation = self._recoveries(claims)
        return CreditOutcomes(
            self.paid.places,
            universe.obligor,
            np.isin(bonds, universe.pools),
            with_defaults(matrix, defaults)[bonds, universe.rating],
            np.column_stack([*self._migrations(), recovered - self.paid.prices]),
            deviation,
        )

    def _migrations(self) -> Iterator[Floats]:
        """For each rating, what a bond gains on moving there. Its own spread fares as in a tree."""
        paid, rating = self.paid, self.universe.rating
        opening, drop = paid.spreads - self._own, self.universe.credit.spread_offset == "drop"
        if drop and self.model.market.fat_tailed:
            raise InputError(
                "Under the fat-tailed model a bond keeps its own spread. Remove `spread_offset`."
            )
        for place, curve in enumerate(self._curves):
            own = self._own * (rating == place) if drop else self._own
            if self.model.market.fat_tailed:
                own = offset_on(paid.mean(curve), opening, own)
            yield paid.gains(curve + own[paid.bond] - self.spreads)

    def _default_terms(self, matrix: Floats) -> tuple[Floats, Floats]:
        """The generator's chances of default (bonds, ratings), and shares of par that recover."""
        universe, claims = self.universe, np.ones(len(self.universe.securities))
        chances = np.tile(matrix[:, -1], (len(claims), 1))
        credit = replace(universe.credit, correlation=0.0)
        for block in _whole_issuers(universe.obligor) if self.model.market.fat_tailed else ():
            some = Universe([universe.securities[at] for at in block], credit)
            for columns, each in some.instruments(self.model):
                if isinstance(each, OwnRisk):
                    chances[block[columns]] = each.charge((0.0, 1.0), [matrix])[:, 0]
                    claims[block[columns]] = each.claims
        # A few cents in the price of a bond with days to run imply a high rate of default. That
        # lasts only as long as the issuer's bonds do, and the rest of the year is the rating's.
        life = np.zeros(universe.obligor.max() + 1)
        np.maximum.at(life, universe.obligor, self.paid.durations.clip(max=1))
        return chances + (matrix[:, -1] - chances) * (1 - life[universe.obligor, None]), claims

    def _recoveries(self, claims: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation, per unit of par."""
        rules, prices = self.universe.recoveries, self.paid.prices
        deviation = np.zeros(len(prices))
        for number, rule in enumerate(rules.rules):
            if rule.std:
                own = rules.rule == number
                drawn = rule.drawn(_QUANTILES, prices[own, None], claims[own, None])
                deviation[own] = drawn.std(axis=1)
        return rules.expected(prices, claims), deviation


def _whole_issuers(obligor: Ints) -> list[Ints]:
    """The bonds' places, in blocks that part no issuer's."""
    block = (np.cumsum(np.bincount(obligor)) // _BLOCK)[obligor]
    return [np.flatnonzero(block == each) for each in np.unique(block)]
