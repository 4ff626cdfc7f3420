"""Key rates: each moves the zero curve fully at its tenor, and not at all at its neighbours'."""

from collections.abc import Sequence

import numpy as np

from scenario_trees.arrays import Floats, Ints, sums_by
from scenario_trees.errors import InputError, about
from scenario_trees.market.dates import tenor_years, time_label

TENORS = ("6m", "1y", "2y", "3y", "5y", "7y", "10y", "20y", "30y")


def key_years(tenors: Sequence[str | float]) -> dict[str, float]:
    """Each tenor's years, by its label."""
    if not isinstance(tenors, list | tuple):
        raise InputError('tenors must be a list, such as ["2y", "10y", "30y"].')
    with about("tenors"):
        years = [tenor_years(each) for each in tenors]
    found = {time_label(each).replace("12m", "1y"): each for each in years}
    if not years or len(found) < len(years) or (np.diff(years, prepend=0) <= 0).any():
        raise InputError('tenors must rise from above zero, as ["2y", "10y", "30y"] do.')
    return found


def by_key_rate(owners: Ints, times: Floats, amounts: Floats, keys: Floats, count: int) -> Floats:
    """(count, keys): `amounts` at `times`, each shared between the two keys that it lies between.

    The first key takes all that comes before it, and the last all that comes after. So each row
    sums to its owner's amounts.
    """
    place = np.interp(times, keys, np.arange(len(keys)))
    low = place.astype(int)
    high, share = np.minimum(low + 1, len(keys) - 1), place - low
    rows, size = owners * len(keys), count * len(keys)
    sums = sums_by(rows + low, amounts * (1 - share), size)
    sums += sums_by(rows + high, amounts * share, size)
    return sums.reshape(count, len(keys))
