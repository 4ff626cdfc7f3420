"""Clean prices, par and missing coupons from what a holdings file states."""

from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from alm.reading.holdings.lines import HoldingLine
from alm.reading.tables.table import InputTable
from scenario_trees.errors import InputError, check_type
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.par import par_coupon
from scenario_trees.market.market import Market
from scenario_trees.market.ratings import letter_grade
from scenario_trees.words import counted, listed

_LOWEST, _HIGHEST = 2.0, 400.0
"""Outside these a price is in the wrong unit, unless the bond is distressed."""
WORTHLESS = f"priced below {_LOWEST:g}, so worth almost nothing or in another unit or currency"


@dataclass(frozen=True)
class Holding:
    line: HoldingLine
    bond: Bond
    par: float
    index_weight: float

    def value(self, as_of: date) -> float | None:
        """With accrued interest. None if the bond has no price."""
        if self.bond.price is None:
            return None
        return self.par * (self.bond.price / 100 + self.bond.accrued(as_of))


class OddPrice(InputError):
    """A line's price cannot be used. `reason` follows "3 lines", and `detail` the line's name."""

    def __init__(self, message: str, reason: str, detail: str) -> None:
        super().__init__(message)
        self.reason, self.detail = reason, detail


class AccruedIn(NamedTuple):
    """Whether a file's prices, and its market values, include accrued interest."""

    full_prices: bool
    full_values: bool


def priced(line: HoldingLine, bond: Bond, as_of: date, quoting: AccruedIn) -> Holding:
    """The bond with its clean price: the file's own, or the one that its market value implies."""
    par, value = line.par or 0.0, line.market_value
    from_value = value is not None and (line.price is None or line.par is None)
    needed = quoting.full_prices or (from_value and quoting.full_values)
    accrued = 100 * bond.accrued(as_of) if needed else 0.0
    price = None if line.price is None else line.price - accrued * quoting.full_prices
    if price is None and par and value is not None:
        price = value / par * 100 - accrued * quoting.full_values
    if price is not None:
        _check_range(price, bond.rating, given=line.price is not None)
    if price is not None and line.price is not None and value is not None:
        if line.par is None:
            par = 100 * value / (price + accrued * quoting.full_values)
        elif par and not -1 <= (value / par * 100 - price) <= 1 + 100 * bond.coupon:
            both = f"the price is {line.price:g}, but par and market value give"
            both += f" {value / par * 100:.6g}"
            raise OddPrice(
                f"{both}. Par may be in another currency, or lack a pool factor or index ratio. "
                "Correct it. If the market values are at fault, set columns = { market_value = "
                '"" } to use prices alone.',
                "whose price, par and market value disagree",
                both,
            )
    return Holding(line, replace(bond, price=price), par, line.index_weight or 0.0)


def _check_range(price: float, rating: str, given: bool) -> None:
    lowest = 0.001 if letter_grade(rating) == "CCC" else _LOWEST
    if not lowest <= price <= _HIGHEST:
        raise OddPrice(
            f"{'a price' if given else 'par and market value give a price'} of {price:.6g}, where "
            f"{lowest:g} to {_HIGHEST:g} is expected. Prices are per 100 of par, and par and "
            "market value are in the same unit of money.",
            WORTHLESS if price < lowest else f"priced above {_HIGHEST:g}, so in another unit",
            f"at {max(price, 0):.4g}",
        )


def check_market(market: Market | None, as_of: date, option: str, purpose: str) -> Market:
    if market is None:
        raise InputError(f"{option} needs `market`, whose curves {purpose}.")
    check_type("market", market, Market, "a Market")
    if market.as_of != as_of:
        raise InputError(f"The market is dated {market.as_of}, and the holdings {as_of}.")
    return market


class MissingCoupons:
    """Gives a line the coupon at which its rating's curve yields its price, or else par.

    A par coupon beside a price far from par would be read as a spread that the bond does not have.
    """

    def __init__(self, market: Market | None, as_of: date) -> None:
        self._market = check_market(market, as_of, 'missing_coupon = "par"', "set the coupons")
        self._coupons: dict[Bond, float] = {}
        self._at_par: list[str] = []
        self._at_price: list[str] = []

    def position(self, line: HoldingLine, bond: Bond, rating: str, quoting: AccruedIn) -> Holding:
        """`rating` is the one that the bond will have, which it lacks so far if it is unrated."""
        price, clean = line.price, not quoting.full_prices
        if price is None and line.par and line.market_value is not None:
            price, clean = 100 * line.market_value / line.par, not quoting.full_values
        # Lots of one bond must share a coupon, though their prices may differ a little.
        if bond not in self._coupons:
            rated, wanted = replace(bond, rating=rating), 100.0 if price is None else price
            self._coupons[bond] = par_coupon(rated, self._market, wanted, clean=clean)
            group = self._at_par if price is None else self._at_price
            group.append(f"{line} {self._coupons[bond]:.3%}")
        bond = replace(bond, coupon=self._coupons[bond])
        position = priced(line, bond, self._market.as_of, quoting)
        # With a price, it starts at par even if it is later put on its issuer's lowest rating.
        return replace(position, bond=replace(bond, price=100.0)) if price is None else position

    def note(self, table: InputTable) -> None:
        for group, price in ((self._at_par, "par"), (self._at_price, "the file's price or value")):
            if group:
                table.note(
                    f"{counted(len(group), 'bond')} without a coupon took the one that gives "
                    f'{price} on the rating\'s curve (missing_coupon = "par"): {listed(group, 20)}.'
                )
