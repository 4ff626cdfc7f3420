"""What bonds pay over one period and are worth at its end, whether or not they default.

These are equations 3 to 6 of Jobst, Mitra and Zenios (2006), except that recovery is paid once.
A payment is made only if it falls strictly before the default.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.credit.credit import DEFAULT_TIMINGS
from scenario_trees.credit.seniority import Recoveries
from scenario_trees.dynamics.cash import CashAccount
from scenario_trees.instruments.pricing import Pricer


@dataclass(frozen=True)
class Outcome:
    """The market at a block of nodes: x (nodes, factors), and the cash account's state."""

    x: Floats
    cash_state: Floats


class Period:
    """Some `assets` from `start` to `end`, priced on each of `curves`: (factor, with offset)."""

    def __init__(
        self,
        pricer: Pricer,
        recoveries: Recoveries,
        default_timing: str,
        assets: Ints,
        curves: Sequence[tuple[int, bool]],
        start: float,
        end: float,
    ) -> None:
        self._start, self._length = start, end - start
        self.cash = CashAccount(pricer.factors, start, end)
        self._recovery = recoveries.of(assets)
        self._timing = DEFAULT_TIMINGS[default_timing]
        self._pricers = [pricer.at(end, factor, assets, offset) for factor, offset in curves]
        due = (pricer.dates > start) & (pricer.dates <= end) & pricer.flows[:, assets].any(axis=1)
        self.dates, self.flows = pricer.dates[due], pricer.flows[due][:, assets]
        self._maturity = pricer.maturity[assets]
        self._promised = self.cash.grower(self.dates, self.flows)

    def prices(self, outcome: Outcome) -> Floats:
        """(curves, nodes, assets): the value of the flows after the period."""
        return np.array([price(outcome.x) for price in self._pricers])

    def promised(self, outcome: Outcome) -> Floats:
        """(nodes, assets): the period's coupons and principal, grown to its end."""
        return self._promised(outcome.cash_state)

    def expected_default_cash(self, outcome: Outcome, price: Floats, promised: Floats) -> Floats:
        """What a defaulter pays in the period, averaged over default time and recovery.

        `price` (..., nodes, assets) is its price on the rating that it defaulted from. A bond
        that matures before its issuer defaults is paid in full.
        """
        exposed, _ = self._exposure
        paid = self._paid_on_default(outcome.cash_state)
        growth = self._growth_since_default(outcome.cash_state)
        lost = price + (promised - paid) / np.where(exposed > 0, exposed, 1)
        return paid + exposed * self._recovery.expected(lost, growth)

    def drawn_default_cash(
        self, cash_state: Floats, assets: Ints, price: Floats, draws: Floats
    ) -> Floats:
        """What each of a list of defaulters pays. `draws` are uniforms for time and recovery."""
        time = self.default_time(draws[:, 0])
        case, day = np.nonzero(self.flows.T[assets])
        grown = self.flows[day, assets[case]]
        grown = grown * self._growth_of_flows(day, cash_state[case])
        in_time = self.dates[day] < time[case] - 1e-12
        paid = np.bincount(case, grown * in_time, len(assets))
        lost = price + np.bincount(case, grown * ~in_time, len(assets))
        growth = self.cash.growth_from(time, cash_state)
        recovered = np.where(lost > 0, self._recovery.drawn(assets, draws[:, 1], lost, growth), 0)
        return np.asarray(paid + recovered, dtype=float)

    def default_time(self, uniform: Floats) -> Floats:
        share = uniform if self._timing is None else np.full(len(uniform), self._timing)
        return self._start + self._length * share

    def _default_by(self, time: Floats) -> Floats:
        """Given a default in the period, the chance that it has come by `time`."""
        gone = (time - self._start) / self._length
        if self._timing is None:
            return np.clip(gone, 0, 1)
        return ((gone > 0) & (gone >= self._timing - 1e-12)).astype(float)

    @cached_property
    def _growth_of_flows(self) -> Callable[[Ints, Floats], Floats]:
        return self.cash.growth_on(self.dates)

    @cached_property
    def _exposure(self) -> tuple[Floats, Floats]:
        """By asset: the chance that a default comes by maturity, and its mean time if it does."""
        exposed = self._default_by(self._maturity)
        share = exposed / 2 if self._timing is None else np.full(len(exposed), self._timing)
        return exposed, self._start + self._length * share

    @cached_property
    def _paid_on_default(self) -> Callable[[Floats], Floats]:
        survives = 1 - self._default_by(self.dates)
        return self.cash.grower(self.dates, self.flows * survives[:, None])

    @cached_property
    def _growth_since_default(self) -> Callable[[Floats], Floats]:
        times, which = np.unique(self._exposure[1], return_inverse=True)
        return self.cash.grower(times, np.eye(len(times))[:, which])
