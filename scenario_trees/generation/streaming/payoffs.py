"""Single issuers' fixed payments in a market that does not move, as tables by step and rating."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.model import MarketState
from scenario_trees.generation.generator import ScenarioGenerator
from scenario_trees.generation.streaming.called import CalledPaths
from scenario_trees.instruments.issuers import IssuerBonds
from scenario_trees.instruments.own_risk import ProportionalBonds

_AT_ONCE = 20_000


class BondTables:
    """Per unit of par, in money at the horizon. `states` are the market after each step."""

    def __init__(
        self, bonds: IssuerBonds, states: Sequence[MarketState], given: Floats | None
    ) -> None:
        self.group, self._states = bonds.group, states
        self._periods = [bonds.period(state.previous, state.time) for state in states]
        growth, columns = [each.cash_growth for each in states], np.arange(len(bonds.terms))
        self._onward = np.prod(growth) / np.cumprod(growth)
        ends = bonds.states.after(self.group.rating, np.arange(bonds.states.ratings)[:, None])
        steps = [*zip(self._periods, states, self._onward, strict=True)]
        prices = np.array([bonds.by_rating(state)[ends, 0, columns] for state in states])
        paid = np.vstack([period.promised(state) for period, state, _ in steps])
        if bonds.contingent:
            _replace_contingent(bonds, states, prices, paid)
        self._prices = prices * self._onward[:, None, None] if given is None else given[None]
        """(steps, ratings, bonds), of the payments after each step."""
        self._promised = paid * self._onward[:, None]
        self.surviving = (self._prices[-1] + self._promised.sum(axis=0)).T
        """(bonds, ratings), by the last rating. Those in `called` have nothing here."""
        self.called, self._in_kernel = None, np.ones(len(columns))
        drops = bonds.states.default > bonds.states.ratings
        if len(states) > 1 and bonds.contingent and len(bonds.contingent.live) and not drops:
            self.called = CalledPaths(bonds, states, self._onward)
            self.surviving[self.called.columns] = self._in_kernel[self.called.columns] = 0
        varies = any(rule.std for rule in self.group.recoveries.rules)
        self.default_varies = varies or self.group.credit.default_timing == "uniform"
        """Whether the time of a default within its step, or its recovery, is random."""

    @classmethod
    def of(
        cls, generator: ScenarioGenerator, states: Sequence[MarketState], given: Floats | None
    ) -> BondTables | None:
        """`given` (ratings + 1, assets) are prices at the horizon in place of the model's."""
        match [(columns, each) for columns, each in generator.instruments if each.group.single]:
            case [(columns, IssuerBonds() as bonds)] if type(bonds) in (
                IssuerBonds,
                ProportionalBonds,
            ):
                return cls(bonds, states, None if given is None else given[:-1, columns])
        return None

    def on_default(self, draws: Floats) -> Floats:
        """(bonds, draws): after a default in the only step, given its two uniforms."""
        (period,), (state,), count = self._periods, self._states, len(self.group.terms)
        bonds, cases = np.repeat(np.arange(count), len(draws)), np.tile(draws, (count, 1))
        price, paid = self._prices[0, self.group.rating[bonds], bonds], np.empty(len(bonds))
        for first in range(0, len(bonds), _AT_ONCE):
            part = slice(first, first + _AT_ONCE)
            terms = 0 * bonds[part], bonds[part], price[part], cases[part]
            paid[part] = period.drawn_default_cash(state, *terms)
        return paid.reshape(count, -1)

    def for_kernel(self, par: Floats, quantiles: Floats) -> tuple[Any, ...]:
        """The fields of `kernel.Payoffs` from `first_bond` on. An issuer's bonds are neighbours."""
        issuer, recoveries = self.group.obligor, self.group.recoveries
        bonds, times, growths, firsts, amounts = np.argsort(issuer, kind="stable"), [], [], [], []
        dues: list[Floats] = []
        repaid: list[Floats] = []
        claims = [period.recoveries.claims for period in self._periods]
        for period, state, later in zip(self._periods, self._states, self._onward, strict=True):
            times.append(period.default_time(quantiles))
            growths.append(state.model.growth_since(state, times[-1]) * later)
            flows = period.flows[:, bonds].T * state.model.growth_since(state, period.dates) * later
            bond, day = np.nonzero(flows)
            firsts.append(sum(map(len, dues)) + np.searchsorted(bond, np.arange(len(bonds) + 1)))
            dues.append(period.dates[day])
            amounts.append(flows[bond, day])
            repaid.append(0.0 * day if period.repaid is None else period.repaid[day, bonds[bond]])
        return (
            np.append(0, np.bincount(issuer).cumsum()),
            (par * self._in_kernel)[bonds],
            recoveries.rule[bonds],
            [(rule.of == "value", rule.capped) for rule in recoveries.rules],
            [rule.share(quantiles) for rule in recoveries.rules],
            times,
            growths,
            self._prices[..., bonds].swapaxes(1, 2),
            (self._promised.cumsum(axis=0) - self._promised)[:, bonds],
            firsts,
            np.concatenate(dues),
            np.concatenate(amounts),
            np.array([np.ones(len(bonds)) if each is None else each[bonds] for each in claims]),
            np.array([period.left[bonds] for period in self._periods]),
            np.concatenate(repaid),
        )


def _replace_contingent(
    bonds: IssuerBonds, states: Sequence[MarketState], prices: Floats, paid: Floats
) -> None:
    """In (steps, ratings, bonds) `prices` and (steps, bonds) `paid`.

    A call changes what a bond pays in the step with its rating. The price takes that difference.
    """
    assert bonds.contingent is not None
    at, own = bonds.contingent.columns, bonds.opening()
    opening, places = bonds.group.rating[at], np.arange(len(at))
    ends = bonds.states.after(opening, np.arange(bonds.states.ratings)[:, None])
    for step, dates in enumerate(pairwise([bonds.group.model.start(), *states])):
        found = bonds.in_each_state(*dates, own, opening[None])[1]
        paid[step, at] = found.income[opening, 0, places]
        totals = (found.price + found.income)[ends, 0, places]
        prices[step][:, at] = totals - paid[step, at]
