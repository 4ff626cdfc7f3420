"""Worked studies, a folder each."""
