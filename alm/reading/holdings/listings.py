"""What a file says of who issued a line, and the same gathered for each spelling of a name."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeVar

from alm.reading.holdings.bond_terms import SUPPORT, other_words, split_name
from alm.reading.holdings.columns import FIELDS
from alm.reading.holdings.cusips import unchecked_number
from alm.reading.holdings.legal_names import legal_name
from alm.reading.tables.cells import key
from alm.reading.tables.table import InputTable
from scenario_trees.credit.names import plain_name
from scenario_trees.market.ratings import GOVERNMENT, LADDER, letter_grade

Value = TypeVar("Value")

_PUBLIC = re.compile(
    r"\b(auth|authority|agency|agy|rev|revenue|county|cnty|city of|district|dist|munis?"
    r"|municipal\w*|facs|dev (corp|fin)|development (corp|finance)\w*|commission|board of)\b",
    re.IGNORECASE,
)
_GENERIC = re.compile(
    r"((bond|note|loan|issuer?|obligor|borrower|company|firm|name|security|asset|holding|position"
    r"|corp(orate)?|credit|zero|coupon|bullet|fixed|rate|senior|junior|sub|green|high|yield|ig|hy"
    r"|long|short|new|other|unknown|bank|financial|industrial|utility|sovereign|private|placement"
    r"|commercial|paper|muni(cipal)?|term|aaa?|bbb?|ccc)s?\b[-+ ]*)+",
    re.IGNORECASE,
)
"""A description that names no borrower, such as "Corporate bond"."""
_CLASS = re.compile(r"\b(?:class|cl) ([a-z]{1,2}-?\d?)\b", re.IGNORECASE)
_APPENDED = re.compile(r"( (MTN|144A|RegS))+$")
"""iShares adds these after it has cut a name to the width of its field."""
_NARROWEST = 20


class Listing(NamedTuple):
    """One line."""

    name: str
    ids: tuple[str, ...] = ()
    """Its own id first, then any others."""
    stated: bool = False
    """Whether the name is from a column of issuers, and not one of descriptions."""
    rating: str = ""
    coupon: float | None = None
    """In per cent."""
    year: int | None = None
    kind: str = ""
    """Its sector and asset class."""
    width: int = 0
    """That to which its file cuts names, if it does."""
    pooled: bool = False
    """A pool stands for many issuers, so its name is only a label."""


class Spelling:
    """The lines that have one name, whatever its case, stops and commas; or one without a name."""

    def __init__(self, lines: Sequence[Listing], numbers: Mapping[str, str]) -> None:
        written = Counter(line.name or line.ids[0] for line in lines)
        self.name = min(written, key=lambda name: (-written[name], *tidiness(name)))
        self.named, self.count = bool(lines[0].name), len(lines)
        self.stated = any(line.stated for line in lines)
        singles = [line for line in lines if not line.pooled]
        self.numbers = {numbers[each] for line in singles for each in line.ids if each in numbers}
        self.unchecked = {unchecked_number(each) for line in singles for each in line.ids} - {""}
        """The same, with those of ids whose check digits are wrong."""
        self.notches = {LADDER.index(line.rating) for line in lines if line.rating in LADDER}
        self.public = bool(_PUBLIC.search(self.name)) or any(
            "muni" in line.kind.lower().replace("communi", "") for line in lines
        )
        coupon, year = _only(e.coupon for e in lines), _only(e.year for e in lines)
        bare, terms = split_name(self.name, coupon, year) if self.named else (self.name, "")
        grade = letter_grade(LADDER[max(self.notches)]) if self.notches else ""
        if _GENERIC.fullmatch(bare) or bare.rstrip("+-") == grade:
            bare, terms = self.name, ""
        self.bare = " ".join([bare, *other_words(terms)]) if self.public and terms else bare
        self.has_terms = self.bare != " ".join(self.name.split())
        self.legal = legal_name(self.bare if self.named and singles else "")
        support, rank = SUPPORT.search(self.name, 1), _CLASS.search(self.name)
        self.credit = (
            all(line.rating == GOVERNMENT for line in lines),
            support[0].lower() if support else "",
            rank[1].lower() if rank else "",
            # A public body borrows on several credits. The ticker T is AT&T's and the Treasury's.
            (grade or "") if self.public else "",
            len(self.legal.stem) == 1 and grade in ("AAA", "AA"),
        )
        """Spellings that differ in this are never joined."""
        field, width = _APPENDED.sub("", self.name), max(line.width for line in lines)
        # A cut may fall on a space, and a name may be cut to make room for "(FXD-FRN)".
        slack = 2 if terms and field.endswith(")") and not self.legal.form else 1
        uncut = terms and field != bare and slack == 1
        self.fills_field = bool(width) and not uncut and width - slack <= len(field) <= width


def named_by_id(line: Listing) -> Listing:
    """A line without a name may have an id that describes it, such as "ACME 4 1/2 03/15/30"."""
    if (
        line.name
        or " " not in line.ids[0]
        or not split_name(line.ids[0], line.coupon, line.year)[1]
    ):
        return line
    return line._replace(name=line.ids[0])


def spelling_key(line: Listing) -> tuple[str, str]:
    return (same_name(line.name), "") if line.name else ("", line.ids[0])


@lru_cache(maxsize=16_384)
def same_name(name: str) -> str:
    return plain_name(unicodedata.normalize("NFKC", name)) or name


def tidiness(name: str) -> tuple[bool, int, str]:
    """Sorts the spelling that reads best first."""
    return name.isupper() or name.islower(), sum(map(name.count, '.,"')) + name.count("  "), name


def field_width(names: Iterable[str]) -> int:
    """The length to which a file's names were cut, or 0. Many have it, and hardly any more."""
    lengths = Counter(len(_APPENDED.sub("", name)) for name in set(names))
    longer = 0
    for length in sorted(lengths, reverse=True):
        usual = sum(lengths[length - less] for less in (2, 3, 4)) / 3
        if length >= _NARROWEST and lengths[length] >= max(3, 2 * usual, 10 * longer):
            return length
        longer += lengths[length]
    return 0


