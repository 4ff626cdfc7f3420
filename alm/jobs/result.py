"""What every job's result shares: its summary, its report, and saving them."""

import copy
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from alm.calls import Call
from alm.output import closing, file_kinds, provenance, seals
from alm.output.blocks import Block, Section
from alm.output.formats import day
from alm.output.implied import implied_heading, implied_ratings, implied_section
from alm.output.single_file import writing
from alm.paths import as_path
from alm.record import Background, RunRecord
from scenario_trees.words import warning_lines, warnings_first

Tables = Mapping[str, pd.DataFrame | None]


class JobResult(ABC):
    """The base of every job's result.

    A job supplies `figures`, `tables` and `sections` for one run, `brief` for the console, and the
    background that they rest on. Variants, provenance, the report's page and saving are added here.
    """

    kind: ClassVar[str]
    """The job's name in a study file and in a summary."""
    figures_last: ClassVar[bool] = False
    """Whether the console has the plain notes first, so that the figures stay on the screen."""
    notes: tuple[str, ...]
    timings: Mapping[str, float]
    _record: RunRecord
    _call: Call | None

    def __repr__(self) -> str:
        return f"<{type(self).__name__}{self._outline()}>{warning_lines(self.notes)}"

    @abstractmethod
    def figures(self) -> dict[str, Any]:
        """This run's own part of `summary`.

        Returns
        -------
        dict
            Figures by key, without the notes, timings, variants and provenance.
        """

    @abstractmethod
    def tables(self) -> Tables:
        """This run's own tables, as `save` writes them.

        Returns
        -------
        dict of str to DataFrame or None
            By the name of their file and sheet. None stands for a table that does not apply.
            "runs" has one row: the run's headline figures.
        """

    @abstractmethod
    def sections(self) -> Iterable[Section | None]:
        """The job's own sections of the report, which come before the assumptions and the record.

        Returns
        -------
        iterable of Section or None
            Blocks of text, tables and charts. None stands for a section that does not apply.
        """

    @abstractmethod
    def brief(self) -> Iterable[Block]:
        """The headline figures, as the command prints them.

        Returns
        -------
        iterable of Block
            Lines of text and small tables.
        """

    @abstractmethod
    def _outline(self) -> str:
        """What follows the class's name in its `repr`."""

    @property
    def title(self) -> str:
        """The study's `title`, or else the job's."""
        return self._record.title

    @property
    def name(self) -> str:
        """This run's name, which tells it from its variants."""
        return self._record.name

    @property
    def variants(self) -> Mapping[str, Self]:
        """The other runs that are reported beside this one, by name."""
        return self._record.variants

    @property
    def runs(self) -> dict[str, Self]:
        """This run and then its variants, by name."""
        return {self.name: self, **self.variants}

    @property
    def call(self) -> Call | None:
        """The Python call that made the result, as `rerun` needs it. None if there was none."""
        return self._call

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What summary.json holds: the figures, the assumptions and what reproduces the run."""
        variants = {n: _labelled(run, self._figures_of(run)) for n, run in self.variants.items()}
        figures = _labelled(self, self.figures()) | {"variants": variants or None}
        return provenance.framed(self.kind, self._record, figures, self._background(), self._call)

    def amended(
        self, notes: Sequence[str] = (), timings: Mapping[str, float] | None = None, **record: Any
    ) -> Self:
        """A copy with further notes or timings, or other labels. No figure changes.

        Parameters
        ----------
        notes : sequence of str, default ()
            Notes to put before the result's own. Warnings stay first.
        timings : mapping of str to float, optional
            Seconds by step, to add to the result's own.
        **record
            A new `title`, `name` or `variants`; or the `study` and `input_hashes` that it records.

        Returns
        -------
        JobResult
            Of the same class.
        """
        changed = copy.copy(self)
        vars(changed).pop("summary", None)
        vars(changed).update(
            notes=warnings_first([*notes, *self.notes]),
            timings={**(timings or {}), **self.timings},
            _record=replace(self._record, **record),
        )
        return changed

    def report(self, path: str | os.PathLike[str], *, replace: bool = False) -> Path:
        """Write the report, one HTML file that opens offline.

        Parameters
        ----------
        path : path
            The file to write. An earlier one is replaced whole, or not at all.
        replace : bool, default False
            Whether to replace whatever file has that name. Otherwise only an empty file is
            replaced, or a report that alm wrote.

        Returns
        -------
        pathlib.Path
            The same path.

        Raises
        ------
        InputError
            If the file cannot be written, or another is in the way.
        """
        target = as_path(path)
        with writing(target, file_kinds.REPORT, replace) as draft:
            seals.write_page(self._page(), draft)
        return target

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write summary.json, the CSV tables, results.xlsx and report.html.

        Parameters
        ----------
        folder : path
            Made if need be. Earlier results in it are replaced together, and other files are kept.

        Returns
        -------
        pathlib.Path
            The folder.

        Raises
        ------
        InputError
            If the folder cannot be written or another run is using it, or if a file in the way is
            open or is not alm's. Nothing has then changed, and the result can be saved elsewhere.
        """
        from alm.output.folder import write_folder

        rows, tables = [], dict[str, pd.DataFrame]()
        for place, run in enumerate((self, *self.variants.values())):
            # A name may be any text, so a variant's files go by its number.
            prefix = f"variant{place}-" if place else ""
            own = dict(self._tables_of(run) if place else self.tables())
            own["implied_ratings"] = implied_ratings(self._background_of(run).assets)
            rows.append(pd.DataFrame([{"run": run.name, "prefix": prefix}]).join(own.pop("runs")))
            tables |= {prefix + name: table for name, table in own.items() if table is not None}
        notes = [(name, note) for name, run in self.runs.items() for note in run.notes]
        first = {"runs": pd.concat(rows), "notes": pd.DataFrame(notes, columns=["run", "note"])}
        scale = self._background().scale
        return write_folder(folder, self.summary, first | tables, self._page(), scale)

    def _named(self, *names: str) -> dict[str, Any]:
        """Some of the result's attributes, by name."""
        return {name: getattr(self, name) for name in names}

    def _view(self) -> Any:
        """What the job's report and console are made from, so that they need not import it."""
        raise NotImplementedError

    def _background(self) -> Background:
        return self._view().background()

    def _background_of(self, run: Self) -> Background:
        return run._background()

    def _views(self) -> dict[str, Any]:
        def view(run: Self) -> Any:
            return run._view()

        return {name: view(run) for name, run in self.runs.items()}

    def _figures_of(self, variant: Self) -> dict[str, Any]:
        return variant.figures()

    def _tables_of(self, variant: Self) -> Tables:
        return variant.tables()

    def _page(self) -> bytes:
        from alm.output.page import render_page

        background = self._background_of
        own, notes = background(self), {name: run.notes for name, run in self.runs.items()}
        others = {name: (background(run).facts, run.notes) for name, run in self.variants.items()}
        sections = (
            *self.sections(),
            implied_section(own.assets),
            closing.assumptions(own, self.notes, others),
            closing.record(self.summary, own.method),
        )
        heading = [f"Run: {self.name}"] * bool(others)
        heading += [f"Valued on {day(own.as_of)}"] if own.as_of else []
        heading += [*own.heading, *implied_heading(own.assets)]
        return render_page(self.title, heading, notes, [*filter(None, sections)])


def _labelled(run: JobResult, figures: Mapping[str, Any]) -> dict[str, Any]:
    return {"name": run.name, **figures, "notes": run.notes, "timings": dict(run.timings)}
