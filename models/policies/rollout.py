"""A policy followed along a fan of paths. Money is in shares of initial wealth."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from models.policies import kernel
from models.policies.bounds import Bounds
from models.policies.decision_rule import Rules
from models.programme.accounts import Accounts
from models.programme.fund import Setting
from models.programme.funding import stage_of
from models.programme.ledger import Orders
from scenario_trees.arrays import Floats, Ints
from scenario_trees.interrupts import interruptible


class PathSetup:
    """A fund on a fan of paths, laid out for policies to be followed many times.

    Its swaps are kept as they are. `swap_values` has what they are worth at each stage's nodes.
    """

    def __init__(self, setting: Setting, bounds: Sequence[Bounds]) -> None:
        self.setting, self.bounds = setting, bounds
        tree, money = setting.tree, setting.initial_wealth
        funded, notional = ~tree.by_notional, setting.opening.units[0, tree.by_notional]
        self.swap_values = [each.price[:, ~funded] @ notional for each in tree.stages]
        figures = np.empty((tree.scenarios, tree.last, 7))
        assets = np.zeros((tree.scenarios, tree.last, 3, funded.sum() + 1))
        for stage, own in enumerate(bounds):
            now, then = stage_of(setting, stage), stage_of(setting, stage + 1)
            for place, values in (
                (kernel.VALUE, now.value / money),
                (kernel.OUTGO, now.outgo / money),
                (kernel.INFLOW, now.inflow),
                (kernel.COVER, now.next_year / money * own.cover),
                (kernel.ANNUITY, then.annuity),
                (
                    kernel.BENEFITS,
                    setting.liability[stage + 1] - then.income[:, ~funded] @ notional,
                ),
                (kernel.SWAPS, self.swap_values[stage]),
            ):
                figures[:, stage, place] = values
            cost = now.price[:, funded]
            for place, values, cash in (
                (kernel.GROWTH, (then.price + then.income)[:, funded] / cost, then.cash_growth),
                (kernel.KEPT, then.price[:, funded] / cost, 0),
                (kernel.LIQUID, now.paying[:, funded], 1),
            ):
                assets[:, stage, place, :-1], assets[:, stage, place, -1] = values, cash
        opening = (setting.opening.units * tree.stages[0].price)[:, funded]
        self.arrays = kernel.PathArrays(
            figures,
            assets,
            np.array([(each.fall, each.rise) for each in bounds]),
            np.array([each.safest for each in bounds]),
            np.append(setting.costs.at(0)[0, funded], 0),
            np.append(opening, setting.opening.cash),
        )
        self.opening_mix = self.arrays.opening / (1 - self.swap_values[0][0])


class Rollout(Accounts):
    """Of a fund's accounts, it has only `wealth` and `contribution`.

    Unless `exact`, costs are smoothed, as `gradient` needs, and holdings are not kept.
    """

    def __init__(self, setup: PathSetup, policy: Rules, exact: bool = True) -> None:
        self.setting, self._arrays, self._swaps = setup.setting, setup.arrays, setup.swap_values
        self._tables = kernel.Tables(
            np.cumsum([0, *(len(rule.knots) for rule in policy)]),
            np.concatenate([rule.knots for rule in policy]),
            np.vstack([rule.mixes for rule in policy]),
            np.concatenate([rule.contributions for rule in policy]),
        )
        paths, dates, _, width = setup.arrays.assets.shape
        self._figures = np.empty((3, dates + 1, paths))
        self._assets = np.empty((2 * exact, dates, paths, width))
        follow = partial(kernel.follow, self._arrays, self._tables)
        interruptible(partial(follow, exact, self._figures, self._assets))

    def wealth(self, stage: int) -> Floats:
        funded = self._figures[kernel.WEALTH, stage, _nodes(stage)]
        return funded + self._swaps[stage] if self.setting.signed else funded

    def contribution(self, stage: int) -> Floats:
        return self._figures[kernel.PAID, stage, _nodes(stage)]

    def mixes(self, stage: int) -> Floats:
        """(nodes, assets + 1), after trading."""
        return self._assets[kernel.MIX, stage, _nodes(stage)]

    def orders(self, stage: int) -> Orders:
        holding = self.mixes(stage) * self._figures[kernel.INVESTED, stage, _nodes(stage), None]
        funded, amounts = ~self.setting.tree.by_notional, self.setting.tree.sizes(stage)
        amounts, trade = amounts * self.setting.opening.units[0], np.zeros_like(amounts)
        amounts[:, funded] = holding[:, :-1]
        trade[:, funded] = self._assets[kernel.TRADE, stage, _nodes(stage), :-1]
        return Orders(amounts, trade, holding[:, -1], self.contribution(stage))

    def gradient(self, rows: Ints, to_wealth: Floats, to_paid: Floats) -> Floats:
        """As `kernel.gradient`. The dates may stop short of the horizon."""
        gradient = partial(kernel.gradient, self._arrays, self._tables)
        return np.asarray(interruptible(partial(gradient, rows, to_wealth, to_paid)))


def _nodes(stage: int) -> slice:
    """The root is one node, which every path shares."""
    return slice(None if stage else 1)
