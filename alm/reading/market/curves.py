"""A yield curve from a file: a history with a row per day, or a list of tenors and rates."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

from alm.reading.market.curve_columns import (
    DATES,
    EIOPA_CORNER,
    TENORS,
    header_tenor,
    is_treasury,
    open_curve,
    rate_column,
    tenor_unit,
    usual_compounding,
)
from alm.reading.tables.cells import Cell, cell_text, is_blank, key
from alm.reading.tables.dates import is_date, other_day, parse_date
from alm.reading.tables.numbers import UNITS, Number, is_number
from alm.reading.tables.sources import Source
from alm.reading.tables.table import InputTable
from scenario_trees.errors import InputError, about, check_optional
from scenario_trees.market.curves import COMPOUNDINGS, Curve
from scenario_trees.market.dates import as_date, tenor_years, time_label, years_between
from scenario_trees.words import listed

STALE_DAYS = 7

_BUILDERS = {"par": Curve.par, "zero": Curve.zero, "forward": Curve.forward}
_TYPE_WORDS = {"par": r"\bpar\b", "zero": r"\b(zero|spot)", "forward": r"\b(forward|fwd)"}
_EIOPA_PARAMETERS = ("", "couponfreq", "llp", "convergence", "ufr", "alpha", "cra", "va")
_MAY_BE_BP = 10
"""From here up, a bare figure is as likely to be a spread in basis points as a rate in per cent."""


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
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Curve:
    """Read the yield curve for a valuation date.

    The table is a list of tenors and rates, or a history with a row for each day and a column for
    each tenor. The US Treasury's, the Federal Reserve's H.15 and EIOPA's layouts are recognised.

    Parameters
    ----------
    source : path or DataFrame
        A CSV file, a workbook or a DataFrame.
    as_of : date or str
        The valuation date. A dated file gives its rates, or else the latest of the 7 days before.
    type : {"par", "zero", "forward"}, optional
        What the rates are. Needed unless the headers say.
    compounding : str, optional
        "annual", "semiannual", "quarterly", "monthly", "continuous" or "simple". Unless the header
        says, par yields are semiannual and other rates annual.
    unit : {"percent", "fraction", "bp"}, optional
        The unit of rates without a sign. Needed unless they are plainly per cent.
    column : str, optional
        The header of the rates, or its start, where a list has several.
    columns : mapping of str to str, optional
        The file's own header for "tenor", "date", or a tenor such as "10y".
    date_order : {"dmy", "mdy"}, optional
        Needed only if dates such as 01/02/2030 appear and none has a day above 12.
    decimal : {".", ","}, optional
        The decimal mark. By default the cells show it.
    sheet : str, optional
        The sheet of a workbook. Needed only if several sheets hold such a table.

    Returns
    -------
    Curve
        Its `notes` list all that was assumed.

    Raises
    ------
    InputError
        If the table is faulty or ambiguous, or has no rates for `as_of`.

    Examples
    --------
    >>> import pandas as pd
    >>> rates = pd.DataFrame({"tenor": ["1y", "5y"], "zero rate": ["4%", "5%"]})
    >>> curve = alm.read_curve(rates, "2026-06-30")
    >>> round(float(curve.discount(1)), 4)
    0.9615
    """
    as_of = as_date("as_of", as_of)
    check_optional("type", type, _BUILDERS)
    check_optional("compounding", compounding, COMPOUNDINGS)
    check_optional("unit", unit, UNITS)
    table = open_curve(source, columns, sheet, decimal)
    if (tenors := table.find([*TENORS, EIOPA_CORNER])) is not None:
        quotes = _from_list(table, tenors, column, as_of, date_order)
    else:
        if column is not None:
            table.problem("it has a column for each tenor, and all are used. Leave out column.")
        quotes = _from_history(table, as_of, date_order)
    if not quotes.day and (dated := other_day(f"{table.title} {quotes.label}", as_of)):
        table.warn(f'its rates are dated "{dated}", and were used for {as_of} (as_of).')
    rates = _fractions(table, quotes, unit or quotes.unit)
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
    stated = quotes.compounding if type == quotes.type else None
    compounding = compounding or stated or usual_compounding(table, type)
    for short, long in pairwise(rates):
        if abs(rates[long] - rates[short]) > 0.025:
            table.warn(
                f"check the jump from {rates[short]:.2%} at {time_label(short)} to "
                f"{rates[long]:.2%} at {time_label(long)}."
            )
    with about(table.name):
        curve = _BUILDERS[type](rates, compounding)
    when = str(quotes.day or f"taken to be for {as_of}")
    where = ", ".join(filter(None, (table.name, quotes.label, when)))
    return replace(curve, description=f"{where}: {curve.description}", notes=tuple(table.notes))


def _fractions(table: InputTable, quotes: _Quotes, unit: str | None) -> dict[float, float]:
    """The rates, shortest first."""
    numbers = dict(sorted(quotes.rates.items()))
    bare = sorted(abs(number.size) for number in numbers.values() if not number.unit)
    middle = bare[len(bare) // 2] if bare else 0
    if unit is None and middle >= _MAY_BE_BP:
        table.problem(
            f'the unit of rates such as {middle:g} is not clear. Set unit = "percent" or "bp".'
        )
        return {}
    return table.rates(None, numbers, "unit", unit)


def _from_history(table: InputTable, as_of: date, date_order: str | None) -> _Quotes:
    tenors = {at: years for at, text in enumerate(table.headers) if (years := header_tenor(text))}
    if len(set(tenors.values())) < len(tenors):
        table.problem("two columns have the same tenor.")
    dates = table.find(DATES)
    table.note_unused([*tenors, dates])
    table.keep(lambda _, cells: not all(is_blank(cells[at]) for at in tenors))
    day = _keep_day(table, dates, as_of, date_order)
    rates = {}
    for at, years in tenors.items():
        if len(set(quoted := list(table.numbers(at).values()))) > 1:
            table.problem(f"rows {listed(table.rows)} give different rates for {day}.", None, at)
        if quoted:
            rates[years] = quoted[0]
    if blank := [time_label(years) for years in tenors.values() if years not in rates]:
        table.note(f"on {day} there is no rate for {listed(blank)}; the other tenors were used.")
    if not is_treasury([table.written[at] for at in tenors]):
        return _Quotes(rates, day=day)
    # An export of cells formatted as per cent can hold fractions, so sizes still count.
    unit = "percent" if any(number.size > 0.2 for number in rates.values()) else None
    return _Quotes(rates, "US Treasury layout", day, "par", "semiannual", unit)


def _keep_day(table: InputTable, column: int | None, as_of: date, date_order: str | None) -> date:
    """Keep only the rows of `as_of`, or of the latest day shortly before it."""
    order = table.date_order([column], date_order)
    with table.needed():
        days = table.dates(column, table.texts(column, required=True), order, first_year=1962)
        if not table.rows:
            table.problem("it has no rates.")
    day = _latest(table, list(days.values()), as_of)
    table.keep(lambda row, _: days[row] == day)
    return day


def _latest(table: InputTable, days: list[date], as_of: date) -> date:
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


def _drop_eiopa_parameters(table: InputTable, tenors: int, rates: int, as_of: date) -> date | None:
    """Keep the rows of rates, and find their date in the curve's code, "EUR_31_12_2021_SWP"."""
    code = re.search(r"_(\d\d_\d\d_\d{4})_", " ".join(table.texts(rates).values()))
    table.keep(lambda _, cells: key(cell_text(cells[tenors])) not in _EIOPA_PARAMETERS)
    return _latest(table, [parse_date(code[1].replace("_", "/"), "dmy")], as_of) if code else None


