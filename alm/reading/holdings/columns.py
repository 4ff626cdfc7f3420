"""Which column of a holdings file holds what."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from alm.reading.holdings.coupons import named_coupon
from alm.reading.holdings.published import DURATIONS, YIELDS
from alm.reading.holdings.term_columns import TERM_FIELDS
from alm.reading.tables.cells import Cell, cell_text, key
from alm.reading.tables.dates import is_date
from alm.reading.tables.header_map import HeaderMap
from alm.reading.tables.numbers import is_number
from alm.reading.tables.sources import Source
from alm.reading.tables.table import InputTable, TableFormat

MAX_LINES = 50_000

_NAMES = {
    "id": "id identifier securityidentifier securityid bondid isin cusip sedol bond isincode "
    "isinnumber cusipnumber cusipno sedolcode",
    "issuer": "issuer issuername obligor borrower company",
    "name": "name securityname description securitydescription security instrument",
    "rating": "rating creditrating compositerating ratings creditquality quality",
    "sp": "sp sprating ratingsp standardpoors",
    "moodys": "moodys moodysrating ratingmoodys moody moodyrating",
    "fitch": "fitch fitchrating ratingfitch",
    "coupon": "coupon couponrate cpn interestrate",
    "maturity": "maturity maturitydate finalmaturity matdate redemptiondate maturityyears "
    "maturityinyears yearstomaturity maturitymonths monthstomaturity daystomaturity "
    "timetomaturity remainingmaturity residualmaturity",
    "issued": "accrualdate interestaccrualdate firstaccrualdate dateddate issuedate issued "
    "firstissuedate dateofissue effectivedate",
    "par": "par parvalue paramount sharesparvalue face facevalue faceamount nominal nominalvalue "
    "nominalamount principal principalamount notional sharespar parshares parvaluecontracts "
    "parvaluelocal notionalparvaluequantityunits currentface currentfacevalue nominale",
    "quantity": "",
    "price": "price cleanprice marketprice currentprice midprice lastprice pxlast pxmid closeprice "
    "closingprice localprice",
    "market_value": "marketvalue mktvalue mktval mv fairvalue value cleanmarketvalue cleanvalue "
    "dirtymarketvalue dirtyvalue basemarketvalue marketvaluebase currentvalue",
    "accrued": "accruedinterest accrued accruedincome accrint baseaccruedincome",
    "yield": "yieldtomaturity ytm yield redemptionyield yldytmmid yldytmbid grossredemptionyield",
    "yield_to_worst": "yieldtoworst ytw worstyield yldcnvmid",
    "yield_to_call": "yieldtocall ytc yieldtonextcall yldytcmid",
    "modified_duration": "modifiedduration modduration moddur modifieddurationtoworst "
    "moddurationtoworst durationtoworst duradjmid",
    "effective_duration": "effectiveduration effduration effdur optionadjustedduration oad "
    "duradjoasmid duration",
    "oas": "oas optionadjustedspread oasspreadmid",
    "sector": "sector industry industrysector",
    "seniority": "seniority paymentrank",
    "index_weight": "indexweight benchmarkweight",
    "frequency": "frequency couponfrequency paymentfrequency couponfreq freq",
    "day_count": "daycount daycountconvention daycountbasis",
    "pooled": "pooled",
    "currency": "marketcurrency localcurrency currency ccy",
    "asset_class": "assetclass assettype securitytype instrumenttype type",
    "coupon_type": "coupontype ratetype",
    "call_date": "nextcalldate calldate firstcalldate",
    "callable": "callable iscallable maturitytype mtytyp calltype",
    "position_date": "positiondate asof asofdate valuationdate",
}
FIELDS = {field: names.split() for field, names in _NAMES.items()} | TERM_FIELDS
"""Each field's usual headers, without case or punctuation; the first that is present wins."""
RATING_FIELDS = ("rating", "sp", "moodys", "fitch")

