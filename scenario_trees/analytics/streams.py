"""The yields of many streams of payments at once. A stream is one bond's payments to one date."""

from dataclasses import dataclass

import numpy as np

from scenario_trees.arrays import Flags, Floats, Ints

_MOST_STEPS = 200
_LARGEST_EXPONENT = 300


@dataclass(frozen=True, eq=False)
class PaymentStreams:
    """Payments in one flat list, so that no table of dates by bonds is needed."""

    counts: Ints
    """Each stream's number of payments, which is at least one."""
    times: Floats
    """By payment, in years as its bond counts them."""
    amounts: Floats
    frequency: Floats
    """By stream: how often a year its yield compounds."""
    simple: Flags
    """By stream: whether it is a single payment that earns simple interest."""
    endless: Floats
    """By stream: the yearly coupon that goes on for ever after its last payment."""

    def solve(self, prices: Floats) -> tuple[Floats, Floats]:
        """Each stream's yield at its full price, and its modified duration.

        This is Newton's method on the log price. That is convex in the continuous rate, so the
        steps converge from any start.
        """
        last = np.cumsum(self.counts) - 1
        first, ends = last - self.counts + 1, self.times[last]
        tailed = self.endless > 0
        rates = self.endless / prices
        for _ in range(_MOST_STEPS):
            exponents = -np.repeat(rates, self.counts) * self.times
            values = self.amounts * np.exp(np.minimum(exponents, _LARGEST_EXPONENT))
            tail, tail_years = self._tail(rates, ends, tailed)
            worth = np.add.reduceat(values, first) + tail
            years = (np.add.reduceat(values * self.times, first) + tail * tail_years) / worth
            error = np.log(worth / prices)
            if np.abs(error).max() < 1e-14:
                break
            # An endless coupon has no value at a rate of zero or less.
            rates = np.maximum(rates + error / years, np.where(tailed, rates / 4, -np.inf))
        growth = np.clip(rates / self.frequency, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        paid = np.where(self.simple, np.add.reduceat(self.amounts, first), 1)
        return (
            np.where(self.simple, (paid / prices - 1) / ends, self.frequency * np.expm1(growth)),
            np.where(self.simple, ends * prices / paid, years * np.exp(-growth)),
        )

    def _tail(self, rates: Floats, ends: Floats, tailed: Flags) -> tuple[Floats, Floats]:
        """The value of the endless coupons, and their mean time."""
        value, years = np.zeros((2, len(rates)))
        rate, end, frequency = rates[tailed], ends[tailed], self.frequency[tailed]
        quoted = frequency * np.expm1(np.minimum(rate / frequency, _LARGEST_EXPONENT))
        value[tailed] = self.endless[tailed] / quoted * np.exp(-rate * end)
        years[tailed] = end + 1 / frequency + 1 / quoted
        return value, years
