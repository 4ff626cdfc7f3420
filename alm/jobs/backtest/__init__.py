"""Backtests: setting one up, resuming it, and its result, tables and report."""
