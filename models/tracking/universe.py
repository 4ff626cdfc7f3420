"""An index's bonds and any others on one date, with their figures and their risk model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from models.tracking.variance import ActiveVariance
from scenario_trees.analytics.figures import BondFigures, bond_figures
from scenario_trees.analytics.tracking.model import SecurityRisk, security_risk
from scenario_trees.arrays import Floats
from scenario_trees.credit.credit import Credit
from scenario_trees.errors import InputError
from scenario_trees.generation.stage import Stage
from scenario_trees.generation.tree import Tree
from scenario_trees.instruments.universe import Universe
from scenario_trees.market.market import Market
from scenario_trees.market.ratings import GOVERNMENT, LADDER, notch


@dataclass(frozen=True, eq=False)
class IndexUniverse:
    """Nothing is valued until it is asked for. Bonds with prices need no ratings or spreads."""

    securities: Sequence[Any]
    weights: Floats
    """The index's shares of market value, which are zero outside it. Only their ratios matter."""
    market: Market
    credit: Credit | None = None
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """By a column's heading and then by id."""

    def __post_init__(self) -> None:
        weights = np.asarray(self.weights, dtype=float)
        if (weights < 0).any():
            name = self.securities[int(weights.argmin())].id
            raise InputError(f'An index cannot be short, and this one is short of "{name}".')
        if not weights.sum() > 0:
            raise InputError("The index has no bonds with a weight above zero.")
        object.__setattr__(self, "weights", weights / weights.sum())

    @cached_property
    def names(self) -> list[str]:
        return [each.id for each in self.securities]

    @cached_property
    def figures(self) -> BondFigures:
        return bond_figures(self.securities, self.market)

    @cached_property
    def risk(self) -> SecurityRisk:
        return security_risk(self.figures, self.market, self.credit or Credit())

    @cached_property
    def prices(self) -> Floats:
        """With accrued interest, per unit of par."""
        return self.figures.full_price / 100

    @cached_property
    def index_par(self) -> Floats:
        """For each 1 of the index's value."""
        held = self.weights > 0
        return np.divide(self.weights, self.prices, out=np.zeros(len(held)), where=held)

    @cached_property
    def rated(self) -> list[Any]:
        """The securities, with any ratings that the risk model implied."""
        risky = self.risk.universe
        found = {each.id: each for each in risky.securities} if risky else {}
        return [found.get(each.id, each) for each in self.securities]

    @cached_property
    def variance(self) -> ActiveVariance:
        sizes = self.figures.exposure(np.ones(len(self.weights)))
        return ActiveVariance.of(self.risk, sizes, self.weights)

    @cached_property
    def tree(self) -> Tree:
        """One period in which nothing happens. Limits on the valuation date need no more.

        Each bond keeps its own rating with its notch, where a grown tree has its issuer's grade.
        """
        credit, one, price = self.credit or Credit(), np.ones(1), self.prices[None]
        own = [notch(e.rating or "") or e.rating or GOVERNMENT for e in self.rated]
        assets = Universe(self.rated, credit).assets
        assets = tuple(
            replace(each, rating=rating) for each, rating in zip(assets, own, strict=True)
        )
        scale = tuple(
            e for e in dict.fromkeys([*LADDER, *credit.matrix.ratings, *own]) if e != GOVERNMENT
        )
        places = {name: place for place, name in enumerate(scale)}
        rating = np.array([[places.get(each, -1) for each in own]])
        root = Stage(0.0, np.zeros(1, int), one, one, price, 0 * price, rating=rating)
        if not self.figures.is_bond.all():
            root = replace(root, alive=(price > 0) | ~self.figures.is_bond)
        return Tree(assets, (root, replace(root, time=1.0)), self.market.as_of, scale)

    def active_par(self, par: Floats, cash: float) -> Floats:
        """A fund's less the index's, for each 1 of value."""
        return par / (par @ self.prices + cash) - self.index_par

    def tracking_error(self, par: Floats, cash: float = 0.0) -> float:
        """Ex ante, a year."""
        return float(np.sqrt(self.risk.quadratic.variance(self.active_par(par, cash))))
