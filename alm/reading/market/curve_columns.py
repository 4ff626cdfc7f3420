"""Which columns of a curve's file hold its dates, tenors and rates."""

import re
from collections.abc import Mapping, Sequence

from alm.reading.tables.cells import key
from alm.reading.tables.sources import Source
from alm.reading.tables.table import InputTable, TableFormat
from scenario_trees.errors import InputError, suggestion
from scenario_trees.market.dates import is_tenor, tenor_years

MAX_ROWS = 100_000

DATES = ("date", "timeperiod", "observationdate", "asof", "asofdate")
TENORS = (
    *(
        f"{name}{unit}"
        for name in ("tenor", "term", "maturity", "time", "")
        for unit in ("", "years", "inyears", "yrs", "year", "months", "inmonths", "days")
        if name or unit
    ),
    "maturitydate",
)
EIOPA_CORNER = "mainmenu"

_FEDERAL_RESERVE = re.compile(r"RIFLGFC([MY])(\d\d)_N\.B|DGS(\d+)(MO)?", re.IGNORECASE)
_TREASURY = re.compile(r"(1|2|3|4|6)mo|15month|(1|2|3|5|7|10|20|30)yr")
_SERIES_CODE = re.compile(r"[A-Z]{2,}\d[A-Z\d]*")


def open_curve(
    source: Source, columns: Mapping[str, str] | None, sheet: str | None, decimal: str | None
) -> InputTable:
    wanted = 'tenor and rate, or with date and two or more tenors such as "6m" and "10y"'
    form = TableFormat(_score, wanted, MAX_ROWS, ("tenor", "date"), also=is_tenor)
    table = form.read(source, columns, sheet, decimal)
    if _score(table.headers) < 2:
        raise InputError(
            f"{table.name} is the history of one series, {_series(table.headers)}. A curve needs "
            "two or more tenors: put them side by side, under date and headers such as 2y and 10y."
        )
    return table


def _score(cells: Sequence[str]) -> int:
    keys = [key(cell) for cell in cells if cell]
    tenors = sum(header_tenor(cell) is not None for cell in cells)
    if tenors > 1 and set(keys).intersection(DATES):
        return tenors + 1
    named = any(each in TENORS or each == EIOPA_CORNER for each in keys)
    return 2 if named and len(keys) > 1 and not tenors else bool(_series(cells))


def _series(cells: Sequence[str]) -> str:
    """The name in a header of a date and one series, as FRED serves them."""
    names = [cell for cell in cells if cell]
    dated = len(names) == 2 and key(names[0]) in DATES
    return names[1] if dated and (_SERIES_CODE.fullmatch(names[1]) or is_tenor(names[1])) else ""


def header_tenor(header: str) -> float | None:
    if match := _FEDERAL_RESERVE.fullmatch(header):
        months = match[4] or (match[1] or "").upper() == "M"
        return int(match[2] or match[3]) / (12 if months else 1)
    text = header.replace("_", " ")
    try:
        return tenor_years(text) if is_tenor(text) else None
    except InputError:
        return None


def is_treasury(headers: Sequence[str]) -> bool:
    """Whether tenors are headed as the US Treasury or the Federal Reserve heads its par yields."""
    keys = set(map(key, headers))
    treasury = all(map(_TREASURY.fullmatch, keys)) and {"3mo", "6mo", "10yr"} <= keys
    return treasury or all(map(_FEDERAL_RESERVE.fullmatch, headers))


def tenor_unit(header: str) -> str:
    """The unit that a header gives to bare tenors, as "y", "m" or "d", or else nothing."""
    found = re.search(r"year|yrs|month|days|mainmenu", key(header))
    return {"mainmenu": "y"}.get(found[0], found[0][0]) if found else ""


def rate_column(table: InputTable, column: str | None) -> int:
    others = {
        at: header
        for at, header in enumerate(table.written)
        if header and key(table.headers[at]) not in (*TENORS, *DATES, EIOPA_CORNER)
    }
    if column is None:
        fit = [at for at in others if table.has_numbers(at)] or list(others)
        fit = [at for at in fit if re.search("rate|yield", others[at], re.IGNORECASE)] or fit
    else:
        exact = [at for at in others if key(others[at]) == key(column)]
        fit = exact or [at for at in others if key(others[at]).startswith(key(column))]
    if len(fit) != 1:
        hint = suggestion(column or "", others.values())
        raise InputError(f"{table.name}: which column holds the rates? Set column. {hint}")
    if re.search(r"discount ?factor|^df$|price", others[fit[0]], re.IGNORECASE):
        table.problem("rates are needed, not discount factors or prices.", None, fit[0])
    if column is None and len(others) > 1:
        table.note(f'the rates were taken from "{others[fit[0]]}" (column).')
    return fit[0]


def usual_compounding(table: InputTable, type: str | None) -> str:
    """That of rates whose compounding is not given, with a note."""
    compounding = "semiannual" if type == "par" else "annual"
    table.note(f"{type} rates were taken to be {compounding} (compounding).")
    return compounding
