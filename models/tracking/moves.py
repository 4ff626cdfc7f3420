"""What dropping a bond, adding one, or exchanging two would do, if the other weights followed.

The estimates are exact while the same limits bind. They rank moves, and a solve confirms them.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from models.tracking.variance import within_one
from models.tracking.weights import DUST, Point, Quadratic
from scenario_trees.arrays import Flags, Floats, Ints, sums_by

MOST_EXACT = 500
"""With more holdings than this, a drop is judged by the bond's own risk alone."""
_STIFF = 100.0
_BARRED = np.inf
_SHORTLIST = 200
_WORTHWHILE = 2e-4
"""An exchange must promise this share of the variance."""


class Exchange(NamedTuple):
    """The places of the bond that leaves and of the one that comes. Either may be empty."""

    leaving: Ints
    coming: Ints


class Moves:
    """From `point`. `live` are the places of the bonds that it holds.

    Unless they are `firm`, binding limits may come loose, which makes the estimates hopeful.
    """

    def __init__(self, programme: Quadratic, point: Point, firm: bool = True) -> None:
        self._firm = firm
        self._programme, self._point, self._rows = programme, point, programme.rows
        self._variance, self._weights = programme.variance, point.weights
        self.live: Ints = np.flatnonzero(np.abs(point.weights) > DUST)
        self._slopes, self._excess = (
            self._rows.slopes(point.weights),
            self._rows.excess(point.weights),
        )
        self._rates = programme.rates(point.duals)
        self._gradient = 2 * self._variance.times(programme.active(point.weights))

    def cheapest_drops(self, count: int, among: Flags) -> Ints:
        """Up to `count` of the holdings `among` which to choose, in the order to drop them."""
        live = self.live
        free = among[live] & (self._rows.least[live] <= 0) & (self._weights[live] > 0)
        if len(live) > MOST_EXACT:
            losses = np.where(free & ~self._last_of_their_rows(), self._rough_losses(), _BARRED)
            order = np.argsort(losses, kind="stable")[:count]
            return live[order[np.isfinite(losses[order])]]
        inverse, weights, chosen = self._inverse.copy(), self._weights[live], list[int]()
        slopes, helping = (
            self._change(live, 0 * weights) / weights,
            self._rows.helping[:, live].toarray(),
        )
        for _ in range(min(count, int(free.sum()))):
            needed = helping[helping.sum(axis=1) == 1].any(axis=0)
            losses = slopes * weights + weights**2 / (2 * inverse.diagonal().clip(1e-300))
            # One that a limit needs goes only when no other is left.
            at = int(np.lexsort((losses, needed, ~free))[0])
            along = inverse[:, at] / inverse[at, at]
            weights, inverse = weights - along * weights[at], inverse - np.outer(along, inverse[at])
            free[at] = helping[:, at] = False
            inverse[at, at] = 1.0
            chosen.append(at)
        return live[chosen]

    def exchanges(
        self, candidates: Ints, least: Floats, most: int, spare: int, kept: Flags
    ) -> list[Exchange]:
        """Up to `most`, each the best after those before it. No two are of one issuer.

        `least` is the smallest weight at which each security can come in, and `spare` is how many
        more may be held. Those `kept` stay. The search is among the best of the `candidates`.
        """
        live, (dense, blocks), issuer = self.live, self._curvature, self._variance.issuer
        buying, selling = self._rates
        slope = self._gradient + np.where(self._rows.held > 0, -selling, buying)
        slope[live] = 0
        leaving = np.zeros(len(slope))
        leaving[live] = self._change(live, 0 * self._weights[live])
        leaving[(self._rows.least > 0) | (self._weights < 0) | kept] = _BARRED
        terms = _Pool(self._weights, slope, leaving, least, self._room(), issuer)
        cross = dense[:, live].T @ dense[:, candidates] + blocks[live][:, candidates].toarray()
        diagonal = (dense[:, candidates] ** 2).sum(axis=0) + blocks.diagonal()[candidates]
        changes, _ = _estimates(terms, live, candidates, self._inverse, cross, diagonal)
        helping = self._rows.helping.toarray()
        _bar_needed(changes, helping[:, live], helping[:, candidates])
        merit = changes[: len(live) + (spare > 0), :-1].min(axis=0)
        pool = np.r_[live, candidates[np.argsort(merit, kind="stable")[:_SHORTLIST]]]
        hessian = dense[:, pool].T @ dense[:, pool] + blocks[pool][:, pool].toarray()
        terms, helping = _Pool._make(each[pool] for each in terms), helping[:, pool]

        variance = self._variance.value(self._programme.active(self._weights))
        free, out = np.arange(len(live)), np.arange(len(live), len(pool))
        found: list[Exchange] = []
        while len(found) < most and len(free):
            inverse = np.linalg.inv(hessian[np.ix_(free, free)])
            cross = hessian[np.ix_(free, out)]
            changes, sizes = _estimates(terms, free, out, inverse, cross, hessian.diagonal()[out])
            _bar_needed(changes, helping[:, free], helping[:, out])
            changes[-1] = changes[-1] if spare > 0 else _BARRED
            row, column = np.unravel_index(changes.argmin(), changes.shape)
            if not changes[row, column] < -_WORTHWHILE * variance - 1e-16:
                break
            gone, come, step = free[row : row + 1], out[column : column + 1], np.zeros(len(pool))
            step[come] = sizes[row, column]
            step[free] = -inverse @ hessian[np.ix_(free, come)] @ step[come]
            for each in gone:
                step[free] -= inverse[row] / inverse[row, row] * (terms.weights + step)[each]
            terms.weights[:] += step
            terms.slope[:] += hessian @ step
            touched = np.isin(terms.issuer, terms.issuer[np.r_[gone, come]])
            terms.leaving[touched] = _BARRED
            free, out = np.r_[np.delete(free, row) if len(gone) else free, come], out[~touched[out]]
            spare += len(gone) - len(come)
            found.append(Exchange(pool[gone], pool[come]))
        return found

    def _change(self, places: Ints, weights: Floats) -> Floats:
        """To first order, what moving these securities to those `weights` costs, rows included."""
        held, now = self._rows.held[places], self._weights[places]
        buying, selling = (each[places] for each in self._rates)

        def dealt(to: Floats) -> Floats:
            return np.asarray(buying * (to - held).clip(0) + selling * (held - to).clip(0))

        return self._gradient[places] * (weights - now) + dealt(weights) - dealt(now)

    def _rough_losses(self) -> Floats:
        """The largest holding of an issuer stands for the issuer."""
        live, variance = self.live, self._variance
        weights, issuer = self._weights[live], variance.issuer[live]
        order = np.lexsort((-weights, issuer))
        first = order[np.flatnonzero(np.diff(issuer[order], prepend=-1))]
        losses = variance.specific[live] * weights**2
        losses[first] = (
            variance.own_variance[live[first]] * sums_by(issuer, weights)[issuer[first]] ** 2
        )
        return losses + self._change(live, 0 * weights)

    def _last_of_their_rows(self) -> Flags:
        """Of the holdings: the largest in each row that needs one."""
        largest = sparse.csr_array(self._rows.helping[:, self.live] * self._weights[self.live])
        largest = largest[np.flatnonzero(np.diff(largest.indptr))]
        return np.isin(np.arange(len(self.live)), largest.argmax(axis=1) if largest.nnz else [])

    @cached_property
    def _narrow(self) -> Flags:
        rows = np.arange(len(self._excess))
        return np.isin(rows, within_one(self._slopes, self._variance.issuer))

    def _room(self) -> Floats:
        """How much more of each security the limits on its own issuer allow."""
        cells, room = self._slopes[self._narrow].tocoo(), self._rows.most.copy()
        rising, slack = cells.data > 0, (-self._excess[self._narrow]).clip(0)
        np.minimum.at(room, cells.col[rising], slack[cells.row[rising]] / cells.data[rising])
        return room

    @cached_property
    def _curvature(self) -> tuple[Floats, sparse.csr_array]:
        """D and K, where the Hessian is D'D + K.

        A binding limit on many issuers is held fast, as other weights can make up for a move. One
        on a single issuer, and a bound, is a spring that charges its multiplier for a usual move.
        """
        variance, point, usual = self._variance, self._point, 1 / max(len(self.live), 1)
        binding = np.abs(self._excess) < 1e-6
        wide, narrow = binding & ~self._narrow, binding & self._narrow
        stiffness = np.where(self._firm | self._rows.on_cash, _STIFF * variance.largest, 0)
        stiffness += 2 * point.duals / usual * (not self._firm)
        held_fast = self._slopes[wide].toarray() * np.sqrt(stiffness[wide, None].clip(0))
        springs = self._slopes[narrow].T * (2 * point.duals[narrow] / usual) @ self._slopes[narrow]
        live, stuck = self.live, np.zeros(len(point.weights))
        for step in (-DUST, DUST):
            pressure = np.abs(self._change(live, point.weights[live] + step)) / DUST
            stuck[live] += pressure / usual
        ridge = sparse.diags_array(stuck + 1e-9 * variance.largest)
        dense = np.vstack([2**0.5 * variance.shared, held_fast])
        return dense, sparse.csr_array(2 * variance.own + springs + ridge)

    @cached_property
    def _inverse(self) -> Floats:
        (dense, blocks), live = self._curvature, self.live
        return np.linalg.inv(dense[:, live].T @ dense[:, live] + blocks[live][:, live].toarray())


