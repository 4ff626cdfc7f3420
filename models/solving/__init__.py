"""Routes from a programme to a proved optimum."""
