"""The scorecard: how well each market model's forecasts covered what followed."""
