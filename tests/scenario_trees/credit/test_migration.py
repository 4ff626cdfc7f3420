"""The latent-variable model against the CreditMetrics Technical Document (1997)."""

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss
from scipy.stats import norm

from scenario_trees.credit.copula import Copula
from scenario_trees.credit.migration import Migration
from scenario_trees.credit.transitions import TransitionMatrix

MATRIX = TransitionMatrix.published("sp-1996").probabilities
A, BBB, DEFAULT = 2, 3, 7
POINTS, WEIGHTS = hermegauss(120)
WEIGHTS = WEIGHTS / WEIGHTS.sum()


def one_factor(correlation):
    return Migration(MATRIX, Copula(np.full((7, 1), np.sqrt(correlation))))


def test_a_bbb_and_an_a_issuer_both_keep_their_rating_with_the_published_probability():
    shares = one_factor(0.3).conditional(POINTS[:, None], 0, slice(None))
    assert WEIGHTS @ (shares[:, BBB, BBB] * shares[:, A, A]) == pytest.approx(0.7969, abs=5e-5)


def test_drawn_issuers_keep_their_ratings_with_the_published_probability():
    random, count, ratings = np.random.default_rng(0), 1_000_000, np.array([BBB, A])
    migration = one_factor(0.3)
    latent = migration.copula.latent(
        random.standard_normal((count, 1)), random.standard_normal((count, 2))
    )
    kept = (migration.move(ratings, latent) == ratings).all(axis=1).mean()
    # Independence would give 79.15%, thirteen standard errors away.
    assert kept == pytest.approx(0.7969, abs=4 * np.sqrt(0.8 * 0.2 / count))


@pytest.mark.parametrize("correlation", [0, 0.2, 0.6])
def test_a_pools_shares_average_to_the_matrix(correlation):
    shares = one_factor(correlation).conditional(POINTS[:, None], 0, slice(None))
    assert shares.min() >= 0
    assert np.tensordot(WEIGHTS, shares, 1) == pytest.approx(MATRIX, abs=1e-12)


def test_a_pools_default_share_is_vasiceks():
    z = np.array([-3.0, 0.0, 1.0])
    wanted = norm.cdf((norm.ppf(0.0018) - np.sqrt(0.2) * z) / np.sqrt(0.8))
    assert one_factor(0.2).conditional(z[:, None], 0, slice(None))[
        :, BBB, DEFAULT
    ] == pytest.approx(wanted, rel=1e-10)


def test_at_full_correlation_a_pool_moves_as_one_issuer():
    migration, z = one_factor(1), np.linspace(-4, 4, 41)
    ends = migration.move(np.arange(7), migration.copula.latent(z[:, None], np.ones((41, 7))))
    assert (migration.conditional(z[:, None], 0, slice(None)) == np.eye(8)[ends]).all()


def test_no_draw_makes_an_impossible_move_or_leaves_default():
    ends = one_factor(0.2).move(np.arange(8), np.linspace(-40, 40, 8001)[:, None])
    assert (MATRIX[np.arange(7), ends[:, :7]] > 0).all()
    assert (ends[:, DEFAULT] == DEFAULT).all()
