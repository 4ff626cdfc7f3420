"""The keys of a study file. Ranges are checked by the objects that the keys are passed to.

A key that is left out is not passed, so each default stands once, in the Python API.
"""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from alm.study.correlation import CorrelationKey
from alm.study.file_schema import CurveKey, PortfolioTable, TreeTable
from alm.study.history_schema import CalibrationTable
from alm.study.keys import ONE_OR_MORE, Day, Keys, Rate, When, table_of
from alm.study.rule_tables import AnyLimit, AnyObjective
from alm.study.transitions import TransitionsTable


class ProcessTable(Keys):
    volatility: Rate | None = None
    reversion: float | None = None
    price_of_risk: float | None = None
    real_world_reversion: float | None = None


class MarketTable(Keys):
    curve: CurveKey
    spreads: dict[str, CurveKey] = {}
    processes: dict[str, ProcessTable] = {}
    spread_correlation: Rate | None = None
    rate_spread_correlation: Rate | None = None
    correlations: dict[str, dict[str, Rate]] | None = None
    calibration: CalibrationTable | None = None


class RecoveryTable(Keys):
    mean: Rate
    std: Rate | None = None
    of: str | None = None
    capped: bool | None = None


RecoveryKey = Annotated[RecoveryTable, table_of("mean")]


class RecoveriesTable(Keys):
    """One rule's keys stand for seniorities that are not listed."""

    published: str | None = None
    mean: Rate | None = None
    std: Rate | None = None
    of: str | None = None
    capped: bool | None = None
    seniority: dict[str, RecoveryKey] = {}


def _recoveries(value: Any) -> Any:
    if isinstance(value, dict):
        return value
    return {"published" if isinstance(value, str) and value[:1].isalpha() else "mean": value}


class CreditTable(Keys):
    transitions: Annotated[TransitionsTable, table_of("file")] | None = None
    correlation: CorrelationKey | None = None
    copula: str | None = None
    degrees_of_freedom: float | None = None
    recovery: Annotated[RecoveriesTable, BeforeValidator(_recoveries)] | None = None
    recovery_correlation: Rate | None = None
    default_timing: str | None = None
    spread_offset: str | None = None


class LiabilityTable(Keys):
    at: When
    amount: float


class IndexTable(Keys):
    weights: dict[str, Rate] | None = None
    holdings: bool = False


class PlanTable(Keys):
    recourse: bool | None = None
    cash: float = 0.0
    holdings: dict[str, float] = {}
    transaction_costs: Annotated[dict[str, Rate], table_of("other")] | None = None
    fixed_charge: float | None = None
    allow_shortfall: bool | None = None
    borrowing_spread: Rate | None = None
    solver: str | None = None
    gap: float | None = None
    time_limit: float | None = None
    write: str | None = None


class ValidationTable(Keys):
    enabled: bool = True
    paths: int | None = None
    tolerance: Rate | None = None
    enforce: Any = False


class WorthTable(Keys):
    seeds: int | None = None


class FrontierTable(Keys):
    limit: int = 1
    points: int | None = None
    levels: list[Rate] | None = None


class Study(Keys):
    """What every kind of study has."""

    kind: Literal["plan", "credit-var", "rebalance", "backtest", "pension"]
    format_version: Literal[1] = 1
    title: str | None = None
    name: str = "base"
    as_of: Day | None = None
    seed: int = 0
    portfolio: PortfolioTable | None = None
    market: MarketTable | None = None
    credit: CreditTable | None = None
    variant: list[dict[str, Any]] = []


class PlanStudy(Study):
    name: str = "plan"
    tree: TreeTable
    index: IndexTable | None = None
    liability: list[LiabilityTable] = []
    plan: PlanTable = PlanTable()
    objective: AnyObjective
    limit: list[AnyLimit] = []
    validation: ValidationTable = ValidationTable()
    worth: WorthTable | None = None
    frontier: FrontierTable | None = None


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
    curves: Literal["forward", "still"] | None = None
    horizon_curves: dict[str, CurveKey] | None = None
    values: dict[str, dict[str, float]] | None = None


class RiskStudy(Study):
    as_of: Day
    portfolio: PortfolioTable
    market: MarketTable
    simulation: SimulationTable = SimulationTable()
    valuation: ValuationTable = ValuationTable()
