"""Dates, curves, bonds, and the processes that move rates and spreads."""
