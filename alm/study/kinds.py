"""The kinds of study. Each one's modules are imported only when a study asks for it."""

from pkgutil import resolve_name
from typing import Any

KINDS = {
    "plan": ("study.schema:PlanStudy", "jobs.plan.study:PlanRuns"),
    "credit-var": ("study.schema:RiskStudy", "jobs.credit_var.study:RiskRuns"),
    "rebalance": ("jobs.rebalance.schema:RebalanceStudy", "jobs.rebalance.study:RebalanceRuns"),
    "backtest": ("jobs.backtest.schema:BacktestStudy", "jobs.backtest.study:BacktestRuns"),
    "pension": ("jobs.pension.schema:PensionStudy", "jobs.pension.study:PensionRuns"),
}


def schema_of(kind: str) -> Any:
    """The class of a kind's keys. An unknown kind gets those that all share, which refuse it."""
    return resolve_name(f"alm.{KINDS[kind][0] if kind in KINDS else 'study.schema:Study'}")


def runs_of(kind: str) -> Any:
    """A new object with `tables`, `read`, `run` and `understand`, as `PlanRuns` has."""
    return resolve_name(f"alm.{KINDS[kind][1]}")()
