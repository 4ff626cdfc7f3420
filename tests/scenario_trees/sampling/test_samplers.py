"""What each sampler promises, whatever probabilities it gives its children."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from scenario_trees.credit.credit import Credit
from scenario_trees.dynamics.gaussian import GaussianModel
from scenario_trees.generation.generator import ScenarioGenerator
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.universe import Universe
from scenario_trees.sampling.matched import MatchedSampler, with_exact_moments
from scenario_trees.sampling.plain import PlainSampler, UnbiasedSampler

RATINGS = np.array([1, 2, 3, 3, 3, 4, 5, 6, 7], dtype=np.int8)
"""From AA to CCC, and one issuer already in default."""


@pytest.fixture(scope="module")
def generator(market):
    bonds = [Bond(rating, rating, 0.05, "2032-01-01") for rating in market.spreads]
    universe = Universe(
        [replace(bonds[min(r, 6)], id=str(n), issuer=str(n)) for n, r in enumerate(RATINGS)],
        Credit(),
    )
    return ScenarioGenerator(universe, GaussianModel(market, universe.scale), [0, 1])


@pytest.fixture(scope="module")
def shocks(generator):
    """From the draws to the shocks that the model makes of them."""
    root = np.array([*generator.model.shocks(0, 1).values()])
    return lambda draws: draws.market @ root.T


@pytest.fixture(scope="module")
def draw(generator):
    def draws(sampler, parents, *options):
        ratings = np.tile(RATINGS, (parents, 1))
        return sampler(generator.draws_of(1, True), ratings, (5,), *options)(ratings)

    return draws


def frequencies(draws):
    """(parents, issuers, ratings + 1): the chance of each end under each parent."""
    ends = draws.ratings[..., None] == np.arange(8)
    return draws.mean(ends.reshape(len(ends), -1)).reshape(-1, len(RATINGS), 8)


def test_the_shock_root_returns_the_covariance(generator):
    root = np.array([*generator.model.shocks(0, 1).values()]) @ generator.draws_of(1, True).turn.T
    assert root @ root.T == pytest.approx(
        generator.model.factors.shock_covariance(1), rel=1e-11, abs=0
    )


@pytest.mark.parametrize("children", [1, 2, 3, 7, 40, 300])
def test_matched_children_have_probabilities_that_sum_to_one_and_exact_means(
    draw, shocks, children
):
    draws = draw(MatchedSampler, 4, children)
    assert len(draws.probability) == children
    assert draws.probability.min() > 0
    assert draws.probability.sum() == pytest.approx(1, abs=1e-14)
    assert draws.mean(shocks(draws)) == pytest.approx(0, abs=1e-13)


@pytest.mark.parametrize("children", [20, 40, 300])
def test_enough_matched_children_have_the_exact_covariance(draw, shocks, generator, children):
    draws = draw(MatchedSampler, 4, children)
    wanted = np.eye(shocks(draws).shape[1] + 1)
    wanted[:-1, :-1] = generator.model.factors.shock_covariance(1)
    for factors in np.column_stack([shocks(draws), draws.credit[:, 0]]).reshape(4, children, -1):
        assert factors.T * draws.probability @ factors == pytest.approx(wanted, abs=1e-13)


def test_moments_are_made_exact_under_unequal_probabilities():
    random = np.random.default_rng(0)
    probability = random.dirichlet(np.ones(12))
    for matched in with_exact_moments(random.standard_normal((3, 12, 5)), probability):
        assert probability @ matched == pytest.approx(0, abs=1e-13)
        assert matched.T * probability @ matched == pytest.approx(np.eye(5), abs=1e-13)


def test_matched_children_hold_rare_defaults_at_their_exact_probability(draw, generator):
    wanted = generator.migrations[0].matrix[RATINGS[:5], -1]
    assert wanted.max() < 0.002
    for found in frequencies(draw(MatchedSampler, 5, 60)):
        assert found[:5, -1] == pytest.approx(wanted, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("sampler", "options"),
    [
        (MatchedSampler, [1]),
        (MatchedSampler, [5]),
        (MatchedSampler, [30]),
        (PlainSampler, [(2, 5), False]),
        (PlainSampler, [1, True]),
        (UnbiasedSampler, [6]),
    ],
)
def test_over_many_parents_migrations_return_the_matrix(draw, generator, sampler, options):
    found = frequencies(draw(sampler, 5000, *options))
    wanted = np.vstack([generator.migrations[0].matrix, np.eye(8)[-1]])[RATINGS]
    # A cell too rare to have been met has no measured error, so two more draws are allowed.
    allowed = 4.5 * found.std(axis=0) / np.sqrt(5000) + 2 / 5000
    assert (np.abs(found.mean(axis=0) - wanted) <= allowed).all()
    assert found[:, -1, -1] == pytest.approx(1)


def test_standardised_children_have_exact_means_and_variances(draw, shocks, generator):
    draws = draw(PlainSampler, 3, 5, True)
    assert draws.mean(shocks(draws)) == pytest.approx(0, abs=1e-15)
    for variances in draws.mean(shocks(draws) ** 2):
        assert variances == pytest.approx(
            np.diag(generator.model.factors.shock_covariance(1)), rel=1e-9
        )


def test_each_fresh_child_is_an_exact_normal_draw(draw, shocks, generator):
    draws = draw(UnbiasedSampler, 4000, 3)
    deviation = np.sqrt(generator.model.factors.shock_covariance(1)[0, 0])
    for child in range(3):
        for normals in (draws.credit[:, 0][child::3], shocks(draws)[child::3, 0] / deviation):
            assert stats.kstest(normals, "norm").pvalue > 0.001
