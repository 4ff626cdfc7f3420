"""A history from any number of files, on one calendar."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np

from alm.reading.history.curve_history import check_spreads
from alm.reading.history.options import HEADERS, HistoryFile, plain_header
from alm.reading.history.series import CREDIBLE, HistoryFindings, rating_in, read_series
from alm.reading.market.curve_cells import heads_tenors
from alm.reading.market.curve_sheets import (
    CurveSheet,
    is_history,
    or_part_of_one,
    whole_curve_sheet,
)
from alm.reading.tables.sources import Source, sheet_names
from alm.reading.tables.table import InputTable, TableFormat
from scenario_trees.arrays import Floats
from scenario_trees.calibration.alignment import Observed, aligned, joined, period_ends
from scenario_trees.calibration.buckets import with_buckets
from scenario_trees.calibration.consistency import CERTAIN, lag_evidence
from scenario_trees.calibration.history import CURVE, INDEX, MONTHS, History, Key
from scenario_trees.calibration.plausibility import plausibility_warnings
from scenario_trees.errors import InputError, check_choice, check_type
from scenario_trees.words import listed

MAX_ROWS = 500_000

_DATED_ONLY = 2
"""The score of a header with a date and no known series."""
_AGREE = 2e-4
"""A return and the levels that it comes from may differ by this much through rounding."""


def read_history(
    *sources: "Source | HistoryFile",
    frequency: str = "monthly",
    classes: Sequence[str] | None = None,
    government_buckets: Sequence[float] | None = None,
    synthetic: bool = False,
) -> History:
    """Read histories of curves, spreads and returns, and put them on one calendar.

    Nothing is interpolated, and no date takes a value from a later one. docs/backtest-keys.md
    describes the layouts.

    Parameters
    ----------
    *sources : path, DataFrame or HistoryFile
        The tables. Wrap one in `HistoryFile` to say how it is to be read.
    frequency : {"monthly", "quarterly"}, default "monthly"
        The length of a period.
    classes : sequence of str, optional
        The series that can be held. By default all that have returns.
    government_buckets : sequence of float, optional
        Rising maturities, in years. Each span between two adds a class that is built from the
        government curve.
    synthetic : bool, default False
        Whether every result warns that the history is made up.

    Returns
    -------
    History
        Its `notes` list all that was assumed, and warn of series that do not fit together.

    Raises
    ------
    InputError
        If a table is faulty or ambiguous, or two tables disagree.

    Examples
    --------
    >>> file = alm.copy_example("tracking-backtest", "study").with_name("synthetic-history.csv")
    >>> history = alm.read_history(alm.HistoryFile(file, type="zero"), synthetic=True)
    >>> history.frequency, str(history.dates[0])
    ('monthly', '2030-12-31')
    """
    check_choice("frequency", frequency, MONTHS)
    check_type("synthetic", synthetic, bool, "True or False")
    if not sources:
        raise InputError("A history needs at least one file.")
    found = HistoryFindings()
    for source in sources:
        file = source if isinstance(source, HistoryFile) else HistoryFile(source)
        tables, earlier = list(_tables(file, found.notes)), len(found.series)
        for table, name in tables:
            read_series(table, file, name, found)
        if file.duration is not None:
            found.series += _durations(tables[0][0].name, found.series[earlier:], file.duration)
        found.notes += _said_once([table for table, _ in tables])
    if len(found.curves) > 1:
        kinds = listed(f"{own} has {' rates, '.join(kind)}" for kind, own in found.curves.items())
        raise InputError(f"A history has one kind of government curve, but {kinds}.")
    merged: dict[Key, Observed] = {}
    for each in found.series:
        key = each.field, each.name
        merged[key] = joined(merged[key], each) if key in merged else each
    _check_levels(merged)
    dates = _calendar(list(merged.values()), MONTHS[frequency])
    series = _on(dates, merged, MONTHS[frequency], found.notes)
    ratings = _ratings(merged, found)
    held = _classes(merged, classes, found.notes)
    kind = next(iter(found.curves), ("par", "semiannual"))
    notes = tuple(dict.fromkeys(found.notes))
    history = History(dates, held, series, ratings, frequency, *kind, synthetic, notes)
    notes += tuple(check_spreads(history, found.spreads))
    history = replace(history, notes=notes, spread_compounding=found.spreads.compounding)
    if government_buckets is not None:
        history = with_buckets(history, government_buckets)
    history = history.with_series({}, *plausibility_warnings(history))
    if outside := [name for name in history.names("weight") if name not in history.classes]:
        raise InputError(f"The index has weights in {listed(outside)}, which are not classes.")
    if synthetic:
        label = "Warning: this history is synthetic. Its results say nothing about any real market."
        history = replace(history, notes=(label, *history.notes))
    return history


def _tables(file: HistoryFile, notes: list[str]) -> Iterator[tuple[CurveSheet, str | None]]:
    """Each table of a file, and the series that it is about if its rows do not say."""
    sheets: Sequence[str | None] = [file.sheet] if isinstance(file.sheet, str) else file.sheet or []
    if not file.sheet:
        titles = sheet_names(file.file)
        sheets = [title for title in titles if rating_in(title) or title.lower() == INDEX]
        if sheets and (others := [title for title in titles if title not in sheets]):
            name = os.path.basename(str(file.file))
            notes.append(f"{name}: sheets that name no rating were not used: {listed(others)}.")
        sheets = sheets or [whole_curve_sheet(titles, file.type)]
    if len(sheets) > 1 and (file.name or file.field):
        raise InputError(f"{file.file}: name and field are for one table. Set sheet to one.")

    def score(cells: Sequence[str]) -> int:
        """A table by year is found only where there is no other, so as to say what it is."""
        return or_part_of_one(file.score)(cells) or sum(cell.lower() == "year" for cell in cells)

    def serves(cells: Sequence[str]) -> object:
        # Figures to the left of their dates must not pass for tenors down the side.
        late = any(plain_header(cell) in HEADERS["date"] for cell in cells[1:])
        series = late and file.score(cells) > _DATED_ONLY and not any(map(heads_tenors, cells))
        return series or is_history(cells) or ((file.field or file.columns) and file.score(cells))

    wanted, kind = "a date and at least one series", partial(CurveSheet, serves=serves, alone=False)
    form = TableFormat(score, wanted, MAX_ROWS, kind=kind)
    for sheet in sheets:
        table = form.read(file.file, None, sheet, file.decimal)
        assert isinstance(table, CurveSheet)
        yield table, file.name or sheet


def _durations(source: str, series: Sequence[Observed], years: float) -> list[Observed]:
    """A source's `duration`, on each date of each of its classes."""
    own = [each for each in series if each.field != CURVE and each.name != INDEX]
    if not own or any(each.field == "duration" for each in own):
        why = "has durations of its own" if own else "has no class or rating"
        raise InputError(f"{source} {why}. Remove its `duration`.")
    return [replace(e, field="duration", values=dict.fromkeys(e.values, years)) for e in own]


