"""The part of a start that decides what is held and what is traded."""

import numpy as np
from scipy import sparse

from models.programme.problem import Problem, Switches
from models.solving.dive import Dive
from scenario_trees.arrays import Flags, Floats, Ints

_ATTEMPTS = 4
_LAST = 12
"""Filling one of the last so many places may well leave nothing feasible, so it is tried first."""
_RESTING = 8
"""For so many swaps, a holding that has come in cannot go out again."""
_FULL = 0.97
"""A count is tight if the amounts would fill this share of its places, each to its limit."""


def settle_switches(dive: Dive) -> bool:
    """Fix every switch, so that each count and least size is met. False if no way was found.

    After a dead end it begins again. It then first turns on the switches that had to stay on, and
    takes turns between the two ways to meet a count.
    """
    groups = sorted(dive.problem.switches.values(), key=lambda each: each.charged)
    opening, needed = dive.at, list[int]()
    for each in (charged := [each for each in groups if each.charged]):
        _thin(dive, each)
    for attempt in range(_ATTEMPTS):
        known = len(needed)
        for each in groups:
            if not (group := _Group(dive, each, needed, bool(attempt % 2))).settle():
                break
        else:
            return True
        dive.at = opening
        nothing_new = len(needed) == known and (attempt or (group.filling and not charged))
        if nothing_new or (needed and not dive.fix(np.array(needed), 1.0)):
            break
    return False


class _Group:
    """One set of switches. `needed` gains those that the limits do not let it turn off.

    A count is met by dropping the smallest amounts. But if limits on weights leave only just enough
    places for the whole fund, each one that goes is replaced by another. Then, or if `filling` from
    the first, places are given to the amounts that fill them best, and the rest are squeezed out.
    """

    def __init__(self, dive: Dive, switches: Switches, needed: list[int], filling: bool) -> None:
        self._dive, self._switches, self._needed, self.filling = dive, switches, needed, filling
        self._on, self._least = switches.on, switches.least + np.zeros(len(switches.on))
        self._counts, self._most = _counts(dive.problem, switches.on)
        self._blocked, self._opening = False, dive.at

    def settle(self) -> bool:
        dive, on, least = self._dive, self._on, self._least
        for rounds in range(dive.pace.solves):
            size, free = _sizes(dive, self._switches), dive.free(on)
            used = np.where(free, size > dive.pace.dust, dive.at.lower[on] > 0.5)
            filled = np.where(free, size / self._switches.most, used)
            over = self._counts @ used - self._most
            self.filling |= bool((self._counts @ filled > _FULL * self._most)[over > 1e-6].any())
            # Else each asset that is dropped could be replaced by another, one after the other.
            late = (rounds >= dive.pace.rounds or dive.hurried) and not self.filling
            idle = np.flatnonzero(free & ~used & late)
            small = np.flatnonzero(free & used & (size < least - dive.pace.dust))
            small = small[np.argsort(size[small] / least[small], kind="stable")]
            tiny = small[size[small] < least[small] / 2]
            if (over > 1e-6).any() and self.filling:
                places = (self._most - self._counts @ (used & ~free)) * (over > 1e-6)
                chosen = self._first(-filled, used & free, places)
                safe = places.max() > _LAST or len(self._able(chosen, True)) == len(chosen)
                moved = (safe and len(chosen) > 0 and self._set(chosen, True, idle)) or self._swap(
                    size
                )
            elif (over > 1e-6).any():
                moved = self._turn(self._first(size, used & free, over), False, idle) or self._swap(
                    size
                )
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

    def _swap(self, size: Floats) -> bool:
        """Undo this group's choices, and look for any holdings that meet the counts and the limits.

        The largest get the places, and the rest are pulled to zero. Those that will not go there
        take the places of the smallest, and so on.
        """
        dive, rows = self._dive, self._counts
        dive.at, members = self._opening, np.split(rows.indices, rows.indptr[1:-1])
        free, age = dive.free(self._on), np.full(len(size), _RESTING)
        inside = free | (dive.at.lower[self._on] > 0.5)
        for own, most in zip(members, self._most, strict=True):
            extra = max(inside[own].sum() - int(most + 1e-6), 0)
            inside[own[_smallest(size[own], (inside & free)[own], extra)]] = False
        worth = np.ones(self._switches.columns.shape)
        for _ in range(dive.pace.swaps):
            outside = np.flatnonzero(free & ~inside)
            columns = self._switches.columns[outside].ravel()
            if (x := dive.pulled(columns, 0.0, worth[outside].ravel())) is None:
                break
            size, age = np.abs(x[self._switches.columns]).sum(axis=1), age + 1
            if not (stuck := ~inside & (size > dive.pace.dust)).any():
                return self._set(outside, False, outside[:0])
            # Pulling harder at those that keep coming back stops the swaps from going in a circle.
            worth[stuck] += 1
            for own in members:
                going = own[
                    _smallest(size[own], (inside & free & (age >= _RESTING))[own], len(own))
                ]
                coming = own[_smallest(-size[own], stuck[own], len(going))]
                count = max(np.count_nonzero(size[coming] > size[going[: len(coming)]]), 1)
                count = min(count, len(coming))
                inside[going[:count]], inside[coming[:count]], age[coming[:count]] = False, True, 0
        return False

    def _first(self, rank: Floats, among: Flags, wanted: Floats) -> Ints:
        """For each count, a share of the number `wanted`, lowest `rank` first."""
        rows, chosen = self._counts, np.zeros(len(among), dtype=bool)
        for row in np.flatnonzero(wanted > 1e-6):
            own = rows.indices[rows.indptr[row] : rows.indptr[row + 1]]
            chosen[own[_smallest(rank[own], among[own], self._dive.some(wanted[row]))]] = True
        return _smallest(rank, chosen, len(rank))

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
            worth = np.broadcast_to(self._switches.most, self._on.shape)[chosen]
            return chosen[self._dive.reachable(self._on[chosen], 1.0, worth)]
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
