"""The keys of a study of the kind "credit-var"."""

from typing import Annotated

from alm.study.file_schema import CurveKey, PortfolioTable
from alm.study.keys import ONE_OR_MORE, Day, Keys, Rate, When
from alm.study.schema import HoldingsStudy, MarketTable


class SimulationTable(Keys):
    horizon: When = None
    steps: int | None = None
    confidence: Annotated[list[Rate], ONE_OR_MORE] | None = None
    method: str | None = None
    scenarios: int | None = None
    importance_sampling: bool | None = None
    threads: int | None = None
    write_losses: str | None = None


class ValuationTable(Keys):
    mode: str | None = None
    curves: str | None = None
    horizon_curves: dict[str, CurveKey] | None = None
    values: dict[str, dict[str, float]] | None = None


class RiskStudy(HoldingsStudy):
    as_of: Day
    portfolio: PortfolioTable
    market: MarketTable
    simulation: SimulationTable = SimulationTable()
    valuation: ValuationTable = ValuationTable()
