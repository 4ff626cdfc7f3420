"""A one-year rating transition matrix from a file: from-ratings down, to-ratings across."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from alm.reading.tables.cells import key
from alm.reading.tables.numbers import check_unit
from alm.reading.tables.sources import Source
from alm.reading.tables.table import InputTable, TableFormat
from scenario_trees.arrays import Floats
from scenario_trees.credit.transitions import TransitionMatrix
from scenario_trees.errors import about, check_choice
from scenario_trees.market.ratings import LADDER, notch
from scenario_trees.words import listed

MAX_ROWS = 1_000

_ROUNDING = 0.03
_DEFAULT = re.compile(r"d|sd|rd|dsd|sdd|def|default(ed|s)?")
_WITHDRAWN = re.compile(r"nr|wr|wd|notrated|unrated|withdraw.*|paidoff|matured")
_ASIDE = re.compile(r"n|noutstanding|count|issuers|obligors|number.*|total|sum|rowsum")
_OTHER_HORIZON = re.compile(
    r"\b([2-9]|10|two|three|five|ten)[- ]?years?\b|\b(quarter|month)ly(?! (report|review|update))",
    re.I,
)


def read_transitions(
    source: Source,
    *,
    unit: str | None = None,
    remainder: str = "error",
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> TransitionMatrix:
    """Read a one-year rating transition matrix.

    From-ratings go down the side, and to-ratings, with default, along the top. Withdrawn ratings
    and rounding errors are shared out pro rata.

    Parameters
    ----------
    source : path or DataFrame
        A CSV file, a workbook or a DataFrame.
    unit : {"percent", "fraction"}, optional
        The unit of figures without a % sign. By default the rows' sums show it.
    remainder : {"error", "default"}, default "error"
        "default" accepts a file with no default column, and takes what each row lacks of 100% as
        default.
    columns : mapping of str to str, optional
        The file's own header for "default" or "withdrawn".
    decimal : {".", ","}, optional
        The decimal mark. By default the cells show it.
    sheet : str, optional
        The sheet of a workbook. Needed only if several sheets hold such a table.

    Returns
    -------
    TransitionMatrix
        Its `notes` give each repair and its size.

    Raises
    ------
    InputError
        If the table is faulty or ambiguous. The message gives the row, column and cause.

    Examples
    --------
    >>> import pandas as pd
    >>> rows = {"from": ["A", "BBB"], "A": [95, 4], "BBB": [4.9, 95], "D": [0.1, 1]}
    >>> alm.read_transitions(pd.DataFrame(rows)).probabilities[:, -1].round(4).tolist()
    [0.001, 0.01]
    """
    check_unit(unit)
    check_choice("remainder", remainder, ("error", "default"))
    form = TableFormat(
        _score, "the ratings moved to, and default", MAX_ROWS, ("default", "withdrawn")
    )
    table = form.read(source, columns, sheet, decimal)
    side, across = _layout(table)
    said = f"{table.title} {table.headers[side]}"
    if (match := _OTHER_HORIZON.search(said)) and not re.search(
        r"\b(1|one).?year|annual", said, re.I
    ):
        table.problem(f'its title says "{match[0]}", but a one-year matrix is needed.')
    rows, values = _rows(table, side), _fractions(table, across, unit)
    names = [_state(table.headers[at]) for at in across]
    with table.needed():
        ratings = _ratings(table, rows, across, values)

    def moves(state: str) -> Floats:
        chosen = [place for place, name in enumerate(names) if name == state]
        return np.array([values[rows[rating]][chosen].sum() for rating in ratings])

    matrix, withdrawn = np.column_stack([moves(state) for state in (*ratings, "D")]), moves("NR")
    lacking = 1 - matrix.sum(axis=1) - withdrawn
    if "D" not in names:
        _no_default(table, ratings, lacking, remainder, "D" in rows)
        matrix[:, -1] = np.maximum(lacking, 0).round(12)
        lacking = np.minimum(lacking, 0)
    for rating, gap in zip(ratings, lacking, strict=True):
        if abs(gap) > _ROUNDING + 1e-12 and rows[rating] not in table.faulty:
            table.problem(
                f"the probabilities from {rating} sum to {1 - gap:.2%}, not 100%. Check them, the "
                "unit, and that no column (such as withdrawn ratings) is missing.",
                rows[rating],
            )
    table.check()
    if safe := [rating for rating, row in zip(ratings, matrix, strict=True) if not row[-1]]:
        table.note(f"it gives no chance of default within a year from {listed(safe, 21)}.")
    with about(table.name):
        found = TransitionMatrix.from_table(ratings, matrix, withdrawn, table.name)
    return replace(found, notes=(*table.notes, *found.notes))


def _state(label: str) -> str:
    """A notch, "D" for default, "NR" for withdrawn, or the label of a scale of the user's own."""
    if _DEFAULT.fullmatch(key(label)):
        return "D"
    if _WITHDRAWN.fullmatch(key(label)):
        return "NR"
    plain = re.sub(r"[\u2212\u2013]", "-", label).replace("%", "").replace("()", "").strip()
    return "CC" if key(label) == "cac" else notch(plain) or label


