"""The keys of [objective] and of each [[limit]], for every kind of study.

Every study reads every table. A job that cannot honour a rule refuses it, and says why.
"""

from collections.abc import Callable
from functools import reduce
from operator import or_
from pkgutil import resolve_name
from types import NoneType
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import Field, create_model

from alm.study.keys import ONE_OR_MORE, Dates, Keys, Rate, Rates, Shares, When
from scenario_trees.errors import InputError


class RuleTable(Keys):
    type: str
    builds: ClassVar[str]
    """The rule's class, within `models`. It takes the table's other keys, and is imported late."""

    def build(self, index: Callable[[], Any] | None = None, on_losses: bool = False) -> Any:
        """`index` gives the study's index, if it has one. `on_losses` is for a rebalancing."""
        builds, options = self.builds, self.given("type", "index")
        if self.type == "index-cvar":
            options["index"] = index and index()
        elif getattr(self, "index", False):
            options["index"] = (index and index()) or True
        elif self.type == "min-max-regret":
            options["max_weight"] = 1.0
        if self.type == "min-cvar":
            if on_losses and options.keys() <= {"confidence", "from_mean", "tau"}:
                builds = "objectives.losses:MinShortfall"
            elif options.keys() & {"from_mean", "tau"}:
                raise InputError(
                    "`from_mean` and `tau` are for the CVaR of a rebalancing's loss, with no "
                    "benchmark."
                )
        return resolve_name(f"models.{builds}")(**options)


class LimitTable(RuleTable):
    at: Dates = None


def _table(base: type[RuleTable], name: Any, builds: str, keys: dict[str, Any]) -> type[RuleTable]:
    """`keys` are types, or types with defaults. One that may be None may be left out."""
    optional = {key: (each, None) for key, each in keys.items() if NoneType in get_args(each)}
    fields: dict[str, Any] = {"type": Literal[name], **keys, **optional}
    table = create_model(name, __base__=base, **fields)
    table.builds = builds
    return table


def _objective(name: str, builds: str, **keys: Any) -> type[RuleTable]:
    return _table(RuleTable, name, f"objectives.{builds}", keys)


def _limit(name: str, builds: str, **keys: Any) -> type[RuleTable]:
    return _table(LimitTable, name, f"limits.{builds}", keys)


_LEVEL = {"confidence": Rate | None}
_TARGET = {**_LEVEL, "target": float | None, "target_return": Rate | None}
_BENCHMARK = {**_TARGET, "index": (bool, False), "count_liabilities": bool | None}
_REGRET = {"threshold": float | None, "benchmark": (Shares, None)}

_OBJECTIVES = (
    _objective("max-wealth", "wealth:MaxWealth"),
    # In a rebalancing, without a benchmark, this is the CVaR of the loss in money.
    _objective("min-cvar", "wealth:MinCVaR", **_BENCHMARK, from_mean=bool | None, tau=float | None),
    _objective("mean-cvar", "wealth:MeanCVaR", **_BENCHMARK, risk_weight=Rate),
    _objective(
        "target-utility",
        "wealth:TargetUtility",
        target=float,
        surplus_reward=float | None,
        shortfall_penalty=float,
    ),
    _objective("min-max-regret", "losses:MinRegret", **_REGRET),
    _objective("min-regret", "losses:MinRegret", **_REGRET, max_weight=Rate | None),
    _objective("min-mad", "losses:MinDeviation"),
    _objective(
        "mean-var",
        "losses:MeanVaR",
        tau=float | None,
        **_LEVEL,
        lots=int | None,
        lot_bounds=list[int] | None,
        method=str | None,
        effort=float | None,
    ),
    _objective("min-tracking-error", "tracking:MinTrackingError", cost_weight=float | None),
    _objective("min-contributions", "funding:MinContributions"),
    _objective("max-funding", "funding:MaxFunding"),
)

_NAMES = Annotated[list[str], ONE_OR_MORE] | None
_AMOUNTS = dict.fromkeys(("min", "max", "fixed", "rise", "fall"), (Any, None))
_GROUPS = {"by": str | None, "bands": list[float] | None}
_IN_RATES = {"active": (Rates, None), "max": Rate | None, "min": Rate | None}
_IN_YEARS = {"active": (Any, None), "max": float | None, "min": float | None}

_LIMITS = (
    _limit("wealth-cvar", "risk:WealthCVaR", max=Rate, **_TARGET),
    _limit("index-cvar", "risk:IndexCVaR", max=Rate, **_LEVEL, count_liabilities=bool | None),
    _limit("tracking-error", "tracking_error:TrackingError", max=Rate),
    _limit("cash-cvar", "risk:CashCVaR", max=float | None, **_LEVEL),
    _limit("min-return", "risk:MinReturn", min=Rate),
    _limit("weight", "trading:Weight", **_GROUPS, of=_NAMES, **_IN_RATES),
    _limit("duration", "characteristics:Duration", **_IN_YEARS),
    _limit(
        "key-rate-duration",
        "characteristics:KeyRateDuration",
        **_IN_YEARS,
        tenors=list[When] | None,
        of=Annotated[list[When], ONE_OR_MORE] | None,
    ),
    _limit("spread-duration", "characteristics:SpreadDuration", **_IN_YEARS),
    _limit("dts", "characteristics:DTS", **_IN_RATES),
    _limit("yield", "characteristics:Yield", **_IN_RATES),
    _limit(
        "exclude",
        "restrictions:Exclude",
        **_GROUPS,
        of=Annotated[list[str], ONE_OR_MORE],
        keep=bool | None,
        unknown=str | None,
    ),
    _limit("buys-only", "restrictions:BuysOnly"),
    _limit("sales-only", "restrictions:SalesOnly"),
    _limit("turnover", "trading:Turnover", max=Rate),
    _limit("max-holdings", "trading:MaxHoldings", max=int),
    _limit("notional", "notional:Notional", of=_NAMES, min=float, max=float),
    _limit("funding-cvar", "funding:FundingCVaR", max=Rates, **_LEVEL),
    _limit("min-funding", "funding:MinFunding", min=Rates),
    _limit("contributions", "cash_flow:Contributions", **_AMOUNTS, current=float | None),
    _limit("cash-cover", "cash_flow:CashCover", years=float),
)

AnyObjective: Any = Annotated[reduce(or_, _OBJECTIVES), Field(discriminator="type")]
AnyLimit: Any = Annotated[reduce(or_, _LIMITS), Field(discriminator="type")]
