"""The compiled loop that follows a policy along paths, and works its gradient out backwards.

Money is in shares of initial wealth. Cash is the last of the assets. Swaps are not among them, and
wealth here leaves out their value: it adds to the funding ratio, and they pay like the benefits.
"""

from typing import Any, NamedTuple

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.sampling.compiled import compiled, inner

VALUE, OUTGO, INFLOW, COVER, ANNUITY, BENEFITS, SWAPS = range(7)
GROWTH, KEPT, LIQUID = range(3)
WEALTH, PAID, INVESTED, _KNOT, _ALONG, _SLOPE, _FREE, _TOWARDS, _PULL, _FOR_COVER = range(10)
MIX, TRADE, _RULED, _DEALING = range(4)

_SMALL_TRADE = 1e-3
"""While tuning, the cost of a trade is rounded off within this of zero, so that it has a slope."""


class PathArrays(NamedTuple):
    figures: Floats
    """(paths, dates, 7): what a date's decision knows, and the period's annuity and benefits."""
    assets: Floats
    """(paths, dates, 3, assets): growth with income and without, and the share that will be cash
    before the next date."""
    changes: Floats
    """(dates, 2): the most that contributions may fall and rise."""
    safest: Floats
    costs: Floats
    opening: Floats


class Tables(NamedTuple):
    """A policy's rules end to end. Date t has the rows from `first[t]` to `first[t + 1]`."""

    first: Ints
    knots: Floats
    mixes: Floats
    contributions: Floats


@compiled
def follow(arrays: Any, tables: Any, exact: bool, figures: Floats, assets: Floats) -> None:
    """Fills `figures` (3, dates + 1, paths), and `assets` (2, dates, paths, :) unless empty."""
    paths, dates, _, width = arrays.assets.shape
    step, own, held = np.zeros((dates + 1, 10)), np.zeros((dates, 4, width)), np.zeros(width)
    for path in range(paths):
        _forward(arrays, tables, exact, path, dates, step, own, held)
        for date in range(dates + 1):
            for kind in range(3):
                figures[kind, date, path] = step[date, kind]
        for kind in range(len(assets)):
            for date in range(dates):
                for a in range(width):
                    assets[kind, date, path, a] = own[date, kind, a]


@compiled
def gradient(arrays: Any, tables: Any, rows: Ints, to_wealth: Floats, to_paid: Floats) -> Floats:
    """(knots, assets + 1): the gradient in the mixes and, last, the contributions, of a result with
    the gradient (dates, rows) in wealth at the end of each period and in its contribution."""
    dates, width = len(to_wealth), len(arrays.costs)
    step, own, held = np.zeros((dates + 1, 10)), np.zeros((dates, 4, width)), np.zeros(width)
    found, mix = np.zeros((len(tables.knots), width + 1)), np.zeros(width)
    for row, path in enumerate(rows):
        _forward(arrays, tables, False, path, dates, step, own, held)
        wealth = paid = held[:] = 0.0
        for t in range(dates - 1, -1, -1):
            wealth += to_wealth[t, row]
            paid += to_paid[t, row] + wealth * arrays.figures[path, t, ANNUITY]
            now, invested = step[t, WEALTH], 0.0
            for a in range(width):
                mix[a] = wealth * arrays.assets[path, t, GROWTH, a]
                mix[a] += held[a] * arrays.assets[path, t, KEPT, a]
                invested += mix[a] * own[t, MIX, a]
            wealth, lack = invested, 0.0
            for a in range(width):
                held[a] = invested * own[t, _DEALING, a]
                mix[a] = mix[a] * step[t, INVESTED] - held[a] * now
                wealth -= held[a] * own[t, MIX, a]
                lack += mix[a] * (arrays.safest[t, a] - own[t, _RULED, a]) * step[t, _PULL]
            if step[t, _FOR_COVER]:
                mix[width - 1] -= lack
                wealth -= lack * arrays.figures[path, t, COVER] / now**2
            elif lack:
                inflow = arrays.figures[path, t, INFLOW]
                for a in range(width):
                    mix[a] -= lack * arrays.assets[path, t, LIQUID, a]
                wealth -= lack * (arrays.figures[path, t, OUTGO] - inflow * step[t, PAID]) / now**2
                paid -= lack * inflow / now
            low, along, ruled = int(step[t, _KNOT]), step[t, _ALONG], paid * step[t, _FREE]
            high = low + (along > 0)
            change = ruled * (tables.contributions[high] - tables.contributions[low])
            for a in range(width):
                each = mix[a] * (1 - step[t, _TOWARDS])
                found[low, a] += each * (1 - along)
                found[high, a] += each * along
                change += each * (tables.mixes[high, a] - tables.mixes[low, a])
            found[low, width] += ruled * (1 - along)
            found[high, width] += ruled * along
            wealth += change * step[t, _SLOPE]
            paid -= ruled
    return found


