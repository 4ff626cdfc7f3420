"""The keys of a study of the kind "rebalance"."""

from typing import Annotated, Any, Literal

from alm.jobs.credit_var.schema import SimulationTable, ValuationTable
from alm.study.file_schema import PortfolioTable
from alm.study.keys import Costs, FileTable, Keys, Par, Rate, SolverTable, When, table_of
from alm.study.rule_tables import AnyLimit, AnyObjective
from alm.study.schema import HoldingsStudy
from alm.study.transitions import TransitionsTable


class LossesTable(FileTable):
    file: str
    values: Any
    future_values: Any = None
    horizon: When = None
    values_sheet: str | None = None


class AgencyTable(Keys):
    name: str
    transitions: Annotated[TransitionsTable, table_of("file")] | None = None
    ratings: str | None = None
    losses: str | None = None


class RebalanceTable(SolverTable):
    by: str | None = None
    bounds: Annotated[dict[str, list[float]], table_of("other")] | None = None
    keep: str | None = None
    transaction_costs: Costs = None
    cash: float | None = None
    min_position: Par = None
    min_trade: Par = None
    lot: Par = None
    candidates: bool | None = None
    max_new: Annotated[dict[str, Rate], table_of("other")] | None = None
    index: Literal["current"] | None = None
    returns: str | None = None
    confidence: list[Rate] | None = None
    out_of_sample_scenarios: int | None = None
    fresh_scenarios: int | None = None
    thresholds: list[float] | None = None
    frontier: int | None = None
    turnovers: list[Rate] | None = None


class HedgesTable(Keys):
    count: int | None = None
    measure: str | None = None
    confidence: Rate | None = None
    bounds: list[float] | None = None


class RebalanceStudy(HoldingsStudy):
    simulation: SimulationTable = SimulationTable()
    valuation: ValuationTable = ValuationTable()
    losses: LossesTable | None = None
    candidates: PortfolioTable | None = None
    index: PortfolioTable | None = None
    agency: list[AgencyTable] = []
    rebalance: RebalanceTable = RebalanceTable()
    objective: AnyObjective
    limit: list[AnyLimit] = []
    hedges: HedgesTable = HedgesTable()