def id_columns(table: InputTable, found: Mapping[str, int]) -> list[int]:
    """That of the ids first. A file may have an ISIN, a CUSIP and a SEDOL for each line."""
    others = (at for at, header in enumerate(table.headers) if key(header) in FIELDS["id"])
    return list(dict.fromkeys([*([found["id"]] if "id" in found else []), *others]))


def row_ids(table: InputTable, found: Mapping[str, int]) -> dict[int, tuple[str, ...]]:
    columns = [table.texts(column) for column in id_columns(table, found)]
    return {row: tuple(each[row] for each in columns if row in each) for row in table.rows}


def row_names(table: InputTable, found: Mapping[str, int]) -> dict[int, str]:
    return table.texts(found.get("name")) | table.texts(found.get("issuer"))


def row_listings(table: InputTable, found: Mapping[str, int]) -> dict[int, Listing]:
    """Those of the rows with a name or an id, before their coupons and dates have been read.

    A glance at those cells is enough to tell them in a name.
    """
    ids, names = row_ids(table, found), row_names(table, found)
    fields = ("issuer", "coupon", "maturity", "sector", "asset_class")
    issuers, coupons, dates, sectors, classes = (table.texts(found.get(f)) for f in fields)
    width = field_width(names.values())

    def listing(row: int) -> Listing:
        coupon = re.match(r"\d*[.,]?\d+", coupons.get(row, ""))
        year = re.search(r"\b2\d{3}|(?<!\d)\d\d$", dates.get(row, ""))
        return Listing(
            names.get(row, ""),
            ids[row],
            row in issuers,
            coupon=float(coupon[0].replace(",", ".")) if coupon else None,
            year=2000 + int(year[0]) % 1000 if year else None,
            kind=f"{sectors.get(row, '')} {classes.get(row, '')}",
            width=width,
        )

    return {row: listing(row) for row in table.rows if ids[row] or row in names}


def _only(values: Iterable[Value]) -> Value | None:
    distinct = set(values)
    return distinct.pop() if len(distinct) == 1 else None
