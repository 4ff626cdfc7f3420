"""What a plan holds before and after its first trades, and what its index holds."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from alm.jobs.characteristics import BEFORE, FUND, INDEX, Characteristics
from alm.jobs.trade_list import trade_list
from models.planning.result import Result
from models.programme.ledger import TOLERANCE
from scenario_trees.arrays import Flags, Floats
from scenario_trees.generation.tree import Tree
from scenario_trees.instruments.bonds import Bond


def index_values(result: Result) -> Floats | None:
    """By asset, in any unit: the index of the objective or a limit, or else the fund's."""
    indices = [getattr(each, "index", None) for each in (result.objective, *result.limits)]
    indices.append(result.setting.fund.index)
    weights = next((each for each in indices if isinstance(each, Mapping) and each), None)
    return None if weights is None else result.setting.tree.by_asset("index weight", weights)


def first_trades(result: Result) -> pd.DataFrame | None:
    """The dealer's list. None unless some asset is a single bond with known terms."""
    setting, ledger, tree = result.setting, result.ledger, result.setting.tree
    if tree.recipe is None or not single_bonds(tree).any():
        return None
    generator, size = tree.recipe.generator, np.abs(ledger.trades[0][0]) * setting.initial_wealth
    charges = setting.fund.fixed_charge / np.where(size > 0, size, np.inf)
    return trade_list(
        generator.universe.securities,
        generator.market.as_of,
        setting.opening_par,
        ledger.first_par[0],
        tree.stages[0].price[0],
        setting.costs.at(0)[0] + charges,
    )


def single_bonds(tree: Tree) -> Flags:
    """The assets that are one issuer's bonds, and not pools, classes or swaps."""
    if tree.recipe is None:
        return np.zeros(len(tree.assets), dtype=bool)
    securities = tree.recipe.generator.universe.securities
    return np.array([isinstance(each, Bond) and not each.pooled for each in securities])


def characteristics(result: Result) -> Characteristics:
    """A tree that was read has prices, and not the terms behind them."""
    setting, ledger = result.setting, result.ledger
    tree, money = setting.tree, setting.initial_wealth
    if tree.recipe is None:
        return Characteristics()
    generator, cash = tree.recipe.generator, float(ledger.cash(0)[0])
    before = tree.by_asset("holdings", setting.fund.holdings, signed=True)
    sides = {
        BEFORE: (before, float(setting.fund.cash)),
        FUND: (ledger.units[0][0] * money, cash * money if abs(cash) > TOLERANCE else 0.0),
    }
    if (values := index_values(result)) is not None:
        prices = np.where(values > 0, tree.stages[0].price[0], 1)
        sides[INDEX] = money * values / values.sum() / prices, 0.0
    securities = generator.universe.securities
    return Characteristics(
        securities, generator.market, tree.assets, sides, tree.stages[0].price[0]
    )
