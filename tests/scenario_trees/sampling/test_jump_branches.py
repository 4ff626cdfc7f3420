"""What the samplers promise under the fat-tailed model, against its closed forms."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import alm
from scenario_trees.generation import generator as generators
from scenario_trees.generation.shape import choose_branches
from scenario_trees.sampling.rare import RareBranches
from scenario_trees.sampling.strata import strata
from scenario_trees.sampling.tilting import counted, log_ratios, tilted
from tests.samples import SPREADS

SIZE, FREQUENCY = 0.6, 0.2
CLASSES = [
    alm.Bond(f"{rating} {year}", rating, 0.05, f"{year}-01-15", pooled=rating != "GOV")
    for rating in ("GOV", "A", "BBB")
    for year in (2028, 2033)
]
SINGLES = [
    alm.Bond(str(n), rating, 0.05, "2030-01-15", price=price)
    for n, (rating, price) in enumerate(
        [(rating, price) for rating in ("A", "BBB") for price in (90, 94, 96, 98, 100)] * 2
    )
]


def market(**terms):
    terms = alm.FatTailed(**{"jump_size": SIZE, "jump_frequency": FREQUENCY} | terms)
    return alm.Market("2025-01-15", 0.04, SPREADS, model=terms)


def spec_of(bonds, children, dates=("1y",), **terms):
    branches = [children] * len(dates)
    return alm.build_tree(bonds, market(**terms), dates=dates, branches=branches).recipe


def draws_of(spec, parents=1, known=None, sampler=None):
    stage, ratings = len(spec.shape.counts), spec.generator.start().ratings[[0] * parents]
    make = sampler or spec.sampler(stage, (7,))
    return make(spec.generator.draws_of(stage, True), ratings)(ratings, known)


def counts(draws):
    return stats.poisson.ppf(stats.norm.cdf(draws.market[:, -1]), FREQUENCY)


def test_each_number_of_jumps_has_its_poisson_probability_and_more_than_its_share_of_children():
    draws = draws_of(spec_of(CLASSES, 60))
    found = np.bincount(counts(draws).astype(int), draws.probability)
    assert found[:3] == pytest.approx(stats.poisson.pmf([0, 1, 2], FREQUENCY), abs=1e-12)
    assert (counts(draws) > 0).mean() > 2 * stats.poisson.sf(0, FREQUENCY)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(mean=st.floats(1e-6, 30), children=st.integers(1, 400))
def test_strata_share_out_all_children_and_all_probability(mean, children):
    found = strata(stats.poisson.pmf(np.arange(120), mean), children)
    assert sum(each.children for each in found) == children
    assert sum(each.probability for each in found) == pytest.approx(1)
    assert (len(found) > 1) == (children >= 3)
    for each, above in pairwise(found):
        assert each.beyond == pytest.approx(stats.poisson.sf(above.count - 1, mean))


@pytest.mark.parametrize("children", [1, 2, 3, 4, 5, 20, 61])
def test_however_few_the_children_each_spread_has_its_mean(children):
    spec = spec_of(SINGLES[:6], children)
    model, draws = spec.generator.model, draws_of(spec, parents=3)
    after = model.step(model.start().take([0] * 3 * children), 1.0, draws.market)
    volatility = np.array([model.terms.volatility(name) for name in model.names[1:]])
    wanted = np.exp(volatility**2 / 2 + FREQUENCY * np.expm1(SIZE))
    assert draws.mean(np.exp(model.spread_factors(after)[0])) / wanted == pytest.approx(1, abs=1e-8)
    assert draws.mean(model.rate_factors(after)) == pytest.approx(0, abs=1e-10)
    assert counts(draws).any() == (children >= 3)
    assert draws.probability.min() > 0


def test_class_means_and_tails_in_a_small_tree_match_plain_monte_carlo(discounted_gains):
    def measures(tree):
        gains = discounted_gains(tree) / tree.stages[0].price
        losses, chances = gains[:, 1] - gains[:, -1], tree.probabilities[-1]
        order = np.argsort(-losses)
        tail = np.diff(np.minimum(chances[order].cumsum(), 0.05), prepend=0)
        return chances @ gains, tail @ losses[order] / 0.05

    def grown(branches, **options):
        return alm.build_tree(CLASSES, market(), dates=["3m", "6m"], branches=branches, **options)

    means, cvar = measures(grown([50, 60]))
    assert means[:2] == pytest.approx(1, abs=1e-5)
    assert means == pytest.approx(measures(grown([300, 60], seed=2))[0], abs=1e-4)
    plain = alm.build_tree(CLASSES, market(), dates=["6m"], branches=[50_000], sampling="plain")
    assert cvar == pytest.approx(measures(plain)[1], rel=0.04)


def test_a_barbell_has_its_risk_among_few_children(discounted_gains):
    zeros = [alm.Bond(str(year), "GOV", 0, f"{year}-01-15") for year in (2028, 2036, 2056)]

    def deviation(branches, sampling):
        tree = alm.build_tree(zeros, market(), dates=["6m"], branches=[branches], sampling=sampling)
        gains = discounted_gains(tree) / tree.stages[0].price @ [0.77, -1, 0.23]
        return np.sqrt(np.cov(gains, aweights=tree.probabilities[-1], ddof=0))

    assert deviation(12, "matched") == pytest.approx(deviation(40_000, "plain"), rel=0.05)


@pytest.mark.parametrize("cycle", [0.0, -0.8])
def test_each_issuer_meets_its_default_about_as_often_as_its_own_odds_say(cycle):
    spec = spec_of(SINGLES, 60, dates=("6m", "1y"))
    known, ratings = np.array([[cycle]]), spec.generator.start().ratings
    wanted = spec.generator.migrations[1].given(known).odds(ratings)[0, :, -1]
    draws = draws_of(spec, parents=200, known=known[[0] * 200])
    found = draws.mean(1.0 * (draws.ratings == 7))
    assert wanted.max() > 10 * wanted.min()
    assert found.mean(axis=0).sum() == pytest.approx(wanted.sum(), rel=0.1)
    assert found.mean(axis=0) == pytest.approx(wanted, rel=0.35)
    assert (found[:, wanted > np.median(wanted)].mean(axis=1) > 0).all()


def test_issuers_with_equal_odds_take_turns_and_get_exactly_those_odds():
    odds, ratings = np.tile([0.998, 0.002], (1, 12, 1)), np.zeros((1, 12), dtype=int)
    rare = RareBranches.of(odds, ratings, 50, 4, 0.3)
    met, left = rare.meet(odds, ratings, np.random.default_rng(0).random((1, 2, 3, 12)))
    assert met[0].sum(axis=1).tolist() == [3] * 4
    assert rare.probability @ met[0] == pytest.approx(0.002)
    assert not left[..., 1].any()


def test_rare_defaults_come_with_a_low_credit_factor_whose_moments_stay_exact():
    draws = draws_of(spec_of(SINGLES, 60))
    factor = draws.credit[:, 0]
    assert (factor[-draws.rare :] < -0.7).all()
    assert draws.probability @ np.column_stack([factor, factor**2]) == pytest.approx([0, 1])


def test_no_bonds_own_move_hedges_the_jump_or_the_market():
    spec = spec_of(SINGLES, 60)
    draws, turn = draws_of(spec), spec.generator.draws_of(1, True).turn
    hedged = np.column_stack([counts(draws) == 0, counts(draws) == 1])
    for signal in (*hedged.T, (draws.market @ turn[0]) * hedged[:, 1]):
        assert (draws.probability * signal) @ draws.specific == pytest.approx(0, abs=1e-12)
    assert draws.probability @ draws.specific**2 == pytest.approx(1)


def test_the_block_size_changes_no_number(monkeypatch):
    def leaves():
        return alm.build_tree(SINGLES, market(), dates=["6m", "1y"], branches=[9, 30]).stages[-1]

    whole = leaves()
    monkeypatch.setattr(generators, "BLOCK_CELLS", 1)
    assert leaves().price == pytest.approx(whole.price, abs=1e-10)


def test_scoring_draws_are_unbiased_far_into_the_jumps_tail():
    spec = spec_of(CLASSES, 3)
    draws = draws_of(spec, parents=2000, sampler=spec.exact_sampler(1, (3,), 16))
    assert (counts(draws) > 0).mean() > 0.35
    found = draws.mean(np.column_stack([counts(draws) == n for n in range(5)]) * 1.0)
    error = np.abs(found.mean(axis=0) - stats.poisson.pmf(range(5), FREQUENCY))
    assert (error < 4 * found.std(axis=0) / np.sqrt(2000) + 1e-12).all()


@pytest.mark.parametrize(
    ("terms", "credit", "dates"),
    [
        ({"jump_frequency": 0}, {}, ["1y", "2y"]),
        ({"jump_frequency": 2, "jump_size": 0.1}, {}, ["2y", "4y"]),
        ({"spread_volatilities": dict.fromkeys(SPREADS, 0)}, {}, ["1m", "4y"]),
        ({"rate_volatilities": (0, 0, 0)}, {"correlation": 0}, ["1y", "2y"]),
        ({}, {"copula": "t", "degrees_of_freedom": 5}, ["1y", "2y"]),
    ],
)
@pytest.mark.parametrize("children", [1, 4, 40])
def test_odd_markets_grow_trees_with_sound_prices(terms, credit, dates, children):
    bonds = [*SINGLES[:3], CLASSES[1], CLASSES[-1]]
    tree = alm.build_tree(
        bonds, market(**terms), alm.Credit(**credit), dates=dates, branches=[children] * 2
    )
    assert tree.probabilities[-1].sum() == pytest.approx(1)
    assert 0 <= tree.stages[-1].price.min() <= tree.stages[-1].price.max() < 2


def test_a_tree_says_where_the_jump_has_no_branch_or_is_left_to_chance():
    def checked(branches, sampling="matched"):
        tree = alm.build_tree(CLASSES, market(), dates=["1m"], branches=branches, sampling=sampling)
        found = alm.diagnose(tree)
        return found.periods.iloc[0], " ".join([*tree.notes, *found.advice])

    row, words = checked([100])
    assert row[["mean_error", "jump_error"]].max() < 1e-9
    assert row["covariance_error"] < 0.01
    assert "jump" not in words
    assert "normally distributed" not in words
    row, words = checked([2])
    assert row["jump_error"] == pytest.approx(-np.expm1(-FREQUENCY * 31 / 365), rel=0.03)
    assert "has none for the jump" in words
    for sampling in ("plain", "standardised"):
        row, words = checked([10], sampling)
        assert row["jump_error"] > 0.01
        assert "left to chance" in words


def test_many_single_issuers_get_more_of_their_default_branches_first():
    bonds = [replace(SINGLES[0], id=str(n), issuer=str(n)) for n in range(100)]
    assert choose_branches(bonds, 2, 0.95, own_risk=True) == [300, 83]
    assert choose_branches(CLASSES, 2, 0.95, own_risk=True) == choose_branches(CLASSES, 2, 0.95)


def test_tilted_counts_weigh_back_to_the_poisson_law():
    normals = stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000)
    moved, found = tilted(normals, 0.05, np.array([20.0]), np.zeros(len(normals), dtype=int))
    assert (found == counted(moved, 0.05)).all()
    weights = np.exp(-log_ratios(found, 0.05, np.array([20.0]))[0]) / len(normals)
    assert np.bincount(found, weights)[:5] == pytest.approx(stats.poisson.pmf(range(5), 0.05), 1e-3)


@pytest.mark.parametrize("steps", [1, 4])
def test_importance_sampling_finds_the_jumps_tail_without_bias(steps):
    """With nothing else random, the tail is a sum over the Poisson law."""
    still = {"rate_volatilities": (0, 0, 0), "spread_volatilities": dict.fromkeys(SPREADS, 0)}
    own, zero = market(spread_slope_volatility=0, **still), alm.Bond("z", "A", 0, "2032-01-15")
    zero, credit = replace(zero, pooled=True), alm.Credit(correlation=0)
    found = alm.credit_var(
        alm.Portfolio((zero,), {"z": 100.0}),
        own,
        credit,
        mode="DT+S+I",
        steps=steps,
        confidence=[0.9999],
        scenarios=10_000,
    )
    stage = alm.build_tree([zero], own, credit, dates=["1y"], branches=[4000]).stages[1]
    values = np.unique(((stage.price + stage.income) * 100).round(6))[::-1]
    beyond = np.minimum(stats.poisson.sf(np.arange(len(values)) - 1, FREQUENCY), 1e-4)
    mean = stats.poisson.pmf(np.arange(len(values)), FREQUENCY) @ values
    wanted = mean + np.diff(beyond, append=0) @ values / 1e-4
    assert found.expected_shortfall[0.9999] == pytest.approx(wanted, rel=0.02)
