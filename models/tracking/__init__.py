"""Choosing bonds to track an index."""
