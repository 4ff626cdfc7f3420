"""All that is settled before the first date of a backtest of bonds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from models.backtest.bonds.policies import BondPolicy
from models.programme.costs import Costs
from scenario_trees.credit.credit import Credit
from scenario_trees.market.market import Market
from scenario_trees.snapshots.series import Snapshots

SELL, HOLD, POLICY = "sell", "hold", "policy"
LEAVERS = {
    POLICY: "each policy keeps or sells them as it sees fit",
    SELL: "are sold at the next rebalancing",
    HOLD: "are held until they are repaid or return to it",
}
UNPRICED = {
    SELL: "are sold at the next rebalancing, at an assumed price, as the index drops them",
    HOLD: "are held at an assumed price, and are not traded until they have a real one",
}
FALLBACKS = {HOLD: "the fund holds on", "stop": "the run stops"}


@dataclass(frozen=True, eq=False, kw_only=True)
class BondSetup:
    """`markets` are those of the dates from the snapshot at `first` to the backtest's end."""

    snapshots: Snapshots
    first: int
    markets: Sequence[Market]
    rebalancing: Sequence[bool]
    """For each date but the last."""
    policies: Mapping[str, BondPolicy]
    credit: Credit
    cash: float
    transaction_costs: Costs
    count_opening_cost: bool
    sizes: Mapping[str, Any]
    """`min_position`, `min_trade` and `lot`."""
    leavers: str
    unpriced: str
    interest_on_income: bool
    fallback: str
    seed: int

    @cached_property
    def dates(self) -> tuple[date, ...]:
        return tuple(each.as_of for each in self.markets)
