"""Measurements of the product, each beside a baseline."""
