"""Plans on a scenario tree: the call, its result, and its tables and report."""
