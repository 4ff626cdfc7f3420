"""A portfolio's value in each scenario, simulated or enumerated.

Both kinds have the same attributes and methods, which `Simulated` describes.
"""

import copy
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import reduce
from itertools import chain, starmap
from typing import TypeVar

import numpy as np

from models.credit_risk.importance import find_shift
from models.progress import Progress
from scenario_trees.arrays import Floats
from scenario_trees.generation.streaming.enumeration import enumerate_outcomes
from scenario_trees.generation.streaming.exposures import Exposures
from scenario_trees.generation.streaming.stream import Sample, Stream
from scenario_trees.interrupts import THREAD
from scenario_trees.parallel import parallel_map, with_progress

Found = TypeVar("Found")
AddUp = Callable[[Floats, Floats], Floats]
"""Works on a block's columns of some weights, and its values by row."""

_MAIN, _PILOT, _OUT_OF_SAMPLE = 2001, 2002, 2003
_COARSE = 1e-4
"""An error in a probability that matters: a tenth of the tail at 99.9%."""
_PIECES, _MOST_BLOCKS = 64, 32
"""A block is too little work to send away alone. They go in about so many pieces, of so many."""


class Simulated:
    """Only totals are kept. Values by issuer are worked out again when they are wanted.

    `tail` is the confidence that importance sampling aims at, or None for plain sampling. `shift`
    is how far it moved the systematic draws, if it did. `hidden_variance` is, by row of
    `exposures`, the variance within the scenarios, which `values` do not show.
    """

    sampled, notes = True, ()

    def __init__(
        self,
        exposures: Exposures,
        count: int,
        seed: int,
        tail: float | None,
        threads: int,
        progress: Progress | None = None,
        executor: Executor | None = None,
    ) -> None:
        self.exposures, self._stream, self._threads = exposures, Stream(exposures), threads
        self._seed, self.hidden_variance = seed, np.zeros(len(exposures.rows))
        self._tail = tail
        self.shift = None if tail is None else find_shift(self._pilot, tail)
        self._draw(_MAIN, count, progress, executor)

    def of(self, exposures: Exposures, new: int = 0) -> "Simulated":
        """Other holdings of the same issuers, in these scenarios or in so many `new` ones."""
        other = copy.copy(self)
        other.exposures, other._stream = exposures, Stream(exposures)
        other._draw(_OUT_OF_SAMPLE if new else _MAIN, new or len(self.values), None, None)
        return other

    def among(
        self, exposures: Exposures, progress: Progress | None, executor: Executor | None
    ) -> "Simulated":
        """As many scenarios, drawn in the same way, for other issuers."""
        terms = len(self.values), self._seed, self._tail, self._threads
        return Simulated(exposures, *terms, progress, executor)

    def _draw(
        self, purpose: int, count: int, progress: Progress | None, executor: Executor | None
    ) -> None:
        def keep(rows: slice, block: Sample, values: Floats, _: Floats) -> tuple[slice, Floats]:
            return rows, np.vstack([values[0], block.weights[: values.shape[1]]])

        self._key = self._seed, purpose
        self.values, self.probabilities = np.empty(count), np.empty(count)
        blocks = _Blocks(self._stream, self._key, count, self.shift, by_row=False)
        for rows, found in blocks.map(keep, executor or self._threads, "Simulating", progress):
            self.values[rows], self.probabilities[rows] = found
        self.probabilities /= self.probabilities.sum()

    def by_row(self, step: str, progress: Progress | None) -> Iterator[tuple[slice, Floats]]:
        """Each block of scenarios and its values (rows, scenarios), as the `step`."""
        return self._again().map(lambda r, _, v, __: (r, v), self._threads, step, progress)

    def totals(
        self, work: AddUp, weights: Floats, progress: Progress | None, executor: Executor | None
    ) -> Floats:
        """The sum of `work` over the blocks."""
        where, step = executor or self._threads, "Sharing out the risk"
        parts = self._again().map(lambda _, __, v, w: work(w, v), where, step, progress, weights)
        return reduce(np.add, parts)

    def _again(self) -> "_Blocks":
        return _Blocks(self._stream, self._key, len(self.values), self.shift, by_row=True)

    def _pilot(self, number: int, count: int, shift: Floats | None) -> tuple[Floats, ...]:
        """Values, weights and systematic draws, on streams that the results do not use."""

        def keep(_: slice, block: Sample, values: Floats, __: Floats) -> Floats:
            return np.vstack([block.weights, self._stream.statistics(block), values])

        blocks = _Blocks(self._stream, (self._seed, _PILOT, number), count, shift, by_row=False)
        rows = np.hstack(list(blocks.map(keep, self._threads)))
        return rows[-1], rows[0], rows[1:-1]


