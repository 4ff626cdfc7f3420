"""A yield curve from a file: a history with a row per day, or a list of tenors and rates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

from alm.reading.dates import parse_date
from alm.reading.numbers import UNITS, Number, is_number, parse_number
from alm.reading.sources import Cell, Source, cell_text
from alm.reading.table import Table, is_blank, key, listed, read_table
from scenario_trees.errors import InputError, check_choice, suggestion
from scenario_trees.market.curves import COMPOUNDINGS, Curve
from scenario_trees.market.dates import as_date, is_tenor, tenor_years, time_label

MAX_ROWS = 100_000
STALE_DAYS = 7

_BUILDERS = {"par": Curve.par, "zero": Curve.zero, "forward": Curve.forward}
_TYPE_WORDS = {"par": r"\bpar\b", "zero": r"\b(zero|spot)", "forward": r"\b(forward|fwd)"}
_DATES = ("date", "timeperiod", "observationdate", "asof", "asofdate")
_TENORS = {
    f"{name}{suffix}": unit
    for name in ("tenor", "term", "maturity", "time", "")
    for suffix, unit in (
        *(("", ""), ("years", "y"), ("inyears", "y"), ("yrs", "y"), ("year", "y")),
        *(("months", "m"), ("inmonths", "m"), ("days", "d")),
    )
    if name or suffix
}
_EIOPA_CORNER = "mainmenu"
_EIOPA_PARAMETERS = ("", "couponfreq", "llp", "convergence", "ufr", "alpha", "cra", "va")
_FEDERAL_RESERVE = re.compile(r"RIFLGFC([MY])(\d\d)_N\.B|DGS(\d+)(MO)?", re.IGNORECASE)
_TREASURY = re.compile(r"(1|2|3|4|6)mo|15month|(1|2|3|5|7|10|20|30)yr")


@dataclass(frozen=True)
class _Quotes:
    """Rates by tenor in years, with what the file itself says of them."""

    rates: dict[float, Number]
    label: str = ""
    day: date | None = None
    type: str | None = None
    compounding: str | None = None
    unit: str | None = None


def read_curve(
    source: Source,
    as_of: date,
    *,
    type: str | None = None,
    compounding: str | None = None,
    unit: str | None = None,
    column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Curve:
    """The curve for `as_of`. docs/inputs.md describes the layouts and the options."""
    as_of = as_date("as_of", as_of)
    for name, value, known in (
        ("type", type, tuple(_BUILDERS)),
        ("compounding", compounding, COMPOUNDINGS),
        ("unit", unit, tuple(UNITS)),
    ):
        if value is not None:
            check_choice(name, value, known)
    wanted = 'tenor and rate, or with date and two or more tenors such as "6m" and "10y"'
    table = read_table(source, _score, wanted, max_rows=MAX_ROWS, sheet=sheet, decimal=decimal)
    if (tenors := table.find([*_TENORS, _EIOPA_CORNER])) is None:
        quotes = _from_history(table, as_of, date_order)
    else:
        quotes = _from_list(table, tenors, column, as_of, date_order)
    years = sorted(quotes.rates)
    numbers = dict(enumerate(quotes.rates[tenor] for tenor in years))
    fractions = table.rates(None, numbers, "unit", unit or quotes.unit)
    rates = {years[place]: rate for place, rate in fractions.items()}
    if type is None and quotes.type:
        table.note(f"going by its headers, it holds {quotes.type} rates (type).")
    if not (type := type or quotes.type):
        table.problem('it does not say what its rates are. Set type = "par", "zero" or "forward".')
    for tenor in (tenor for tenor, rate in rates.items() if not -0.1 <= rate <= 1):
        table.problem(
            f"a rate of {rates[tenor]:.2%} at {time_label(tenor)} is not credible (unit)."
        )
    table.check()
    assert type is not None
    if not (compounding := compounding or (quotes.compounding if type == quotes.type else None)):
        compounding = "semiannual" if type == "par" else "annual"
        table.note(f"{type} rates were taken to be {compounding} (compounding).")
    for short, long in pairwise(years):
        if abs(rates[long] - rates[short]) > 0.025:
            table.note(
                f"check the jump from {rates[short]:.2%} at {time_label(short)} to "
                f"{rates[long]:.2%} at {time_label(long)}."
            )
    try:
        curve = _BUILDERS[type](rates, compounding)
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None
    when = str(quotes.day or f"taken to be for {as_of}")
    where = ", ".join(filter(None, (table.name, quotes.label, when)))
    return replace(curve, description=f"{where}: {curve.description}", notes=tuple(table.notes))


def _score(cells: Sequence[str]) -> int:
    keys = [key(cell) for cell in cells if cell]
    tenors = sum(_header_tenor(cell) is not None for cell in cells)
    if tenors > 1 and set(keys).intersection(_DATES):
        return tenors + 1
    named = any(each in _TENORS or each == _EIOPA_CORNER for each in keys)
    return 2 if named and len(keys) > 1 and not tenors else 0


def _header_tenor(header: str) -> float | None:
    if match := _FEDERAL_RESERVE.fullmatch(header):
        months = match[4] or (match[1] or "").upper() == "M"
        return int(match[2] or match[3]) / (12 if months else 1)
    text = header.replace("_", " ")
    try:
        return tenor_years(text) if is_tenor(text) else None
    except InputError:
        return None


def _from_history(table: Table, as_of: date, date_order: str | None) -> _Quotes:
    tenors = {at: years for at, text in enumerate(table.headers) if (years := _header_tenor(text))}
    if len(set(tenors.values())) < len(tenors):
        table.problem("two columns have the same tenor.")
    dates = table.find(_DATES)
    if others := [h for at, h in enumerate(table.headers) if h and at not in (*tenors, dates)]:
        table.note(f"these columns were not used: {listed(others)}.")
    table.rows = {
        row: cells
        for row, cells in table.rows.items()
        if not all(is_blank(cells[at]) for at in tenors)
    }
    day = _keep_day(table, dates, as_of, date_order)
    rates = {}
    for at, years in tenors.items():
        if len(quoted := set(table.numbers(at).values())) > 1:
            table.problem(f"rows {listed(table.rows)} give different rates for {day}.", None, at)
        if quoted:
            rates[years] = quoted.pop()
    if blank := [time_label(years) for years in tenors.values() if years not in rates]:
        table.note(f"on {day} there is no rate for {listed(blank)}; the other tenors were used.")
    keys = [key(table.headers[at]) for at in tenors]
    federal = all(_FEDERAL_RESERVE.fullmatch(table.headers[at]) for at in tenors)
    treasury = all(map(_TREASURY.fullmatch, keys)) and {"3mo", "6mo", "10yr"} <= set(keys)
    if not (federal or treasury):
        return _Quotes(rates, day=day)
    # A spreadsheet that formats the yields as per cent stores fractions, so sizes still count.
    unit = "percent" if any(number.size > 0.2 for number in rates.values()) else None
    return _Quotes(rates, "US Treasury layout", day, "par", "semiannual", unit)


def _keep_day(table: Table, column: int | None, as_of: date, date_order: str | None) -> date:
    """Keep only the rows of `as_of`, or of the latest day shortly before it."""
    order = table.date_order([column], date_order)
    days = table.dates(column, table.texts(column, required=True), order, first_year=1962)
    if not table.rows:
        table.problem("it has no rates.")
    table.check()
    day = _latest(table, list(days.values()), as_of)
    table.rows = {row: cells for row, cells in table.rows.items() if days[row] == day}
    return day


def _latest(table: Table, days: list[date], as_of: date) -> date:
    day = max((each for each in days if each <= as_of), default=None)
    if day is None or (as_of - day).days > STALE_DAYS:
        latest = f" The latest before it is {day}." if day and day < max(days) else ""
        raise InputError(
            f"{table.name} has no rates for {as_of} (as_of) or the {STALE_DAYS} days before. It "
            f"runs from {min(days)} to {max(days)}.{latest}"
        )
    if day != as_of:
        table.note(f"there are no rates for {as_of}, so those of {day} were used.")
    return day


def _drop_eiopa_parameters(table: Table, tenors: int, rates: int, as_of: date) -> date | None:
    """Keep the rows of rates, and find their date in the curve's code, "EUR_31_12_2021_SWP"."""
    code = re.search(r"_(\d\d_\d\d_\d{4})_", " ".join(table.texts(rates).values()))
    table.rows = {
        row: cells
        for row, cells in table.rows.items()
        if key(cell_text(cells[tenors])) not in _EIOPA_PARAMETERS
    }
    return _latest(table, [parse_date(code[1].replace("_", "/"), "dmy")], as_of) if code else None


