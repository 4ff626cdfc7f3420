"""Credit VaR at one horizon, and its results."""
