"""How a policy did against the index, in a backtest of classes or of bonds."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from alm.record import gathered
from models.backtest import statistics
from models.backtest.walk import FAILURES
from scenario_trees.arrays import Floats
from scenario_trees.calibration.history import INDEX

Entries = Sequence[Any]
"""A policy's, by period. Each has a `decision`, `net` and `gross` returns, `traded` and `cost`."""

START = 100.0
"""What the fund and the index are each worth on the first date."""
EXACT = 5e-6
"""A smaller tracking error shows as 0.0bp, and a ratio to it would mean nothing."""
SLIGHT = 1e-4
"""Any trade's cost trails an exact copy of the index, and breaches an ex-ante VaR of zero. Up to
this, that is no alarm, and a ratio to an ex-ante figure would mean nothing."""


def column(entries: Entries, name: str) -> Floats:
    return np.array([getattr(entry, name) for entry in entries])


def weakest_status(books: Mapping[str, Entries]) -> str:
    seen = {entry.decision.status for own in books.values() for entry in own}
    if seen.intersection(FAILURES):
        return "fallback"
    return next((each for each in ("feasible", "optimal") if each in seen), "done")


def wealth_table(
    books: Mapping[str, Entries], index: Floats, dates: Sequence[date]
) -> pd.DataFrame:
    levels = {name: statistics.levels(column(own, "net")) for name, own in books.items()}
    levels[INDEX] = statistics.levels(index)
    return START * pd.DataFrame(levels, index=pd.DatetimeIndex(dates, name="date"))


def growth(returns: Floats, years: float | Floats) -> dict[str, float]:
    """`years` is the length of every period, or of each."""
    levels = statistics.levels(returns)
    return {
        "annual_return": float(levels[-1] ** (1 / (np.mean(years) * len(returns))) - 1),
        "volatility": statistics.tracking_error(returns, 1 / years),
        "drawdown": float(statistics.drawdowns(levels).max()),
        "final_wealth": float(START * levels[-1]),
    }


def against_index(entries: Entries, index: Floats, years: float | Floats) -> dict[str, Any]:
    def yearly(values: Floats) -> float:
        return float(values.mean() / np.mean(years))

    net, gross = column(entries, "net"), column(entries, "gross")
    excess, error, reach = statistics.mean_with_interval(net - index, years)
    tracking = statistics.tracking_error(net - index, 1 / years)
    relative = statistics.levels(net) / statistics.levels(index)
    return {
        "tracking_error": tracking,
        "tracking_error_before_costs": statistics.tracking_error(gross - index, 1 / years),
        "excess_return": excess,
        "excess_return_error": error,
        "excess_return_low": excess - reach,
        "excess_return_high": excess + reach,
        "excess_return_before_costs": yearly(gross - index),
        "information_ratio": excess / tracking if tracking > 1e-10 else np.nan,
        "turnover": yearly(column(entries, "traded")),
        "yearly_cost": yearly(column(entries, "cost")),
        **growth(net, years),
        "relative_drawdown": float(statistics.drawdowns(relative).max()),
        "fallbacks": sum(entry.decision.status in FAILURES for entry in entries),
    }


def decision_notes(books: Mapping[str, Entries], dates: Sequence[date]) -> list[str]:
    notes = []
    for name, own in books.items():
        if failed := [at for at, entry in enumerate(own) if entry.decision.status in FAILURES]:
            notes.append(
                f'Warning: "{name}" had no plan on {len(failed)} of {len(own)} dates, first on '
                f"{dates[failed[0]]}: {own[failed[0]].decision.reason}"
            )
    said = (
        (day, entry.decision.notes)
        for own in books.values()
        for day, entry in zip(dates, own, strict=False)
        if entry.decision.notes
    )
    return notes + gathered(said)


def dates_as_text(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype(dict.fromkeys(table.select_dtypes("datetime"), str))
