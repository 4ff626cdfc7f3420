"""The backtests' synthetic history, as tables and as it is read."""

from tests.alm.jobs.backtest.conftest import history, read, tables

__all__ = ["history", "read", "tables"]
