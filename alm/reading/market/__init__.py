"""Curves, transition matrices and correlations."""
