"""What to tell the user of lines that were set aside: how they were known, and what else to do."""

from collections.abc import Sequence

from alm.reading.holdings.column_checks import PAR_HINT
from alm.reading.holdings.governments import is_classed_as_government
from alm.reading.holdings.instruments import LIKE_BULLETS, NO_COUPON, NO_PAR, OTHER_CURRENCY
from alm.reading.holdings.lines import HoldingLine

UNRATED = "without a rating"


def source_of(lines: Sequence[HoldingLine], reason: str) -> str:
    said = (line.description for line in lines if line.description)
    return next((f" That goes by {each.source}." for each in said if each.kind == reason), "")


def other_choices(lines: Sequence[HoldingLine], reason: str) -> str:
    """The choices besides cash and leaving the lines out."""
    if reason == UNRATED:
        sovereign = ', or "GOV" for debt free of credit risk'
        sovereign *= any(map(is_classed_as_government, lines))
        return f', or a rating such as "BBB"{sovereign}, or "implied" to rate issuers by spread'
    if reason in LIKE_BULLETS:
        return ". Or set as_bullets = true to read such lines as fixed-coupon bullets"
    if reason == NO_PAR and all(line.par is None for line in lines):
        return (
            ". Or add their par or prices. Failing that, map the values as par in columns, and the "
            "bonds are valued on the curves"
        )
    if any("swap" in f"{e.asset_class} {e.name}".lower() and not e.is_swap for e in lines):
        return (
            '. Or give a swap the type "receive fixed", "pay fixed", "receive inflation" or "pay '
            'inflation", with its notional as par'
        )
    return {OTHER_CURRENCY: ". Or name the currency", NO_COUPON: f". {PAR_HINT}"}.get(reason, "")
