"""How a study's inputs were understood, without solving anything."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from alm.study.input_summary import InputSummary
from alm.study.kinds import runs_of
from alm.study.loading import load_study


def check(
    path: str | os.PathLike[str], *, overrides: Mapping[str, Any] | None = None
) -> InputSummary:
    """Read and check a study, its variants and all their files."""
    loaded = load_study(Path(path), overrides)
    runs, every = runs_of(loaded.study.kind), (loaded.study, *loaded.variants)
    hashes: dict[str, str] = {}
    first, *variants = (runs.understand(runs.read(loaded.path, each, hashes)) for each in every)
    differences = [
        (f"Variant: {study.name}", first.differences(each) or "the same fund and rules")
        for study, each in zip(loaded.variants, variants, strict=True)
    ]
    notes = dict.fromkeys(first.notes, "")
    for study, each in zip(loaded.variants, variants, strict=True):
        notes |= {note: f" ({study.name})" for note in each.notes if note not in notes}
    return InputSummary(
        (*first.facts, *differences), first.assets, tuple(map("".join, notes.items()))
    )
