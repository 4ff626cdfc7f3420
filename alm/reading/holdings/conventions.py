"""How often a fixed coupon is paid, and how it accrues, where a line does not say."""

import re
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from alm.reading.holdings.cusips import ISIN
from alm.reading.holdings.lines import HoldingLine
from alm.reading.holdings.treatment import LOCAL, Treatment
from scenario_trees.instruments.bonds import Bond

US_30_360 = "30/360 US"
YEARLY = ("EUR", "CHF", "SEK", "NOK", "DKK")
"""The currencies whose bonds mostly pay once a year."""
_DAY_COUNTS = {"EUR": "ACT/ACT", "GBP": "ACT/ACT", "CHF": "30E/360", "SEK": "30E/360"}
_HOME = dict.fromkeys(("DE", "FR", "NL", "AT", "FI", "BE", "IE", "LU"), "EUR")
_HOME |= {"CH": "CHF", "SE": "SEK", "NO": "NOK", "DK": "DKK"}
"""A government's currency, by the country code of its ISINs."""
_GERMAN = re.compile(r"(bunds?|bundesrepublik|dbr|obl|bko)\b", re.IGNORECASE)
_ITALIAN = re.compile(r"\b(btps?|buoni|italy|italian (republic|gov\w*)|repubblica)\b", re.I)
"""Italy's government pays twice a year."""
_BANK = re.compile(
    r"\b(ban(k|co|que|corp)\w*|financial|citigroup|jpmorgan|morgan stanley|goldman sachs|hsbc|ubs"
    r"|wells fargo|barclays|natwest|credit (suisse|agricole)|bnp|societe generale|ing groep"
    r"|santander|standard chartered)\b",
    re.IGNORECASE,
)


class Convention(NamedTuple):
    frequency: int
    day_count: str


def convention(line: HoldingLine, government: bool, treatment: Treatment) -> Convention:
    """The user's options come first, and then the custom of the line's market or of the US."""
    frequency, day_count = 2, US_30_360
    if treatment.conventions == LOCAL:
        name, currency = line.name or line.issuer, line.currency.upper()
        if government and not currency:
            isin = ISIN.fullmatch(line.id)
            currency = "EUR" if _GERMAN.match(name) else _HOME.get(isin[1] if isin else "", "")
        frequency = 1 if currency in YEARLY and not _ITALIAN.search(name) else 2
        day_count = _DAY_COUNTS.get(currency, "ACT/ACT" if government else US_30_360)
    return Convention(treatment.frequency or frequency, treatment.day_count or day_count)


def resets_at_call(line: HoldingLine, as_of: date) -> bool:
    """A bank's note that can be called a year before maturity floats for that year."""
    call = line.terms.call_date
    if not (call and line.maturity and 355 < (line.maturity - call).days < 375):
        return False
    plain = line.marked_fixed or line.never_called or (line.terms.call_price or 100) != 100
    named = _BANK.search(f"{line.issuer} {line.name} {line.sector}")
    return bool(named and not plain and (call - as_of).days > 45)


def with_shown_frequency(line: HoldingLine, bond: Bond, as_of: date) -> Bond:
    """Outside dollars both habits are common, and the interest in a value can tell them apart."""
    if line.currency.upper() == "USD" or not (line.par and line.price and line.market_value):
        return bond
    shown = 100 * line.market_value / line.par - line.price
    if shown < 0.05 or abs(shown - 100 * bond.accrued(as_of)) < 0.1:
        return bond
    other = replace(bond, frequency=3 - bond.frequency)
    return other if abs(shown - 100 * other.accrued(as_of)) < 0.05 else bond
