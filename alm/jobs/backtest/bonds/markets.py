"""Each date's market, from the forms in which Python may give them."""

import os
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any, TypeAlias

import pandas as pd

from alm.reading.market.curves import CurveFile
from scenario_trees.errors import InputError, about
from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import as_date, is_tenor
from scenario_trees.market.fat_tailed import FAT_TAILED
from scenario_trees.market.market import Market

OnOneDate = Market | Curve | float
Markets: TypeAlias = (
    str
    | os.PathLike[str]
    | pd.DataFrame
    | Curve
    | float
    | Mapping[Any, OnOneDate]
    | Callable[[date], OnOneDate]
)


def markets_on(dates: Sequence[date], given: Markets) -> list[Market]:
    """A curve alone makes a market under the fat-tailed model."""
    by_date = None
    if isinstance(given, str | os.PathLike | pd.DataFrame):
        given = CurveFile(given).on
    if isinstance(given, Mapping) and not all(map(_is_a_tenor, given)):
        by_date = {as_date("Each key of market", day): each for day, each in given.items()}
    found = []
    for day in dates:
        with about(f"The market of {day}"):
            own: Any = given
            if by_date is not None and (own := by_date.get(day)) is None:
                raise InputError("there is none. Give one for each snapshot's date.")
            found.append(_market(day, own(day) if callable(own) else own))
    return found


def _is_a_tenor(key: object) -> bool:
    return is_tenor(key) if isinstance(key, str) else not isinstance(key, date)


def _market(day: date, given: Any) -> Market:
    if not isinstance(given, Market):
        return Market(day, given, model=FAT_TAILED)
    if given.as_of != day:
        raise InputError(f"it is dated {given.as_of}. Give a function of the date, or a mapping.")
    return given
