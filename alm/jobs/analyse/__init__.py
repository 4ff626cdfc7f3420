"""A fund's yields, spreads and durations on the valuation date: `alm analyse`."""
