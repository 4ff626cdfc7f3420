"""What stands around a result's figures: its names, its inputs and what it rests on."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

Facts = Sequence[tuple[str, str]]


@dataclass(frozen=True)
class RunRecord:
    """What a study adds: names, the inputs that reproduce it, and further runs."""

    title: str
    name: str = "base"
    study: Mapping[str, Any] | None = None
    input_hashes: Mapping[str, str] = field(default_factory=dict)
    variants: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Background:
    """What a run rests on, for its summary and for the head and the end of its report."""

    as_of: date | None
    heading: Sequence[str]
    """A few words each, under the report's title."""
    assumptions: Mapping[str, Facts]
    """By heading."""
    method: tuple[str, str]
    seed: int
    libraries: Sequence[str]
    """Those whose versions bear on the figures, beyond NumPy, SciPy and pandas."""
    scale: float
    """The size of the fund, which settles how many decimals money shows."""
    alternatives: Mapping[str, Facts] = field(default_factory=dict)
    """Other assumptions within the one run, such as each further agency's."""
    assets: Sequence[Any] = ()
    """The `Asset`s, or at least those whose ratings were implied."""

    @property
    def facts(self) -> Facts:
        return [fact for group in self.assumptions.values() for fact in group]


def notes_of_runs(runs: Mapping[str, Any]) -> tuple[str, ...]:
    """Each note once. One that the first run lacks ends with the name of a run that has it."""
    found: dict[str, str] = {}
    for place, (name, run) in enumerate(runs.items()):
        found |= {e: f"{e} ({name})" if place else e for e in run.notes if e not in found}
    return tuple(found.values())


def gathered(by_date: Iterable[tuple[date, Iterable[str]]]) -> list[str]:
    """Notes that differ only in their figures are one note, given as on its first date."""
    groups: dict[str, dict[date, str]] = {}
    dates = set()
    for day, notes in by_date:
        dates.add(day)
        for note in notes:
            groups.setdefault("".join(c for c in note if c not in "0123456789,"), {}).setdefault(
                day, note
            )
    found = []
    for own in groups.values():
        first, note = min(own.items())
        if len(own) < len(dates):
            note += f" (On {first}; there is such a note on {len(own)} of {len(dates)} dates.)"
        elif len(set(own.values())) > 1:
            note += " (The first date; every later one has its own.)"
        found.append(note)
    return found