def _score(cells: Sequence[str]) -> int:
    states = [_state(cell) for cell in cells if cell]
    known = sum(state in (*LADDER, "D") for state in states)
    return known if known > 1 or "D" in states[2:] else 0


def _layout(table: InputTable) -> tuple[int, list[int]]:
    """The column of from-ratings, and the columns of probabilities."""
    columns, headers = range(len(table.headers)), table.headers
    states = set(map(_state, headers))
    side = max(columns, key=lambda at: len(states & set(map(_state, table.texts(at).values()))))
    across = [
        at
        for at in columns
        if at != side
        and not _ASIDE.fullmatch(key(headers[at]))
        and (table.has_numbers(at) or _state(headers[at]) in (*LADDER, "D", "NR"))
    ]
    table.note_unused([side, *across])
    return side, across


def _rows(table: InputTable, side: int) -> dict[str, int]:
    ours = dict(zip(table.written, table.headers, strict=True))
    states = {row: _state(ours.get(text, text)) for row, text in table.texts(side, True).items()}
    return table.distinct(states, side, "{value} is also in row {first}. A file holds one matrix.")


def _fractions(table: InputTable, across: list[int], unit: str | None) -> dict[int, Floats]:
    """Each row's probabilities. Rows sum to about 1 or about 100, which shows the unit."""
    columns = [table.numbers(at) for at in across]
    if blank := sum(len(table.rows) - len(column) for column in columns):
        table.note(f"empty cells ({blank}) were read as zero.")
    for at, column in zip(across, columns, strict=True):
        for row in (row for row, number in column.items() if number.size < 0):
            table.problem("a probability cannot be negative.", row, at)
    sums = [sum(column[row].size for column in columns if row in column) for row in table.rows]
    unit = unit or ("percent" if np.median(sums) > 10 else "fraction")
    return {
        row: np.array([column[row].fraction(unit) if row in column else 0.0 for column in columns])
        for row in table.rows
    }


def _ratings(
    table: InputTable, rows: dict[str, int], across: list[int], values: dict[int, Floats]
) -> list[str]:
    """The ratings that have both a row and a column, best first."""
    names = [_state(table.headers[at]) for at in across]
    ratings = [state for state in rows if state not in ("D", "NR")]
    for state in (state for state in ratings if names.count(state) != 1):
        table.problem(f"{state} needs one column, and has {names.count(state)}.", rows[state])
    for place, (at, name) in enumerate(zip(across, names, strict=True)):
        if name in (*ratings, "D", "NR"):
            continue
        if any(values[rows[rating]][place] for rating in ratings):
            cause = "no row starts from this rating. Add one, or add the column to a neighbour."
            if name not in LADDER:
                cause += f' Or set columns = {{ default = "{name}" }}, or withdrawn.'
            table.problem(cause, None, at)
        else:
            table.note(f'the column "{table.headers[at]}" has no row and only zeros: left out.')
    if "D" in rows and "D" in names and values[rows["D"]][np.array(names) != "D"].any():
        cause = "default is final, so its row must be 100% default. From-ratings go down the side."
        table.problem(cause, rows["D"])
    if "NR" in rows:
        table.note(f"row {rows['NR']}, which starts from a withdrawn rating, was left out.")
    if not ratings:
        table.problem("no row starts from a rating.")
    if set(ratings) <= set(LADDER):
        return sorted(ratings, key=LADDER.index)
    table.note(f"its ratings were taken to run from best to worst: {listed(ratings)}.")
    return ratings


def _no_default(
    table: InputTable, ratings: list[str], lacking: Floats, remainder: str, has_row: bool
) -> None:
    sizes = (
        f"{max(lacking[0], 0):.2%} for {ratings[0]}, {max(lacking[-1], 0):.2%} for {ratings[-1]}"
    )
    if has_row:
        table.refuse("default is a row but not a column. From-ratings go down the side.")
    if remainder == "default":
        table.note(f"what each row lacks of 100% was taken as default ({sizes}).")
    else:
        table.problem(
            f"there is no default column. What the rows lack of 100% ({sizes}) may be defaults, "
            'withdrawn ratings or both. Add the columns "D" and "NR", or, if it is all default, '
            'set remainder = "default".'
        )
