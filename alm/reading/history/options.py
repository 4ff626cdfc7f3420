"""A source of a history, with the options that say how to read it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import date
from unicodedata import normalize

from alm.reading.history import fred
from alm.reading.market.curve_headings import DATES, header_tenor
from alm.reading.tables.cells import key
from alm.reading.tables.numbers import UNITS
from alm.reading.tables.sources import Source
from scenario_trees.calibration.history import CURVE
from scenario_trees.errors import check_choice, check_number, check_optional, check_type
from scenario_trees.market.curves import COMPOUNDINGS
from scenario_trees.market.dates import as_date

DATINGS = ("month-end", "month-start", "average")
HEADERS = {
    "date": (*DATES, "monthend", "month"),
    "name": ("name", "class", "assetclass", "series", "id"),
    "rating": ("rating",),
    "return": ("return", "totalreturn"),
    "level": ("level", "wealth", "totalreturnindex", "totalreturnlevel", "indexlevel"),
    "yield": ("yield", "ytm", "yieldtomaturity", "effectiveyield"),
    "spread": ("spread", "oas", "optionadjustedspread"),
    "duration": ("duration", "dur", "modifiedduration", "effectiveduration"),
    "maturity": ("maturity", "maturitydate"),
    "coupon": ("coupon", "cpn"),
    "weight": ("weight", "indexweight"),
}
FIGURES = tuple(HEADERS)[3:]

UNIT_SUFFIX = re.compile(
    r"[\s_,(\[]*(in )?(%|pct|per ?cent|(?<![a-z])bps?|basis points|years)[)\]]?$", re.IGNORECASE
)


@dataclass(frozen=True)
class HistoryFile:
    """One source of `read_history`, and how to read it.

    Parameters
    ----------
    file : path or DataFrame
        A CSV file, a workbook or a DataFrame.
    field : str, optional
        What every column holds: "return", "level", "yield", "spread", "duration", "maturity",
        "coupon" or "weight". By default each header says.
    name : str, optional
        The series that the whole table is about. By default the rows or the sheet say.
    rating : str, optional
        The rating of its series. By default a column says, or each name begins with it.
    duration : float, optional
        The modified duration of its series on every date, in years. It says what maturity a
        spread is for, where there are no returns to estimate that from.
    columns : mapping of str to str, optional
        The file's own headers, by field. With `field`, they are keyed by the series' names.
    unit : str or mapping, optional
        "percent", "bp" or "fraction", for figures without a sign; or one of these by field. By
        default the header says, or figures too large to be fractions are per cent.
    dated : {"month-end", "month-start", "average"}, optional
        Whether a value is that of the end of its month, of the end of the month before, or the
        month's average. By default dates are as written. Needed if every date is the 1st.
    start, end : date or str, optional
        Rows dated outside these are left out.
    type : {"par", "zero", "forward"}, optional
        What a curve's rates are. Needed unless the headers say, or are a publisher's.
    compounding : str, optional
        That of its curve and its spreads. Unless the file says, spreads are continuous, par yields
        semiannual and other rates annual. ICE BofA's spreads are semiannual.
    holds : {"yields", "spreads"}, optional
        What its spreads or its curve really are, where the file suggests otherwise.
    column : str, optional
        The name of the government curve, where the table has several of one type.
    sheet : str or sequence of str, optional
        By default, every sheet that is named for a rating or "index", or else the one with a table.
    date_order : {"dmy", "mdy"}, optional
        Needed only if dates such as 01/02/2030 appear and none has a day above 12.
    decimal : {".", ","}, optional
        The decimal mark. By default the cells show it.

    Raises
    ------
    InputError
        If an option is not one of its choices.

    Examples
    --------
    >>> alm.HistoryFile("bbb.csv", name="BBB", dated="month-end", unit={"spread": "bp"}).name
    'BBB'
    """

    file: Source
    _: KW_ONLY
    field: str | None = None
    name: str | None = None
    rating: str | None = None
    duration: float | None = None
    columns: Mapping[str, str] | None = None
    unit: str | Mapping[str, str] | None = None
    dated: str | None = None
    start: date | str | None = None
    end: date | str | None = None
    type: str | None = None
    compounding: str | None = None
    holds: str | None = None
    column: str | None = None
    sheet: str | Sequence[str] | None = None
    date_order: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        check_optional("field", self.field, FIGURES)
        check_optional("dated", self.dated, DATINGS)
        check_optional("type", self.type, ("par", "zero", "forward"))
        check_optional("compounding", self.compounding, COMPOUNDINGS)
        check_optional("holds", self.holds, ("yields", "spreads"))
        if self.duration is not None:
            check_number("duration", self.duration, 0.05, 40, "It is in years.")
        for name in ("start", "end"):
            if (day := getattr(self, name)) is not None:
                object.__setattr__(self, name, as_date(name, day))
        for name in ("name", "rating", "column"):
            check_type(name, getattr(self, name) or "", str, "text")
        check_type("columns", self.columns or {}, Mapping, "a table of headers")
        units = self.unit if isinstance(self.unit, Mapping) else {"yield": self.unit or "bp"}
        for field, unit in units.items():
            check_choice("unit", field, ("return", "yield", "spread", "coupon", "weight"))
            check_choice("unit", unit, UNITS)

    def unit_of(self, field: str) -> str | None:
        """The unit that was given for a field. A curve's rates count as yields.

        Parameters
        ----------
        field : str
            Such as "spread".

        Returns
        -------
        str or None
            None if no unit was given.
        """
        if isinstance(self.unit, Mapping):
            return self.unit.get("yield" if field == CURVE else field)
        return self.unit

    def score(self, cells: Sequence[str]) -> int:
        """How much a row looks like this file's header.

        Parameters
        ----------
        cells : sequence of str
            The row's text.

        Returns
        -------
        int
            Higher is more alike, and zero is not at all.
        """
        keys = [plain_header(cell) for cell in cells]
        known = sum(
            bool(
                fred.named_series(cell)
                or header_tenor(cell)
                or any(own in HEADERS[f] for f in FIGURES)
            )
            for cell, own in zip(cells, keys, strict=True)
        )
        own = {key(header) for header in (self.columns or {}).values()}
        known += len(own.intersection(map(key, cells)))
        dated = any(each in HEADERS["date"] for each in keys) or bool(own and known)
        unnamed = bool(cells) and not cells[0] and any(cells) and bool(known or self.field)
        return 1 + known + dated if (dated and sum(map(bool, cells)) > 1) or unnamed else 0


def plain_header(header: str) -> str:
    return key(UNIT_SUFFIX.sub("", normalize("NFKC", header)))
