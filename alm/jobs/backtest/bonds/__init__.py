"""The backtest of bonds on dated snapshots: its function, its study, its tables and its report."""
