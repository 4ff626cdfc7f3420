"""Rebalancing today's positions for one period, and its results."""
