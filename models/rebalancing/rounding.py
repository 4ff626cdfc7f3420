"""From the best weights in fractions to weights that can be dealt, within a count of holdings.

The whole MIP has a row for each scenario, and at real size HiGHS finds nothing useful in it. So:

1. Solve without whole numbers. That optimum is a bound.
2. Dive. Close positions while there are too many, push weights out of the gaps between their
   ranges, and solve again, so that the other weights make up for it. One dive closes the smallest
   positions, another those that the objective would miss least, and the better is kept.
3. Round to lots with a small MIP, in which each weight goes to a lot nearby and the scenarios are
   pooled.

If a step leaves nothing feasible, a MIP on the limits alone finds the nearest weights that are, or
proves that there are none. `searched` goes on from the answer by branch and bound.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np

from models.errors import SolverError
from models.programme.affine import Affine, totals
from models.programme.problem import Problem, Rows
from models.rebalancing.mandate import TOLERANCE, Mandate
from models.rebalancing.pooled_mip import PooledMIP
from models.solving.linear import Answer, Deadline
from models.solving.routes import Solution
from scenario_trees.arrays import Flags, Floats, Ints

Ends = tuple[Floats, Floats]
"""The least and the most weight of each column."""

ROUTE = "highs-dive"
_WORK = 2e7
"""For one round of branch and bound: its nodes, times the size of each."""
_ROUNDS, _GAP = 8, 1e-6
_CLOSED_AT_ONCE = 4
"""Each round closes one in so many of the positions that are over the count."""
_TRIED = 30
"""How many more of the smallest positions are valued, to see which would be missed least."""
_NEARBY = (0, 2)
"""How many lots beyond the nearest a traded weight may move: at first, and if that fails."""


class Rounding:
    """`programme` writes the objective on a mandate's rows, and `solve` is for linear ones.

    `cost` is the objective at some weights, in shares of initial wealth.
    """

    def __init__(
        self,
        mandate: Mandate,
        programme: Callable[[Problem], Problem],
        cost: Callable[[Floats], float],
        solve: Callable[[Problem, Floats | None], Solution],
        deadline: Deadline,
    ) -> None:
        self._mandate, self._programme, self._solve = mandate, programme, solve
        self._deadline, self._count = deadline, len(mandate.lower)
        self._cost = cost
        period = mandate.periods[0]
        self._map, self._sizes = period.first.map, np.abs(period.sizes)
        self._hull = mandate.pieces.hull if mandate.pieces else (mandate.lower, mandate.upper)

    def best(self, start: Floats | None) -> Solution:
        """Its `x` is the weights alone. It is "optimal" if it was found, however near the bound."""
        root = self._relaxed(self._hull, start)
        if root.status != "optimal" or root.x is None:
            return replace(root, x=None)
        if (weights := self._dealable(root.x, by_harm=False)) is None:
            return Solution("infeasible", ROUTE)
        # Large sizes can make the nearest trades worse than none.
        idle = self._mandate.current
        others = [idle] * (self._mandate.breach(idle) <= TOLERANCE)
        if self._excess(root.x):
            with suppress(SolverError):
                others += [e for e in [self._dealable(root.x, by_harm=True)] if e is not None]
        weights = min([weights, *others], key=self._cost)
        return Solution("optimal", ROUTE, weights, bound=root.bound)

    def searched(self, found: Solution, lots: bool) -> Solution:
        """At least as good, and with at least as high a bound.

        Without `lots`, those are left out of the search and rounded to afterwards. With a deadline
        it goes on until then, and otherwise for a fixed amount of work.
        """
        assert found.x is not None
        best, bound, work = found.x, found.bound, _WORK
        mip = PooledMIP(self._programme(self._mandate.problem(lots=lots)), self._deadline)
        for _ in range(_ROUNDS) if self._deadline.seconds is None else count():
            answer = mip.solve(_GAP, work, best)
            bound = max(bound, answer.bound)
            if answer.x is None:
                break
            rough, weights = mip.refine(answer.x), answer.x[: self._count]
            trials = [weights] * lots
            with suppress(SolverError):
                if (better := self._weights(self._ranges(weights), weights)) is not None:
                    trials += [each for each in [self._in_lots(better)] if each is not None]
            best = min(
                [best, *(e for e in trials if self._mandate.breach(e) <= TOLERANCE)], key=self._cost
            )
            stuck = not rough and (answer.status == "optimal" or self._deadline.seconds is None)
            if stuck or self._cost(best) - bound <= _GAP:
                break
            work *= 1 if rough else 4
        return replace(found, route="highs-mip", x=best, bound=bound)

    def _dealable(self, weights: Floats, by_harm: bool) -> Floats | None:
        found = self._dive(weights, by_harm)
        return None if found is None else self._in_lots(found)

    def _relaxed(self, ends: Ends, start: Floats | None) -> Solution:
        lower, upper = ends
        problem = self._programme(self._mandate.within(lower, upper).problem(ranges=False))
        found = self._solve(problem.extended(integer=np.zeros(problem.width, dtype=bool)), start)
        if found.x is None:
            return found
        weights = found.x[: self._count].clip(lower, upper)
        return replace(found, x=np.where(np.abs(weights) < 1e-9, 0, weights))

    def _weights(self, ends: Ends, start: Floats) -> Floats | None:
        """The best within some bounds, or None if there are none."""
        found = self._relaxed(ends, start)
        if found.status not in ("optimal", "infeasible"):
            raise _stopped(found)
        return found.x

    def _dive(self, weights: Floats, by_harm: bool) -> Floats | None:
        ends = self._hull
        while options := self._closings(weights, ends, by_harm) or self._pushes(weights, ends):
            tried = ((each, self._weights(each, weights)) for each in options)
            if (found := next((each for each in tried if each[1] is not None), None)) is None:
                return self._repaired(weights)
            ends, weights = found  # type: ignore[assignment]
        if self._mandate.breach(weights) > TOLERANCE:
            return self._repaired(weights)
        return weights

    def _excess(self, weights: Floats) -> int:
        """How many more positions are held than a limit allows."""
        missed = self._mandate.missed(weights) if self._mandate.counts else {}
        return round(max([0, *(each for own, each in missed.items() if own.unit == "count")]))

    def _closings(self, weights: Floats, ends: Ends, by_harm: bool) -> list[Ends]:
        """Bounds that close some positions, if there are too many; and others to fall back on."""
        if not (count := -(-self._excess(weights) // _CLOSED_AT_ONCE)):
            return []
        lower, upper = ends
        value = self._map.total(np.abs(weights) * self._sizes)
        forced = self._map.total(1.0 * ((lower > 0) | (upper < 0))) > 0
        free = np.flatnonzero((value > 0) & ~forced)
        order = free[np.argsort(value[free], kind="stable")]
        if by_harm:
            order = order[: 2 * count + _TRIED]
            harm = [self._cost(self._without(each, weights, upper)) for each in order]
            order = order[np.argsort(harm, kind="stable")]
        batches = [order[:count], *order[:3, None]]
        closed = (np.isin(self._map.of, each) for each in batches if len(each))
        return [(lower * ~each, upper * ~each) for each in closed]

    def _without(self, position: int, weights: Floats, upper: Floats) -> Floats:
        """With its value spread over those that are held and could take more, or else over all."""
        others = weights * (self._map.of != position)
        room = others * (others < upper)
        room = room if room @ self._sizes > 0 else others
        return others + room * ((weights - others) @ self._sizes / (room @ self._sizes or 1))

    def _pushes(self, weights: Floats, ends: Ends) -> list[Ends]:
        """Bounds that take the weights nearest to the end of a gap there; and others, likewise."""
        if (pieces := self._mandate.pieces) is None:
            return []
        under, over = pieces.around(weights)
        if not len(stray := np.flatnonzero(over > under)):
            return []
        part = (weights - under)[stray] / (over - under)[stray]
        order = np.argsort(np.minimum(part, 1 - part), kind="stable")
        stray, rising = stray[order], part[order] > 0.5

        def pushed(columns: Ints, up: Flags) -> Ends:
            low, high = (each.copy() for each in ends)
            low[columns[up]], high[columns[~up]] = over[columns[up]], under[columns[~up]]
            return low, high

        half = -(-len(stray) // 2)
        alone = [pushed(stray[:1], rising[:1]), pushed(stray[:1], ~rising[:1])]
        return [pushed(stray[:half], rising[:half])] * (half > 1) + alone

    def _ranges(self, weights: Floats) -> Ends:
        """Bounds within which every weight keeps the rules that these do, but for lots."""
        pieces = self._mandate.pieces
        lower, upper = pieces.holding(weights) if pieces else self._hull
        if not self._mandate.counts:
            return lower, upper
        held = (self._map.total(1.0 * (np.abs(weights) > 1e-9)) > 0)[self._map.of]
        return lower * held, upper * held

    def _repaired(self, weights: Floats) -> Floats | None:
        if (near := self._nearest(weights, lots=False)) is None:
            return None
        better = self._weights(self._ranges(near), near)
        return near if better is None else better

    def _in_lots(self, weights: Floats) -> Floats | None:
        pieces = self._mandate.pieces
        if pieces is None:
            return weights
        lower, upper = self._ranges(weights)
        down, up = (each(weights).clip(lower, upper) for each in (pieces.below, pieces.above))
        if not (pieces.coarse & (up - down > 1e-10)).any():
            return weights
        for lots in _NEARBY:
            room = np.where(pieces.coarse, lots * pieces.step, np.inf)
            ends = np.maximum(lower, down - room), np.minimum(upper, up + room)
            problem = self._programme(self._mandate.within(*ends).problem())
            # One lot moves the objective by a small part of its value, so ask for no more.
            gap = 0.02 * float((pieces.step * self._sizes).max())
            if (found := self._mixed(problem, gap)).x is not None:
                return found.x[: self._count]
        return self._nearest(weights, lots=True)

    def _nearest(self, weights: Floats, lots: bool) -> Floats | None:
        problem = self._mandate.problem(lots=lots)
        away = Affine.each(problem.add("away", weights.shape))
        moved = Affine.each(np.arange(self._count)) - weights
        problem.rows["is_away"] = Rows(Affine.stack([moved - away, -moved - away]))
        problem.cost = totals(away, np.zeros(self._count, dtype=int), self._sizes)
        found = self._mixed(problem, 0.02)
        if found.x is None and found.status != "infeasible":
            raise _stopped(found)
        return None if found.x is None else found.x[: self._count]

    def _mixed(self, problem: Problem, gap: float) -> Answer:
        """The objective's tails stay as they are pooled at first, but a limit's must hold."""
        mip, gap = PooledMIP(problem, self._deadline), float(np.clip(gap, _GAP, 0.1))
        while (found := mip.solve(gap, 5 * _WORK)).x is not None:
            if not mip.refine(found.x, limits_only=True):
                break
        return found


def _stopped(found: Solution | Answer) -> SolverError:
    why = Solution(found.status, ROUTE, detail=found.detail).why_stopped
    return SolverError(
        f"The solver stopped before it had weights that can be dealt and meet the limits. {why}."
    )
