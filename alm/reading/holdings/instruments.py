"""What a line of a holdings file is: cash, a plain bond, or something that is not modelled."""

import re
from collections.abc import Iterator
from datetime import date

from alm.reading.holdings import descriptions as kinds
from alm.reading.holdings.cash import DERIVATIVE, SHARES, is_at_face, is_cash
from alm.reading.holdings.coupons import FLOATING
from alm.reading.holdings.governments import is_government
from alm.reading.holdings.lines import HoldingLine
from scenario_trees.generation.tree import DEFAULTED

OTHER_CURRENCY = "in another currency"
NO_COUPON = "without a coupon (write 0 for a zero-coupon bond)"
DERIVATIVES = "of derivatives"
HELD_SHORT = "held short"
NO_PAR = "with a value but no par"
LIKE_BULLETS = (kinds.LOANS, kinds.SECURITISED, kinds.FLOATERS, kinds.LINKERS, kinds.INSTALMENTS)
"""What `as_bullets` reads as fixed-coupon bonds."""


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b({pattern})\b", re.IGNORECASE)


_SWAP = re.compile(
    r"^(irs|ois|rfr|cds|trs) (?!.*\b(inc|llc|ltd|corp|holdings?)\b)"
    r"|\b(cdx|itraxx|(interest rate|credit default|total return) swap)\b",
    re.IGNORECASE,
)
_CONVERTIBLES = _words(r"convertibles?")
_LOANS = _words(r"loans?(?! stock)|^lon")
_LOAN_NAME = re.compile(
    r"(?i:\b(term loan|(1st|2nd|first|second) lien term|revolver)\b)| TL[A-C]?\d?\b"
)
_LOAN_ID = re.compile(r"BL\d{7}|LX\d{6}")
_BONDS = _words(r"bonds?|notes?|bills?|fixed(?! income)")
_INSTALMENTS = _words(r"sinkable|sinking.fund|sink|amorti[sz]ing")
_SECURITISED_CLASS = _words(
    r"(?<!first )(?<!1st )mortgages?(?! (bonds?|covered|pfandbrief\w*)\b)|securiti[sz]ed"
    r"|(asset|mortgage).?backed|cmo|abs"
)
_SECURITISED = _words(
    r"(fannie|freddie|ginnie|fnma|fhlmc|gnma|fed hm ln).{0,80}(pool|or freddie mac|(15|20|30) ?yr)"
    r"|clo|[cru]?mbs|abs(?! \w+ (inc|corp|ltd))|tba|(fn|fr|fg|g2) ([a-z]{2}\d{4}|[a-z]\d{5})"
    r"|remics?|pass.(through|thru)|(mortgage|securities|loan|receivables) trust(?!,? inc)"
    r"|avenue securities|master (issuer|funding|trust)|vehicle financing|(re)?securiti[sz]ation"
    r"|mortgage.{0,80}certificates|credit risk debt|(19|20)\d\d [a-z\d]{0,4}\d a-?\d[a-z]?$"
)
_VINTAGE = re.compile(r"\b(19|20)\d\d-([a-z]+\d*|\d[a-z]*)(?![-\d])\b", re.IGNORECASE)
_MUNICIPAL = _words(r"rev|revenue|auth|authority|g\.?o|cnty|county|city of|state of|dist|district")
"""Municipal bonds come in series such as "2020-A", as securitisations do."""
_AGENCY_POOL = re.compile(
    r"(US)?(?=\d+[A-Z])(313[28]|314[01]|3137[ABFH]|3136[AB]|3617[6-9]|3620|383[78])\w{4,6}"
)
"""The CUSIPs of the US agencies' pools and CMOs, which differ from those of their own debt."""
_INDEXED = _words(
    r"tips|inflation|index.linked|linkers?|i/l|(?<=[(])[cr]pi|[cr]pi.linked|infl i(nd)?e?x"
    r"|inflat\w* prot\w*|i(nd|d)e?x.li?n?ke?d|(uk|gilt|tsy|treasury) il"
    r"|il (gilt|tsy|treasury (gilt|stock))|^il treasury"
    r"|^(tii|ukti|dbri)|(oat|btp)[€e]?i"
    r"|real return bond"
)
_PERPETUAL = re.compile(r"\bperp\b|\S \bperpetual\b(?! (energy|trust|ltd|limited))", re.IGNORECASE)


