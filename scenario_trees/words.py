"""Lists, counts and warnings as they stand in messages and notes."""

from collections.abc import Iterable

WARNING = "Warning:"
"""How a note begins if its reader may have to act on it."""


def listed(items: Iterable[object], most: int = 6, between: str = ", ") -> str:
    words = [str(item) for item in items]
    return between.join(words[:most]) + f" and {len(words) - most:,} more" * (len(words) > most)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def warnings_first(notes: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(notes, key=lambda note: not note.startswith(WARNING)))


def warning_lines(notes: Iterable[str]) -> str:
    """To follow a result's one line of `repr`, so that a notebook cannot hide them."""
    return "".join(f"\n{note}" for note in notes if note.startswith(WARNING))
