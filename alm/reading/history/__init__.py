"""Histories of curves, spreads and returns."""
