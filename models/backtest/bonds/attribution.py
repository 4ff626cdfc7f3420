"""Where a bond's return came from, found by repricing it one step at a time.

At the period's end each bond is valued, with its calls, in four markets:

1. The start's curve and its own start spread. With its scheduled payments, that gives `carry`.
2. The end's curve: `curve`.
3. Its spread moved as those of bonds like it did: `spread`.
4. Its own spread at the end, which is its price: `selection`. If it defaulted, this is `default`.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from models.backtest.bonds.spread_moves import common_moves
from models.tracking.universe import IndexUniverse
from scenario_trees.arrays import Floats
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.valued import value_bonds
from scenario_trees.market.market import RATE, Market
from scenario_trees.snapshots.events import CALLED, DEFAULTED, MATURED, PRICED
from scenario_trees.snapshots.income import Income, par_left
from scenario_trees.snapshots.period import BondPeriod

SOURCES = ("carry", "curve", "spread", "selection", "default", "costs")
CARRY, CURVE, SPREAD, SELECTION, DEFAULT, COSTS = range(len(SOURCES))
_LEAST_PRICE = 1e-3


def return_sources(universe: IndexUniverse, period: BondPeriod, end: Market) -> Floats:
    """(sources, bonds): shares of each bond's value at the start, which sum to its return."""
    bonds, curves = universe.securities, (universe.market.curves[RATE], end.curves[RATE])
    paid, left, later = _as_scheduled(bonds, period, Income(period.start, period.end, curves))
    values, alive = np.tile(paid, (3, 1)), np.flatnonzero(left)
    if len(alive):
        valued, before = value_bonds(later, end), universe.figures.spread[alive]
        seen = np.array([each == PRICED for each in period.events])[alive] & period.quoted[alive]
        common = common_moves(universe, alive, valued.spreads - before, seen)
        steps = (before, curves[0]), (before, curves[1]), (before + common, curves[1])
        values[:, alive] += left[alive] * np.array([valued.repriced(*each) for each in steps])
    found = np.zeros((len(SOURCES), len(bonds)))
    found[:SELECTION] = np.diff(values / period.opening, axis=0, prepend=1)
    found[CARRY] *= _shares_outstanding(bonds, period)
    defaulted = np.array([each == DEFAULTED for each in period.events])
    own = np.where(defaulted, DEFAULT, SELECTION), np.arange(len(bonds))
    found[own] = period.returns - found.sum(axis=0)
    return found


def linking_factors(fund: Floats, index: Floats) -> Floats:
    """Carino's, by period. Times each one's active return, they sum to that of the whole span."""

    def slope(one: Floats, other: Floats) -> Floats:
        """The difference of the log returns over that of the returns."""
        ratio = (one - other) / (1 + other)
        level = np.abs(ratio) < 1e-14
        return np.where(level, 1, np.log1p(ratio) / np.where(level, 1, ratio)) / (1 + other)

    return slope(fund, index) / slope(np.prod(1 + fund) - 1, np.prod(1 + index) - 1)


def _as_scheduled(
    bonds: Sequence[Bond], period: BondPeriod, income: Income
) -> tuple[Floats, Floats, list[Bond]]:
    """What each would have paid and had left, with no call or default; and those with par left.

    These keep the start's terms, so that a change of terms is a bond's own event and not carry.
    """
    paid, left, later = period.income.copy(), period.par_left.copy(), []
    for at, (bond, new, event) in enumerate(zip(bonds, period.bonds, period.events, strict=True)):
        if event != PRICED or bond.maturity <= period.end:
            due = income.until(bond, period.end)
            paid[at], left[at] = sum(e.interest + e.principal for e in due), par_left(due)
        if not left[at]:
            continue
        if new is None or event == DEFAULTED:
            later.append(income.refixed(bond, period.end))
            continue
        bond = replace(bond, coupon=new.coupon)
        price = 100 * (period.prices[at] - bond.accrued(period.end))
        later.append(replace(bond, price=max(price, _LEAST_PRICE)))
    return paid, left, later


def _shares_outstanding(bonds: Sequence[Bond], period: BondPeriod) -> Floats:
    """Of the time that its terms gave it in the period. One that is called stops earning."""
    ended = {each.id: each.date for each in period.records if each.event in (CALLED, MATURED)}
    return np.array(
        [
            (ended[bond.id] - period.start) / (min(bond.maturity, period.end) - period.start)
            if bond.id in ended
            else 1.0
            for bond in bonds
        ]
    )
