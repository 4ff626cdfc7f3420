"""A curve from a file: a history with a curve for each date, or a list of tenors and rates."""

import math
import re
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import pairwise

from alm.reading.market.curve_columns import Quotes
from alm.reading.market.curve_days import from_days
from alm.reading.market.curve_headings import INSTANTANEOUS, Stated
from alm.reading.market.curve_lists import from_list
from alm.reading.market.curve_rows import CurveChoice
from alm.reading.market.curve_sheets import CurveSheet, is_history, open_curve
from alm.reading.market.curve_titles import assumed_compounding, stated_compounding, stated_unit
from alm.reading.market.forward_curves import check_forwards, integrated
from alm.reading.tables.dates import other_day
from alm.reading.tables.numbers import UNITS, Number
from alm.reading.tables.sources import Source
from alm.reading.tables.table import InputTable
from scenario_trees.errors import about, check_optional
from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import as_date, time_label
from scenario_trees.market.quoting import COMPOUNDINGS, CONTENTS, SPREADS, CurveQuoting

_BUILDERS = {
    "par": Curve.par,
    "zero": Curve.zero,
    "forward": Curve.forward,
    INSTANTANEOUS: integrated,
}
_UNIT_WORDS = {"percent": "per cent", "bp": "basis points", "fraction": "decimals"}
_MAY_BE_BP = 10
"""From here up, a bare figure is as likely to be a spread in basis points as a rate in per cent."""


