"""The edge of what is possible, where only yes or no can be asked."""

from collections.abc import Callable


def furthest(works: Callable[[float], object], good: float, bad: float, steps: int) -> float:
    """The figure nearest to `bad` that is found to work, going from `good`, which does."""
    for _ in range(steps):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if works(middle) else (good, middle)
    return good
