"""The compiled loops: issuers' ratings in a block of scenarios, and their values by table."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from scenario_trees.arrays import Flags, Floats, Ints
from scenario_trees.sampling.compiled import (
    LANES,
    ROWS,
    compiled,
    hashed,
    inner,
    next_normals,
    seeded,
)

GRID = 4096
"""A default's time and its recovery each take one of this many equally likely quantiles."""
TOGETHER = 7
"""Thresholds compared in one pass."""


class Issuers(NamedTuple):
    """Single precision is enough for latent variables, and doubles the speed."""

    key: np.uint64
    rating: Ints
    group: Ints
    """Issuers with the same loadings share a row of `Common.systematic`."""
    kind: Ints
    own: Floats
    """(steps, issuers)"""
    thresholds: Floats
    """(steps, kinds, ratings + 1, a multiple of TOGETHER): as in `Migration`, padded with -inf."""
    tie: float
    """The correlation of recovery with the systematic part of the latent variable."""
    scores: Floats
    """(GRID,): the normal quantiles."""


class Common(NamedTuple):
    """What issuers share in the scenarios from `first`, which are on the last axis."""

    first: int
    systematic: Floats
    """(steps, groups, scenarios)"""
    stretch: Floats
    """(steps, scenarios): the t copula's multiplier, or 1."""


class Payoffs(NamedTuple):
    """Money at the horizon in a market that does not move. An issuer's bonds are neighbours."""

    surviving: Floats
    """(issuers, ratings + 1), by the last rating. Default has zero if it is `drawn`."""
    drawn: bool
    first_bond: Ints
    par: Floats
    rule: Ints
    kind: Flags
    """(rules, 2): whether recovery is a share of value and not of par, and whether it is capped."""
    shares: Floats
    """(rules, GRID): the share recovered."""
    time: Floats
    """(steps, GRID): when a default comes."""
    growth: Floats
    """(steps, GRID): what 1 paid then becomes."""
    price: Floats
    """(steps, bonds, ratings), at the end of the step, per unit of par."""
    earlier: Floats
    """(steps, bonds): the payments of earlier steps."""
    first_flow: Ints
    """(steps, bonds + 1): where a step's payments begin in `due` and `amount`."""
    due: Floats
    amount: Floats
    claim: Floats
    """(steps, bonds): the share of par on which recovery is paid."""
    left: Floats
    """(steps, bonds): the share of par that is owed after the step."""
    repaid: Floats
    """The share of par that each payment repays."""


class _Latent(NamedTuple):
    """The parts of one issuer's latent variable, by lane."""

    systematic: Floats
    weight: float
    own: Floats
    stretch: Floats


@compiled
def draw_values(issuers: Issuers, common: Common, payoffs: Payoffs, values: Floats) -> None:
    """Add each issuer's value to its row of `values` (rows, scenarios), or all to a single row."""
    steps, count = len(issuers.thresholds), len(issuers.rating)
    ratings = np.empty((steps, count, LANES), dtype=np.uint8)
    failed = np.empty(count * LANES, dtype=np.uint32)
    tile, default = np.empty((len(values), LANES)), payoffs.surviving.shape[1] - 1
    for start in range(0, values.shape[1], LANES):
        _migrate(issuers, common, start, ratings)
        tile[:] = 0
        _add_survivors(payoffs.surviving, ratings[-1], tile)
        if payoffs.drawn:
            found = _find(ratings[-1].ravel().view(np.uint64), default, failed)
            _add_defaults(issuers, common, payoffs, start, ratings, failed[:found], tile)
        for row in range(len(values)):
            for lane in range(LANES):
                values[row, np.uint64(start + lane)] += tile[row, lane]


@compiled
def draw_credit(issuers: Issuers, common: Common) -> tuple[Ints, Floats]:
    """The same draws, for a tree: ratings (steps, scenarios, issuers), and the uniforms
    (scenarios, issuers, 2) for the time and recovery of each default.
    """
    steps, count, scenarios = len(issuers.thresholds), len(issuers.rating), common.stretch.shape[1]
    default = issuers.thresholds.shape[2] - 1
    ratings = np.empty((steps, count, LANES), dtype=np.uint8)
    ends = np.empty((steps, scenarios, count), dtype=np.int8)
    uniforms = np.zeros((scenarios, count, 2))
    for start in range(0, scenarios, LANES):
        _migrate(issuers, common, start, ratings)
        for lane in range(LANES):
            for issuer in range(count):
                for step in range(steps - 1, -1, -1):
                    ends[step, start + lane, issuer] = ratings[step, issuer, lane]
                    if ratings[step, issuer, lane] == default:
                        when, share = _default_draw(issuers, common, step, issuer, start + lane)
                        uniforms[start + lane, issuer, 0] = (when + 0.5) / GRID
                        uniforms[start + lane, issuer, 1] = (share + 0.5) / GRID
    return ends, uniforms


@compiled
def _migrate(issuers: Issuers, common: Common, start: int, ratings: Ints) -> None:
    """Fill `ratings` (steps, issuers, LANES). This is `Migration.move`, across scenarios."""
    normals, below = np.empty(ROWS * LANES, np.float32), np.zeros(LANES, np.int32)
    for step in range(len(ratings)):
        state = seeded(hashed(issuers.key, step + 1), common.first + start)
        _step(issuers, common, step, start, ratings, (state, normals, below))