@inner
def _forward(
    arrays: Any, tables: Any, exact: bool, path: int, dates: int, step: Any, own: Any, held: Any
) -> None:
    """One path. Where cash is lacking, the rule's mix goes part of the way to the safest one."""
    width, wealth, paid = len(held), 0.0, 0.0
    for a in range(width):
        wealth += arrays.opening[a]
        held[a] = arrays.opening[a]
    for t in range(dates):
        value = arrays.figures[path, t, VALUE]
        funding = (wealth + arrays.figures[path, t, SWAPS]) / value
        low, last = tables.first[t], tables.first[t + 1] - 1
        while low < last and tables.knots[low + 1] <= funding:
            low += 1
        along = slope = 0.0
        if low < last and funding > tables.knots[low]:
            slope = 1 / (tables.knots[low + 1] - tables.knots[low])
            along = (funding - tables.knots[low]) * slope
        high = low + (along > 0)
        wanted = tables.contributions[low] * (1 - along) + tables.contributions[high] * along
        paid = min(max(wanted, paid - arrays.changes[t, 0]), paid + arrays.changes[t, 1])
        liquid = room = 0.0
        for a in range(width):
            ruled = tables.mixes[low, a] * (1 - along) + tables.mixes[high, a] * along
            own[t, _RULED, a] = ruled
            liquid += ruled * arrays.assets[path, t, LIQUID, a]
            room += (arrays.safest[t, a] - ruled) * arrays.assets[path, t, LIQUID, a]
        cash = own[t, _RULED, width - 1]
        cash_room = arrays.safest[t, width - 1] - cash
        outgo = arrays.figures[path, t, OUTGO] - arrays.figures[path, t, INFLOW] * paid
        invested, towards, pull, for_cover = wealth, 0.0, 0.0, False
        # Costs depend on what is invested, and that on the costs. One round leaves their square.
        for _ in range(30 if exact else 1):
            total = max(invested, 1e-9)
            first = (outgo / total - liquid) / room if room > 1e-9 else 0.0
            lack = arrays.figures[path, t, COVER] / total - cash
            second = lack / cash_room if cash_room > 1e-9 else 0.0
            towards, for_cover = min(max(first, second, 0.0), 1.0), second > first
            pull = 1 / (cash_room if for_cover else room) if 0 < towards < 1 else 0.0
            cost = 0.0
            for a in range(width):
                mix = own[t, _RULED, a] + towards * (arrays.safest[t, a] - own[t, _RULED, a])
                mix = mix if invested > 0 else 1.0 * (a == width - 1)
                trade = mix * invested - held[a]
                side = np.sign(trade) if exact else min(max(trade / _SMALL_TRADE, -1.0), 1.0)
                own[t, MIX, a], own[t, TRADE, a] = mix, trade
                own[t, _DEALING, a] = side * arrays.costs[a]
                cost += (
                    side * arrays.costs[a] * (trade if exact else trade - side * _SMALL_TRADE / 2)
                )
            invested, before = wealth - cost, invested
            if abs(invested - before) < 1e-14:
                break
        step[t, WEALTH], step[t, PAID], step[t, INVESTED] = wealth, paid, invested
        step[t, _KNOT], step[t, _ALONG], step[t, _SLOPE] = low, along, slope / value
        step[t, _FREE], step[t, _TOWARDS] = paid == wanted, towards
        step[t, _PULL], step[t, _FOR_COVER] = pull, for_cover
        wealth = paid * arrays.figures[path, t, ANNUITY] - arrays.figures[path, t, BENEFITS]
        for a in range(width):
            wealth += own[t, MIX, a] * invested * arrays.assets[path, t, GROWTH, a]
            held[a] = own[t, MIX, a] * invested * arrays.assets[path, t, KEPT, a]
    step[dates, WEALTH] = wealth
