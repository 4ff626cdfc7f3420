"""An index's holdings on many dates as snapshots, with every assumption in their notes."""

import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from datetime import date
from functools import partial
from itertools import chain, pairwise
from typing import Any

from alm.reading.holdings.issuer_rules import IssuerRules
from alm.reading.holdings.rating_symbols import MAPPED
from alm.reading.holdings.reader import read_holdings
from alm.reading.snapshots.dating import FLAG, DatedPart, Splitter
from alm.reading.snapshots.events import read_events
from alm.reading.snapshots.joining import Joiner
from alm.reading.snapshots.membership import Membership
from alm.reading.snapshots.one_date import NEXT_MONTH, DateRead, DateReader
from alm.reading.snapshots.sources import SnapshotSource, snapshot_sources
from alm.reading.tables.dates import DATE_ORDERS
from alm.reading.tables.sources import PATHS, Source
from models.progress import Progress
from scenario_trees.errors import (
    InputError,
    check_choice,
    check_count,
    check_optional,
    check_type,
)
from scenario_trees.market.dates import as_date
from scenario_trees.market.market import Market
from scenario_trees.parallel import SharingExecutor, parallel_map, with_progress
from scenario_trees.snapshots.events import ExitRules
from scenario_trees.snapshots.series import Snapshots
from scenario_trees.words import WARNING, counted

NOT_FOR_SNAPSHOTS = ("pooled", "missing_coupon", "keep")
"""Options of `read_holdings` whose bonds could not be followed from date to date."""
_ADVISES = re.compile(r"\b(scale|columns|coupon_unit|decimal) = |^.*columns gives")
_ONE_FILE = "\nAn option holds for every file. If only this one differs, change the file."
_STEP = "Reading the snapshots"
_Work = tuple[DatedPart, Market | None]


