"""What `alm check` shows of a study."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from alm.record import notes_of_runs

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class InputSummary:
    facts: tuple[tuple[str, str], ...]
    assets: pd.DataFrame
    """`price` is the full price of one unit, and `value` is what is held."""
    notes: tuple[str, ...]

    @classmethod
    def of_runs(cls, runs: Mapping[str, InputSummary], label: str, same: str) -> InputSummary:
        """The first in full, then how each other differs. `same` is for one that does not."""
        (_, first), *others = runs.items()
        facts = list(first.facts)
        for name, run in others:
            changed = (f"{k.lower()}: {v}" for k, v in run.facts if (k, v) not in first.facts)
            facts.append((f"{label}: {name}", "; ".join(changed) or same))
        return cls(tuple(facts), first.assets, notes_of_runs(runs))


def asset_table(assets: Iterable[Any], bonds: Iterable[Any] = (), **columns: Any) -> pd.DataFrame:
    """A row for each asset: its labels, its terms if there are `bonds`, and further `columns`."""
    import pandas as pd

    terms = pd.DataFrame(
        {"coupon": each.rate if each.by_notional else each.coupon, "maturity": each.maturity}
        for each in bonds
    )
    labels = pd.DataFrame(map(vars, assets)).rename(columns={"name": "asset"})
    for name in ("listed_as", "by_notional"):
        if name in labels and not labels[name].any():
            del labels[name]
    if "implied_spread" in labels and labels["implied_spread"].isna().all():
        del labels["implied_spread"]
    return labels.join(terms).assign(**columns)
