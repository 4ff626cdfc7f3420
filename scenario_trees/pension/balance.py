"""A scheme's benefits and asset classes, and what they are worth under any outlook."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.credit.credit import Credit
from scenario_trees.errors import check_choice
from scenario_trees.generation.tree import Asset
from scenario_trees.liabilities.cash_flows import CashFlows
from scenario_trees.liabilities.scheme import GOVERNMENT_BASIS, LONGEST
from scenario_trees.market.market import RATE
from scenario_trees.market.ratings import find_rating
from scenario_trees.pension.assumptions import extended
from scenario_trees.pension.classes import AssetClass
from scenario_trees.pension.drivers import Drivers
from scenario_trees.pension.outlooks import Outlook, log_growth, today

if TYPE_CHECKING:
    from scenario_trees.pension.model import PensionModel


class BalanceSheet:
    """`scale` is the ratings that corporate classes may move to. It may be empty."""

    def __init__(self, model: "PensionModel") -> None:
        scheme, classes, market = model.scheme, tuple(model.classes), model.market
        self.scheme, self.classes, self.market = scheme, classes, market
        self.credit = credit = None if model.paths else model.credit or Credit()
        rated = [each.rating for each in classes if each.rating]
        self.scale = tuple(credit.matrix.ratings) if credit and rated else ()
        if scheme.rating and not find_rating(scheme.rating, tuple(market.spreads)):
            check_choice("discount", scheme.rating, [GOVERNMENT_BASIS, *market.spreads])
        for each in classes:
            if self.scale and each.rating and not find_rating(each.rating, self.scale):
                check_choice(f'Asset class "{each.name}": rating', each.rating, self.scale)
        self._ratings = [*(self.scale or rated), *filter(None, [scheme.rating])]
        self.growth = [each.name for each in classes if each.type == "growth"]
        longer = replace(market, curve=extended(market.curves[RATE], model.extrapolation))
        self.drivers = Drivers(
            longer, model.inflation, self._ratings, self.growth, model.correlations
        )
        self.benefits = CashFlows.of(scheme, market.as_of, self.drivers)
        self.opening = np.ones((1, len(self.benefits.rules)))
        """Each rule's index today."""
        self._basis = self.factor(scheme.rating)
        self._years = years = np.arange(LONGEST + 1.0)
        forwards = -np.diff(self.drivers.log_prices(self._basis, 0.0, years))
        self._margins = np.append(0, np.cumsum(np.log1p(scheme.margin / np.exp(forwards))))
        now = today(self.drivers)
        self.liability_value = float(self.values(now, 0, self.opening)[0].sum())
        self.government_value = float(self.benefits.discounted(now, 0, self.opening).sum())

    @property
    def assets(self) -> tuple[Asset, ...]:
        return tuple(each.asset for each in self.classes)

    def factor(self, rating: str | None) -> int:
        """That of a rating's spread, or 0 for none."""
        found = find_rating(rating, self._ratings) if rating else None
        return self.drivers.of_rating[self._ratings.index(found)] if found else 0

    def values(self, outlook: Outlook, now: float, index: Floats) -> tuple[Floats, Floats]:
        """(nodes, times): later benefits' values on the scheme's basis, and their amounts."""
        later = self.benefits.between(now)
        ahead, projected = later.times - now, later.projected(outlook, now, index)
        if not isinstance(self.scheme.discount, str):
            return projected * (1 + self.scheme.discount) ** -ahead, projected
        margin = np.interp(now, self._years, self._margins)
        margin = np.interp(later.times, self._years, self._margins) - margin
        return projected * np.exp(outlook.log_discount(self._basis, ahead) - margin), projected

    def bond_price(self, each: AssetClass, outlook: Outlook, factor: int, age: int = 0) -> Floats:
        """(nodes,): per unit of par, `age` years after purchase, with any payment due then.

        A linked bond's price is in the money of the outlook's date.
        """
        years, flows = each.flows()
        logs = outlook.log_discount(factor, years - age)
        if each.type == "index-linked":
            logs = logs + log_growth(outlook, years - age)
        return np.exp(logs) @ flows
