"""Ratings, their migration, default and recovery."""
