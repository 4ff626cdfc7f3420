"""The keys of [objective] and of each [[limit]], for every kind of study."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from alm.reading.tables.numbers import parse_rate
from alm.study.keys import ONE_OR_MORE, Dates, Keys, Rate, Rates


class MaxWealthTable(Keys):
    type: Literal["max-wealth"]


class MinCVaRTable(Keys):
    type: Literal["min-cvar"]
    confidence: Rate | None = None
    target: float | None = None
    target_return: Rate | None = None
    index: bool = False
    count_liabilities: bool | None = None


class MeanCVaRTable(MinCVaRTable):
    type: Literal["mean-cvar"]  # type: ignore[assignment]
    risk_weight: Rate


class TargetUtilityTable(Keys):
    type: Literal["target-utility"]
    target: float
    surplus_reward: float | None = None
    shortfall_penalty: float


class LimitTable(Keys):
    at: Dates = None


class WealthCVaRTable(LimitTable):
    type: Literal["wealth-cvar"]
    max: Rate
    confidence: Rate | None = None
    target: float | None = None
    target_return: Rate | None = None


class IndexCVaRTable(LimitTable):
    type: Literal["index-cvar"]
    max: Rate
    confidence: Rate | None = None
    count_liabilities: bool | None = None


class CashCVaRTable(LimitTable):
    type: Literal["cash-cvar"]
    max: float | None = None
    confidence: Rate | None = None


class MinReturnTable(LimitTable):
    type: Literal["min-return"]
    min: Rate


class WeightTable(LimitTable):
    type: Literal["weight"]
    by: str | None = None
    of: Annotated[list[str], ONE_OR_MORE] | None = None
    max: Rate | None = None
    min: Rate | None = None


class TurnoverTable(LimitTable):
    type: Literal["turnover"]
    max: Rate


class MaxHoldingsTable(LimitTable):
    type: Literal["max-holdings"]
    max: int


AnyObjective = Annotated[
    MaxWealthTable | MinCVaRTable | MeanCVaRTable | TargetUtilityTable, Field(discriminator="type")
]
AnyLimit = Annotated[
    WealthCVaRTable
    | IndexCVaRTable
    | CashCVaRTable
    | MinReturnTable
    | WeightTable
    | TurnoverTable
    | MaxHoldingsTable,
    Field(discriminator="type"),
]


def _shares(value: Any) -> Any:
    return {k: parse_rate(v) for k, v in value.items()} if isinstance(value, dict) else value


class MaxRegretTable(Keys):
    type: Literal["min-max-regret"]
    threshold: float | None = None
    benchmark: Annotated[Any, BeforeValidator(_shares)] = None


class RegretTable(MaxRegretTable):
    type: Literal["min-regret"]  # type: ignore[assignment]
    max_weight: Rate | None = None


class ShortfallTable(Keys):
    type: Literal["min-cvar"]
    confidence: Rate | None = None
    from_mean: bool | None = None
    tau: float | None = None


class DeviationTable(Keys):
    type: Literal["min-mad"]


class MeanVaRTable(Keys):
    type: Literal["mean-var"]
    tau: float | None = None
    confidence: Rate | None = None
    lots: int | None = None
    lot_bounds: list[int] | None = None
    method: str | None = None
    effort: float | None = None


class AimTable(Keys):
    type: Literal["min-contributions", "max-funding"]


class FundingCVaRTable(LimitTable):
    type: Literal["funding-cvar"]
    max: Rates
    confidence: Rate | None = None


class MinFundingTable(LimitTable):
    type: Literal["min-funding"]
    min: Rates


class ContributionsTable(LimitTable):
    type: Literal["contributions"]
    min: Any = None
    max: Any = None
    fixed: Any = None
    rise: Any = None
    fall: Any = None
    current: float | None = None


class CashCoverTable(LimitTable):
    type: Literal["cash-cover"]
    years: float


SchemeLimit = Annotated[
    FundingCVaRTable | MinFundingTable | ContributionsTable | CashCoverTable | WeightTable,
    Field(discriminator="type"),
]
