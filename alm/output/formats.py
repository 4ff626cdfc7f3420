"""Figures as a reader sees them. There is no currency, so amounts are plain."""

import math
from collections.abc import Iterable
from datetime import date
from typing import Any

MOST_TRADES = 12
"""How many of the largest a report or the console shows at first."""


def decimals(wealth: float) -> int:
    """How many a fund of this size needs."""
    return 0 if wealth >= 100_000 else 2 if wealth >= 10 else 4


def number(value: float, places: int = 0, signed: bool = False) -> str:
    """What rounds to zero has no sign."""
    rounded = round(float(value), places) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''},.{places}f}"


def percent(share: float, places: int = 2) -> str:
    return f"{number(share * 100, places)}%"


def shares(values: Iterable[Any], places: int = 1, missing: str = "") -> list[str]:
    """A column of percentages. `missing` stands for one that is None or NaN."""
    return [missing if each is None or each != each else percent(each, places) for each in values]


def basis_points(share: float, signed: bool = False) -> str:
    """A dash for a figure that cannot be had."""
    if math.isnan(share):
        return "-"
    return f"{number(share * 1e4, 1 if abs(share) < 0.01 else 0, signed)}bp"


def chance(probability: float) -> str:
    """A small chance is never rounded to none, nor a large one to certainty."""
    if probability <= 0 or probability > 1 - 1e-12:
        return "none" if probability <= 0 else "100%"
    if not 1e-4 <= probability <= 1 - 1e-4:
        return "under 0.01%" if probability < 0.5 else "over 99.99%"
    return percent(probability)


def level(confidence: float) -> str:
    return f"{confidence * 100:.10g}%"


def tail_share(confidence: float) -> str:
    return f"{round((1 - confidence) * 100, 8):g}%"


def day(when: date) -> str:
    return f"{when.day} {when:%B %Y}"


def figure(value: Any) -> str:
    """A value of any size or type, with enough digits to check it by."""
    if value is None or value != value:
        return "-"
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 1000 else f"{value:.8g}"
    return str(value)
