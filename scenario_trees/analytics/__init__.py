"""What a manager looks at first: yields, spreads and durations, by security and for a fund."""
