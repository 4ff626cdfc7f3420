"""Decision rules that can be followed on any path, and their tuning."""
