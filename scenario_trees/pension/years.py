"""The model's years: from normal draws to inflation, curves and each class's return."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.credit.migration import chances_between
from scenario_trees.credit.seniority import Recoveries
from scenario_trees.dynamics.cash import CashAccount
from scenario_trees.errors import InputError
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.ratings import find_rating
from scenario_trees.pension.balance import BalanceSheet
from scenario_trees.pension.classes import AssetClass
from scenario_trees.pension.outlooks import ModelOutlook
from scenario_trees.pension.stages import Year


class ModelYears:
    def __init__(self, sheet: BalanceSheet, horizon: int) -> None:
        self._sheet, self._drivers, credit = sheet, sheet.drivers, sheet.credit
        assert credit is not None
        for each in sheet.classes:
            if each.type == "growth" and None in (each.premium, each.volatility):
                raise InputError(f'Asset class "{each.name}" needs `premium` and `volatility`.')
        if extra := credit.beyond_one_factor():
            raise InputError(f"Only credit VaR takes {extra}. A tree takes one correlation.")
        self._cash = [CashAccount(self._drivers, year, year + 1) for year in range(horizon)]
        self._migration = credit.migration(credit.matrix.over(1))
        # A class has no seniority, so it recovers what a bond without one does.
        typical = Bond("a corporate class", "A", 0, sheet.market.as_of)
        self.recovery = Recoveries([typical], credit.recoveries).rules[0] if sheet.scale else None

    def __call__(self, start: int, x: Floats, normals: Floats) -> Iterator[Year]:
        """The years after `start`, from the factors `x` then and (nodes, years, dimensions)."""
        drivers, count = self._drivers, x.shape[1]
        for year, draws in enumerate(normals.swapaxes(0, 1), start):
            shocks, account = draws @ drivers.root.T, self._cash[year]
            state = np.column_stack([x[:, 0], shocks[:, count]])
            inflation = np.exp(drivers.log_inflation(year, x[:, -1], shocks[:, count + 1]))
            before = ModelOutlook(drivers, year, x)
            x = drivers.expected(year, year + 1, x) + shocks[:, :count]
            after, cash = ModelOutlook(drivers, year + 1, x), account.growth(state)
            own = dict(zip(self._sheet.growth, shocks[:, count + 2 : -1].T, strict=True))
            growth = np.ones((len(x), len(self._sheet.classes)))
            for column, each in enumerate(self._sheet.classes):
                if each.type == "growth":
                    size = each.volatility or 0.0
                    excess = (1 + (each.premium or 0)) * np.exp(size * own[each.name] - size**2 / 2)
                    growth[:, column] = cash * excess
                elif each.rating:
                    growth[:, column] = self._corporate(each, before, after, shocks[:, -1], cash)
                elif each.maturity:
                    price = self._sheet.bond_price
                    growth[:, column] = price(each, after, 0, 1) / price(each, before, 0)
                    growth[:, column] *= inflation if each.type == "index-linked" else 1
            yield Year(year + 1, cash, inflation, growth, partial(_since, account, state), after)

    def _corporate(
        self, each: AssetClass, before: ModelOutlook, after: ModelOutlook, z: Floats, cash: Floats
    ) -> Floats:
        """A large pool, of which the shares that move follow from the credit factor `z`.

        Defaults come in the middle of the year, before its coupon.
        """
        sheet, migration = self._sheet, self._migration
        assert each.rating is not None
        assert self.recovery is not None
        own = sheet.scale.index(find_rating(each.rating, sheet.scale))
        centre = np.sqrt(migration.correlation) * z[:, None]
        deviation = np.sqrt(1 - migration.correlation)
        shares = chances_between(migration.thresholds[own], centre, deviation)
        factors = [sheet.factor(rating) for rating in sheet.scale]
        by_factor = {factor: sheet.bond_price(each, after, factor, 1) for factor in set(factors)}
        prices = [by_factor[factor] for factor in factors]
        prices.append(self.recovery.expected(prices[own], np.sqrt(cash)))
        return np.einsum("nr,rn->n", shares, prices) / sheet.bond_price(each, before, factors[own])


def _since(account: CashAccount, state: Floats, paid: float) -> Floats:
    return account.growth_on(np.array([paid]))(slice(None), state)