_RARER_NAMES = {
    "id": "idisin idcusip",
    "name": "holdings title securitydes bezeichnung",
    "rating": "bbgcomposite",
    "sp": "rtgsp",
    "moodys": "rtgmoody",
    "fitch": "rtgfitch",
    "coupon": "couponyield annualizedrt kupon",
    "maturity": "maturitydt fälligkeit",
    "price": "kurs",
    "market_value": "valusd currencyvalue marktwert",
    "frequency": "cpnfreq couponsperyear paymentsperyear",
    "day_count": "daycntdes daycnt",
    "currency": "crncy curcd currencycode issuecurrency marktwährung währung",
    "asset_class": "assetcategory assetcat typeofsecurity sectype bondtype anlageklasse",
    "coupon_type": "cpntyp cpntype couponkind",
    "call_date": "nxtcalldt nextcalldt firstcalldt calldt nextcall firstcall workoutdate",
    "position_date": "closeofbusinessdate holdingsdate reportdate date",
}
"""Headers that count only where a field has no other, and only if their cells suit it."""
_HINTS = ("issued", "accrued", "oas", *YIELDS, *DURATIONS, *TERM_FIELDS)
"""Fields that a file can be read without, so that a doubt about their columns is no fault."""
_SOME_NAME = re.compile(
    r"(bond|gilt|stock|asset|holding|investment|issue|instrument|loan|note|long|full)s?"
    r"(name|description|desc)|securitydesc|nameof(the)?(issuer?|security|instrument)|designation"
)
_UNIT = re.compile(
    r"[ _(\[](in )?(usd|u\.?s\.? ?[$]|eur|gbp|chf|cad|aud|jpy|pct|percent)[)\]]?$", re.I
)
_BASIS_POINTS = re.compile(r"[ _(\[]+(in )?(bps?|basis points)[)\]]?$", re.I)
_HEADING = re.compile(r"[A-Za-z]{2,}-[A-Za-z]{3,}|\D+ [Aa]s (of|at) .{6,20}")


class _HoldingsTable(InputTable):
    def _is_aside(self, row: list[Cell], filled: list[Cell], at_foot: bool) -> bool:
        """Each section may repeat the header, with its own title in the first cell."""
        pairs = zip(row[1:], self.written[1:], strict=False)
        repeats = row[1:4] == self.written[1:4] and all(a == b for a, b in pairs if b)
        heading = len(filled) < 3 and _HEADING.fullmatch(" ".join(map(cell_text, filled)))
        return bool(heading or (repeats and len(filled) > 3)) or super()._is_aside(
            row, filled, at_foot
        )


