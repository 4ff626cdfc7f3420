"""Rebalancing the current positions for one period, and its results."""
