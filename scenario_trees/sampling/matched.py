"""The default children: evenly spread, with exact moments and branches for rare credit events."""

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.credit.migration import count_above, worse_than
from scenario_trees.sampling.draws import Draws, Seed, Step, by_child, streams
from scenario_trees.sampling.events import rare_events
from scenario_trees.sampling.sobol import SobolNormals


class MatchedSampler:
    """Ordinary children first, then the branches of each rare event.

    Under every parent the factors have exactly their means and, given more children than
    dimensions, their covariances. Over the ordinary children each issuer's latent variable is
    stratified, so it meets each common migration about as often as the matrix says.
    """

    def __init__(self, step: Step, issuer_ratings: Ints, seed: Seed, children: int) -> None:
        self._step, self.children = step, children
        market, self._own, self._places = streams(seed, 3)
        matrix = step.migration.matrix
        self._events = rare_events(matrix, issuer_ratings, children)
        rare = [event.probability for event in self._events for _ in range(event.branches)]
        self._ordinary = children - len(rare)
        self._probability = np.append(
            np.full(self._ordinary, (1 - sum(rare)) / self._ordinary), rare
        )
        self._normals = SobolNormals(children, step.dimensions, market)

        common = matrix.copy()
        for event in self._events:
            common[event.rating] -= event.odds
        np.fill_diagonal(common, 0)
        common /= np.maximum(common.sum(axis=1, keepdims=True), 1 - sum(rare))
        np.fill_diagonal(common, np.maximum(1 - common.sum(axis=1), 0))
        self._common = worse_than(common)

    def __call__(self, issuer_ratings: Ints, known: Floats | None = None) -> Draws:
        step, normals = self._step, self._normals(len(issuer_ratings))
        # Matching as many credit factors as there are children would distort them all.
        exact = max(step.dimensions - step.minor, self.children // 4)
        normals[..., :exact] = with_exact_moments(normals[..., :exact], self._probability)
        market, credit = step.split(normals[..., step.places])
        ratings = by_child(self._ratings(issuer_ratings, credit))
        rare = self.children - self._ordinary
        return Draws(self._probability, by_child(market), by_child(credit), ratings, None, rare)

    def _ratings(self, before: Ints, credit: Floats) -> Ints:
        parents, issuers = before.shape
        ratings = np.repeat(before[:, None], self.children, axis=1)
        if not issuers:
            return ratings
        own = self._own.standard_normal((parents, self._ordinary, issuers))
        latent = self._step.migration.copula.latent(credit[:, : self._ordinary], own)
        shift, turn, pick = self._places.random((parents, 3, issuers)).swapaxes(0, 1)
        strata = (latent.argsort(axis=1).argsort(axis=1) + shift[:, None]) / self._ordinary
        ratings[:, : self._ordinary] = count_above(self._common, before[:, None], strata)
        first = self._ordinary
        for event in self._events:
            rated = before == event.rating
            order = np.where(rated, turn, 2).argsort(axis=1).argsort(axis=1)
            parent, issuer = np.nonzero(rated)
            branch = first + order[rated] % event.branches
            ends = np.searchsorted(np.cumsum(event.odds), pick[rated] * event.probability, "right")
            ratings[parent, branch, issuer] = np.minimum(ends, np.flatnonzero(event.odds)[-1])
            first += event.branches
        return ratings


def with_exact_moments(normals: Floats, probability: Floats) -> Floats:
    """Give (parents, children, dimensions) a mean of zero and the identity as covariance.

    This is Gram-Schmidt, which disturbs the first dimensions least. Dimensions beyond what the
    children can span are set to zero.
    """
    spanned = min(normals.shape[2], len(probability) - 1)
    matched = np.zeros_like(normals)
    if spanned:
        centred = normals[..., :spanned] - (probability @ normals[..., :spanned])[:, None]
        factor = np.linalg.qr(centred * np.sqrt(probability)[:, None], mode="r")
        signs = np.sign(np.diagonal(factor, axis1=1, axis2=2))[:, None]
        matched[..., :spanned] = centred @ (np.linalg.inv(factor) * signs)
    return matched
