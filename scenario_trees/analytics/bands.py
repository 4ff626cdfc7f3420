"""Maturity bands, and the names of the groups for bonds that have no band or no sector."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np

from scenario_trees.errors import InputError, check_number
from scenario_trees.market.dates import add_months

BANDS = (1, 3, 5, 7, 10, 20)
PERPETUAL, NO_SECTOR = "Perpetual", "No sector"


def check_bands(bands: Sequence[float]) -> None:
    words = "bands must be rising numbers of years, as [3, 5, 10] are."
    if not isinstance(bands, list | tuple) or not bands:
        raise InputError(words)
    for edge in bands:
        check_number("Each of bands", edge, 0, 200)
    if (np.diff(bands, prepend=0) <= 0).any():
        raise InputError(words)


def band_names(bands: Sequence[float]) -> list[str]:
    """From the shortest."""
    spans = [f"{low:g}-{high:g}y" for low, high in zip([0, *bands], bands, strict=False)]
    return [*spans, f"{bands[-1]:g}y+", PERPETUAL]


def band_places(maturities: Iterable[date], as_of: date, bands: Sequence[float]) -> list[int]:
    """Among `band_names`, by final maturity. A band takes in its first day, and not its last."""
    edges = [*(add_months(as_of, round(12 * each)) for each in bands), date.max]
    return [bisect_right(edges, each) for each in maturities]
