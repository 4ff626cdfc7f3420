"""Where the first release told users to import from. Use `alm.Limit` and its fellows."""

from models.limits.conditions import (
    Condition,
    Limit,
    NodeCondition,
    RiskCondition,
    stages_at,
    trading_stages_at,
)

__all__ = ["Condition", "Limit", "NodeCondition", "RiskCondition", "stages_at", "trading_stages_at"]