def _said_once(tables: Sequence[InputTable]) -> list[str]:
    """What holds for every sheet of a workbook is one note."""
    said = [{note.replace(each.name, "{}", 1): note for note in each.notes} for each in tables]
    every = f"{tables[0].name.split(', sheet ')[0]}, every sheet"
    return [
        words.replace("{}", every, 1) if len(said) > 1 and all(words in e for e in said) else note
        for own in said
        for words, note in own.items()
    ]


def _check_levels(merged: dict[Key, Observed]) -> None:
    """Monthly levels that are averages beyond doubt, whatever the history's own frequency."""
    for (field, name), levels in merged.items():
        if field != "level" or (yields := merged.get(("yield", name))) is None:
            continue
        days = sorted(levels.values.keys() & yields.values.keys())
        monthly = np.abs(np.diff([day.toordinal() for day in days]) - 30) < 7
        earned = np.where(monthly, np.diff(np.log([levels.values[day] for day in days])), np.nan)
        falls = -np.diff([yields.values[day] for day in days])
        if monthly.any() and lag_evidence(earned, falls) > CERTAIN:
            raise InputError(
                f"{levels.source}: {levels.label} holds monthly averages, as its changes follow "
                "the last month's change in its yield nearly as much as this month's. They give "
                "no return that a fund could have earned. Use daily or month-end levels."
            )


