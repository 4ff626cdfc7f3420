"""Choosing the bonds: hold them all, drop the least useful a share at a time, and then exchange."""

from dataclasses import dataclass, replace

import numpy as np

from models.tracking.moves import MOST_EXACT, Exchange, Moves
from models.tracking.sizes import Sizes
from models.tracking.weights import DUST, Point, Quadratic
from scenario_trees.arrays import Flags, Floats, Ints

_FAST, _SLOW = 0.4, 0.15
"""The share of the holdings to drop at once, while there are many and when there are few."""
_ROUNDS, _PATIENCE, _BATCH, _RETRIES = 30, 8, 40, 12


@dataclass(frozen=True, eq=False)
class Selection:
    """A search, whose work does not depend on the clock unless the programme has a deadline."""

    programme: Quadratic
    sizes: Sizes

    def relaxed(self) -> Point:
        """With no count and no least sizes."""
        return self.programme.solve(self.programme.rows.least, self.programme.rows.most)

    def among(self, chosen: Flags) -> Point:
        """The best that can be made of these securities."""
        rows = self.programme.rows
        return self.thinned(
            self.programme.solve(rows.least, np.where(chosen, rows.most, rows.least))
        )

    def thinned(self, point: Point) -> Point:
        """No more holdings than the count, and none that is under the least position."""
        sizes, rows, floors, retries = self.sizes, self.programme.rows, self.sizes.floors, _RETRIES
        while True:
            weights = point.weights
            live = np.abs(weights) > DUST
            under = live & (weights > 0) & (weights < floors)
            small = under & (point.low <= 0) & ((weights < 0.7 * floors) | (floors > point.high))
            count, smalls = int(live.sum()), int(small.sum())
            # Those that are not held stay out, until an exchange brings them back.
            high = np.where(live, point.high, point.low)
            most = max(int(count * (_FAST if count > MOST_EXACT else _SLOW)), 1)
            hopeless = smalls - 10 - int(4 * (weights[small] / floors[small]).sum())
            if hopeless > most:
                wanted, among = hopeless, small
            elif count > sizes.count:
                wanted, among = min(count - sizes.count, most), live
            else:
                wanted, among = min(-(-smalls // 2), most), small
            drops: Ints = np.zeros(0, dtype=int)
            if wanted:
                drops = Moves(self.programme, point).cheapest_drops(wanted + 2, among)
            if len(drops):
                point, tries = self._without(point, high, drops, wanted, retries)
                retries -= tries * (1 + 5 * (count > MOST_EXACT))
            elif len(raised := np.flatnonzero(under & (floors <= high) & (point.low < floors))):
                # The largest first, as that may push the others down to where they are dropped.
                order = np.argsort(-weights[raised] / floors[raised], kind="stable")
                raised, low = raised[order[: -(-len(raised) // 2)]], point.low.copy()
                low[raised] = floors[raised]
                point = self.programme.solve(low, high, point)
            else:
                low = np.maximum(point.low, np.minimum(floors, high) * live)
                point = self._within(point, np.where(rows.held < 0, point.low, low), high)
                return replace(point, missed=point.missed + max(count - sizes.count, 0))

    def improved(self, point: Point, until_feasible: bool = False) -> Point:
        """Exchanges, a batch at a time. A batch that does not pay is halved."""
        programme, rows, floors = self.programme, self.programme.rows, self.sizes.floors
        barred, batch, failures, firm = np.zeros(len(floors), dtype=bool), _BATCH, 0, True
        for _ in range(_ROUNDS):
            live = np.abs(point.weights) > DUST
            done = failures > _PATIENCE or (until_feasible and not point.missed)
            if done or not programme.deadline.left or not 0 < live.sum() <= MOST_EXACT:
                break
            out = np.flatnonzero(~live & ~barred & (rows.most > 0) & (rows.ceilings >= floors))
            if (spare := self.sizes.count - int(live.sum())) < 0:
                break
            moves = Moves(programme, point, firm).exchanges(out, floors, batch, spare, barred)
            if not moves and not firm:
                break
            if not moves:
                firm = False
                continue
            while not (tried := self._after(point, moves)).beats(point) and len(moves) > 1:
                moves = moves[: len(moves) // 2]
            if tried.beats(point):
                point, batch = tried, min(4 * len(moves), _BATCH)
            else:
                # Some limit that was slack came into play. Try without the bond that brought it.
                (move,), failures = moves, failures + 1
                barred[move.coming if len(move.coming) and failures % 3 else move.leaving] = True
        return point

    def settled(self, point: Point) -> Point:
        """Every weight in a range that is allowed, with the ends of that range as its bounds.

        The clearest cases go to their nearer end first, and the rest adjust to that.
        """
        sizes, programme = self.sizes, self.programme
        point = self._within(point, point.low, np.where(point.weights != 0, point.high, 0))
        for _ in range(200):
            below, above = sizes.neighbours(weights := point.weights)
            if not len(gaps := np.flatnonzero(below < above)):
                break
            along = (weights - below)[gaps] / (above - below)[gaps]
            rises = np.where(above[gaps] > point.high[gaps], False, along > 0.6)
            rises |= below[gaps] < point.low[gaps]
            order = np.argsort(-np.abs(along - 0.6), kind="stable")
            count = max(len(gaps) // 3, int((np.minimum(along, 1 - along) < 0.02).sum()), 1)
            count = count if programme.deadline.left else len(gaps)
            while True:
                chosen, up = gaps[order[:count]], rises[order[:count]]
                tried = self._sent(point, chosen, up, below, above)
                if tried.missed <= point.missed + DUST or count == 1 or point.missed:
                    break
                count //= 2
            if (
                count == 1
                and point.low[chosen] <= below[chosen]
                and above[chosen] <= point.high[chosen]
            ):
                other = self._sent(point, chosen, ~up, below, above)
                tried = other if other.beats(tried) else tried
            point = tried
        low, high = sizes.range_of(point.weights)
        return programme.polished(self._within(point, low, np.minimum(high, programme.rows.most)))

    def _within(self, point: Point, low: Floats, high: Floats) -> Point:
        """For bounds that its weights already keep, but for dust."""
        return replace(point, weights=point.weights.clip(low, high), low=low, high=high)

    def _without(
        self, point: Point, high: Floats, drops: Ints, count: int, retries: int
    ) -> tuple[Point, int]:
        """Fewer go at once if that keeps the limits, or another. It counts the further tries."""

        def dropping(some: Ints) -> Point:
            gone = np.isin(np.arange(len(high)), some)
            return self.programme.solve(point.low * ~gone, high * ~gone, point)

        best, tries = dropping(drops[:count]), 0
        fewer = [drops[: count >> times] for times in range(1, count.bit_length())]
        for some in [*fewer, *drops[1:3, None]][: max(retries, 0)]:
            if point.missed or not best.missed or not self.programme.deadline.left:
                break
            other, tries = dropping(some), tries + 1
            best = other if not other.missed else best
        return best, tries

    def _sent(self, point: Point, places: Ints, up: Flags, below: Floats, above: Floats) -> Point:
        low, high = point.low.copy(), point.high.copy()
        low[places[up]], high[places[~up]] = above[places[up]], below[places[~up]]
        return self.programme.solve(low, high, point)

    def _after(self, point: Point, moves: list[Exchange]) -> Point:
        low, high = point.low.copy(), np.where(point.weights != 0, point.high, 0)
        leaving, coming = map(np.concatenate, zip(*moves, strict=True))
        low[leaving] = high[leaving] = 0
        low[coming], high[coming] = self.sizes.floors[coming], self.programme.rows.most[coming]
        return self.programme.solve(low, high, point)
