"""Scenarios from another generator."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

from scenario_trees.arrays import Floats


@dataclass(frozen=True, eq=False)
class Paths:
    """Equally likely paths, as arrays (paths, years) of fractions.

    `returns` holds each year's total return by asset class and for "cash". `levels` holds annually
    compounded rates from year 0 on, so it has one more column: "yield" (government), and perhaps
    "expected_inflation" and "spread". Each one's change since year 0 shifts today's curve.
    """

    returns: Mapping[str, Floats]
    inflation: Floats
    levels: Mapping[str, Floats]
    _: KW_ONLY
    source: str = "the paths"
    notes: tuple[str, ...] = ()
