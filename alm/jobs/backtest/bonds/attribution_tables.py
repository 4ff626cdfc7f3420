"""The active return by source: in each period, and linked over them for each policy and bond."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from alm.jobs.backtest.bonds.tables import BondBooks, stacked
from alm.jobs.backtest.performance import column
from models.backtest.bonds.attribution import DEFAULT, SELECTION, SOURCES, linking_factors
from models.backtest.bonds.walk import BondEntry
from models.backtest.policies import CASH
from scenario_trees.arrays import Floats

OWN = ["selection", "default"]
"""The sources that are a bond's own. Another bond like it would have had the same of the rest."""


def linked(entries: Sequence[BondEntry]) -> dict[str, float]:
    parts = _factors(entries) @ _by_period(entries)
    return dict(zip(SOURCES, parts.tolist(), strict=True)) | {"total": float(parts.sum())}


def by_period(books: BondBooks) -> pd.DataFrame:
    def table(entries: Sequence[BondEntry]) -> pd.DataFrame:
        found = _with_total(pd.DataFrame(_by_period(entries), columns=SOURCES))
        found.insert(0, "date", pd.DatetimeIndex([each.period.start for each in entries]))
        found.insert(1, "end", pd.DatetimeIndex([each.period.end for each in entries]))
        return found.assign(linking_factor=_factors(entries))

    return stacked({name: table(own) for name, own in books.items()}, ["policy"])


def by_bond(books: BondBooks) -> pd.DataFrame:
    return stacked({name: _by_bond(own) for name, own in books.items()}, ["policy"])


def largest_surprise(entries: Sequence[BondEntry]) -> tuple[str, date, float]:
    """The bond and the period's end with the largest selection and default, and that amount."""
    own = [each.sources()[[SELECTION, DEFAULT], :-1].sum(axis=0) for each in entries]
    number = int(np.argmax([np.abs(each).max() for each in own]))
    period, at = entries[number].period, int(np.abs(own[number]).argmax())
    return period.bonds[at].id, period.end, float(own[number][at])


def _by_bond(entries: Sequence[BondEntry]) -> pd.DataFrame:
    """The largest own parts first. The active weight is a mean over the backtest's whole time."""
    years, parts, issuers = sum(each.period.years for each in entries), [], dict[str, str]()
    for entry, factor in zip(entries, _factors(entries), strict=True):
        period = entry.period
        active = np.append(entry.weights - period.weights, entry.cash / entry.invested)
        part = pd.DataFrame(
            factor * entry.sources().T, [*(e.id for e in period.bonds), CASH], SOURCES
        )
        part.insert(0, "active_weight", active * period.years / years)
        parts.append(part)
        issuers |= {each.id: each.issuer for each in period.bonds}
    found = _with_total(pd.concat(parts).groupby(level=0, sort=False).sum())
    found = found[found.abs().max(axis=1) > 1e-15]
    found = found.iloc[np.argsort(-found[OWN].sum(axis=1).abs().to_numpy(), kind="stable")]
    found.insert(0, "issuer", [issuers.get(name, "") for name in found.index])
    return found.rename_axis("id").reset_index()


def _with_total(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(total=table[[*SOURCES]].sum(axis=1))


def _by_period(entries: Sequence[BondEntry]) -> Floats:
    return np.array([each.sources().sum(axis=1) for each in entries])


def _factors(entries: Sequence[BondEntry]) -> Floats:
    index = np.array([each.period.index_return for each in entries])
    return linking_factors(column(entries, "net"), index)
