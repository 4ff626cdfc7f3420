"""Tracking an index with some of its bonds."""
