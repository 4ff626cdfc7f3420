"""Scoring a market model: its forecasts from each date's past, against what followed."""