@inner
def _step(
    issuers: Issuers, common: Common, step: int, start: int, ratings: Ints, room: tuple[Any, ...]
) -> None:
    _, opening, groups, kinds, own, thresholds, _, _ = issuers
    (_, systematic, stretch), (state, normals, below) = common, room
    for issuer in range(len(opening)):
        if issuer % ROWS == 0:
            next_normals(state, normals)
        latent = _Latent(
            systematic[step, groups[issuer], start:],
            own[step, issuer],
            normals[issuer % ROWS * LANES :],
            stretch[step, start:],
        )
        table = thresholds[step, kinds[issuer]]
        _count_above(table[opening[issuer]], latent, below, ratings[step, issuer])
        if step:
            before, after = ratings[step - 1, issuer], ratings[step, issuer]
            _recount(table, latent, opening[issuer], before, after)


@inner
def _count_above(thresholds: Floats, latent: _Latent, below: Ints, ratings: Ints) -> None:
    """`below` is room to work in, which starts and ends at zero."""
    for place in range(0, len(thresholds), TOGETHER):
        row = thresholds[place:]
        a, b, c, d, e, f, g = row[0], row[1], row[2], row[3], row[4], row[5], row[6]
        for lane in range(LANES):
            x = _latent(latent, lane)
            below[lane] += (x < a) + (x < b) + (x < c) + (x < d) + (x < e) + (x < f) + (x < g)
    for lane in range(LANES):
        ratings[lane], below[lane] = below[lane], 0


@inner
def _recount(thresholds: Floats, latent: _Latent, opening: int, before: Ints, after: Ints) -> None:
    """For the scenarios in which the issuer has already left its `opening` rating."""
    for lane in range(LANES):
        if before[lane] != opening:
            x, above = _latent(latent, lane), 0
            for place in range(thresholds.shape[1]):
                above += x < thresholds[before[lane], place]
            after[lane] = above


@inner
def _latent(parts: _Latent, lane: int) -> float:
    return (parts.systematic[lane] + parts.weight * parts.own[lane]) * parts.stretch[lane]


@inner
def _add_survivors(surviving: Floats, ends: Ints, values: Floats) -> None:
    """Where there is one row, four issuers share each visit to it."""
    together = len(ends) // 4 * 4 if len(values) == 1 else 0
    for first in range(0, together, 4):
        a, b = surviving[first], surviving[first + 1]
        c, d = surviving[first + 2], surviving[first + 3]
        p, q, r, s = ends[first], ends[first + 1], ends[first + 2], ends[first + 3]
        for lane in range(LANES):
            values[0, lane] += (a[p[lane]] + b[q[lane]]) + (c[r[lane]] + d[s[lane]])
    for issuer in range(together, len(ends)):
        row, a, p = values[issuer if len(values) > 1 else 0], surviving[issuer], ends[issuer]
        for lane in range(LANES):
            row[lane] += a[p[lane]]


@inner
def _find(words: Ints, default: int, places: Ints) -> int:
    """List the bytes of `words` that equal `default`, the highest rating, and count them."""
    ones, found = np.uint64(0x0101010101010101), 0
    for word in range(len(words)):
        # Adding this carries only a default into its byte's top bit.
        marks = (words[word] + ones * np.uint64(128 - default)) & (ones << np.uint64(7))
        while marks:
            places[np.uint64(found)] = 8 * word + (trailing_zeros(marks) >> np.uint64(3))
            marks, found = marks & (marks - np.uint64(1)), found + 1
    return found


@inner
def _add_defaults(
    issuers: Issuers,
    common: Common,
    payoffs: Payoffs,
    start: int,
    ratings: Ints,
    failed: Ints,
    values: Floats,
) -> None:
    """`Period.drawn_default_cash`, for each place (issuer x LANES + lane) in `failed`."""
    first_bond, par, rule, kind, shares, time, growth = payoffs[2:9]
    price, earlier, first_flow, due, amount, claim, left, repaid = payoffs[9:]
    for case in range(len(failed)):
        issuer, lane = failed[case] // LANES, failed[case] % LANES
        step, before = 0, issuers.rating[issuer]
        while ratings[step, issuer, lane] != ratings[-1, issuer, lane]:
            step, before = step + 1, ratings[step, issuer, lane]
        when, quantile = _default_draw(issuers, common, step, issuer, start + lane)
        for bond in range(first_bond[issuer], first_bond[issuer + 1]):
            paid, lost, owed = earlier[step, bond], price[step, bond, before], left[step, bond]
            for flow in range(first_flow[step, bond], first_flow[step, bond + 1]):
                if due[flow] < time[step, when] - 1e-12:
                    paid += amount[flow]
                else:
                    lost, owed = lost + amount[flow], owed + repaid[flow]
            of_value, capped = kind[rule[bond], 0], kind[rule[bond], 1]
            base = lost if of_value else growth[step, when] * claim[step, bond] * owed
            recovered = shares[rule[bond], quantile] * base
            if lost > 0:
                paid += min(recovered, lost) if capped else recovered
            values[issuer if len(values) > 1 else 0, lane] += par[bond] * paid


@inner
def _default_draw(
    issuers: Issuers, common: Common, step: int, issuer: int, scenario: int
) -> tuple[int, int]:
    """The places on the grid of a default's time and recovery."""
    bits = hashed(hashed(hashed(issuers.key, 0), common.first + scenario), issuer)
    when, quantile = np.int64(bits % np.uint64(GRID)), np.int64(bits >> np.uint64(32)) % GRID
    if issuers.tie and issuers.own[step, issuer] < 1:
        loading = math.sqrt(1 - float(issuers.own[step, issuer]) ** 2)
        shared = common.systematic[step, issuers.group[issuer], scenario] / loading
        score = issuers.tie * shared + math.sqrt(1 - issuers.tie**2) * issuers.scores[quantile]
        quantile = np.int64(min(math.erfc(-score / math.sqrt(2)) / 2 * GRID, GRID - 1))
    return int(when), int(quantile)
