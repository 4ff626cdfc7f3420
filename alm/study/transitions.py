"""A study's `credit.transitions`."""

from collections.abc import Callable
from pathlib import Path

from alm.reading.transitions import read_transitions
from alm.study.keys import FileTable
from scenario_trees.credit.published import PUBLISHED, published_matrix
from scenario_trees.credit.transitions import TransitionMatrix


class TransitionsTable(FileTable):
    file: str
    unit: str | None = None
    remainder: str | None = None

    def matrix(self, find: Callable[[str], Path]) -> TransitionMatrix:
        """`find` turns a name in the study into a path."""
        if self.file in PUBLISHED or "." not in self.file:
            return published_matrix(self.file)
        return read_transitions(find(self.file), **self.given("file"))