def open_holdings(
    source: Source,
    columns: Mapping[str, str],
    sheet: str | None,
    decimal: str | None,
    prefix: str = "",
    most: int = MAX_LINES,
) -> tuple[InputTable, dict[str, int]]:
    """The table, and the position of each field that it has. `prefix` starts its options' names."""
    mapped = HeaderMap(columns, list(FIELDS), option=f"{prefix}columns")
    known = {name for names in FIELDS.values() for name in names}
    known -= {name for field in _HINTS for name in FIELDS[field]}
    known |= {name for field in ("coupon", "maturity") for name in _RARER_NAMES[field].split()}
    known |= set(map(_key, mapped.given.values()))

    def score(cells: Sequence[str]) -> int:
        count = len(known.intersection(map(_key, cells)) - {""})
        return count if count > 1 else 0

    needed = "id or issuer, and rating or sector" if prefix else "rating, coupon and maturity"
    wanted = f"{needed} (other names can be mapped with {prefix}columns)"
    form = TableFormat(score, wanted, most, kind=_HoldingsTable, sheet_key=f"{prefix}sheet")
    table = form.read(source, None, sheet, decimal)
    table.take_mapping(mapped)
    found = {field: places[0] for field, places in mapped.places(table.headers).items() if places}
    keys = ["" if at in found.values() else _key(text) for at, text in enumerate(table.headers)]
    unmapped = {field: names for field, names in FIELDS.items() if field not in columns}
    found |= table.find_all({f: names for f, names in unmapped.items() if f not in _HINTS}, keys)
    if "asset_class" in unmapped and _is_account_type(table, found.get("asset_class")):
        del found["asset_class"]
    rarer = {field: FIELDS[field] for field in _HINTS}
    rarer |= {field: names.split() for field, names in _RARER_NAMES.items()}
    rarer["name"][:0] = filter(_SOME_NAME.fullmatch, keys)
    for rivals in (("price", "market_value"), RATING_FIELDS):
        if any(field in found for field in rivals):
            rarer = {field: names for field, names in rarer.items() if field not in rivals}
    for field in (field for field in rarer if field in unmapped and field not in found):
        places = (keys.index(name) for name in rarer[field] if name in keys)
        if suited := [at for at in places if _suits(table, found, at)]:
            found[field] = suited[0]
    if not {"name", "coupon"} & {*found, *columns} and (names := _bond_names(table, found)):
        found["name"] = names[0]
    chosen = ((field, at) for field, at in found.items() if at in table.mapped)
    table.check_mapped(at for field, at in chosen if _serves(table, field, at, prefix))
    return table, found


def _serves(table: InputTable, field: str, column: int, prefix: str) -> bool:
    """A ratings file gives only ratings and sectors. A hint is skipped where it cannot be read."""
    if prefix:
        return field in ("id", "issuer", "name", "sector", *RATING_FIELDS)
    if field not in _HINTS or field in TERM_FIELDS or not (texts := table.hints(column).values()):
        return True
    return any(map(is_date if field == "issued" else is_number, texts))


def _is_account_type(table: InputTable, column: int | None) -> bool:
    """Brokers write "Cash" or "Margin" under "Type" on every line, whatever it holds."""
    kinds = [text.lower() for text in table.hints(column).values()]
    return len(kinds) > max(1, len(table.rows) / 2) and set(kinds) <= {"cash", "margin", "short"}


def gives_issue_dates(table: InputTable, column: int) -> bool:
    """An "Effective Date" is each bond's issue date in some files, and the file's own in others."""
    return len(set(table.hints(column).values())) > max(1, len(table.rows) // 20)


def _suits(table: InputTable, found: Mapping[str, int], column: int) -> bool:
    if (header := key(table.headers[column])) not in ("effectivedate", "date", "holdings"):
        return True
    if header == "effectivedate":
        return gives_issue_dates(table, column)
    texts = table.hints(column)
    if header == "date":
        # It may be the day on which each lot was bought, unless most bonds recur on each date.
        ids, days = table.hints(found.get("id")), defaultdict(set)
        for row in ids.keys() & texts.keys():
            days[ids[row]].add(texts[row])
        every = len(set(texts.values()))
        return min(every, len(days)) > 1 and sum(map(len, days.values())) > 0.8 * every * len(days)
    return not any(map(is_number, texts.values()))


def _bond_names(table: InputTable, found: Mapping[str, int]) -> list[int]:
    """The columns, under any header, whose cells read like "3½% Treasury Gilt 2041"."""

    def names_bonds(column: int) -> bool:
        texts = list(table.hints(column).values())[:50]
        worded = (text for text in texts if re.search(r"[^\W\d]{3}", text))
        return 2 * sum(bool(named_coupon(text)) for text in worded) > len(texts)

    return [at for at in range(len(table.headers)) if at not in found.values() and names_bonds(at)]


def _key(header: str) -> str:
    plain = key(_UNIT.sub("", _BASIS_POINTS.sub("", header)))
    is_share = re.search("%|pct|percent", header, re.I)
    return "" if is_share and plain in (*FIELDS["par"], *FIELDS["market_value"]) else plain
