"""The keys of a study of the kind "backtest"."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from alm.study.history_schema import HistoryTable
from alm.study.keys import Costs, Day, Keys, Rate, Shares, SolverTable, When
from alm.study.rule_tables import AnyLimit
from alm.study.schema import MarketTable, ModelTable, Study

OF_CLASSES = "a backtest of classes, which has [history]"
OF_BONDS = "a backtest of bonds, which has [snapshots]"
OWN_KEYS = {
    OF_CLASSES: ("initial", "checkpoint"),
    OF_BONDS: (
        *("cash", "count_opening_cost", "rebalance_every", "min_position", "min_trade", "lot"),
        *("leavers", "sell_unpriced", "interest_on_income"),
    ),
}
"""Those of [backtest] that only one of the two has."""
OWN_POLICIES = {
    OF_CLASSES: (
        *("recourse", "anticipative", "min-cvar"),
        *("buy-and-hold", "fixed-weights", "regression"),
    ),
    OF_BONDS: ("track", "stratified", "full-replication"),
}


def refusing(other: str) -> BeforeValidator:
    """For [backtest] or a [[policy]]. Says which of its keys belongs to the `other` backtest."""

    def check(table: Any) -> Any:
        if isinstance(table, dict) and "type" in table:
            if table["type"] in OWN_POLICIES[other]:
                raise ValueError(f'"{table["type"]}" is a policy for {other}.')
        elif isinstance(table, dict) and (keys := [e for e in table if e in OWN_KEYS[other]]):
            raise ValueError(f"`{keys[0]}` is for {other}.")
        return table

    return BeforeValidator(check)


class WalkTable(Keys):
    start: Day | None = None
    end: Day | None = None
    transaction_costs: Costs = None
    fallback: str | None = None


class BacktestTable(WalkTable):
    initial: Shares = None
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
    refusing(OF_BONDS),
]


class BacktestStudy(Study):
    holds_classes = True

    history: HistoryTable
    market: RollingMarketTable = RollingMarketTable()  # type: ignore[assignment]
    index: FixedIndexTable | None = None
    backtest: Annotated[BacktestTable, refusing(OF_BONDS)] = BacktestTable()
    calibration: EstimatesTable = EstimatesTable()
    tree: RollingTreeTable = RollingTreeTable()
    policy: list[AnyPolicy]
