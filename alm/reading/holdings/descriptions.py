"""What a holdings file says of its instruments in its title, or in columns that have no field."""

import re
from collections.abc import Mapping
from itertools import zip_longest
from typing import NamedTuple

from alm.reading.tables.cells import key
from alm.reading.tables.numbers import is_number
from alm.reading.tables.table import InputTable

LOANS = "of loans"
FLOATERS = "with a floating coupon"
LINKERS = "linked to inflation"
SECURITISED = "of mortgages or other securitised debt"
CONVERTIBLES = "of shares or convertibles"
PERPETUALS = "of perpetual bonds"
INSTALMENTS = "repaid in instalments"
IN_DEFAULT = "in default"
YES, NO = ("true", "yes", "y", "1", "x"), ("false", "no", "n", "0")

_LOAN = r"(senior|bank|leveraged|syndicated|term|floating.rate)( secured)? loans?"
_LINKED = r"(index|inflation).(linked|protected|indexed)|tips|linkers?"
_BACKED = r"[cr]?mbs|abs|clos?|cmos?|(mortgage|asset).backed"
_FUNDS = {
    LOANS: rf"{_LOAN}|loans? (fund|etf)",
    LINKERS: _LINKED,
    SECURITISED: _BACKED,
    FLOATERS: r"(floating|variable).rate|frns?",
    CONVERTIBLES: r"convertibles?",
}
"""Words in the name of a fund that holds nothing else."""
_CELLS = {
    LOANS: rf"{_LOAN}( [a-d]\d?)?",
    LINKERS: rf"({_LINKED})( .{{1,20}})?",
    SECURITISED: rf"((non.)?agency )?({_BACKED}|securiti[sz]ed)( pass.through| securities)?",
    FLOATERS: r"(floating|variable)(.rate)?( notes?| bonds?)?|frns?|floaters?",
    CONVERTIBLES: r"convertibles?( bonds?)?",
    PERPETUALS: r"perpetuals?( bonds?)?",
}
"""Whole cells that class one line."""
_FLAGS = {
    FLOATERS: "floater|floating(rate)?|frn",
    LINKERS: "(index|inflation)?linked|linker",
    CONVERTIBLES: "convertible",
    PERPETUALS: "perpetual",
    INSTALMENTS: "sinkable|sinking(fund)?|amorti[sz]ing",
    IN_DEFAULT: "(in)?default(ed)?",
}
"""Headers of columns that say yes or no."""
_INDEX_RATIO = re.compile(r".*((index|idx|inflation)(ratio|factor)|base[rc]pi)")
_PLAIN_CLASS = re.compile(r"\b(bonds|notes|obligations|securities|gilts|cash|short.term)\b", re.I)
_FACTOR = re.compile(r"(pool|current|principal|paydown|sink(ing)?)?factor")
_NAMES_SOMETHING = re.compile(r"ticker|symbol|code|issuer|benchmark|manager|broker")
_MIXED = re.compile(
    r"\b(fixed(?! income)|ex|excl\w*|non|without|incl\w*|and|plus|multi|hedged|vs?)\b|[&+]", re.I
)
_DENIED = re.compile(r"\b(ex|excl\w*|non|without)\W+(?!agency)\w+(.(rate|backed|linked))?", re.I)
_NO_NAME = re.compile(r"(total|notes?|tips?|benchmark)\b.*:", re.I)
_LONGEST_NAME = 100
_ALSO_DESCRIBE = ("sector", "factor", "index_ratio", "sinking")


class Description(NamedTuple):
    kind: str
    """In words that follow "3 lines"."""
    source: str
    """Where the file says so."""
    of_fund: bool = False
    """Whether it is said of the whole fund, and so gives way to what a line says of itself."""


def read_descriptions(table: InputTable, found: Mapping[str, int]) -> dict[int, Description]:
    """By row, for the lines that are shown to be no plain bonds."""
    used = {at for field, at in found.items() if field not in _ALSO_DESCRIBE}
    fund_names = {text: "the title" for text in table.remarks[:3] if text in table.title}
    described = _by_headings(table)
    for at, header in enumerate(table.written):
        if at in used or _NAMES_SOMETHING.search(key(header)):
            continue
        texts, place = table.hints(at), f'the column "{header}"'
        distinct = set(texts.values())
        kinds = {text: _kind_of_cell(key(header), text) for text in distinct}
        if len(distinct) == 1 and len(texts) == len(table.rows) and at != found.get("sector"):
            fund_names[min(distinct)] = place
        described |= {row: Description(k, place) for row, t in texts.items() if (k := kinds[t])}
    for name, place in fund_names.items():
        if whole := _kind_of_fund(table, name, place):
            return dict.fromkeys(table.rows, whole) | described
    return described


def _by_headings(table: InputTable) -> dict[int, Description]:
    """A heading covers the lines down to the next. One with headings directly under it, as a class
    has industries, covers those down to the next that has the same or that names a class.
    """
    described: dict[int, Description] = {}
    rows = sorted([*table.headings, *table.rows, *table.totals]) if table.headings else []
    outer: Description | None = None
    inner: Description | None = None
    for row, following in zip_longest(rows, rows[1:]):
        if row in table.headings:
            inner = _kind_of_fund(table, table.headings[row], f"row {row}") if following else None
            if following in table.headings or _PLAIN_CLASS.search(table.headings[row]):
                outer = inner if following in table.headings else None
        elif row in table.totals:
            inner = None
        elif kind := inner or outer:
            described[row] = kind
    return described


def _kind_of_cell(header: str, text: str) -> str | None:
    if text.lower() in YES:
        flags = (k for k, form in _FLAGS.items() if re.fullmatch(f"(is)?({form})(flag)?", header))
        return next(flags, None)
    if _FACTOR.fullmatch(header):
        return INSTALMENTS if re.fullmatch(r"0?[.,]\d*[1-9]\d*", text[:30]) else None
    if not text[0].isalpha():
        indexed = _INDEX_RATIO.fullmatch(header) and is_number(text)
        return LINKERS if indexed and not re.fullmatch(r"[01]?([.,]0*)?", text) else None
    return next((kind for kind, form in _CELLS.items() if re.fullmatch(form, text, re.I)), None)


def _kind_of_fund(table: InputTable, name: str, place: str) -> Description | None:
    held = re.sub(r"(?i)non.agency", "", _DENIED.sub("", name))
    kinds = [kind for kind, form in _FUNDS.items() if re.search(rf"\b({form})\b", held, re.I)]
    if not kinds or len(name) > _LONGEST_NAME or _NO_NAME.match(name):
        return None
    if not _MIXED.search(held):
        return Description(kinds[0], f'"{name}" in {place}', of_fund=True)
    table.warn(
        f'"{name}" in {place} suggests some lines {kinds[0]}, but not which. Those that nothing '
        "else reveals were read as plain bonds."
    )
    return None
