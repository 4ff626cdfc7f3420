"""The measures as a reader sees them, each above the range that a perfect model would give."""

import math
from typing import Any

import pandas as pd

from alm.output.blocks import Cell, Row, Table
from alm.output.formats import level, number, percent
from scenario_trees.calibration.scoring import chance, portfolios

FAMILY_NAMES = {
    portfolios.SPREADS: "Credit over government",
    portfolios.RATING_PAIRS: "Pairs of ratings",
    portfolios.MATURITY_PAIRS: "Pairs of maturities",
    portfolios.BONDS: "Government bonds",
    portfolios.SHORT_BONDS: "Government bonds sold short",
    portfolios.BARBELL: "Barbell",
    portfolios.OWN: "Your portfolios",
}
_TONES = {chance.NOT_REJECTED: "holds", chance.UNDERSTATES: "fails"}


def measure_table(measures: pd.DataFrame, by: str) -> Table:
    """`by` is "family" or "portfolio". R and the pinball loss are at the lowest confidence."""
    rows: list[Row] = []
    for name, group in measures.groupby(by, sort=False):
        label = FAMILY_NAMES[str(name)] if by == "family" else str(name)
        for model, own in group.groupby("model", sort=False):
            first = own.iloc[0]
            rows.append(
                (
                    label,
                    str(model),
                    _ranged(first, "tail_ratio"),
                    "-" if math.isnan(first.pinball_ratio) else number(first.pinball_ratio, 2),
                    *(_ranged(each, "breach_rate") for _, each in own.iterrows()),
                    Cell(first.verdict.capitalize(), tone=_TONES.get(first.verdict, "unclear")),
                )
            )
            label = ""
    breaches = [f"{level(each)} VaR breached" for each in measures["confidence"].unique()]
    heads = by.capitalize(), "Model", "R", "Pinball ratio", *breaches, "Verdict"
    return Table(heads, rows, words=(0, 1, len(heads) - 1))


def _ranged(row: Any, name: str) -> Cell:
    seen, low, high = (
        number(row[name + end], 2) if name == "tail_ratio" else percent(row[name + end], 1)
        for end in ("", "_low", "_high")
    )
    outside = not row[f"{name}_low"] - 1e-6 <= row[name] <= row[f"{name}_high"] + 1e-6
    return Cell(seen, f"{low} to {high}", "unclear" if outside else "")
