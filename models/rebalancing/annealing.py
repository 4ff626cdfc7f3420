"""Compiled simulated annealing over whole lots, with the Metropolis rule.

The cost is the worst, over agencies, of a quantile of the loss plus a linear term, and dealing
costs. The rule's random number is drawn first, which gives the highest cost that would be accepted.
Most moves are then refused by one count of the scenarios beyond it, and only the rest need a
quantile.
"""

from typing import NamedTuple

import numpy as np

from scenario_trees.arrays import Flags, Floats, Ints
from scenario_trees.interrupts import interruptible
from scenario_trees.kernels import jit

_compiled = jit(error_model="numpy")
_SLACK = 1e-12


class Landscape(NamedTuple):
    """All for one lot of each position."""

    losses: Floats
    """(agencies, positions, scenarios)"""
    chances: Floats
    """(agencies, scenarios)"""
    linear: Floats
    """(agencies, positions)"""
    tail: float
    """One less the confidence."""
    low: Ints
    high: Ints
    rows: Floats
    """(limits, positions): each @ lots, plus its `row_costs` x the dealing costs, is at most 0."""
    row_costs: Floats
    held: Floats
    """The current positions, in lots that need not be whole."""
    charges: Floats
    """The cost of dealing a lot."""
    cost_weight: float
    """What a unit of dealing costs adds to the cost."""


def anneal(
    land: Landscape, start: Ints, temperatures: Floats, redraw: bool, random: np.random.Generator
) -> Ints:
    """The best lots seen in a move at each temperature. `redraw` takes Han's move."""
    halt = np.zeros(1, dtype=bool)
    return interruptible(
        lambda: _anneal(land, start, temperatures, redraw, random, halt), lambda: halt.fill(True)
    )


@_compiled
def _anneal(
    land: Landscape,
    start: Ints,
    temperatures: Floats,
    redraw: bool,
    random: np.random.Generator,
    halt: Flags,
) -> Ints:
    """Another thread may set `halt`."""
    losses, chances, linear, tail, low, high, rows, row_costs, held, charges, cost_weight = land
    agencies, count, scenarios = losses.shape
    lots, best, change = start.copy(), start.copy(), np.zeros(count, np.int64)
    now, tried = np.zeros((agencies, scenarios)), np.empty((agencies, scenarios))
    room, moved = np.empty((2, scenarios)), np.empty(count, np.int64)
    base, trial, used = np.zeros(agencies), np.empty(agencies), np.zeros(len(rows))
    for position in range(count):
        now += lots[position] * losses[:, position]
        base += lots[position] * linear[:, position]
        used += lots[position] * rows[:, position]
    paid = (charges * np.abs(lots - held)).sum()
    base += cost_weight * paid
    used += row_costs * paid
    cost = least = _cost(now, chances, base, tail, room)
    for temperature in temperatures:
        if halt[0]:
            break
        change[:] = 0
        if redraw:
            _redraw(lots, low, high, change, random)
        else:
            _transfer(lots, low, high, change, random)
        size, allowed, more = 0, True, 0.0
        for position in range(count):
            if change[position]:
                moved[size], size = position, size + 1
                allowed &= low[position] <= lots[position] + change[position] <= high[position]
                away = lots[position] - held[position]
                more += charges[position] * (abs(away + change[position]) - abs(away))
        for row in range(len(rows)):
            allowed &= (
                used[row] + _dot(rows[row], change, moved, size) + row_costs[row] * more <= 1e-9
            )
        if not (allowed and size):
            continue
        most = cost - temperature * np.log(1 - random.random())
        for agency in range(agencies):
            trial[agency] = base[agency] + _dot(linear[agency], change, moved, size)
            trial[agency] += cost_weight * more
            after, before = tried[agency], now[agency]
            for position in moved[:size]:
                step, own = float(change[position]), losses[agency, position]
                for scenario in range(scenarios):
                    after[scenario] = before[scenario] + step * own[scenario]
                before = after
            allowed = _beyond(after, chances[agency], most - trial[agency]) <= tail + _SLACK
            if not allowed:
                break
        if allowed:
            now, tried, base, trial = tried, now, trial, base
            for row in range(len(rows)):
                used[row] += _dot(rows[row], change, moved, size) + row_costs[row] * more
            lots += change
            cost = _cost(now, chances, base, tail, room)
            if cost < least:
                least = cost
                best[:] = lots
    return best


@_compiled
def _transfer(lots: Ints, low: Ints, high: Ints, change: Ints, random: np.random.Generator) -> None:
    """Some lots from one position to another. Two at once can follow a ridge that one cannot."""
    count = len(lots)
    for _ in range(1 + int(random.random() < 0.4)):
        giver = int(random.random() * count)
        taker = (giver + 1 + int(random.random() * (count - 1))) % count
        spare = lots[giver] + change[giver] - low[giver]
        most = min(spare, high[taker] - lots[taker] - change[taker])
        size = min(int((most + 1.0) ** (random.random() ** 2)), most)
        change[giver] -= size
        change[taker] += size


@_compiled
def _redraw(lots: Ints, low: Ints, high: Ints, change: Ints, random: np.random.Generator) -> None:
    """Keep the first position's lots, draw the others in turn from what is left, and shuffle."""
    count, drawn = len(lots), lots.copy()
    left = lots[1:].sum()
    for position in range(1, count - 1):
        most = min(left - low[position + 1 :].sum(), high[position])
        drawn[position] = low[position] + int(random.random() * (most - low[position] + 1))
        left -= drawn[position]
    drawn[-1] = left if count > 1 else drawn[-1]
    for position in range(count - 1, 0, -1):
        other = int(random.random() * (position + 1))
        drawn[position], drawn[other] = drawn[other], drawn[position]
    for position in range(count):
        change[position] = drawn[position] - lots[position]


@_compiled
def _dot(row: Floats, change: Ints, moved: Ints, size: int) -> float:
    total = 0.0
    for place in range(size):
        total += row[moved[place]] * change[moved[place]]
    return total


@jit(fastmath={"reassoc"})
def _beyond(losses: Floats, chances: Floats, edge: float) -> float:
    total = 0.0
    for scenario in range(len(losses)):
        chance = chances[scenario]
        total += chance if losses[scenario] > edge else 0.0
    return total


@_compiled
def _cost(losses: Floats, chances: Floats, base: Floats, tail: float, room: Floats) -> float:
    worst = -np.inf
    for agency in range(len(losses)):
        if _beyond(losses[agency], chances[agency], worst - base[agency]) > tail + _SLACK:
            worst = base[agency] + _quantile(losses[agency], chances[agency], tail, room)
    return worst


@_compiled
def _quantile(losses: Floats, chances: Floats, tail: float, room: Floats) -> float:
    """The least loss with no more than `tail` beyond it, by repeated splitting at a pivot."""
    found, left = np.inf, tail + _SLACK
    while len(losses):
        pivot, kept = losses[len(losses) // 2], 0
        enough = _beyond(losses, chances, pivot) <= left
        for place in range(len(losses)):
            loss, chance = losses[place], chances[place]
            room[0, kept], room[1, kept] = loss, chance
            kept += (loss < pivot) if enough else (loss > pivot)
            left -= chance if enough and loss >= pivot else 0.0
        found = pivot if enough else found
        losses, chances = room[0, :kept], room[1, :kept]
    return found
