"""Another system's scenarios, as what each position loses in each of them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from alm.reading.losses.columns import ROLES, Wanted
from alm.reading.losses.plain_lines import NotPlain
from alm.reading.losses.plain_losses import read_plain
from alm.reading.losses.position_values import FIELDS, Values, read_positions
from alm.reading.losses.probabilities import probabilities
from alm.reading.losses.rows import Figures, check_rows, read_any
from alm.reading.tables.header_map import HeaderMap
from alm.reading.tables.limits import TooLarge
from alm.reading.tables.sources import Source
from models.rebalancing.losses import Losses
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, about, check_optional
from scenario_trees.market.dates import tenor_years
from scenario_trees.words import counted, listed


def read_losses(
    source: Source,
    values: Values,
    *,
    future_values: Values | None = None,
    horizon: str | float = "1y",
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    values_sheet: str | None = None,
    decimal: str | None = None,
) -> Losses:
    """Read another system's scenarios, as the money that each position loses in each.

    Parameters
    ----------
    source : path or DataFrame
        A table with a row for each scenario and a column for each position. Gains are negative. It
        may have `scenario`, `probability` and `benchmark`; by default the scenarios are equally
        likely.
    values : mapping, Series, path or DataFrame
        Each position's value on the valuation date, in money. A table has `position` and `value`,
        and may have `future_value`, `issuer`, `rating` and `sector`.
    future_values : mapping, Series, path or DataFrame, optional
        The values at the horizon from which losses are measured. By default the `future_value`
        column, or else `values`.
    horizon : str or float, default "1y"
        A tenor, or a number of years.
    columns : mapping of str to str, optional
        The file's own header for any of the columns named above.
    sheet : str, optional
        The sheet of the losses. By default it is found by its header.
    values_sheet : str, optional
        The same for `values`.
    decimal : {".", ","}, optional
        The decimal mark. By default the cells show it.

    Returns
    -------
    Losses
        For `rebalance`.

    Raises
    ------
    InputError
        If a table is faulty, or the two do not have the same positions.

    Examples
    --------
    >>> import pandas as pd
    >>> losses = pd.DataFrame({"north": [0, 60, 20], "south": [-1.5, 0, 20]})
    >>> alm.read_losses(losses, {"north": 100, "south": 100})
    <Losses of 2 positions in 3 scenarios>
    """
    with about("horizon"):
        years = tenor_years(horizon)
    if not years:
        raise InputError('horizon must be after the valuation date, such as "1y".')
    check_optional("decimal", decimal, ".,")
    given = HeaderMap(columns, (*ROLES, *FIELDS)).given
    own = HeaderMap({role: given.pop(role) for role in ROLES if role in given}, ROLES)
    positions = read_positions(values, future_values, given, values_sheet, decimal)
    found = _figures(source, Wanted(positions, own, decimal), sheet)
    check_rows(found)
    chances = probabilities(found)
    found.table.check()
    names = list(found.columns.positions)
    present = np.array([positions.values[name] for name in names])
    future = np.array([positions.fields["future_value"][name] for name in names])
    _note_excess(found, future)
    return Losses(
        tuple(map(positions.asset, names)),
        found.losses,
        chances,
        present,
        future,
        benchmark=found.beside.get(found.columns.benchmark),
        years=years,
        notes=(*found.table.notes, *positions.notes),
        facts=(("Scenarios", f"{len(chances):,}, from {found.table.name}"),),
    )


def _figures(source: Source, wanted: Wanted, sheet: str | None) -> Figures:
    obstacle = ""
    try:
        if sheet is None:
            try:
                return read_plain(source, wanted)
            except NotPlain as error:
                obstacle = str(error)
        return read_any(source, wanted, sheet)
    except TooLarge as error:
        advice = (
            f"{error} A larger table must be a UTF-8 text file or a DataFrame, with most of its "
            "rows in plain numbers."
        )
        raise InputError(f"{obstacle}\n{advice}".strip()) from None


def _note_excess(found: Figures, future: Floats) -> None:
    """A bond cannot lose more than it is worth, so this suggests values in another unit."""
    over = (future > 0) & (found.losses.max(axis=0) > 1.001 * future)
    if names := [name for name, each in zip(found.columns.positions, over, strict=True) if each]:
        found.table.warn(
            f"{counted(len(names), 'position')} can lose more than the whole future value: "
            f"{listed(names)}. Are losses and values in one unit?"
        )
