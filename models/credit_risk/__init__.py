"""Credit VaR: the distribution of a portfolio's value at one horizon, and who causes it."""
