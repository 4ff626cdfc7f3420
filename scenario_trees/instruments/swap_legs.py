"""What a unit of a swap pays and is worth at nodes, under any market model."""

from dataclasses import dataclass

import numpy as np

from scenario_trees.arrays import Floats, Own
from scenario_trees.dynamics.model import MarketState, Valuer, log_break_even
from scenario_trees.errors import about
from scenario_trees.instruments.instrument import Advance, CreditEvents, Instrument, InstrumentGroup
from scenario_trees.market.dates import years_between
from scenario_trees.market.inflation import INFLATION
from scenario_trees.market.market import RATE
from scenario_trees.memory import remembered


@dataclass(frozen=True, eq=False)
class Legs:
    """A swap on the valuation date, with its notional exchanged at both ends, which cancels out."""

    times: Floats
    amounts: Floats
    """The fixed payments that a unit receives."""
    floating: float
    """What the other leg's notional has grown to: with cash since its last payment, or with
    consumer prices since its start. It is zero before a forward start."""
    rate: float
    """The fixed rate, net of any spread that a market price implies."""
    par_rate: float


class Swaps(Instrument):
    """Both kinds. `legs` are fixed on the valuation date, so that no stress can refit them."""

    def __init__(self, group: InstrumentGroup, legs: list[Legs]) -> None:
        super().__init__(group)
        self.legs = legs
        self._maturity: Floats = np.array([each.times[-1] for each in legs])
        self.durations = self._maturity
        self._floating = np.array([[each.floating for each in legs]])


class RateSwaps(Swaps):
    """A receiver holds a fixed-coupon bond, and owes a deposit whose interest is paid with it."""

    def __init__(self, group: InstrumentGroup) -> None:
        market = group.model.market
        super().__init__(group, [e.legs(market.as_of, market.curves[RATE]) for e in group.terms])
        self._dates = np.unique(np.concatenate([each.times for each in self.legs]))
        self._flows = np.zeros((len(self._dates), len(self.legs)))
        self._resets = np.zeros(self._flows.shape, dtype=bool)
        for column, each in enumerate(self.legs):
            rows = np.searchsorted(self._dates, each.times)
            self._flows[rows, column], self._resets[rows, column] = each.amounts, True

    def value(self, state: MarketState) -> Floats:
        value = np.exp(state.log_discount(RATE, self._dates)) @ self._flows - self._floating
        return _without_rounding(value)

    def opening(self) -> Own:
        return {"deposit": self._floating}

    def advance(
        self, before: MarketState, after: MarketState, credit_events: CreditEvents, own: Own
    ) -> Advance:
        later, paid, renewed, kept = self._step(before.time, after.time)
        grown = own["deposit"] * after.cash_growth[:, None]
        deposit = grown * kept + renewed(after)
        # Whatever the old deposit has grown to beyond the new one was paid as floating interest.
        income = paid(after) - (grown - deposit)
        alive = self._maturity > after.time
        return Advance(later(after) - deposit, income, {"deposit": deposit}, alive=alive)

    @remembered
    def _step(self, start: float, end: float) -> tuple[Valuer, Valuer, Valuer, Floats]:
        """The later fixed payments, those of the step, and 1 deposited at its last reset.

        The last is 1 for a swap that has no reset in the step, and so keeps its deposit.
        """
        model, later = self.group.model, self._dates > end
        due = (self._dates > start) & ~later
        resets = self._resets[due]
        last = resets & (resets[::-1].cumsum(axis=0)[::-1] == 1) & (self._maturity > end)
        return (
            model.valuer(end, RATE, self._dates[later], self._flows[later]),
            model.grower(start, end, self._dates[due], self._flows[due]),
            model.grower(start, end, self._dates[due], last * 1.0),
            np.where(resets.any(axis=0), 0.0, 1.0),
        )


class InflationSwaps(Swaps):
    """A receiver of inflation holds an index-linked zero-coupon bond, and owes a fixed one."""

    def __init__(self, group: InstrumentGroup) -> None:
        market, swaps = group.model.market, group.terms
        ahead = np.array([years_between(market.as_of, each.maturity) for each in swaps])
        with about(f'Swap "{swaps[0].id}"'):
            growth = np.exp(log_break_even(group.model.start(), ahead.clip(0)))[0].tolist()
        pairs = zip(swaps, growth, strict=True)
        super().__init__(group, [e.legs(market.as_of, market.curves[RATE], g) for e, g in pairs])
        self._fixed = np.array([each.amounts[0] for each in self.legs])

    def value(self, state: MarketState) -> Floats:
        return _without_rounding(self._value(state))

    def advance(
        self, before: MarketState, after: MarketState, credit_events: CreditEvents, own: Own
    ) -> Advance:
        alive, income = self._maturity > after.time, np.zeros((len(after), len(self.legs)))
        for column in np.flatnonzero(~alive & (self._maturity > before.time)):
            day = self._maturity[column : column + 1]
            net = self._floating[0, column] * _level_on(day[0], before, after) + self._fixed[column]
            income[:, column] = net * after.model.growth_since(after, day)
        return Advance(self._value(after) * alive, income, alive=alive)

    def _value(self, state: MarketState) -> Floats:
        ahead = (self._maturity - state.time).clip(0)
        level = state.level(INFLATION)[:, None] * np.exp(log_break_even(state, ahead))
        return np.exp(state.log_discount(RATE, ahead)) * (self._floating * level + self._fixed)


def _level_on(day: float, before: MarketState, after: MarketState) -> Floats:
    """Consumer prices within a step: at break-even from its start, with a share of its surprise."""
    gone, whole = day - before.time, after.time - before.time
    expected = log_break_even(before, np.array([gone, whole]))
    surprise = np.log(after.level(INFLATION) / before.level(INFLATION)) - expected[:, 1]
    return before.level(INFLATION) * np.exp(expected[:, 0] + surprise * gone / whole)


def _without_rounding(value: Floats) -> Floats:
    """So that a swap at the par rate is worth exactly nothing."""
    return np.where(np.abs(value) < 1e-13, 0.0, value)
