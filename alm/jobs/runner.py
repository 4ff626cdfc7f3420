"""What a job adds to run a study file: it reads the inputs, describes them, and does the work."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar, Self

from alm.output.model_file import write_model
from alm.study.input_summary import InputSummary
from alm.study.inputs import Inputs
from alm.study.outputs import Outputs
from alm.study.schema import Study
from models.progress import Progress


class Runner(Inputs, ABC):
    """One run of a study: its own, or a variant. `earlier` are the study's runs before it.

    `reading` has the progress and the executor for a `read` that is long work, while that lasts.
    """

    tables: ClassVar[Sequence[str]]
    """Those that every run writes. Their files are claimed before the work starts."""

    def __init__(
        self,
        path: Path,
        study: Study,
        hashes: dict[str, str],
        earlier: Sequence[Self] = (),
        progress: Progress | None = None,
        executor: Executor | None = None,
    ) -> None:
        self.earlier: Sequence[Self] = tuple(earlier)
        self.timings = {"read": 0.0}
        started = time.perf_counter()
        super().__init__(path, study, hashes)
        self.outputs = Outputs(self)
        self.reading = progress, executor
        self.read()
        self.reading = None, None
        self.timings["read"] = time.perf_counter() - started - sum(self.timings.values())

    @abstractmethod
    def read(self) -> None:
        """Refuse all that can be refused before anything large is imported or made.

        Name every input file, and declare every one of the `outputs`.
        """

    @abstractmethod
    def describe(self) -> InputSummary:
        """How the inputs were understood, for `alm check`."""

    @abstractmethod
    def run(self, progress: Progress, executor: Executor | None) -> Any:
        """The job's result. The caller gives it the run's name and `timings`."""

    def write_model(self, key: str, model: Callable[[], Any]) -> None:
        """Write a Pyomo model, if the study names a file under `key`."""
        self.outputs.write(key, lambda path: write_model(model, path))

    @contextmanager
    def step(self, name: str, table: str = "") -> Iterator[None]:
        """Times a step. Its errors name `table`, which is by default the step's own name."""
        started = time.perf_counter()
        with self.within(table or name):
            yield
        self.timings[name] = time.perf_counter() - started