def _calendar(series: Sequence[Observed], months: int) -> tuple[date, ...]:
    """Curves often reach decades further than the rest, and are cut to fit."""
    own = [each for each in series if each.field != CURVE] or series
    first, last = min(min(e.values) for e in own), max(max(e.values) for e in own)
    # A return's period began one date earlier, and a backtest can start there.
    opened = [min(each.values) for each in own if each.field == "return"]
    if curves := [min(each.values) for each in series if each.field == CURVE]:
        before = [date.fromordinal(day.toordinal() - 31 * months) for day in opened]
        first = min([first, *(max(day, min(curves)) for day in before)])
    if not (dates := period_ends(first, last, months)):
        raise InputError(f"The history runs from {first} to {last}, and so has no period's end.")
    return dates


def _on(
    dates: tuple[date, ...], merged: dict[Key, Observed], months: int, notes: list[str]
) -> dict[Key, Floats]:
    series: dict[Key, Floats] = {}
    for (field, name), each in merged.items():
        values, said = aligned(each, dates, months)
        notes += said
        if field in ("level", "return"):
            field, others = "return", series.get(("return", name), values)
            _check_returns(each, dates, values, others)
            values = np.where(np.isnan(values), others, values)
        series[field, name] = values
    return series


def _check_returns(series: Observed, dates: Sequence[date], values: Floats, others: Floats) -> None:
    where = f'{series.source}: the return of "{series.name}"'
    for place in np.flatnonzero(np.abs(values) > CREDIBLE["return"][1])[:1]:
        raise InputError(
            f"{where} to {dates[place]} comes to {values[place]:.0%}, which is not credible. "
            "Check for a change of base or of unit."
        )
    for place in np.flatnonzero(np.abs(values - others) > _AGREE)[:1]:
        raise InputError(
            f"{where} to {dates[place]} is given as a return and by levels, which differ: "
            f"{values[place]:.3%} and {others[place]:.3%}. Keep one."
        )


def _ratings(merged: dict[Key, Observed], found: HistoryFindings) -> dict[str, str]:
    ratings = {}
    for (field, name), each in merged.items():
        if field == CURVE or name == INDEX:
            continue
        if name.lower() == "cash":
            raise InputError(f'{each.source}: "{name}" is the name of the cash account. Rename it.')
        if (rating := found.ratings.get(name) or rating_in(name)) is None:
            raise InputError(
                f'{each.source}: "{name}" has no rating. Add a "rating" column, set rating, or '
                f'begin its name with one. If it is the benchmark, set name = "{INDEX}".'
            )
        ratings[name] = rating
    return ratings


def _classes(
    merged: dict[Key, Observed], chosen: Sequence[str] | None, notes: list[str]
) -> tuple[str, ...]:
    earning = (name for field, name in merged if field in ("return", "level") and name != INDEX)
    every = tuple(dict.fromkeys(earning))
    if chosen is None:
        return every
    check_type("classes", chosen, (list, tuple), "a list of names")
    for name in chosen:
        check_choice("classes", name, every)
    if others := [name for name in every if name not in chosen]:
        notes.append(
            f"These cannot be held, and only give spreads (classes): {listed(others, 12)}."
        )
    return tuple(dict.fromkeys(chosen))
