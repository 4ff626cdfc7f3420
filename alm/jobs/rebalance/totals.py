"""What a rebalancing's trades come to, and the fund that they leave."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from alm.jobs.characteristics import BEFORE, FUND, INDEX, Characteristics
from alm.jobs.trade_list import trade_list
from models.rebalancing.rebalancer import Rebalancer
from scenario_trees.arrays import Floats


@dataclass(frozen=True)
class TradeTotals:
    """Money, but for `turnover`, which is measured as the limit on it is."""

    turnover: float
    bought: float
    """Market value, as `sold` is. Neither counts swaps."""
    sold: float
    transaction_costs: float
    cash_needed: float
    """For the trades, their costs and any outflow, after any inflow. It is negative if freed."""

    @classmethod
    def of(cls, book: Rebalancer, weights: Floats) -> "TradeTotals":
        first, period = book.first, book.periods[0]
        change, costs = weights - first.current, period.dealing_costs(weights)
        values = (first.today * change)[~first.swaps]
        needed = float(first.today @ change) + costs - book.terms.cash
        return cls(
            float(np.abs(change) @ np.abs(period.sizes)),
            float(values.clip(0).sum()),
            float((-values).clip(0).sum()),
            costs,
            0.0 if abs(needed) < 1e-12 * book.scale else needed,
        )


def dealers_list(book: Rebalancer, weights: Floats) -> pd.DataFrame | None:
    """None for a loss table, which has no bonds."""
    if (bonds := book.first.constituents) is None:
        return None
    traded, prices = bonds.securities[: len(book.first.lines)], book.first.line_prices
    return trade_list(traded, bonds.market.as_of, *book.par(weights), prices, book.terms.rates)


def characteristics(book: Rebalancer, weights: Floats) -> Characteristics:
    """Under the first agency. The fund's cash pays for whatever the trades need."""
    if (bonds := book.first.constituents) is None:
        return Characteristics()
    others = len(bonds.securities) - len(book.first.lines)
    before, after = (np.pad(each, (0, others)) for each in book.par(weights))
    left = bonds.cash - TradeTotals.of(book, weights).cash_needed
    sides = {BEFORE: (before, bonds.cash), FUND: (after, left)}
    if bonds.index and not isinstance(bonds.index, str):
        shares = np.array([bonds.index.get(each.id, 0.0) for each in bonds.securities])
        worth = book.first.line_prices @ after[: len(book.first.lines)] + left
        prices = np.where(shares > 0, bonds.exposures.figures.full_price / 100, 1)
        sides[INDEX] = shares / shares.sum() * worth / prices, 0.0
    return Characteristics(bonds.securities, bonds.market, bonds.assets, sides)
