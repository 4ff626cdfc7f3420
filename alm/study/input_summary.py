"""What `alm check` shows of a study."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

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


def asset_table(assets: Iterable[Any], bonds: Iterable[Any] = (), **columns: Any) -> pd.DataFrame:
    """A row for each asset: its labels, its terms if there are `bonds`, and further `columns`."""
    import pandas as pd

    terms = pd.DataFrame({"coupon": each.coupon, "maturity": each.maturity} for each in bonds)
    labels = pd.DataFrame(map(vars, assets)).rename(columns={"name": "asset"})
    return labels.join(terms).assign(**columns)
