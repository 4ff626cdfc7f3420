"""Names for the array types that the packages share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Own = Mapping[str, np.ndarray]
"""What an instrument carries from one date to the next. Each array has a row for each node."""


def sums_by(owner: Ints, values: Floats, count: int = 0) -> Floats:
    """Each owner's total, for at least `count` owners. Unlike `np.bincount` it is never whole."""
    return np.bincount(owner, values, count).astype(float, copy=False)