@dataclass(frozen=True)
class _Blocks:
    """`count` scenarios, cut at places that do not depend on who works on them."""

    stream: Stream
    seed: tuple[int, ...]
    count: int
    shift: Floats | None
    by_row: bool

    def map(
        self,
        work: Callable[[slice, Sample, Floats, Floats], Found],
        where: Executor | int,
        step: str = "",
        progress: Progress | None = None,
        weights: Floats | None = None,
    ) -> Iterator[Found]:
        """`work` on each block's rows, draws, values and columns of `weights`, in order.

        `where` is an executor, or a number of threads.
        """
        size = self.stream.block_size(self.by_row)
        columns = np.empty((0, self.count)) if weights is None else weights
        blocks = [slice(at, min(at + size, self.count)) for at in range(0, self.count, size)]
        together = 1 if isinstance(where, int) else min(len(blocks) // _PIECES + 1, _MOST_BLOCKS)
        pieces = (
            [(rows, columns[:, rows].copy()) for rows in blocks[at : at + together]]
            for at in range(0, len(blocks), together)
        )

        def run(rows: slice, own: Floats) -> Found:
            block = self.stream.block(self.seed, rows.start, rows.stop - rows.start, self.shift)
            values = self.stream.values(block, self.by_row)[:, : rows.stop - rows.start]
            return work(rows, block, values, own)

        with _threads(where) if isinstance(where, int) else nullcontext(where) as pool:
            found = parallel_map(pool, lambda piece: list(starmap(run, piece)), pieces)
            yield from with_progress(chain.from_iterable(found), step, len(blocks), progress)


@contextmanager
def _threads(count: int) -> Iterator[Executor]:
    """Ctrl-C does not wait for the blocks in hand, which may be compiling the kernel."""
    pool = ThreadPoolExecutor(count, THREAD)
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


class Enumerated:
    sampled, shift = False, None

    def __init__(self, exposures: Exposures) -> None:
        self.exposures, found = exposures, enumerate_outcomes(exposures)
        safe = exposures.unmigrated[exposures.issuers :]
        risky = np.take_along_axis(found.values, found.ratings, axis=1)
        self._rows = np.vstack([risky, np.repeat(safe[:, None], risky.shape[1], axis=1)])
        self.values, self.probabilities = self._rows.sum(axis=0), found.probabilities
        self.hidden_variance = np.append(found.hidden_variance, 0 * safe)
        notes = []
        if self.hidden_variance.sum() > (1e-12 * exposures.opening.sum()) ** 2:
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

    def of(self, exposures: Exposures) -> "Enumerated":
        return Enumerated(exposures)

    def among(self, exposures: Exposures, *_: object) -> "Enumerated":
        return Enumerated(exposures)

    def by_row(self, step: str, progress: Progress | None) -> Iterator[tuple[slice, Floats]]:
        yield slice(None), self._rows

    def totals(self, work: AddUp, weights: Floats, *_: object) -> Floats:
        return work(weights, self._rows)


Scenarios = Simulated | Enumerated
