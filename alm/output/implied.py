"""The issuers whose ratings were implied by their spreads, as a table and in the report."""

from collections.abc import Sequence

import pandas as pd

from alm.output.blocks import Folded, Section, Table, Text
from alm.output.formats import number
from scenario_trees.instruments.instrument import Asset
from scenario_trees.words import counted

_UNFOLDED = 12


def implied_ratings(assets: Sequence[Asset]) -> pd.DataFrame | None:
    """A row for each such issuer, by name. None if there is none."""
    rows = [(e.issuer, e.rating, e.implied_spread) for e in assets if e.implied_spread is not None]
    if not rows:
        return None
    table = pd.DataFrame(rows, columns=["issuer", "rating", "spread"])
    return table.groupby([*table], as_index=False).size().rename(columns={"size": "bonds"})


def implied_heading(assets: Sequence[Asset]) -> list[str]:
    """For the top of the report, since its tables show implied ratings as they do any others."""
    count = len({each.issuer for each in assets if each.implied_spread is not None})
    return [f"Ratings implied by spreads for {counted(count, 'issuer')}"] * bool(count)


def implied_section(assets: Sequence[Asset]) -> Section | None:
    if (found := implied_ratings(assets)) is None:
        return None
    columns = {
        "Issuer": found["issuer"],
        "Implied rating": found["rating"],
        "Spread over governments": [f"{number(each * 1e4)}bp" for each in found["spread"]],
        "Bonds": map(str, found["bonds"]),
    }
    table, issuers = Table.by_column(columns, words=(0, 1)), counted(len(found), "issuer")
    words = (
        f"The holdings give no rating for {issuers}. Each took the rating whose spread is nearest "
        "to its own, for bonds of the same maturity. That is the market's view, and often a grade "
        "away from the agencies'. The notes below give their share of the portfolio."
    )
    listing = table if len(found) <= _UNFOLDED else Folded(f"All {issuers}", [table])
    return Section("implied", "Implied ratings", [Text(words), listing])