def read_snapshots(
    files: Any,
    *,
    start: date | str | None = None,
    end: date | str | None = None,
    min_maturity: str | float | None = None,
    max_maturity: str | float | None = None,
    min_rating: str | None = None,
    members: Mapping[str, Any] | None = None,
    settlement: int | str = 0,
    events: "Source | None" = None,
    events_columns: Mapping[str, str] | None = None,
    events_sheet: str | None = None,
    unpriced: str = ExitRules.unpriced,
    distressed: str = ExitRules.distressed,
    distressed_spread: float = ExitRules.distressed_spread,
    recovery: float = ExitRules.recovery,
    price_jumps: str = "error",
    market: Callable[[date], Market] | None = None,
    progress: Progress | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> Snapshots:
    """Read an index's holdings on a series of dates.

    Each date is read as a holdings file is, and with no knowledge of a later one. Its date comes
    from a column, or else the title lines, or else the file's name. docs/snapshots.md has the
    rules for bonds that are called, default or lose their prices.

    Parameters
    ----------
    files : path, DataFrame, list or mapping
        A folder, a pattern such as "index/*.csv", one long table with a column of dates, or a
        workbook with a sheet for each date. Or a list of those, or files or DataFrames by date.
    start, end : datetime.date or str, optional
        The first and last dates to keep. By default all.
    min_maturity, max_maturity : str or float, optional
        A bond is in the index if it has more than the first to run, and at most the second, as
        "1y" or in years. Others keep their prices, as they do under the next two options.
    min_rating : str, optional
        The lowest rating in the index, as "BBB-" for investment grade.
    members : mapping, optional
        The rows that are in the index, written as `where` is. By default all that have an amount.
    settlement : int or "next-month", default 0
        The business days after its date to which a file accrues interest, or else the first of
        the next month. It matters where prices come from market values.
    events : path or DataFrame, optional
        A table with `id`, `date`, `event` and `price`. The events are "called", "matured",
        "defaulted", "priced" (for a bond that has left) and "exchanged" (with a `new_id`).
    events_columns : mapping of str to str, optional
        That table's own header for each of those fields.
    events_sheet : str, optional
        Its sheet in a workbook.
    unpriced : {"peers", "spread", "last-price", "error"}, default "peers"
        A bond with no price is carried at its last spread moved with those of its peers, at its
        last spread, or at its last clean price; or it is refused.
    distressed : {"default", "carry", "error"}, default "default"
        A distressed bond with no price keeps its last value and pays nothing, or is refused. With
        "default", one that vanishes below 80 with over 13 months to run is taken to default.
    distressed_spread : float, default 0.10
        A bond is distressed if it is priced below 95 and at this spread or more.
    recovery : float, default 0.40
        The share of par that a bond in default is worth if nothing gives its price. It is never
        more than its last price.
    price_jumps : {"error", "warn"}, default "error"
        For a sound bond whose price moves by a power of ten.
    market : callable, optional
        Gives the `Market` of a date, for unrated="implied" and for floaters' margins.
    progress : callable, optional
        Told the step, and how many of how many files or dates are read.
    executor : concurrent.futures.Executor, optional
        Reads several at once, with the same result.
    **options
        Those of `read_holdings`, for every date, but for `pooled`, `missing_coupon` and `keep`.
        `columns` may also name a flag `defaulted`. With unrated="exclude", a bond without a
        rating is out of the index, and keeps its price.

    Returns
    -------
    Snapshots
        Its `notes` merge what was assumed on each date.

    Raises
    ------
    InputError
        If a table is faulty, a date is missing or given twice, or two dates do not fit together.

    Examples
    --------
    >>> import pandas as pd
    >>> line = {"id": "ACME30", "rating": "A", "coupon": "6%", "maturity": "2030-06-30", "par": 1}
    >>> table = pd.DataFrame([line] * 2).assign(date=["2026-06-30", "2026-12-31"], price=[100, 99])
    >>> alm.read_snapshots(table).index_returns().round(4).tolist()
    [0.02]
    """
    _check_options(options, settlement, price_jumps, market)
    rules = ExitRules(unpriced, distressed, distressed_spread, recovery)
    span = _span(start, end)
    if events is None and (events_columns or events_sheet):
        raise InputError("events_columns and events_sheet need `events`.")
    order, columns = options.get("date_order"), options.get("columns") or {}
    splitter = Splitter(columns, options.pop("decimal", None), order, options.pop("where", None))
    options["columns"] = {field: header for field, header in columns.items() if field != FLAG}
    needs_rating = options.get("unrated") == "exclude"
    membership = Membership(min_maturity, max_maturity, min_rating, members, needs_rating)
    sources, notes = snapshot_sources(
        files, options.pop("sheet", None), (events, options.get("ratings_file"))
    )
    lines, said = (
        ([], []) if events is None else read_events(events, events_columns, events_sheet, order)
    )

    if isinstance(executor, SharingExecutor) and isinstance(options.get("ratings_file"), PATHS):
        executor = None  # Each date opens that file, which other machines may not have.
    pieces, count = _opened(sources, splitter, span, market)
    read = partial(_read, DateReader(options, membership, settlement), len(sources))
    found = with_progress(parallel_map(executor, read, pieces), _STEP, count, progress)
    dates = sorted(chain.from_iterable(found), key=lambda each: each.day)
    _check_dates(dates, span)
    _check_used(options, dates)
    joiner = Joiner(lines, price_jumps, min_maturity)
    snapshots = [joiner.snapshot(each) for each in dates]
    if joiner.waiting:
        notes.append(f"{counted(len(joiner.waiting), 'event')} after the last date went unused.")
    if options.get("ratings_file") is not None:
        notes.append(
            f"{WARNING} ratings_file gives a bond one rating on every date. If it was made after "
            "the first date, a backtest knows of downgrades before they happened."
        )
    return Snapshots(snapshots, rules, [*notes, *said])


def _opened(
    sources: list[SnapshotSource],
    splitter: Splitter,
    span: tuple[date, date],
    market: Callable[[date], Market] | None,
) -> tuple[Iterable[list[_Work]], int]:
    """The pieces of work, and their number: each file, or each date of a lone table.

    Tables are opened and markets made here, as workers on other machines have no files.
    """

    def dates(source: SnapshotSource) -> list[_Work]:
        with _one_of(len(sources)):
            parts = [each for each in splitter.parts(source) if span[0] <= each.day <= span[1]]
        return [(part, market and _market_on(market, part.day)) for part in parts]

    if len(sources) > 1:
        return map(dates, sources), len(sources)
    pieces = [[each] for each in dates(sources[0])]
    return pieces, len(pieces)


def _read(reader: DateReader, files: int, piece: list[_Work]) -> list[DateRead]:
    with _one_of(files):
        return [reader.read(*each) for each in piece]


@contextmanager
def _one_of(files: int) -> Iterator[None]:
    """The holdings reader's advice is for a file on its own."""
    try:
        yield
    except InputError as error:
        advises = files > 1 and bool(_ADVISES.search(str(error)))
        raise InputError(f"{error}{_ONE_FILE * advises}") from None


def _market_on(market: Callable[[date], Market], day: date) -> Market:
    found = market(day)
    check_type("What `market` gives for a date", found, Market, "a Market")
    if found.as_of > day:
        raise InputError(f"For {day}, `market` gives the later market of {found.as_of}.")
    return found


def _check_options(
    options: Mapping[str, Any], settlement: int | str, price_jumps: str, market: object
) -> None:
    known = [*inspect.signature(read_holdings).parameters][2:]
    known += [*inspect.signature(read_snapshots).parameters][1:-1]
    for name in options:
        if name in NOT_FOR_SNAPSHOTS:
            raise InputError(f"{name} is not for snapshots, which follow real bonds. Remove it.")
        check_choice("An option of read_snapshots", name, known)
    for name in ("unrated", "unsupported"):
        if options.get(name) == "cash":
            raise InputError(f'An index holds no cash, so set {name} = "exclude" and not "cash".')
    check_type("columns", options.get("columns") or {}, Mapping, 'a table, as { par = "Amount" }')
    check_optional("date_order", options.get("date_order"), DATE_ORDERS)
    if settlement != NEXT_MONTH:
        check_count(f'settlement, unless it is "{NEXT_MONTH}",', settlement, 0, 10)
    check_choice("price_jumps", price_jumps, ("error", "warn"))
    if market is not None and not callable(market):
        raise InputError("market must be a function that gives the Market of a date.")


def _check_used(options: Mapping[str, Any], dates: list[DateRead]) -> None:
    """An entry need not suit every date, but one that suits none is a mistake."""
    issuers = IssuerRules(options.get("issuers"), options.get("match_issuers", True))
    if unused := issuers.unused(name for each in dates for name in each.names):
        raise InputError("\n".join(unused))
    if options.get("rating_map") and not any(MAPPED in e for each in dates for e in each.notes):
        raise InputError("rating_map does nothing on any date. Correct its symbols, or remove it.")


def _span(start: date | str | None, end: date | str | None) -> tuple[date, date]:
    first = date.min if start is None else as_date("start", start)
    last = date.max if end is None else as_date("end", end)
    if last < first:
        raise InputError(f"end, {last}, is before start, {first}.")
    return first, last


def _check_dates(dates: Iterable[DateRead], span: tuple[date, date]) -> None:
    if not dates:
        raise InputError(f"No snapshot is dated from {span[0]} to {span[1]} (start, end).")
    for one, other in pairwise(dates):
        if one.day == other.day:
            raise InputError(
                f"{one.source} and {other.source} are both dated {one.day}. Leave one out, or if "
                "each holds a part of the index, make them one file."
            )
