"""A backtest bond by bond, on an index's dated snapshots."""
