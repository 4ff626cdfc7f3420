"""Callable bonds over several steps of a market that does not move, from tables by rating.

Whether one is called depends on its issuer's ratings on the way, and not on the last alone. So the
kernel leaves these bonds out, and their values are added from the ratings that it drew.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.dynamics.model import MarketState
from scenario_trees.instruments.issuers import IssuerBonds


class CalledPaths:
    """`columns` are their places in their group. `onward` grows each step's end to the last."""

    def __init__(self, bonds: IssuerBonds, states: Sequence[MarketState], onward: Floats) -> None:
        assert bonds.contingent is not None
        at, self._live = bonds.contingent.columns, bonds.contingent.live
        self.columns, self._default, self._onward = at[self._live], bonds.states.default, onward
        self._issuer = bonds.group.obligor[self.columns]
        self._opening = bonds.group.rating[self.columns]
        every, own, self._steps = np.arange(self._default), bonds.opening(), []
        # Each node stands for one state at the step's start.
        was = every[:, None] + np.zeros_like(at)
        for dates in pairwise([bonds.group.model.start(), *states]):
            before, after = (each.take(0 * every) for each in dates)
            step, moves = bonds.in_each_state(before, after, own, was)
            stays = step.outcome(bonds.leg_quotes(after, own).fair()[every, every], was, was)
            self._steps.append((step, moves, stays))
        count, ratings = len(self.columns), np.tile(self._opening, (len(states), 1))
        self._stayed = self._along(np.arange(count), ratings, np.zeros((count, 2)))

    def values(self, ratings: Ints, draws: Floats) -> Floats:
        """(bonds, scenarios), per unit of par, from what `kernel.draw_credit` gives."""
        own = ratings[..., self._issuer]
        found = np.repeat(self._stayed[:, None], own.shape[1], axis=1)
        scenario, bond = np.nonzero((own != self._opening).any(axis=0))
        found[bond, scenario] = self._along(
            bond, own[:, scenario, bond], draws[scenario, self._issuer[bond]]
        )
        return found

    def _along(self, bonds: Ints, ratings: Ints, draws: Floats) -> Floats:
        """For a list of bonds, with (steps, bonds) ratings and the uniforms of any default."""
        total, left = np.zeros(len(bonds)), np.ones(len(bonds))
        was, column, last = self._opening[bonds], self._live[bonds], self._default - 1
        for (step, moves, stays), ended, onward in zip(
            self._steps, ratings, self._onward, strict=True
        ):
            failed = np.flatnonzero((ended == self._default) & (left > 0))
            cash = step.drawn_on_default(stays, was[failed], column[failed], draws[failed])
            total[failed] += left[failed] * cash * onward
            left[failed], now = 0, ended.clip(max=last)
            place = np.ravel_multi_index((now, was, column), moves.kept.shape)
            total += left * moves.income.take(place) * onward
            left, was = left * moves.kept.take(place), now
        return total + left * moves.uncalled.take(place)
