"""A portfolio's value in each scenario, simulated or enumerated."""

import copy
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from models.credit_risk.importance import find_shift
from models.progress import Progress
from scenario_trees.arrays import Floats
from scenario_trees.streaming.enumeration import enumerate_outcomes
from scenario_trees.streaming.exposures import Exposures
from scenario_trees.streaming.stream import Block, Stream

Found = TypeVar("Found")

_MAIN, _PILOT, _FRESH = 2001, 2002, 2003
_COARSE = 1e-4
"""An error in a probability that matters: a tenth of the tail at 99.9%."""
_POOLS = ThreadpoolController()


class Scenarios(ABC):
    """Only totals are kept. Values by issuer are worked out again when they are wanted."""

    exposures: Exposures
    values: Floats
    probabilities: Floats
    hidden_variance: Floats
    """By row of `exposures`: variance within the scenarios, which `values` do not show."""
    sampled: bool
    shift: Floats | None = None
    """How far importance sampling moved the systematic draws, if it did."""
    notes: tuple[str, ...] = ()

    @abstractmethod
    def of(self, exposures: Exposures, fresh: int = 0) -> "Scenarios":
        """Other holdings of the same issuers, in these scenarios or in so many `fresh` ones."""

    @abstractmethod
    def by_row(
        self, work: Callable[[slice, Floats], Found], step: str, progress: Progress | None
    ) -> Iterator[Found]:
        """`work` on each block of scenarios and its values (rows, scenarios), as the `step`."""


class Simulated(Scenarios):
    """`tail` is the confidence that importance sampling aims at, or None for plain sampling."""

    sampled = True

    def __init__(
        self,
        exposures: Exposures,
        count: int,
        seed: int,
        tail: float | None,
        threads: int,
        progress: Progress | None = None,
    ) -> None:
        self.exposures, self._stream, self._threads = exposures, Stream(exposures), threads
        self._seed, self.hidden_variance = seed, np.zeros(len(exposures.rows))
        self.shift = None if tail is None else find_shift(self._pilot, tail)
        self._draw(_MAIN, count, progress)

    def of(self, exposures: Exposures, fresh: int = 0) -> Scenarios:
        other = copy.copy(self)
        other.exposures, other._stream = exposures, Stream(exposures)
        other._draw(_FRESH if fresh else _MAIN, fresh or len(self.values), None)
        return other

    def _draw(self, purpose: int, count: int, progress: Progress | None) -> None:
        self._key = self._seed, purpose
        self.values, self.probabilities = np.empty(count), np.empty(count)

        def keep(rows: slice, block: Block, values: Floats) -> None:
            self.values[rows] = values[0]
            self.probabilities[rows] = block.weights[: values.shape[1]]

        deque(
            self._map(self._key, count, self.shift, False, keep, "Simulating", progress),
            maxlen=0,
        )
        self.probabilities /= self.probabilities.sum()

    def by_row(
        self, work: Callable[[slice, Floats], Found], step: str, progress: Progress | None
    ) -> Iterator[Found]:
        seed, count = self._key, len(self.values)
        return self._map(seed, count, self.shift, True, lambda r, _, v: work(r, v), step, progress)

    def _pilot(self, number: int, count: int, shift: Floats | None) -> tuple[Floats, ...]:
        """Values, weights and systematic draws, on streams that the results do not use."""

        def keep(_: slice, block: Block, values: Floats) -> Floats:
            return np.vstack([block.weights, block.normals, values])

        seed = self._seed, _PILOT, number
        rows = np.hstack(list(self._map(seed, count, shift, False, keep)))
        return rows[-1], rows[0], rows[1:-1]

    def _map(
        self,
        seed: tuple[int, ...],
        count: int,
        shift: Floats | None,
        by_row: bool,
        work: Callable[[slice, Block, Floats], Found],
        step: str = "",
        progress: Progress | None = None,
    ) -> Iterator[Found]:
        """In order, with only a few blocks in hand at any time."""
        stream = self._stream
        size = stream.block_size(by_row)

        def run(first: int) -> Found:
            rows = slice(first, min(first + size, count))
            block = stream.block(seed, first, rows.stop - first, shift)
            return work(rows, block, stream.values(block, by_row)[:, : rows.stop - first])

        firsts = range(0, count, size)
        waiting, running = iter(firsts), deque[Future[Found]]()
        with _POOLS.limit(limits=1, user_api="blas"), ThreadPoolExecutor(self._threads) as pool:
            for done in range(len(firsts)):
                if progress:
                    progress(step, done, len(firsts))
                while len(running) < 2 * self._threads and (first := next(waiting, -1)) >= 0:
                    running.append(pool.submit(run, first))
                yield running.popleft().result()


class Enumerated(Scenarios):
    sampled = False

    def __init__(self, exposures: Exposures) -> None:
        self.exposures, found = exposures, enumerate_outcomes(exposures)
        safe = exposures.unmigrated[exposures.issuers :]
        risky = np.take_along_axis(found.worth, found.ratings, axis=1)
        self._rows = np.vstack([risky, np.repeat(safe[:, None], risky.shape[1], axis=1)])
        self.values, self.probabilities = self._rows.sum(axis=0), found.probabilities
        self.hidden_variance = np.append(found.hidden_variance, 0 * safe)
        notes = []
        if self.hidden_variance.sum() > (1e-12 * exposures.today.sum()) ** 2:
            notes.append(
                "Warning: enumeration gives each default its mean value. The standard deviation "
                "counts the uncertainty of recovery and default time, but VaR and expected "
                'shortfall do not. Use method = "simulation" for those.'
            )
        if found.error > 1e-9:
            words = (
                "correlation is integrated numerically, which puts the chance of a rating out by "
                f"up to {found.error:.1g}."
            )
            warning = f'Warning: the {words} Use method = "simulation" to check the figures.'
            notes.append(warning if found.error > _COARSE else f"The {words}")
        self.notes = tuple(notes)

    def of(self, exposures: Exposures, fresh: int = 0) -> Scenarios:
        return Enumerated(exposures)

    def by_row(
        self, work: Callable[[slice, Floats], Found], step: str, progress: Progress | None
    ) -> Iterator[Found]:
        yield work(slice(None), self._rows)
