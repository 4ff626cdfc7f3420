"""The kinds of study. Each one's modules are imported only when a study asks for it."""

from pkgutil import resolve_name
from typing import Any

KINDS = {
    "plan": ("schema:PlanStudy", "plan_runs:PlanRuns"),
    "credit-var": ("schema:RiskStudy", "risk_runs:RiskRuns"),
    "rebalance": ("rebalance_schema:RebalanceStudy", "rebalance_runs:RebalanceRuns"),
    "backtest": ("backtest_schema:BacktestStudy", "backtest_runs:BacktestRuns"),
    "pension": ("pension_schema:PensionStudy", "pension_runs:PensionRuns"),
}


def schema_of(kind: str) -> Any:
    """The class of a kind's keys. An unknown kind gets those that all share, which refuse it."""
    return resolve_name(f"alm.study.{KINDS[kind][0] if kind in KINDS else 'schema:Study'}")


def runs_of(kind: str) -> Any:
    """A new object with `tables`, `read`, `run` and `understand`, as `PlanRuns` has."""
    return resolve_name(f"alm.study.{KINDS[kind][1]}")()
