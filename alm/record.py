"""What a study adds to a result: names, the inputs that reproduce it, and further runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class RunRecord:
    title: str
    name: str = "base"
    study: Mapping[str, Any] | None = None
    input_hashes: Mapping[str, str] = field(default_factory=dict)
    variants: Mapping[str, Any] = field(default_factory=dict)


def notes_of_runs(notes: Mapping[str, Sequence[str]]) -> tuple[str, ...]:
    """Each note once. One that the first run lacks ends with the name of a run that has it."""
    found: dict[str, str] = {}
    for place, (name, own) in enumerate(notes.items()):
        found |= {note: f"{note} ({name})" if place else note for note in own if note not in found}
    return tuple(found.values())
