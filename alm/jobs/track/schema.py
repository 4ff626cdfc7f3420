"""The keys of a study of the kind "track"."""

from alm.jobs.analyse.schema import AnalyseMarketTable
from alm.study.file_schema import PortfolioTable
from alm.study.keys import Costs, Keys, Par, When
from alm.study.rule_tables import AnyLimit, AnyObjective
from alm.study.schema import HoldingsStudy


class TrackerFundTable(Keys):
    cash: float = 0.0
    holdings: dict[str, float] = {}
    transaction_costs: Costs = None
    min_position: Par = None
    min_trade: Par = None
    lot: Par = None
    time_limit: float | None = None
    write: str | None = None


class TrackerSimulationTable(Keys):
    horizon: When = None
    scenarios: int | None = None


class TrackStudy(HoldingsStudy):
    index: PortfolioTable
    market: AnalyseMarketTable
    plan: TrackerFundTable = TrackerFundTable()
    objective: AnyObjective | None = None
    limit: list[AnyLimit] = []
    simulation: TrackerSimulationTable = TrackerSimulationTable()
