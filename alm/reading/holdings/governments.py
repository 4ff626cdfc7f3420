"""Which lines of a holdings file are government debt that is taken to be free of credit risk."""

import re

from alm.reading.holdings.cusips import ISIN
from alm.reading.holdings.lines import HoldingLine
from scenario_trees.market.ratings import letter_grade

_TREASURY = re.compile(
    r"((u\.? ?s\.?|united states|uk|united kingdom|hm) (treasury|gilt|government|govt)"
    r"|treasury( (notes?|bonds?|bills?|strips?|gilt|principal|coupon)|$)|t-?(bill|note|bond)s?"
    r"|ust|gilts?|bunds?|bundesrepublik|[^a-z]+ treasury (gilt|stock))\b",
    re.IGNORECASE,
)
_COMPANY = re.compile(r"\b(inc|ltd|limited|llc|plc|corp|corporation|gmbh|holdings?)\b", re.I)
_SECTOR = re.compile(r"(treasur(y|ies)|government|govt)( bonds?)?", re.IGNORECASE)
_SAFEST = {
    "US": r"united states|u\.? ?s\.?a?",
    "GB": r"united kingdom|u\.? ?k\.?",
    "DE": "germany?|deutschland",
    "NL": "netherlands",
    "CH": "switzerland|swiss",
    "SE": "sweden",
    "NO": "norway",
    "DK": "denmark",
    "FI": "finland",
    "AT": "austria",
    "LU": "luxembourg",
    "CA": "canada|canadian",
    "AU": "australian?",
    "NZ": "new zealand",
    "SG": "singapore",
}
"""By the country code of their ISINs: sovereigns that the agencies rate AA- or better."""
_PLAIN_WORDS = (
    r"treas(ury|uries)?|government|govt?|sovereign|bonds?|notes?|bills?|gilts?|stock|strips?|conv"
    r"|principal|coupon|zero|benchmark|short|medium|long|years?|yrs?|[ymnb]|of|the|due|mtn|regs"
    r"|federal|republic|kingdom|commonwealth|confederation|grand|duchy|america"
)
_SAFE_OR_UNNAMED = re.compile(
    rf"(?:[\W\d_]|(?:{'|'.join(_SAFEST.values())}|{_PLAIN_WORDS})(?![a-z]))*+", re.IGNORECASE
)
_SOVEREIGN = re.compile(
    r"\b(government|govt|treas\w*|gilt|republic|kingdom of|commonwealth|confederation)\b", re.I
)
_SAFE_COUNTRY = re.compile(rf"\b({'|'.join(_SAFEST.values())})\b", re.IGNORECASE)
_TICKER = re.compile(
    r"(UKT[BS]?|DBR|OBL|BKO|ACGB) +\d|[^A-Za-z]+ (?i:(index.linked treasury|green) (gilt|stock))"
)
_TREASURY_CUSIP = re.compile(r"'?(US)?(91279[3-7]|9128[0-3]\w)\w{2}\d{1,2}'?")
_SHORT_CUSIP = re.compile(r"(91279[3-7]|9128[0-3]\w)\w{2}")


def has_short_treasury_cusip(line: HoldingLine) -> bool:
    """Without its check digit, as CRSP writes it."""
    return bool(_SHORT_CUSIP.fullmatch(line.id))


def is_classed_as_government(line: HoldingLine) -> bool:
    return any(_SECTOR.fullmatch(text) for text in (line.sector, line.asset_class))


def _is_safe_sovereign(line: HoldingLine) -> bool:
    """Such as "CANADA (GOVERNMENT OF)", "UKT 4.125 01/27", or a Treasury's CUSIP."""
    name = line.issuer or line.name
    worded = _SOVEREIGN.search(name) and _SAFE_COUNTRY.search(name)
    coded = _TREASURY_CUSIP.fullmatch(line.id) or _TICKER.match(name)
    return bool(coded or (worded and _SAFE_OR_UNNAMED.fullmatch(name)))


def is_government(line: HoldingLine, rating: str) -> bool:
    """Named or classed as a government's debt, and rated AA- or better.

    Without a rating, neither its name nor its ISIN may point to a sovereign outside the safest.
    """
    names = (line.name, line.issuer)
    named = any(_TREASURY.match(text) and not _COMPANY.search(text) for text in names)
    named = named or (not rating and _is_safe_sovereign(line))
    if not (named or is_classed_as_government(line)):
        return False
    if rating:
        return letter_grade(rating) in ("AAA", "AA")
    if (isin := ISIN.fullmatch(line.id)) and isin[1] not in (*_SAFEST, "XS"):
        return False
    return named or bool(_SAFE_OR_UNNAMED.fullmatch(line.issuer or line.name))
