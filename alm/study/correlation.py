"""A study's `credit.correlation`."""

from collections.abc import Callable
from pathlib import Path

from alm.study.keys import Rate

CorrelationKey = Rate


def correlation_from(key: CorrelationKey, find: Callable[[str], Path]) -> float:
    """`find` turns a name in the study into a path."""
    return key
