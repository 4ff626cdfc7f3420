"""Bills that are quoted by their rate of discount."""

from dataclasses import replace
from datetime import date

from alm.reading.holdings.assumed import Assumed
from alm.reading.holdings.lines import HoldingLine
from alm.reading.holdings.stated_terms import LONGEST_BILL

_HIGHEST_RATE = 20


def priced_from_discount(
    line: HoldingLine, government: bool, as_of: date, assumed: Assumed
) -> HoldingLine:
    """No government's bill is worth a fifth of par, so such a price is its rate in per cent."""
    days = (line.maturity - as_of).days if line.maturity else 0
    if line.coupon != 0 or not 0 < days <= LONGEST_BILL:
        return line
    rate, basis = line.terms.discount_rate, 365 if line.currency.upper() == "GBP" else 360
    quoted = line.price is not None or (line.par and line.market_value is not None)
    # Where prices are per 1, a bill's is just below it.
    if government and line.price and line.price < _HIGHEST_RATE and not 0.9 < line.price <= 1.01:
        rate = line.price / 100
        assumed.warn(line, "bills whose price was taken to be their discount rate, in per cent")
    elif rate is None or quoted:
        return line
    else:
        assumed.note(line, f"priced from the discount rate, on a year of {basis} days")
    return replace(line, price=100 * (1 - rate * days / basis))
