"""What a line of a holdings file is: cash, a government bond, or something that is not modelled."""

import re
from datetime import date

from alm.reading.holdings.lines import FLOATING, HoldingLine
from scenario_trees.generation.tree import DEFAULTED
from scenario_trees.market.ratings import letter_grade

OTHER_CURRENCY = "in another currency"
NO_COUPON = "without a coupon (write 0 for a zero-coupon bond)"


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b({pattern})\b", re.IGNORECASE)


_CASH = _words(
    r"cash(usd\w*)?|money market|mmf|stit|liquidity|deposits?|receivables?|payables?|sweep"
)
_DERIVATIVE = _words(
    r"futures?|swaps?|options?|calls on|puts on|swaptions?|forwards?|fx|cds|cdx|cbot|derivatives?"
)
_SHARES = _words(r"equity|equities|stocks?|shares?|preferred|etf|warrants?")
_LOANS = _words(r"convertibles?|loans?")
_INSTALMENTS = _words(r"sinkable|sinking.fund|sink|amorti[sz]ing")
_SECURITISED_CLASS = _words(r"mortgage\w*|securiti[sz]ed|(asset|mortgage).backed|cmo")
_SECURITISED = _words(
    r"(fannie|freddie|ginnie|fnma|fhlmc|gnma).*(pool|or freddie mac)|clo|[cr]?mbs|abs|tba"
    r"|remics?|pass.through|(mortgage|securities|loan|receivables) trust|avenue securities"
    r"|master (issuer|funding|trust)|vehicle financing|(re)?securiti[sz]ation"
    r"|mortgage.*certificates|credit risk debt|(19|20)\d\d-([a-z]+\d*|\d[a-z]*)(?![-\d])"
)
_INDEXED = _words(r"tips|inflation|index.linked|linkers?")
_ZERO_COUPON = _words(
    r"zero.?(coupon|cpn)|strips?|(t-?|treasury )bills?|commercial paper|discount notes?"
)
_TREASURY = re.compile(
    r"((u\.? ?s\.?|united states|uk|united kingdom|hm) (treasury|gilt|government|govt)"
    r"|treasury( (notes?|bonds?|bills?|strips?|gilt)|$)|t-?(bill|note|bond)s?|ust|gilts?|bunds?"
    r"|bundesrepublik)\b",
    re.IGNORECASE,
)
_GOVERNMENT_SECTOR = re.compile(r"(treasur(y|ies)|government|govt)( bonds?)?", re.IGNORECASE)


def is_cash(line: HoldingLine) -> bool:
    """Cash or a money-market fund: so named, and without a maturity."""
    if line.maturity is not None or _DERIVATIVE.search(line.asset_class):
        return False
    if _CASH.search(line.asset_class):
        return True
    named = _CASH.search(f"{line.id} {line.name} {line.issuer}") or line.sector.lower() == "cash"
    # A bond of "Cash America" that has lost its maturity still has a coupon and a rating.
    looks_otherwise = (line.coupon and line.ratings) or _SHARES.search(line.asset_class)
    return bool(named) and not looks_otherwise


def is_government(line: HoldingLine, rating: str) -> bool:
    """Named or classed as a government's debt, and not rated below AA-."""
    named = any(_TREASURY.match(text) for text in (line.name, line.issuer))
    classed = any(_GOVERNMENT_SECTOR.fullmatch(text) for text in (line.sector, line.asset_class))
    return (named or classed) and (not rating or letter_grade(rating) in ("AAA", "AA"))


def why_unsupported(
    line: HoldingLine, rating: str, as_of: date, currency: str, needs_coupon: bool
) -> str | None:
    """Why the line is neither a plain bond nor cash, in words that follow "3 lines"."""
    names, kind = f"{line.issuer} {line.name}".strip(), f"{line.asset_class} {line.redemption}"
    if line.currency and line.currency.upper() != currency:
        return OTHER_CURRENCY
    if is_cash(line):
        return None
    # Issuers have names like "Option Care", so a name counts only where there is no coupon.
    derivative = _DERIVATIVE.search(kind) or (not line.coupon and _DERIVATIVE.search(names))
    securitised = _SECURITISED_CLASS.search(kind) or _SECURITISED.search(f"{kind} {names}")
    floating = line.floating or any(map(FLOATING.search, (line.coupon_type, f"{kind} {names}")))
    tests = {
        "of derivatives": derivative,
        "of shares, loans or convertibles": _SHARES.search(kind) or _LOANS.search(kind),
        "of mortgages or other securitised debt": securitised,
        "with a floating coupon": floating and not line.fixed_to_floating,
        "linked to inflation": _INDEXED.search(f"{kind} {names}"),
        "repaid in instalments": _INSTALMENTS.search(kind),
        "held short": (line.par or 0) < 0 or (line.market_value or 0) < 0,
        "without a maturity": line.maturity is None,
        "of perpetual bonds": "perp" in line.redemption.lower()
        or (line.maturity and line.maturity.year > as_of.year + 110),
        f"matured by {as_of}": line.maturity and line.maturity <= as_of,
        "named as paying no coupon, but with none given (write 0)": line.coupon is None
        and _ZERO_COUPON.search(f"{kind} {names}"),
        NO_COUPON: line.coupon is None and needs_coupon,
        "in default": rating == DEFAULTED,
        "with a value but no par": line.market_value
        and (line.par == 0 or (line.par is None and not line.price)),
    }
    return next((reason for reason, applies in tests.items() if applies), None)
