"""The part of a start that decides what is held and what is traded."""

import numpy as np
from scipy import sparse

from models.programme.problem import Problem, Switches
from models.solving.dive import Dive
from scenario_trees.arrays import Flags, Floats, Ints

_ATTEMPTS = 4


def settle_switches(dive: Dive) -> bool:
    """Fix every switch, so that each count and least size is met. False if no way was found.

    After a dead end it begins again, and first turns on the switches that had to stay on.
    """
    groups = sorted(dive.problem.switches.values(), key=lambda each: each.charged)
    opening, needed = dive.at, list[int]()
    for each in (thinned := [each for each in groups if each.charged]):
        _thin(dive, each)
    for attempt in range(_ATTEMPTS):
        known = len(needed)
        if all(_Group(dive, each, needed).settle() for each in groups):
            return True
        dive.at = opening
        if len(needed) == known and (attempt or not thinned):
            break
        if needed and not dive.fix(np.array(needed), 1.0):
            break
    return False


class _Group:
    """One set of switches. `needed` gains those that the limits do not let it turn off."""

    def __init__(self, dive: Dive, switches: Switches, needed: list[int]) -> None:
        self._dive, self._switches, self._needed = dive, switches, needed
        self._on, self._least = switches.on, switches.least + np.zeros(len(switches.on))
        self._counts, self._most = _counts(dive.problem, switches.on)
        self._blocked = False

    def settle(self) -> bool:
        dive, on, least = self._dive, self._on, self._least
        for rounds in range(dive.pace.solves):
            size, free = _sizes(dive, self._switches), dive.free(on)
            used = np.where(free, size > dive.pace.dust, dive.at.lower[on] > 0.5)
            # Else each asset that is dropped could be replaced by another, one after the other.
            idle = np.flatnonzero(free & ~used & (rounds >= dive.pace.rounds or dive.hurried))
            small = np.flatnonzero(free & used & (size < least - dive.pace.dust))
            small = small[np.argsort(size[small] / least[small], kind="stable")]
            tiny = small[size[small] < least[small] / 2]
            if (self._counts @ used > self._most + 1e-6).any():
                moved = self._turn(self._beyond_counts(used, free, size), False, idle)
            elif len(small):
                chosen = tiny if len(tiny) else small[::-1]
                moved = self._turn(chosen[: dive.some(len(chosen), 2)], not len(tiny), idle)
            elif not free.any() or dive.fix(on[free], 1.0 * used[free]):
                return True
            else:  # What is on may cost more in charges than the fund can pay.
                moved = self._turn(_smallest(size, free & used, 1), False, idle)
            if not moved:
                break
        return False

    def _beyond_counts(self, used: Flags, free: Flags, size: Floats) -> Ints:
        """The next to turn off, smallest first: a share of what each count is over by."""
        rows, chosen = self._counts, np.zeros(len(used), dtype=bool)
        over = rows @ used - self._most
        for row in np.flatnonzero(over > 1e-6):
            own = rows.indices[rows.indptr[row] : rows.indptr[row + 1]]
            chosen[own[_smallest(size[own], (used & free)[own], self._dive.some(over[row]))]] = True
        return _smallest(size, chosen, len(size))

    def _turn(self, chosen: Ints, on: bool, idle: Ints) -> bool:
        """Turn as many as the limits allow. If they allow none, the first goes the other way."""
        if not len(chosen):
            return False
        if not self._blocked and self._set(chosen, on, idle):
            return True
        self._blocked = True
        for some in (chosen, chosen[:1])[: len(chosen)]:
            if len(able := self._able(some, on)) and self._set(able, on, idle[:0]):
                # The idle may have come in, to take the place of those that went.
                still = idle[_sizes(self._dive, self._switches)[idle] <= self._dive.pace.dust]
                if len(still):
                    self._set(still, False, idle[:0])
                return True
        self._needed += [int(self._on[chosen[0]])] * (not on)
        return self._set(chosen[:1], not on, idle[:0])

    def _able(self, chosen: Ints, on: bool) -> Ints:
        if on:
            return chosen[self._dive.reachable(self._on[chosen], 1.0)]
        columns = self._switches.columns[chosen]
        return chosen[self._dive.reachable(columns.ravel(), 0.0).reshape(columns.shape).all(axis=1)]

    def _set(self, chosen: Ints, on: bool, idle: Ints) -> bool:
        values = np.append(np.full(len(chosen), float(on)), np.zeros(len(idle)))
        return self._dive.fix(self._on[np.append(chosen, idle)], values)


def _thin(dive: Dive, group: Switches) -> None:
    """Close the smallest amounts for as long as that saves more in charges than it loses."""
    best, kept, worse = np.inf, dive.at, 0
    while worse < 2:
        size, free, before = _sizes(dive, group), dive.free(group.on), dive.at
        used = free & (size > dive.pace.dust)
        paid = dive.fix(group.on[free], 1.0 * used[free])
        if paid and dive.cost < best:
            best, kept, worse = dive.cost, before, 0
        else:
            worse += paid
        dive.at, closing = before, free & ~used
        closing[_smallest(size, used, dive.some(used.sum() / 2))] = True
        if not used.any() or not dive.fix(group.on[closing], 0.0):
            break
    dive.at = kept


def _sizes(dive: Dive, group: Switches) -> Floats:
    return np.abs(dive.at.x[group.columns]).sum(axis=1)


def _smallest(size: Floats, among: Flags, count: int) -> Ints:
    places = np.flatnonzero(among)
    return places[np.argsort(size[places], kind="stable")[:count]]


def _counts(problem: Problem, switches: Ints) -> tuple[sparse.csr_array, Floats]:
    """The rows that limit a count of `switches`, with a column for each, and their limits."""
    other = np.ones(problem.width)
    other[switches] = 0
    found, most = [sparse.csr_array((0, len(switches)))], [np.zeros(0)]
    for rows in problem.rows.values():
        matrix = rows.amount.widened(problem.width)
        alone = (abs(matrix) @ other == 0) & ((matrix < 0).sum(axis=1) == 0) & (not rows.equal)
        if alone.any():
            found.append(matrix[np.flatnonzero(alone)][:, switches])
            most.append(-rows.amount.constant[alone])
    return sparse.vstack(found, format="csr"), np.concatenate(most)