def _from_list(
    table: Table, tenors: int, column: str | None, as_of: date, date_order: str | None
) -> _Quotes:
    eiopa = key(table.headers[tenors]) == _EIOPA_CORNER
    at = _rate_column(table, column)
    # Dates that repeat tell one day's curve from another's. Dates that do not are its pillars'.
    dates = table.find(_DATES)
    repeats = len(set(table.texts(dates).values())) < len(table.texts(dates))
    day = _keep_day(table, dates, as_of, date_order) if repeats else None
    if eiopa:
        day = _drop_eiopa_parameters(table, tenors, at, as_of)
    unit = _TENORS.get(key(table.headers[tenors]), "y")
    if not unit and table.has_numbers(tenors):
        table.note("tenors without a unit were read as years.")

    def years(cell: Cell) -> float:
        if is_number(cell):
            size = parse_number(cell, table.decimal).size
            found = tenor_years(size / {"m": 12, "d": 365}.get(unit, 1))
        else:
            found = tenor_years(re.sub(r"(?<=\d),(?=\d)", ".", cell_text(cell)))
        if not found:
            raise InputError("a tenor must be above zero.")
        return found

    lengths, numbers = table.read(tenors, years, True), table.numbers(at, required=True)
    rows: dict[float, int] = {}
    for row, length in lengths.items():
        if rows.setdefault(length, row) != row:
            table.problem(f"this tenor is also in row {rows[length]}.", row, tenors)
    rates = {length: numbers[row] for length, row in rows.items() if row in numbers}
    header = table.headers[at]
    if eiopa:
        return _Quotes(rates, header, day, "zero", "annual", "fraction")
    plain = header.replace("_", " ")
    said = [name for name, words in _TYPE_WORDS.items() if re.search(words, plain, re.IGNORECASE)]
    in_bp = re.search(r"\bbps?\b", plain, re.IGNORECASE)
    return _Quotes(
        rates,
        header if column else "",
        day,
        said[0] if len(said) == 1 else None,
        next((name for name in COMPOUNDINGS if name in key(header)), None),
        "bp" if in_bp else None,
    )


def _rate_column(table: Table, column: str | None) -> int:
    others = {
        at: header
        for at, header in enumerate(table.headers)
        if header and key(header) not in (*_TENORS, *_DATES, _EIOPA_CORNER)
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
