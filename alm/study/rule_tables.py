"""The keys of [objective] and of each [[limit]], for every kind of study.

Every study reads every table. A job that cannot honour a rule refuses it, and says why.
"""

from functools import reduce
from operator import or_
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field

from alm.reading.tables.numbers import parse_rate
from alm.study.keys import ONE_OR_MORE, Dates, Keys, Rate, Rates


class RuleTable(Keys):
    type: str
    builds: ClassVar[str]
    """The rule's class, within `models`. It takes the table's other keys, and is imported late."""


class ObjectiveTable(RuleTable):
    """The keys of [objective]."""


class MaxWealthTable(ObjectiveTable):
    type: Literal["max-wealth"]
    builds = "objectives.wealth:MaxWealth"


class _BenchmarkTable(ObjectiveTable):
    confidence: Rate | None = None
    target: float | None = None
    target_return: Rate | None = None
    index: bool = False
    count_liabilities: bool | None = None


class MinCVaRTable(_BenchmarkTable):
    """In a rebalancing, without a benchmark, this is the CVaR of the loss in money."""

    type: Literal["min-cvar"]
    builds = "objectives.wealth:MinCVaR"
    from_mean: bool | None = None
    tau: float | None = None


class MeanCVaRTable(_BenchmarkTable):
    type: Literal["mean-cvar"]
    builds = "objectives.wealth:MeanCVaR"
    risk_weight: Rate


class TargetUtilityTable(ObjectiveTable):
    type: Literal["target-utility"]
    builds = "objectives.wealth:TargetUtility"
    target: float
    surplus_reward: float | None = None
    shortfall_penalty: float


def _shares(value: Any) -> Any:
    return {k: parse_rate(v) for k, v in value.items()} if isinstance(value, dict) else value


class MaxRegretTable(ObjectiveTable):
    type: Literal["min-max-regret"]
    builds = "objectives.losses:MinRegret"
    threshold: float | None = None
    benchmark: Annotated[Any, BeforeValidator(_shares)] = None


class RegretTable(MaxRegretTable):
    type: Literal["min-regret"]  # type: ignore[assignment]
    max_weight: Rate | None = None


class DeviationTable(ObjectiveTable):
    type: Literal["min-mad"]
    builds = "objectives.losses:MinDeviation"


class MeanVaRTable(ObjectiveTable):
    type: Literal["mean-var"]
    builds = "objectives.losses:MeanVaR"
    tau: float | None = None
    confidence: Rate | None = None
    lots: int | None = None
    lot_bounds: list[int] | None = None
    method: str | None = None
    effort: float | None = None


class MinContributionsTable(ObjectiveTable):
    type: Literal["min-contributions"]
    builds = "objectives.funding:MinContributions"


class MaxFundingTable(ObjectiveTable):
    type: Literal["max-funding"]
    builds = "objectives.funding:MaxFunding"


class LimitTable(RuleTable):
    at: Dates = None


class WealthCVaRTable(LimitTable):
    type: Literal["wealth-cvar"]
    builds = "limits.risk:WealthCVaR"
    max: Rate
    confidence: Rate | None = None
    target: float | None = None
    target_return: Rate | None = None


class IndexCVaRTable(LimitTable):
    type: Literal["index-cvar"]
    builds = "limits.risk:IndexCVaR"
    max: Rate
    confidence: Rate | None = None
    count_liabilities: bool | None = None


class CashCVaRTable(LimitTable):
    type: Literal["cash-cvar"]
    builds = "limits.risk:CashCVaR"
    max: float | None = None
    confidence: Rate | None = None


class MinReturnTable(LimitTable):
    type: Literal["min-return"]
    builds = "limits.risk:MinReturn"
    min: Rate


class WeightTable(LimitTable):
    type: Literal["weight"]
    builds = "limits.trading:Weight"
    by: str | None = None
    of: Annotated[list[str], ONE_OR_MORE] | None = None
    max: Rate | None = None
    min: Rate | None = None


class TurnoverTable(LimitTable):
    type: Literal["turnover"]
    builds = "limits.trading:Turnover"
    max: Rate


class MaxHoldingsTable(LimitTable):
    type: Literal["max-holdings"]
    builds = "limits.trading:MaxHoldings"
    max: int


class FundingCVaRTable(LimitTable):
    type: Literal["funding-cvar"]
    builds = "limits.funding:FundingCVaR"
    max: Rates
    confidence: Rate | None = None


class MinFundingTable(LimitTable):
    type: Literal["min-funding"]
    builds = "limits.funding:MinFunding"
    min: Rates


class ContributionsTable(LimitTable):
    type: Literal["contributions"]
    builds = "limits.cash_flow:Contributions"
    min: Any = None
    max: Any = None
    fixed: Any = None
    rise: Any = None
    fall: Any = None
    current: float | None = None


class CashCoverTable(LimitTable):
    type: Literal["cash-cover"]
    builds = "limits.cash_flow:CashCover"
    years: float


def _any_of(base: type[RuleTable]) -> Any:
    """The tables above that derive from `base`, told apart by their `type`."""
    tables = [
        each for each in globals().values() if isinstance(each, type) and hasattr(each, "builds")
    ]
    own = [each for each in tables if issubclass(each, base)]
    return Annotated[reduce(or_, own), Field(discriminator="type")]


AnyObjective: Any = _any_of(ObjectiveTable)
AnyLimit: Any = _any_of(LimitTable)
