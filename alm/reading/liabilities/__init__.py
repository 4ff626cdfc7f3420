"""Projected benefits."""
