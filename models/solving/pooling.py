"""Exact pooling: a tail's rows are replaced by the means of groups of siblings.

The mean of max(excess, 0) is at least max(mean excess, 0), so the pooled programme is a relaxation
and its bound holds for the whole one. The two are equal at any point where no group straddles the
threshold. Splitting the groups that do, and solving again, therefore ends at the true optimum.
"""

from collections.abc import Mapping

import numpy as np

from models.programme.affine import Affine, totals
from models.programme.problem import Problem, Rows, Tail
from scenario_trees.arrays import Floats, Ints

# Tuned on the benchmarks. They change how fast the optimum is found, never what it is.
_BANDS = (2, 8, 64, 512)
"""A group is cut after this many rows on each side of the threshold, as the near ones may cross."""
_FAR = 0.06
"""Groups this many standard deviations from the threshold are merged again."""
_CLOSE = 0.02
"""Once the error is under this many, the nearest rows are set apart before they cross."""
_MERGING_ROUNDS = 8
"""After these, groups are only split, so the method must end."""


class Pools:
    """The group that each row of a tail is in. Unless `pooled`, each is alone."""

    def __init__(self, tail: Tail, pooled: bool) -> None:
        self.tail, self._merging, self._error = tail, True, np.inf
        self._weight = np.maximum(tail.probability, 1e-100)
        self._regroup(tail.parent if pooled else np.arange(len(tail.parent)))

    @property
    def whole(self) -> bool:
        return self.count == len(self._group)

    def write(self, problem: Problem, name: str) -> None:
        """Add the groups' rows to `problem`."""
        tail, excess = self.tail, self.tail.loss
        if not self.whole:
            shares = self._weight / self._mass[self._group]
            excess = totals(excess, self._group, shares, self.count)
        if tail.threshold is not None:
            excess = excess - Affine.each(np.full(self.count, tail.threshold, dtype=np.int32))
        if tail.total is None:
            problem.rows[name] = Rows(excess)
            return
        over = problem.add(f"{name}_excess", (self.count,))
        mass = tail.probability if self.whole else self._mass
        total = Affine.of(np.append(tail.total, over)[None], np.append(-1, mass)[None])
        problem.rows[name] = Rows(excess - Affine.each(over))
        problem.rows[f"{name}_total"] = Rows(total * problem.breadth)

    def refine(self, x: Floats, rounds: int, exact: bool) -> float:
        """Regroup so that no group straddles the threshold at `x`, after some `rounds` of this.

        Returns by how much `x` breaks the whole tail, or zero if no regrouping can cure that.
        Unless `exact`, a break within the tail's tolerance is let be.
        """
        tail, excess = self.tail, self.tail.excess(x)
        if tail.total is None:
            error = excess.max()
        else:
            error = tail.probability @ excess.clip(0) - x[tail.total]
        above, below = (
            np.bincount(self._group, side, self.count) > 0
            for side in (excess > 1e-10, excess < -1e-10)
        )
        if error <= (0 if exact else tail.tolerance) or not (above & below).any():
            return 0.0
        deviation, parents = excess.std(), int(tail.parent[-1]) + 1
        # Where many plans are equally good, merged groups let the solver hop between them.
        self._merging &= rounds < _MERGING_ROUNDS and (not rounds or error < self._error / 2)
        self._error = error
        if self._merging:
            # Siblings well to one side have the same dual price, so merging keeps the bound.
            mean = np.bincount(self._group, excess * self._weight) / self._mass
            far = np.abs(mean) > _FAR * deviation
            far &= ~(above & below)
            merged = self.count + 2 * tail.parent + (mean > 0)[self._group]
            key = np.where(far[self._group], merged, self._group)
        else:
            key = self._group.copy()
        rows = np.flatnonzero((above & below)[self._group])
        key *= 2 * len(_BANDS) + 2
        key[rows] += self._parts(rows, excess[rows])
        if error < _CLOSE * deviation:
            distance = np.where(np.bincount(key)[key] > 1, np.abs(excess), np.inf)
            count = min(max(2 * parents, 50), len(key) - 1)
            key[np.argpartition(distance, count)[:count]] = key.max() + 1 + np.arange(count)
        self._regroup(key)
        return float(error)

    def _parts(self, rows: Ints, excess: Floats) -> Ints:
        above, distance = excess > 0, np.abs(excess)
        side = 2 * self._group[rows] + above
        order = np.argsort(side + distance / (2 * distance.max(initial=1e-300)))
        rank = np.empty(len(rows), dtype=int)
        rank[order] = np.arange(len(rows)) - np.searchsorted(side[order], side[order])
        return 2 * np.searchsorted(_BANDS, rank, side="right") + above

    def _regroup(self, key: Ints) -> None:
        used = np.cumsum(np.bincount(key) > 0)
        self._group, self.count = used[key] - 1, int(used[-1])
        self._mass = np.bincount(self._group, self._weight)


def with_excesses(problem: Problem, x: Floats) -> Floats:
    """`x`, and the values of the variables that writing the tails out in full adds."""
    tails = (each for each in problem.tails.values() if each.total is not None)
    return np.concatenate([x, *(each.excess(x).clip(0) for each in tails)])


def written_out(problem: Problem, pools: Mapping[Tail, Pools] | None = None) -> Problem:
    """`problem` with ordinary rows in place of its tails: in full, unless `pools` are given."""
    flat = problem.extended(tails={})
    for name, tail in problem.tails.items():
        (pools[tail] if pools else Pools(tail, pooled=False)).write(flat, name)
    return flat
