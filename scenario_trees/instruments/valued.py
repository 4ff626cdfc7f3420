"""Bonds on the valuation date: their spreads after calls, and what their prices respond to."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.dynamics.economy import market_model
from scenario_trees.dynamics.model import MarketModel
from scenario_trees.errors import InputError
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.expected import ExpectedPayments, market_prices
from scenario_trees.instruments.payments import Move
from scenario_trees.instruments.schedule import CouponPeriod
from scenario_trees.market.curves import Curve
from scenario_trees.market.fat_tailed import OWN_MOVES
from scenario_trees.market.market import RATE, Market
from scenario_trees.market.ratings import GOVERNMENT, find_rating, letter_grade

_UNRATED = "NR"


class ValuedBonds:
    """`prices`, `spreads`, `option_values` and `call_chances` are by bond.

    `bond`, `times`, `amounts`, `principal` and `values` are by expected payment. Prices are full,
    and all amounts are per unit of par. Spreads are continuous, over the government curve.
    """

    def __init__(self, found: ExpectedPayments, curve: Curve) -> None:
        self._found, self._curve, rows = found, curve, found.payments
        self.prices, self.spreads = found.prices, found.spreads
        self.option_values, self.call_chances = found.option_values(), found.call_chances
        self.bond, self.times, self.amounts = rows.owner, rows.time, rows.amount
        self._discounts, self.notes = found.discounts(rows.owner, rows.time), found.notes()
        self.principal, self.values = rows.principal, rows.amount * self._discounts

    def rate_exposures(self) -> tuple[Ints, Floats, Floats]:
        """(bond, times, values): a move dz in zero rates costs the sum of values x times x dz.

        A floating coupon is worth its notional at its period's start, less the same at its end.
        """
        rows = self._found.payments
        rolled, floats = rows.rolled * self._discounts, rows.rolled > 0
        return (
            np.append(self.bond, self.bond[floats]),
            np.append(self.times, rows.start[floats]),
            np.append(self.values - rolled, rolled[floats]),
        )

    def shifted(self, rates: float = 0.0, spreads: float = 0.0) -> Floats:
        """Prices after parallel shifts in continuous rates and spreads."""
        return self._found.moved(Move(lambda t: -rates * t, lambda _, t: -(rates + spreads) * t))

    def repriced(self, spreads: Floats, curve: Curve) -> Floats:
        """Prices at other `spreads`, one for each bond, over another government curve."""
        found = copy(self._found)
        found.spreads = spreads

        def rates(times: Floats) -> Floats:
            return curve.log_discount(times) - self._curve.log_discount(times)

        return found.moved(Move(rates, lambda _, times: rates(times)))


def value_bonds(
    bonds: Sequence[Bond], market: Market, periods: Sequence[list[CouponPeriod]] | None = None
) -> ValuedBonds:
    """A bond with a price needs no rating's curve. One without is first priced on that curve.

    A caller that has the bonds' `periods_to_come` saves the time of listing them again.
    """
    terms, known = market.fat_tailed, tuple(market.spreads)
    own = sum(getattr(terms, name) ** 2 for name in OWN_MOVES) if terms else 0.0
    variance = np.array([own * (not bond.pooled) for bond in bonds])
    keys = {each: find_rating(each, known) for each in {bond.rating for bond in bonds}}
    keys[GOVERNMENT], prices = RATE, market_prices(bonds, market)
    if unpriced := np.flatnonzero(np.isnan(prices)).tolist():
        some = [bonds[at] for at in unpriced]
        for bond in (bond for bond in some if keys[bond.rating] is None):
            raise InputError(
                f'Bond "{bond.id}" has no price, and the market has no spread for its rating, '
                f'"{bond.rating}". Give one of them.'
            )
        curves = [keys[bond.rating] or RATE for bond in some]
        found = ExpectedPayments(some, _model(market, curves), curves, variance[unpriced])
        prices[unpriced] = found.prices
    # A call needs its rating's curve only for its volatility, so every curve is put at zero.
    if terms:
        keys = {each: key or letter_grade(each) or _UNRATED for each, key in keys.items()}
    elif market.model == "gaussian":
        # The paper's spread volatilities are so large that a loan's call would take all its spread.
        keys = {each: key if key in market.processes else None for each, key in keys.items()}
    curves = [(bond.calls and keys[bond.rating]) or RATE for bond in bonds]
    flat = replace(market, spreads=dict.fromkeys(sorted({*known, *curves} - {RATE}), 0.0))
    found = ExpectedPayments(bonds, _model(flat, curves), curves, variance, prices, periods)
    return ValuedBonds(found, market.curves[RATE])


def _model(market: Market, curves: Sequence[str]) -> MarketModel:
    return market_model(market, sorted({*curves} - {RATE}), {})
