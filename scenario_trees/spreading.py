"""Independent pieces of work, done here or on an executor, with the same results either way."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def spread(
    executor: Executor | None, work: Callable[[Item], Outcome], items: Iterable[Item]
) -> Iterator[Outcome]:
    """`work` of each item, in order. An executor needs both to be picklable."""
    return map(work, items) if executor is None else executor.map(work, items)
