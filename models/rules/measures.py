"""Where the first release kept the parts of a `RiskCondition`. Use `alm.Measure`."""

from models.programme.accounts import Accounts
from models.programme.measures import (
    Loss,
    Measure,
    benchmark_words,
    cash_shortfall,
    index_loss,
    less_wealth,
    target_loss,
)

__all__ = [
    "Accounts",
    "Loss",
    "Measure",
    "benchmark_words",
    "cash_shortfall",
    "index_loss",
    "less_wealth",
    "target_loss",
]
