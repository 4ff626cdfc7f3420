"""Coupons for the lines of a holdings file that give none."""

from dataclasses import replace
from datetime import date

from alm.reading.holdings.lines import HoldingLine
from alm.reading.holdings.positions import Holding, priced
from alm.reading.tables.table import InputTable
from scenario_trees.errors import InputError, check_type
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.par import par_coupon
from scenario_trees.market.market import Market
from scenario_trees.words import counted, listed


class MissingCoupons:
    """Gives a line the coupon at which its rating's curve yields its price, or else par.

    A par coupon beside a price far from par would be read as a spread that the bond does not have.
    """

    def __init__(self, market: Market | None, as_of: date, market_value: str) -> None:
        if market is None:
            raise InputError('missing_coupon = "par" needs `market`, whose curves set the coupons.')
        check_type("market", market, Market, "a Market")
        if market.as_of != as_of:
            raise InputError(f"The market is dated {market.as_of}, and the holdings {as_of}.")
        self._market, self._market_value = market, market_value
        self._coupons: dict[Bond, float] = {}
        self._at_par: list[str] = []
        self._at_price: list[str] = []

    def position(self, line: HoldingLine, bond: Bond, rating: str) -> Holding:
        """`rating` is the one that the bond will have, which it lacks so far if it is unrated."""
        price, clean = line.price, True
        if price is None and line.par and line.market_value is not None:
            price, clean = 100 * line.market_value / line.par, self._market_value == "clean"
        # Lots of one bond must share a coupon, though their prices may differ a little.
        if bond not in self._coupons:
            rated, wanted = replace(bond, rating=rating), 100.0 if price is None else price
            self._coupons[bond] = par_coupon(rated, self._market, wanted, clean=clean)
            group = self._at_par if price is None else self._at_price
            group.append(f"{line} {self._coupons[bond]:.3%}")
        bond = replace(bond, coupon=self._coupons[bond])
        position = priced(line, bond, self._market.as_of, self._market_value)
        # With a price, it starts at par even if it is later put on its issuer's lowest rating.
        return replace(position, bond=replace(bond, price=100.0)) if price is None else position

    def note(self, table: InputTable) -> None:
        for group, price in ((self._at_par, "par"), (self._at_price, "the file's price or value")):
            if group:
                table.note(
                    f"{counted(len(group), 'bond')} without a coupon took the one that gives "
                    f'{price} on the rating\'s curve (missing_coupon = "par"): {listed(group, 20)}.'
                )
