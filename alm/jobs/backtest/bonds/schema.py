"""The keys of a study of the kind "backtest" that has [snapshots]."""

from typing import Annotated, Any, Literal

from pydantic import Field

from alm.jobs.backtest.schema import (
    OF_CLASSES,
    FunctionPolicyTable,
    PolicyTable,
    WalkTable,
    refusing,
)
from alm.study.keys import Par
from alm.study.rule_tables import AnyLimit, AnyObjective
from alm.study.schema import MarketTable, Study
from alm.study.snapshots_schema import SnapshotsTable
from scenario_trees.market.fat_tailed import FAT_TAILED


class DatedMarketTable(MarketTable):
    model: str | None = FAT_TAILED


class BondWalkTable(WalkTable):
    cash: float | None = None
    count_opening_cost: bool | None = None
    rebalance_every: Any = None
    min_position: Par = None
    min_trade: Par = None
    lot: Par = None
    leavers: str | None = None
    sell_unpriced: bool | None = None
    interest_on_income: bool | None = None


class TrackPolicyTable(PolicyTable):
    type: Literal["track"]
    objective: AnyObjective | None = None
    limit: list[AnyLimit] = []
    time_limit: float | None = None


class StratifiedPolicyTable(PolicyTable):
    type: Literal["stratified"]
    holdings: int
    seed: int | None = None


class ReplicationPolicyTable(PolicyTable):
    type: Literal["full-replication"]


AnyBondPolicy = Annotated[
    TrackPolicyTable | StratifiedPolicyTable | ReplicationPolicyTable | FunctionPolicyTable,
    Field(discriminator="type"),
    refusing(OF_CLASSES),
]


class BondBacktestStudy(Study):
    snapshots: SnapshotsTable
    market: DatedMarketTable
    backtest: Annotated[BondWalkTable, refusing(OF_CLASSES)] = BondWalkTable()
    policy: list[AnyBondPolicy]
    # A backtest of classes has these. They are known here so that their refusal can say so.
    history: Any = None
    index: Any = None
    calibration: Any = None
    tree: Any = None
