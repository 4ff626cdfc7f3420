"""What `alm check` shows of a study."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class InputSummary:
    facts: tuple[tuple[str, str], ...]
    assets: pd.DataFrame
    """`price` is the full price of one unit, and `value` is what is held."""
    notes: tuple[str, ...]

    def differences(self, other: InputSummary) -> str:
        """The facts of `other` that are not among these."""
        changed = (fact for fact in other.facts if fact not in self.facts)
        return "; ".join(f"{name.lower()}: {text}" for name, text in changed)
