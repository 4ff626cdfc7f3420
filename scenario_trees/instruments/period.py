"""What bonds pay over one period and are worth at its end, whether or not they default.

These are equations 3 to 6 of Jobst, Mitra and Zenios (2006), except that recovery is paid once.
A payment is made only if it falls strictly before the default.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.credit.credit import DEFAULT_TIMINGS, default_share
from scenario_trees.credit.seniority import Tied
from scenario_trees.dynamics.model import MarketModel, MarketState, Valuer
from scenario_trees.instruments.instrument import InstrumentGroup
from scenario_trees.instruments.payments import break_even_growth
from scenario_trees.instruments.pricing import Pricer


class Period:
    """From `start` to `end`, with prices on each of `curves`. A `state` is the market at `end`.

    Bonds recover on the share `claims` of the par that they still owe.
    Payments and recoveries are scaled by `face`.
    `model` replaces the pricer's.
    """

    def __init__(
        self,
        pricer: Pricer,
        group: InstrumentGroup,
        curves: Sequence[tuple[str, bool]],
        start: float,
        end: float,
        *,
        claims: Floats | None = None,
        face: Floats | float = 1.0,
        model: MarketModel | None = None,
    ) -> None:
        self._model, self._timing = model or pricer.model, group.credit.default_timing
        self._start, self._end, self._length = start, end, end - start
        if pricer.linked.any():
            growth = break_even_growth(pricer.model, np.array([(start + end) / 2]))
            claims = np.where(pricer.linked, growth, 1) * (1 if claims is None else claims)
        self.recoveries = group.recoveries if claims is None else group.recoveries.on(claims * face)
        self._pricers, self._maturity = pricer.at(end, curves), pricer.maturity
        due = (pricer.dates > start) & (pricer.dates <= end)
        self.dates, self.flows = pricer.dates[due], pricer.flows[due] * face
        self.repaid, self.left = None, np.ones(len(pricer.maturity))
        """(dates, assets) shares of par that are repaid in the period, and those left after it."""
        if pricer.repaid is not None:
            self.repaid, self.left = (
                pricer.repaid[due].toarray(),
                (pricer.dates > end) @ pricer.repaid,
            )
        self.promised = self._model.grower(start, end, self.dates, self.flows)
        """From a state to (nodes, assets): the period's coupons and principal, grown to its end."""

    def prices(self, state: MarketState) -> Floats:
        """(curves, nodes, assets): the value of the flows after the period."""
        return np.array([price(state) for price in self._pricers])

    def expected_default_cash(
        self, state: MarketState, price: Floats, promised: Floats, tied: Tied
    ) -> Floats:
        """What a defaulter pays in the period, averaged over default time and recovery.

        `price` (..., nodes, assets) is its price on the rating that it defaulted from. A bond
        that matures before its issuer defaults is paid in full.
        """
        exposed, paid = self.exposed, self._paid_on_default(state)
        lost = price + (promised - paid) / np.where(exposed > 0, exposed, 1)
        growth = self._since_default(state)
        if self.repaid is not None:
            owed = self.left + self._default_by(self.dates) @ self.repaid
            growth = growth * (owed / np.where(exposed > 0, exposed, 1)).clip(1e-12)
        return paid + exposed * self.recoveries.expected(lost, growth, tied)

    def drawn_default_cash(
        self, state: MarketState, nodes: Ints, assets: Ints, price: Floats, draws: Floats
    ) -> Floats:
        """What each of a list of defaulters pays. `draws` are uniforms for time and recovery."""
        time = self.default_time(draws[:, 0])
        case, day = np.nonzero(self.flows.T[assets])
        where, when = np.append(nodes, nodes[case]), np.append(time, self.dates[day])
        growth, grown = np.split(self._model.growth_since(state.take(where), when), [len(time)])
        grown, in_time = grown * self.flows[day, assets[case]], self.dates[day] < time[case] - 1e-12
        paid = np.bincount(case, grown * in_time, len(assets))
        lost = price + np.bincount(case, grown * ~in_time, len(assets))
        if self.repaid is not None:
            unpaid = self.repaid[day, assets[case]] * ~in_time
            growth = growth * (self.left[assets] + np.bincount(case, unpaid, len(assets)))
        recovered = np.where(lost > 0, self.recoveries.drawn(assets, draws[:, 1], lost, growth), 0)
        return np.asarray(paid + recovered, dtype=float)

    @property
    def exposed(self) -> Floats:
        """(assets,): given a default in the period, the chance that it comes by maturity."""
        return self._default_by(self._maturity)

    def default_time(self, uniform: Floats) -> Floats:
        return self._start + self._length * default_share(self._timing, uniform)

    def _default_by(self, time: Floats) -> Floats:
        """Given a default in the period, the chance that it has come by `time`."""
        gone, share = (time - self._start) / self._length, DEFAULT_TIMINGS[self._timing]
        if share is None:
            return np.clip(gone, 0, 1)
        return ((gone > 0) & (gone >= share - 1e-12)).astype(float)

    @cached_property
    def _paid_on_default(self) -> Valuer:
        flows = self.flows * (1 - self._default_by(self.dates))[:, None]
        return self._model.grower(self._start, self._end, self.dates, flows)

    @cached_property
    def _since_default(self) -> Valuer:
        """The growth of cash since the mean time of a default that comes by maturity."""
        mean = self.default_time(self.exposed / 2)
        times, which = np.unique(mean, return_inverse=True)
        return self._model.grower(self._start, self._end, times, np.eye(len(times))[:, which])
