"""Dated holdings files, or one long table, as the snapshots of an index."""
