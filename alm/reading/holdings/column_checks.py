"""Whether a holdings file has the columns that it needs, and has none that were overlooked."""

import difflib
import re
from collections import Counter
from collections.abc import Mapping

from alm.reading.holdings.columns import FIELDS, RATING_FIELDS
from alm.reading.holdings.coupons import named_coupon
from alm.reading.holdings.maturities import named_date
from alm.reading.tables.cells import key
from alm.reading.tables.table import InputTable
from scenario_trees.words import listed

PAR_HINT = 'Or set missing_coupon = "par" to take coupons from the curves'

_EASILY_MISSED = {
    "par": ("quantity", "qty", "amount", "units", "shares", "holding", "position", "balance"),
    "price": ("px", "quote"),
    "market_value": (),
    "index_weight": (),
    "coupon": ("rate", "interest", "coup"),
}
"""Optional fields whose absence changes the answer, with words that may or may not mean them."""
_MEANINGS = {
    "par": "the face value held (for a count of 1,000-unit bonds, add scale = { par = 1000 })",
    "price": "the current clean price",
    "market_value": "the current value, in the currency of par",
}
_UNUSED_HINTS = {
    "price": r"(bid|ask|asked|offer|mid|last|close|endofday)",
    "issuer": r"counterparty(name)?|entity(name)?|(issuer)?ticker|emittent|[ée]metteur",
}
"""Headers that may mean something else, and so give only a warning."""


def check_columns(
    table: InputTable,
    found: Mapping[str, int],
    columns: Mapping[str, str],
    needs_coupon: bool,
) -> bool:
    """Whether the file has every field, and seems to have none under a header that is not known."""
    unused = [text for at, text in enumerate(table.headers) if text and at not in found.values()]
    names = table.hints(found.get("name", found.get("issuer"))).values()
    needs_coupon &= not {"discount_rate", "margin"} & found.keys()
    if needs_coupon and "coupon" not in found:
        needs_coupon = 2 * sum(named_coupon(name) is not None for name in names) < max(
            len(names), 1
        )
    needed = ("coupon", "maturity") if needs_coupon else ("maturity",)
    missing = [field for field in needed if field not in found]
    if "maturity" in missing and 2 * sum(bool(named_date(name)) for name in names) >= max(
        len(names), 1
    ):
        missing.remove("maturity")
    classes = Counter(table.texts(found.get("asset_class")).values())
    if "maturity" in missing and classes:
        kind, count = classes.most_common(1)[0]
        if re.search("equit|stock|share", kind, re.I):
            table.refuse(f'these are shares, not bonds: {count:,} of its lines are "{kind}".')
    lacking = [field for field in missing if not columns.get(field)]
    for field in lacking:
        table.problem(
            f"no column holds the {field}. If one of the others does "
            f"({listed(unused, 20) or 'none'}), "
            f'name it: columns = {{ {field} = "..." }}.' + f" {PAR_HINT}." * (field == "coupon")
        )
    lookalikes = [
        (field, header)
        for field in _EASILY_MISSED
        if field not in (*found, *columns, *needed)
        for header in unused
        if _resembles(header, field)
    ]
    for field, header in lookalikes:
        if_so = f"If it is {_MEANINGS[field]}" if field in _MEANINGS else "If so"
        table.problem(
            f'the column "{header}" may hold the {field}. {if_so}, '
            f'set columns = {{ {field} = "{header}" }}; if not, {{ {field} = "" }}.'
        )
    _warn_of_unused(table, found, columns, unused)
    renamed = {f: table.headers[at] for f, at in found.items() if key(table.headers[at]) != key(f)}
    if renamed:
        pairs = ", ".join(f'"{header}" as {field}' for field, header in renamed.items())
        table.note(f"columns were read so: {pairs}.")
    table.note_unused(found.values(), 20, " A limit can still group by them.")
    return not (missing or lookalikes)


def check_rated(table: InputTable, found: Mapping[str, int]) -> bool:
    """For a file whose bonds need ratings, and can get them nowhere else."""
    if not (rated := any(field in found for field in RATING_FIELDS)):
        table.problem(
            'no column holds ratings. Name one with columns = { rating = "..." }, join them from '
            'a second file with ratings_file, or give all bonds one with unrated = "BBB". Or set '
            'unrated = "implied" to rate each issuer by its spread.'
        )
    return rated


def _warn_of_unused(
    table: InputTable, found: Mapping[str, int], columns: Mapping[str, str], unused: list[str]
) -> None:
    instead = {"price": "market_value", "issuer": "name"}
    for field, form in _UNUSED_HINTS.items():
        headers = [header for header in unused if re.fullmatch(form, key(header))]
        if headers and not {field, instead[field]} & {*found, *columns}:
            table.warn(
                f'no column was read as the {field}. If "{headers[0]}" holds it, set columns = '
                f'{{ {field} = "{headers[0]}" }}; if not, {{ {field} = "" }}.'
            )


def _resembles(header: str, field: str) -> bool:
    names = [name for name in FIELDS[field] if name not in ("value", "notional")]
    unlike = "call|date|ticker|name|change" + ("|accrued" if field == "coupon" else "|%|percent")
    if re.search(unlike, header, re.I) and field != "index_weight":
        return False
    words = re.findall(r"[a-z]+", header.lower())
    starts = any(key(header).startswith(name) for name in names if len(name) > 4)
    near = difflib.get_close_matches(key(header), names[:1], cutoff=0.8)
    return starts or bool(near) or any(word in (*names, *_EASILY_MISSED[field]) for word in words)
