"""Rebalancing a portfolio for one period, on a table of losses by scenario and position."""
