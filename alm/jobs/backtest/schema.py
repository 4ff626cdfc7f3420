"""The keys of a study of the kind "backtest"."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from alm.study.history_schema import HistoryTable
from alm.study.keys import Costs, Day, Keys, Rate, Shares, SolverTable, When
from alm.study.rule_tables import AnyLimit
from alm.study.schema import MarketTable, ModelTable, Study


class BacktestTable(Keys):
    start: Day | None = None
    end: Day | None = None
    transaction_costs: Costs = None
    initial: Shares = None
    fallback: str | None = None
    checkpoint: str | None = None


class RollingMarketTable(ModelTable):
    @model_validator(mode="before")
    @classmethod
    def _only_the_model(cls, given: Any) -> Any:
        others = MarketTable.model_fields.keys() - cls.model_fields.keys()
        if isinstance(given, dict) and (idle := sorted(others & given.keys())):
            raise ValueError(
                f"{', '.join(idle)} would do nothing in a backtest, which takes each date's curves "
                "from the history and calibrates to it. Only `model` and `fat_tailed` can be set."
            )
        return given


class FixedIndexTable(Keys):
    weights: dict[str, Rate]


class EstimatesTable(Keys):
    window: int | None = None
    index_window: int | None = None
    assumed_spreads: dict[str, Rate] | None = None


class RollingTreeTable(Keys):
    dates: list[When] | None = None
    branches: list[Any] | None = None
    sampling: str | None = None
    pooled: bool | None = None


class PolicyTable(Keys):
    name: str | None = None


class SolvedTable(PolicyTable, SolverTable):
    confidence: Rate | None = None
    market_risk: bool | None = None
    limit: list[AnyLimit] = []


class WealthPolicyTable(SolvedTable):
    type: Literal["recourse", "anticipative"]
    max: Rate


class SafestPolicyTable(SolvedTable):
    type: Literal["min-cvar"]
    recourse: bool = False


class WeightsPolicyTable(PolicyTable):
    type: Literal["buy-and-hold", "fixed-weights"]
    weights: dict[str, Rate] | None = None


class RegressionPolicyTable(PolicyTable):
    type: Literal["regression"]
    window: int | None = None


class FunctionPolicyTable(PolicyTable):
    type: Literal["function"]
    file: str
    function: str


AnyPolicy = Annotated[
    WealthPolicyTable
    | SafestPolicyTable
    | WeightsPolicyTable
    | RegressionPolicyTable
    | FunctionPolicyTable,
    Field(discriminator="type"),
]


class BacktestStudy(Study):
    holds_classes = True

    history: HistoryTable
    market: RollingMarketTable = RollingMarketTable()  # type: ignore[assignment]
    index: FixedIndexTable | None = None
    backtest: BacktestTable = BacktestTable()
    calibration: EstimatesTable = EstimatesTable()
    tree: RollingTreeTable = RollingTreeTable()
    policy: list[AnyPolicy]