def why_unsupported(
    line: HoldingLine, rating: str, as_of: date, currency: str, needs_coupon: bool
) -> Iterator[str]:
    """Each reason why the line is neither a plain bond nor cash, in words that follow "3 lines"."""
    names, kind = f"{line.issuer} {line.name}".strip(), f"{line.asset_class} {line.redemption}"
    cash = is_cash(line, as_of)
    # Foreign cash is worth its market value, if that has been converted.
    converted = cash and line.par and line.market_value is not None and not is_at_face(line)
    if line.currency and line.currency.upper() != currency and not converted:
        yield OTHER_CURRENCY
    if cash:
        return
    # Issuers have names like "Option Care", so a name counts only where there is no coupon.
    derivative = DERIVATIVE.search(line.asset_class) or (
        not line.coupon and DERIVATIVE.search(names)
    )
    floating = line.floating or any(map(FLOATING.search, (line.coupon_type, f"{kind} {names}")))
    tests = {
        DERIVATIVES: derivative or line.is_swap or _SWAP.search(line.name),
        kinds.CONVERTIBLES: SHARES.search(kind) or _CONVERTIBLES.search(kind),
        kinds.LOANS: _LOANS.search(kind) or _LOAN_NAME.search(names) or _LOAN_ID.fullmatch(line.id),
        kinds.SECURITISED: _is_securitised(line, kind, names),
        kinds.FLOATERS: (floating or line.terms.floats) and not line.fixed_to_floating,
        kinds.LINKERS: any(map(_INDEXED.search, (kind, line.coupon_type, line.name, line.issuer)))
        or line.terms.index_ratio not in (None, 1)
        or line.asset_class.lower() in ("linked", "indexed")
        or _has_own_real_yield(line),
        kinds.INSTALMENTS: _INSTALMENTS.search(kind)
        or line.terms.sinking
        or (line.terms.factor or 1) < 1,
        HELD_SHORT: min(line.par or 0, line.market_value or 0) < 0 or line.terms.short,
        kinds.PERPETUALS: "perp" in line.redemption.lower()
        or line.maturity == date.max
        or _PERPETUAL.search(line.name),
        "without a maturity": line.maturity is None,
        f"matured by {as_of}": line.maturity and line.maturity <= as_of,
        NO_COUPON: line.coupon is None and needs_coupon,
        kinds.IN_DEFAULT: rating == DEFAULTED or line.coupon_type.lower() == "defaulted",
        NO_PAR: line.market_value and (line.par == 0 or (line.par is None and not line.price)),
    }
    described = _described(line, rating)
    yield from (reason for reason, applies in tests.items() if applies or reason == described)


def _has_own_real_yield(line: HoldingLine) -> bool:
    """iShares gives every bond a real yield, which differs from its yield only for a linker."""
    real, nominal = line.terms.real_yield, line.stated_yield
    return bool(real and nominal and 0.005 < nominal - real < 0.06 and is_government(line, ""))


def _is_securitised(line: HoldingLine, kind: str, names: str) -> bool:
    return bool(
        _SECURITISED_CLASS.search(kind)
        or _SECURITISED.search(f"{kind} {names}".strip())
        or (_VINTAGE.search(names) and not _MUNICIPAL.search(names))
        or (len(line.id) in (9, 12) and _AGENCY_POOL.fullmatch(line.id))
    )


def _described(line: HoldingLine, rating: str) -> str | None:
    """What other columns or the title say it is, unless the line itself says otherwise."""
    if line.description is None:
        return None
    kind, _, of_fund = line.description
    if kind == kinds.FLOATERS and line.fixed_to_floating:
        return None
    own = {
        kinds.LOANS: f"{line.asset_class} {line.coupon_type} {line.name}",
        kinds.FLOATERS: line.coupon_type,
    }
    treasury = kind not in (kinds.LINKERS, kinds.FLOATERS) and is_government(line, rating)
    return None if of_fund and (treasury or _BONDS.search(own.get(kind, ""))) else kind
