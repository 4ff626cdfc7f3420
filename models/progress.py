"""How long work tells its caller where it has got to."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Told the step's name, how many of its parts are done, and how many there are."""
