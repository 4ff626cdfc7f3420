"""Very many scenarios for one horizon, valued block by block and never stored."""
