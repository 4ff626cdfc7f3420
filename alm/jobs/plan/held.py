"""What a plan holds before and after its first trades, and what its index holds."""

from collections.abc import Mapping

import numpy as np

from alm.jobs.characteristics import BEFORE, FUND, INDEX, Characteristics
from models.planning.result import Result
from models.programme.ledger import TOLERANCE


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
    indices = (getattr(each, "index", None) for each in (result.objective, *result.limits))
    if weights := next((each for each in indices if isinstance(each, Mapping)), setting.fund.index):
        values = tree.by_asset("index weight", weights)
        prices = np.where(values > 0, tree.stages[0].price[0], 1)
        sides[INDEX] = money * values / values.sum() / prices, 0.0
    securities = generator.universe.securities
    return Characteristics(
        securities, generator.market, tree.assets, sides, tree.stages[0].price[0]
    )