def _from_list(
    table: InputTable, tenors: int, column: str | None, as_of: date, date_order: str | None
) -> _Quotes:
    eiopa = key(table.headers[tenors]) == EIOPA_CORNER
    at = rate_column(table, column)
    # Dates that repeat tell one day's curve from another's. Dates that do not are its pillars'.
    dates = table.find(DATES)
    texts = table.texts(dates).values()
    repeats = len(set(texts)) < len(texts) or len(texts) == 1
    day = _keep_day(table, dates, as_of, date_order) if repeats else None
    if eiopa:
        day = _drop_eiopa_parameters(table, tenors, at, as_of)
    lengths, numbers = _tenors(table, tenors, as_of, date_order), table.numbers(at, required=True)
    rows = table.distinct(lengths, tenors, "this tenor is also in row {first}.")
    rates = {length: numbers[row] for length, row in rows.items() if row in numbers}
    header = table.written[at]
    if eiopa:
        return _Quotes(rates, header, day, "zero", "annual", "fraction")
    plain = header.replace("_", " ")
    said = [name for name, words in _TYPE_WORDS.items() if re.search(words, plain, re.IGNORECASE)]
    # An export of cells formatted as per cent can hold fractions, so sizes still count.
    large = any(abs(number.size) >= _MAY_BE_BP for number in rates.values())
    in_bp = re.search(r"\bbps?\b", plain, re.IGNORECASE)
    return _Quotes(
        rates,
        header if column or other_day(header, as_of) else "",
        day,
        said[0] if len(said) == 1 else None,
        next((name for name in COMPOUNDINGS if name in key(header)), None),
        "bp" if in_bp else "percent" if "%" in header and large else None,
    )


def _tenors(
    table: InputTable, column: int, as_of: date, date_order: str | None
) -> dict[int, float]:
    """In years. A cell is a number, a span such as "6m", or the date on which that ends."""
    unit, order = tenor_unit(table.written[column]), table.date_order([column], date_order)
    if not unit and any(is_number(t) and not is_date(t) for t in table.texts(column).values()):
        table.note("tenors without a unit were read as years.")

    def years(cell: Cell) -> float:
        text = cell_text(cell)
        if is_date(text) and not (unit == "d" and is_number(cell)):
            day = parse_date(text, order, as_of.year - 10)
            if day <= as_of:
                raise InputError(f"{day} is not after {as_of} (as_of).")
            return years_between(as_of, day)
        if not is_number(cell):
            found = tenor_years(re.sub(r"(?<=\d),(?=\d)", ".", text))
        elif unit != "d" and re.fullmatch(r"(19|2\d)\d\d", text):
            raise InputError(f"{text} is a calendar year. Give the years from as_of, or a date.")
        else:
            found = tenor_years(table.number(cell).size / {"m": 12, "d": 365}.get(unit, 1))
        if not found:
            raise InputError("a tenor must be above zero.")
        return found

    return table.read(column, years, required=True)