def read_curve(
    source: Source,
    as_of: date,
    *,
    type: str | None = None,
    compounding: str | None = None,
    holds: str | None = None,
    unit: str | None = None,
    column: str | None = None,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Curve:
    """Read a curve of yields, spreads or inflation for a valuation date.

    The table is a list of tenors and rates, or a history with its dates down or across. The main
    publishers' layouts are recognised, with their types, units and compounding: docs/curves.md
    lists them.

    Parameters
    ----------
    source : path or DataFrame
        A CSV file, a workbook or a DataFrame.
    as_of : date or str
        The valuation date. A dated file gives its rates, or else the latest of the 7 days before.
        A monthly file gives those of the last month that has ended.
    type : {"par", "zero", "forward", "instantaneous"}, optional
        What the rates are. Needed unless the file says. A forward rate is for the period from the
        tenor before, and an instantaneous one for a moment. It picks among a file's curves.
    compounding : str, optional
        "annual", "semiannual", "quarterly", "monthly", "continuous" or "simple". Unless the file
        says, spreads are continuous, par yields semiannual and other rates annual.
    holds : {"yields", "spreads", "inflation"}, optional
        What the rates are, where the file suggests otherwise. Among a market's spreads, "yields"
        gives their excess over the government curve.
    unit : {"percent", "fraction", "bp"}, optional
        The unit of rates without a sign. Needed unless they are plainly per cent.
    column : str, optional
        The header of the rates, or its start, where a list has several. Or the name of one of
        several curves, as a caption or a column such as "Rating" gives it.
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
    options = type, compounding, holds, unit, column, columns, date_order, decimal, sheet
    as_of = as_date("as_of", as_of)
    return CurveFile(source, *options).on(as_of)


@dataclass(frozen=True, eq=False)
class CurveFile:
    """The arguments of `read_curve` but the date. The file is read once for all dates."""

    source: Source
    type: str | None = None
    compounding: str | None = None
    holds: str | None = None
    unit: str | None = None
    column: str | None = None
    columns: Mapping[str, str] | None = None
    date_order: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    def on(self, as_of: date) -> Curve:
        table = copy(self._table)
        table.call(table.name)  # It then has notes and problems of its own.
        wanted = CurveChoice(self.column, self.type, self.holds)
        if is_history(table.headers) or (table.arranged and table.arranged.dates is not None):
            quotes = from_days(table, wanted, self.columns or (), as_of, self.date_order)
        else:
            quotes = from_list(table, wanted, as_of, self.date_order)
        return _built(self, table, quotes, as_of)

    @cached_property
    def _table(self) -> CurveSheet:
        check_optional("type", self.type, _BUILDERS)
        check_optional("compounding", self.compounding, COMPOUNDINGS)
        check_optional("holds", self.holds, CONTENTS)
        check_optional("unit", self.unit, UNITS)
        return open_curve(
            self.source, self.type, self.column, self.columns, self.sheet, self.decimal
        )


def _built(file: CurveFile, table: CurveSheet, quotes: Quotes, as_of: date) -> Curve:
    type, compounding, holds, unit = file.type, file.compounding, file.holds, file.unit
    if not quotes.day and (dated := other_day(f"{table.title} {quotes.label}", as_of)):
        table.warn(f'its rates are dated "{dated}", and were used for {as_of} (as_of).')
    said, rates = quotes.said, _fractions(table, quotes, unit)
    held = holds or (SPREADS if said.shows == SPREADS else None)
    check_forwards(table, rates, type, said, quotes.label)
    type = _type(table, type, said, held)
    _check_rates(table, rates)
    compounding = compounding or stated_compounding(table, type, said)
    used = compounding or assumed_compounding(table, type, held)
    with about(table.name):
        curve = _BUILDERS[type](rates, used)
    evidence = said.evidence or f"{said.publisher} layout" * bool(said.publisher)
    built = "zero" if type == INSTANTANEOUS else type
    found = said.shows, evidence, table.name, bool(said.publisher)
    quoting = CurveQuoting(built, used, compounding is None, holds, *found)
    when = str(quotes.day or f"taken to be for {as_of}")
    where = ", ".join(filter(None, (table.name, quotes.label, when)))
    words = f"{where}: {curve.description}"
    return replace(curve, description=words, notes=tuple(table.notes), quoting=quoting)


def _type(table: InputTable, given: str | None, said: Stated, holds: str | None) -> str:
    if given is None and said.type:
        table.note(f"going by its headers, it holds {said.type} rates (type).")
    elif given is None and holds == SPREADS:
        table.note("its spreads were taken to be over zero rates (type).")
    elif given is None:
        table.problem('it does not say what its rates are. Set type = "par", "zero" or "forward".')
    elif said.publisher and said.type not in (None, given):
        table.warn(f'it holds {said.type} rates ({said.publisher}), but type = "{given}" was used.')
    return given or said.type or "zero"


def _check_rates(table: InputTable, rates: Mapping[float, float]) -> None:
    for tenor in (tenor for tenor, rate in rates.items() if not -0.1 <= rate <= 1):
        table.problem(
            f"a rate of {rates[tenor]:.2%} at {time_label(tenor)} is not credible (unit)."
        )
    table.check()
    for short, long in pairwise(rates):
        if abs(rates[long] - rates[short]) > 0.025:
            table.warn(
                f"check the jump from {rates[short]:.2%} at {time_label(short)} to "
                f"{rates[long]:.2%} at {time_label(long)}."
            )
    if rates and re.search(r"short end", table.title, re.IGNORECASE):
        table.warn(
            f"this is the short end of a curve, which stops at {time_label(max(rates))}. Later "
            "payments are discounted at its last forward rate (sheet)."
        )


def _fractions(table: InputTable, quotes: Quotes, unit: str | None) -> dict[float, float]:
    """The rates, shortest first."""
    numbers = dict(sorted(quotes.rates.items()))
    bare = sorted(abs(number.size) for number in numbers.values() if not number.unit)
    middle = bare[len(bare) // 2] if bare else 0
    factors = re.search(r"discount.?factor", words := f"{quotes.label} {table.title}".lower())
    if factors and bare and bare[-1] <= 1.1 and middle > 0.2 and not re.search("rate|yield", words):
        table.refuse("rates are needed, not discount factors.")
    if unit is None and bare and (unit := stated_unit(quotes.said, [*numbers.values()])):
        table.note(f"going by its headers, its rates are in {_UNIT_WORDS[unit]} (unit).")
    if unit is None and len(bare) == len(numbers) and _may_be_factors(numbers):
        table.warn(
            "its figures fall from near 1 as discount factors do, but were read as rates. If they "
            'are rates, set unit = "percent". If not, give the rates.'
        )
    if unit is None and middle >= _MAY_BE_BP:
        table.problem(
            f'the unit of rates such as {middle:g} is not clear. Set unit = "percent" or "bp".'
        )
        return {}
    return table.rates(None, numbers, "unit", unit)


def _may_be_factors(numbers: Mapping[float, Number]) -> bool:
    sizes = [number.size for number in numbers.values()]
    if len(sizes) < 3 or not 0 < sizes[-1] < 0.9 * sizes[0] or not 0.5 < max(sizes) < 1.1:
        return False
    implied = [-math.log(max(number.size, 1e-9)) / years for years, number in numbers.items()]
    return max(implied) - min(implied) < 0.04 and max(implied) < 0.2
