"""What bonds with credit risk gain or lose when their spreads move, payment by payment."""

import numpy as np

from scenario_trees.analytics.figures import BondFigures
from scenario_trees.arrays import Floats, Ints, sums_by
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.valued import value_bonds
from scenario_trees.market.curves import Curve
from scenario_trees.market.market import RATE, Market

_SHIFTS = np.array([-0.08, -0.03, -0.01, -0.003, 0, 0.003, 0.01, 0.02, 0.05, 0.12])
"""The moves in spreads at which calls are valued again."""


class CreditPayments:
    """Those expected of the bonds at `places` among the securities of `figures`.

    `bond`, `times` and `values` are by payment, and `prices` and `spreads` by bond.
    """

    def __init__(self, figures: BondFigures, places: Ints, market: Market) -> None:
        paid, self.places = figures.payments, places
        own = np.isin(paid.owners, places)
        self.bond, self.times = np.searchsorted(places, paid.owners[own]), paid.times[own]
        self.prices, self.spreads = figures.full_price[places] / 100, figures.spread[places]
        logs = market.curves[RATE].log_discount(self.times) - self.times * self.spreads[self.bond]
        self.values = paid.amounts[own] * np.exp(logs)
        self.durations = self.total(self.times * self.values) / self.prices
        bonds = [figures.securities[at] for at in places]
        self._callable = np.flatnonzero([_has_early_call(bond) for bond in bonds])
        self._call_effects = np.zeros((len(_SHIFTS), 0))
        if len(self._callable):
            valued = value_bonds([bonds[at] for at in self._callable], market)
            full = np.array([valued.shifted(spreads=each) - valued.prices for each in _SHIFTS])
            plain = np.array([self._discounted(each)[self._callable] for each in _SHIFTS])
            # As a ratio it is nearly a straight line, and it is 1 where nothing moves.
            self._call_effects = np.divide(full, plain, out=np.ones_like(full), where=plain != 0)

    def total(self, by_payment: Floats) -> Floats:
        return sums_by(self.bond, by_payment, len(self.places))

    def mean(self, by_payment: Floats) -> Floats:
        """Over each bond's payments, weighted by their parts in its duration."""
        return self.total(by_payment * self.times * self.values) / (self.durations * self.prices)

    def on(self, curve: Curve) -> Floats:
        """The zero spread of `curve` at each payment."""
        return -curve.log_discount(self.times) / self.times

    def gains(self, moves: Floats) -> Floats:
        """By bond, if each payment's spread moves by so much.

        A bond that widens is less likely to be called, so it loses more than its duration says.
        """
        found, sizes = self._discounted(moves), self.mean(moves)
        for at, effects in zip(self._callable, self._call_effects.T, strict=True):
            found[at] *= np.interp(sizes[at], _SHIFTS, effects)
        return found

    def _discounted(self, moves: Floats | float) -> Floats:
        return self.total(self.values * np.expm1(-self.times * moves))


def _has_early_call(bond: Bond) -> bool:
    """One in its last half year, as most corporate bonds have, can hardly change its life."""
    return bool(bond.calls) and (bond.maturity - next(iter(bond.calls))[0]).days > 185
