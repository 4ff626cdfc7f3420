"""A fund's yield, spread and durations as text, for every job's console and report."""

import math
from collections.abc import Mapping
from typing import Any

from alm.output.blocks import Table
from alm.output.formats import decimals, number, percent

Figures = Mapping[str, Any]

NAMES = {
    "market_value": "Market value",
    "accrued": "Of which accrued interest",
    "yield": "Yield to worst",
    "yield_to_maturity": "Yield to maturity",
    "spread": "Spread",
    "modified_duration": "Modified duration",
    "effective_duration": "Effective duration",
    "convexity": "Convexity",
    "spread_duration": "Spread duration",
    "dts": "Duration times spread",
    "dv01": "Loss if rates rise 1bp",
}


def shown(key: str, value: float, scale: float = 1e6) -> str:
    """A figure in the unit that suits its key. `scale` is the size of the fund."""
    if not math.isfinite(value):
        return "-"
    if key in ("market_value", "accrued", "dv01"):
        return number(value, decimals(abs(scale) / (1e3 if key == "dv01" else 1)))
    if key in ("spread", "dts"):
        return f"{number(value * 1e4)}bp"
    if key.startswith("yield"):
        return percent(value) if value < 10 else "over 1,000%"
    if key.endswith("weight"):
        return percent(value, 1 if key == "weight" else 2)
    return number(value, 1 if key == "convexity" else 2)


def figure_table(columns: Mapping[str, Figures], scale: float) -> Table:
    rows = [
        [name, *(shown(key, each[key], scale) for each in columns.values())]
        for key, name in NAMES.items()
    ]
    return Table(["", *columns], rows)


def by_tenor(rows: Mapping[str, Figures]) -> Table:
    """Each one's key-rate durations."""
    keys = {name: own["key_rate_durations"] for name, own in rows.items()}
    cells = [
        [name, *(shown("", e) for e in (*own.values(), rows[name]["effective_duration"]))]
        for name, own in keys.items()
    ]
    return Table(["Key-rate duration", *next(iter(keys.values())), "Sum"], cells)