class _Pool(NamedTuple):
    """By security: the first-order cost of adding a unit, and of dropping it; and sizes to add."""

    weights: Floats
    slope: Floats
    leaving: Floats
    least: Floats
    room: Floats
    issuer: Ints


def _estimates(
    terms: _Pool, free: Ints, out: Ints, inverse: Floats, cross: Floats, diagonal: Floats
) -> tuple[Floats, Floats]:
    """(free + 1, out + 1): the change in cost, and the weight added. The last of each is no move.

    The Hessian has the `inverse` of its block on `free`, `cross` between, and `diagonal` on `out`.
    """
    response = inverse @ cross
    curvature = (diagonal - (cross * response).sum(axis=0)).clip(1e-14)
    weights, stiffness = np.append(terms.weights[free], 0), np.append(1 / inverse.diagonal(), 0)
    response = np.pad(response, ((0, 1), (0, 0)))
    pull = response * stiffness[:, None]
    linear, square = terms.slope[out] - pull * weights[:, None], curvature + pull * response
    freed = (np.append(terms.issuer[free], -1)[:, None] == terms.issuer[out]) * weights[:, None]
    sizes = np.maximum(np.minimum(-linear / square, terms.room[out] + freed), terms.least[out])
    changes, sizes = (
        np.pad(e, ((0, 0), (0, 1))) for e in (sizes * (linear + square * sizes / 2), sizes)
    )
    return changes + (np.append(terms.leaving[free], 0) + stiffness * weights**2 / 2)[
        :, None
    ], sizes


def _bar_needed(changes: Floats, held: Flags, out: Flags) -> None:
    """The last bond that meets a row can leave only for another that does."""
    for row in np.flatnonzero(held.sum(axis=1) == 1):
        changes[held[row].argmax(), ~np.append(out[row], False)] = _BARRED
