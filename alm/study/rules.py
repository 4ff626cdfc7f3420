"""Objectives and limits, by their `type` in a study."""

from typing import Any

from models.limits.risk import CashCVaR, IndexCVaR, MinReturn, WealthCVaR
from models.limits.trading import MaxHoldings, Turnover, Weight
from models.objectives.wealth import MaxWealth, MeanCVaR, MinCVaR, TargetUtility

RULES: dict[str, Any] = {
    rule.type: rule
    for rule in (
        *(MaxWealth, MinCVaR, MeanCVaR, TargetUtility),
        *(WealthCVaR, IndexCVaR, CashCVaR, MinReturn, Weight, Turnover, MaxHoldings),
    )
}
