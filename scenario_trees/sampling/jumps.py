"""Matched children under the fat-tailed model: branches of their own for jumps and rare events."""

from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from scenario_trees.arrays import Floats, Ints
from scenario_trees.credit.migration import Migration
from scenario_trees.sampling.draws import Draws, Seed, Step, by_child, streams
from scenario_trees.sampling.matched import with_exact_moments
from scenario_trees.sampling.points import even_points, span, turned
from scenario_trees.sampling.rare import RareBranches
from scenario_trees.sampling.residuals import unrelated
from scenario_trees.sampling.strata import LEAST_CHILDREN, SpreadLaw, jump_normals, strata

_LEAST_RANKED, _MOST_PARENTS = 4, 256


class JumpSampler:
    """Ordinary children first, by their number of jumps, and then the branches of rare events.

    Each number of jumps has its exact probability, and evenly spread points of its own. Under
    every parent each six-year spread has exactly its mean. A rare event's branch has an average
    market, since an optimiser would pick the issuers that default when the market is kind.
    """

    def __init__(
        self, step: Step, issuer_ratings: Ints, seed: Seed, children: int, law: SpreadLaw
    ) -> None:
        self._step, self.children, self._law = step, children, law
        self._turns, self._minor, self._own, self._places, self._specific = streams(seed, 5)
        some = issuer_ratings[:: len(issuer_ratings) // _MOST_PARENTS + 1]
        spare, room = min(children // 3, children - LEAST_CHILDREN), law.chances.max() / 3
        self._rare = RareBranches.of(step.migration.odds(some), some, children, spare, room)
        rare = self._rare.probability
        self._ordinary = children - len(rare)
        self._strata = strata(law.chances, self._ordinary)
        self._main = int(np.argmax([law.chances[each.count] for each in self._strata]))
        ends = np.cumsum([0, *(each.children for each in self._strata)])
        self._rows = [slice(*pair) for pair in pairwise(ends.tolist())]

        # The jump's normal is set apart, and the others keep their order of weight.
        self._order = step.places[: step.dimensions - law.jumps].argsort().argsort()
        # Matching as many credit factors as there are children would distort them all.
        self._width = min(max(len(self._order) - step.minor, children // 4), len(self._order))
        # Among unequal children, stratifying would give the light ones too many downgrades.
        equal = bool(issuer_ratings.size)
        self._points, weights = [], []
        for place, each in enumerate(self._strata):
            main = place == self._main
            mirrored = not main or span(each.children, True) >= self._width
            points, weight = even_points(each.children, self._width, mirrored, equal)
            self._points.append(points)
            weights.append(weight * (each.probability - rare.sum() * main))
            if main:
                self._exact = min(span(each.children, mirrored), self._width)
        self._probability = np.concatenate([*weights, rare])
        self._jumps = self._jump_normals()
        # Rows of length 1 keep a quiet factor from being taken for none.
        lengths = np.linalg.norm(law.shocks, axis=1)
        lengths[lengths == 0] = 1
        inverse = np.linalg.pinv(law.shocks / lengths[:, None], 1e-6) / lengths
        self._to_mean = inverse[:, : len(law.means)].T
        self._rare_normals = self._average_market()

    def __call__(self, issuer_ratings: Ints, known: Floats | None = None) -> Draws:
        normals = self._normals(len(issuer_ratings))
        jumps = np.broadcast_to(self._jumps[:, None], (*normals.shape[:2], int(self._law.jumps)))
        market, credit = self._step.split(np.dstack([normals[..., self._order], jumps]))
        market += self._shift(market)[:, None]
        ratings = self._ratings(issuer_ratings, credit, self._step.migration.given(known))
        specific = None
        if self._step.specific:
            drawn = self._specific.standard_normal((*normals.shape[:2], self._step.specific))
            specific = by_child(unrelated(drawn, normals, self._probability, self._rows))
        arrays = by_child(market), by_child(credit), by_child(ratings)
        return Draws(self._probability, *arrays, None, self.children - self._ordinary, specific)

    def _jump_normals(self) -> Floats:
        """Among equal counts the normal decides when they came, so it is spread evenly too."""
        chances, normals = self._law.chances, np.empty(self.children)
        for place, (rows, each) in enumerate(zip(self._rows, self._strata, strict=True)):
            band = chances[each.count + 1 :].sum(), chances[each.count]
            weights = self._probability[rows] / self._probability[rows].sum()
            order = np.random.default_rng(0).permutation(each.children)
            middles = np.cumsum(weights[order]) - weights[order] / 2
            normals[rows] = jump_normals(*band, middles[order.argsort()])
            if place == self._main:
                normals[self._ordinary :] = jump_normals(*band, np.full(1, 0.5))
        return normals

    def _average_market(self) -> Floats:
        """For the rare branches: spreads at their means, and the first credit factor at its mean
        given an event of that rarity.
        """
        step, law, rare = self._step, self._law, self._rare.probability
        logs = np.log(law.means) - law.size(self._jumps[self._ordinary :])[:, None]
        market = logs @ self._to_mean @ step.turn.T
        credit = np.zeros((len(rare), step.credit_dimensions))
        if len(rare):
            copula = step.migration.copula
            mean = -copula.loadings[copula.group, 0].mean() * np.exp(-(ndtri(rare) ** 2) / 2)
            mean = mean[:, None] / (rare[:, None] * np.sqrt(2 * np.pi))
            if step.link is None:
                credit[:, :1] = mean
            else:
                market += mean * step.link
        return np.hstack([credit, market])[:, self._order.argsort()]

    def _normals(self, parents: int) -> Floats:
        """(parents, children, dimensions) in order of weight, without the jump's."""
        width, exact = self._width, self._exact
        normals = np.zeros((parents, self.children, len(self._order)))
        uniforms = self._turns.random((parents, len(self._strata), width + 1)).swapaxes(0, 1)
        for rows, points, own in zip(self._rows, self._points, uniforms, strict=True):
            normals[:, rows, :exact] = turned(points[:, :exact], own[:, : exact + 1])
        if self._ordinary < self.children:
            normals[:, self._ordinary :, :exact] = self._rare_normals[:, :exact]
            # Their own stratum makes up for them, so that the jumps' markets are left as they were.
            own = np.r_[self._rows[self._main], self._ordinary : self.children]
            chances = self._probability[own] / self._probability[own].sum()
            normals[:, own, :exact] = with_exact_moments(normals[:, own, :exact], chances)
        normals[..., :exact] = with_exact_moments(normals[..., :exact], self._probability)
        normals[..., width:] = self._minor.standard_normal(normals[..., width:].shape)
        return normals

    def _shift(self, market: Floats) -> Floats:
        """(parents, normals): what makes each spread's mean exact, and moves no other factor."""
        law = self._law
        logs = market @ law.shocks[: len(law.means)].T + law.size(self._jumps)[:, None]
        return np.log(law.means / (self._probability @ np.exp(logs))) @ self._to_mean

    def _ratings(self, before: Ints, credit: Floats, migration: Migration) -> Ints:
        parents, issuers = before.shape
        ratings = np.repeat(before[:, None], self.children, axis=1)
        if not issuers:
            return ratings
        uniforms = self._places.random((parents, 6 + len(self._strata), issuers))
        rare = uniforms[:, :6].reshape(parents, 2, 3, issuers)
        met, odds = self._rare.meet(migration.odds(before), before, rare)
        own = self._own.standard_normal((parents, self.children, issuers))
        latent = migration.copula.latent(migration.factors(credit), own)

        def drawn(rows: slice) -> Ints:
            """Where children are too few to rank. Events that have branches are left to those."""
            moved = migration.move(before[:, None], latent[:, rows])
            common = np.take_along_axis(odds, moved.swapaxes(1, 2), axis=2).swapaxes(1, 2) > 0
            return np.where(common, moved, before[:, None])

        last = slice(self._ordinary, None)
        ratings[:, last] = np.where(met != before[:, None], met, drawn(last))
        common = np.where(met == before[:, None], ratings[:, last], -1)
        ends = common[..., None] == np.arange(odds.shape[-1])
        spent = np.einsum("c,pcie->pie", self._rare.probability, ends)
        for place, (rows, each) in enumerate(zip(self._rows, self._strata, strict=True)):
            if each.children < _LEAST_RANKED and place != self._main:
                ratings[:, rows] = drawn(rows)
                continue
            weights, left = self._probability[rows], odds
            if place == self._main:
                # The rare branches took their probability from this stratum, and some of its moves.
                left = (odds * each.probability - spent).clip(0) / weights.sum()
            quantiles = _stratified(
                latent[:, rows], weights / weights.sum(), uniforms[:, 6 + place]
            )
            ratings[:, rows] = (quantiles[..., None] < _worse_than(left, before)[:, None]).sum(
                axis=-1
            )
        return ratings


def _stratified(latent: Floats, weights: Floats, shift: Floats) -> Floats:
    """Each child's quantile among its siblings, from (parents, children, issuers)."""
    order, quantiles = latent.argsort(axis=1), np.empty(latent.shape)
    ranked = weights[order].cumsum(axis=1) - weights[order] * (1 - shift[:, None])
    np.put_along_axis(quantiles, order, ranked, axis=1)
    return quantiles


def _worse_than(odds: Floats, before: Ints) -> Floats:
    """[..., m]: the chance of ending worse than m. Staying takes what the moves leave."""
    stays = np.arange(odds.shape[-1]) == before[..., None]
    moves = odds * ~stays
    moves /= np.maximum(moves.sum(axis=-1, keepdims=True), 1)
    odds = moves + stays * (1 - moves.sum(axis=-1, keepdims=True))
    return np.asarray(np.cumsum(odds[..., ::-1], axis=-1)[..., -2::-1], dtype=float)
