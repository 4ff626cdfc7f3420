"""Migrations in grown trees return the matrix, and pools behave as many single issuers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import multivariate_normal, norm

from scenario_trees.credit.credit import Credit
from scenario_trees.credit.recovery import Recovery
from scenario_trees.credit.transitions import TransitionMatrix
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.ratings import LADDER

SP = TransitionMatrix.published("sp-1996")
CUSTOM = ("Sound", "Watch", "Weak")
RATES = np.array(
    [[-0.11, 0.08, 0.028, 0.002], [0.1, -0.3, 0.15, 0.05], [0.02, 0.2, -0.52, 0.3], [0, 0, 0, 0]]
)
CUSTOM_MATRIX = TransitionMatrix(CUSTOM, expm(RATES)[:-1])
CUSTOM_SPREADS = dict(zip(CUSTOM, (0.01, 0.03, 0.08), strict=True))


def one_bond_each(ratings, pooled=False):
    return [Bond(rating, rating, 0, "2033-01-13", pooled=pooled) for rating in ratings]


def ends(tree, stage):
    """(nodes, assets, ratings + 1): where each issuer is."""
    return tree.stages[stage].rating[..., None] == np.arange(len(tree.ratings) + 1)


def assert_frequencies(tree, stage, wanted):
    """Within 4.5 binomial errors (of several hundred compared), or two draws in a rare cell."""
    found = np.tensordot(tree.probabilities[stage], ends(tree, stage), 1)
    count = len(tree.stages[1])
    assert (
        np.abs(found - wanted) <= 4.5 * np.sqrt(wanted * (1 - wanted) / count) + 2 / count
    ).all()
    assert not found[wanted == 0].any()


@pytest.mark.parametrize("sampling", ["plain", "standardised", "matched"])
def test_two_yearly_stages_return_the_matrix_and_its_square(grow, market, sampling):
    branches = [300, 40] if sampling == "matched" else [50_000, 1]
    tree = grow(one_bond_each(SP.ratings), market, ["1y", "2y"], branches, sampling, Credit(SP))
    year = SP.probabilities
    assert_frequencies(tree, 1, year)
    assert_frequencies(tree, 2, year @ np.vstack([year, np.eye(8)[-1]]))


@pytest.mark.parametrize("correlation", [0, 0.3, 1])
def test_part_years_on_a_custom_scale_return_the_generators_matrix(grow, still_market, correlation):
    credit, market = Credit(CUSTOM_MATRIX, correlation), still_market(CUSTOM_SPREADS)
    tree = grow(one_bond_each(CUSTOM), market, ["3m", "1y", "30m"], [40_000, 1, 1], "plain", credit)
    for stage in (1, 2, 3):
        assert_frequencies(tree, stage, expm(RATES * tree.stages[stage].time)[:-1])


def test_a_notched_scale_returns_its_matrix_under_either_agencys_symbols(grow, market):
    count = len(LADDER)
    rates = 0.15 * np.eye(count + 1, k=1) + 0.1 * np.eye(count + 1, k=-1)
    rates[:, -1] += np.linspace(0, 0.3, count + 1) ** 2
    rates[-1] = 0
    rates -= np.diag(rates.sum(axis=1))
    credit = Credit(TransitionMatrix(LADDER, expm(rates)[:-1].clip(0)))
    bonds = one_bond_each(["Aa1", "BBB-", "Caa3"])
    tree = grow(bonds, market, ["6m", "18m"], [30_000, 1], "plain", credit)
    assert_frequencies(tree, 2, expm(rates * tree.stages[2].time)[[1, 9, 18]].clip(0))


def test_a_year_with_a_leap_day_uses_the_annual_matrix_as_it_is(grow, market):
    leap = replace(market, as_of="2024-01-15")
    tree = grow(one_bond_each(["AAA"], pooled=True), leap, ["1y"], [20], credit=Credit(SP))
    assert not tree.stages[1].income.any()  # This matrix's AAA never defaults within a year.
    assert not any("root" in note for note in tree.notes)


def test_two_issuers_default_together_as_the_bivariate_normal_says(grow, market):
    bonds = one_bond_each(["B", "CCC"])
    tree = grow(bonds, market, ["1y"], [100_000], "plain", Credit(SP, 0.3))
    limits = norm.ppf(SP.probabilities[5:, -1])
    wanted = multivariate_normal(cov=[[1, 0.3], [0.3, 1]], seed=0).cdf(limits)
    found = (tree.stages[1].rating == 7).all(axis=1).mean()
    assert found == pytest.approx(wanted, abs=4 * np.sqrt(wanted / 100_000))


@pytest.mark.parametrize(
    ("sampling", "branches"), [("plain", [20_000, 1, 1]), ("matched", [9, 5, 3])]
)
@pytest.mark.parametrize("correlation", [0, 0.3, 0.95, 1])
def test_pools_are_worth_the_matrixs_blend_of_ratings(
    grow, still_market, estimate, sampling, branches, correlation
):
    credit, market = Credit(CUSTOM_MATRIX, correlation), still_market(CUSTOM_SPREADS)
    tree = grow(
        one_bond_each(CUSTOM, True), market, ["3m", "1y", "30m"], branches, sampling, credit
    )
    for stage, chance in zip(tree.stages[1:], tree.probabilities[1:], strict=True):
        prices = np.exp(-(0.04 + np.array([*CUSTOM_SPREADS.values()])) * (8 - stage.time))
        wanted = expm(RATES * stage.time)[:-1, :-1] @ prices
        error = estimate(tree, stage.price)[1] if sampling == "plain" else 0
        assert (np.abs(chance @ stage.price - wanted) < 4 * error + 1e-12).all()
        assert stage.price.min() >= 0
        assert stage.income.min() >= 0


@pytest.mark.parametrize(
    "credit",
    [
        Credit(SP, 0.3),
        Credit(SP, 0.3, Recovery(0.5, 0.25), default_timing="middle", spread_offset="drop"),
        Credit(SP, 0.3, Recovery(0.4, of="value")),
    ],
    ids=["defaults", "beta recovery and dropped offsets", "share of value"],
)
def test_at_every_node_a_pool_is_the_average_of_many_single_issuers(grow, market, credit):
    bond, count = Bond("pool", "CCC", 0.08, "2028-03-01", price=75, pooled=True), 4000
    singles = [replace(bond, id=str(each), issuer=str(each), pooled=False) for each in range(count)]
    tree = grow([bond, *singles], market, ["9m", "2y", "4y"], [3, 2, 2], "plain", credit)
    for stage in tree.stages[1:]:
        for values in (stage.price, stage.income):
            error = values[:, 1:].std(axis=1) / np.sqrt(count)
            assert (np.abs(values[:, 1:].mean(axis=1) - values[:, 0]) <= 4.5 * error).all()


@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize("branches", [[1, 1], [2, 3], [7, 5], [60, 20]])
def test_matched_trees_give_each_asset_its_expected_value_at_each_node(
    grow, still_market, branches, pooled
):
    """Against the sum over ratings of probability times value, with 30% recovered at the end."""
    bonds = [
        Bond(f"{rating} {each}", rating, 0, "2033-01-13", pooled=pooled)
        for rating in CUSTOM
        for each in range(8)
    ]
    credit = Credit(CUSTOM_MATRIX, 0.2, 0.3, default_timing="end")
    tree = grow(bonds, still_market(CUSTOM_SPREADS), ["1y", "2y"], branches, "matched", credit)
    yields, year = 0.04 + np.array([*CUSTOM_SPREADS.values()]), expm(RATES)

    def values(time):
        return np.append(np.exp(-yields * (8 - time)), 0)

    def expected(time):
        return np.append(year[:-1] @ values(time) + 0.3 * year[:-1, -1], 0)

    def mean(stage):
        total = (stage.price + stage.income) * stage.probability[:, None]
        return total.reshape(stage.parent[-1] + 1, -1, len(bonds)).sum(axis=1)

    root, first, second = tree.stages
    assert mean(first) == pytest.approx(expected(1)[root.rating], abs=1e-13)
    if pooled:
        wanted = (year @ expected(2))[root.rating[0]]
        assert first.probability @ mean(second) == pytest.approx(wanted, abs=1e-13)
    else:
        # The expected return on the node's price, which may have been scaled.
        wanted = first.price * (expected(2) / np.maximum(values(1), 1e-9))[first.rating]
        assert mean(second) == pytest.approx(wanted, abs=1e-13)


def test_matching_never_makes_a_price_negative(grow, still_market):
    """One default in two children, at 90% of par, outweighs a long zero's whole expected value."""
    bonds = [Bond(str(each), "Watch", 0, "2075-01-01") for each in range(100)]
    credit = Credit(CUSTOM_MATRIX, recovery=Recovery(0.9, capped=False))
    stage = grow(bonds, still_market(CUSTOM_SPREADS), ["1y"], [2], "matched", credit).stages[1]
    assert (stage.rating == 3).any()
    assert ((stage.price > 0) == (stage.rating < 3)).all()


def test_matched_trees_expect_the_same_values_as_plain_ones(grow, market, estimate):
    bonds = [
        Bond(f"{rating} {pooled}", rating, 0.06, "2030-05-01", price=95, pooled=pooled)
        for rating in ("AA", "BBB", "CCC")
        for pooled in (False, True)
    ]
    matched = grow(bonds, market, ["1y"], [500], "matched").stages[1]
    plain = grow(bonds, market, ["1y"], [100_000], "plain")
    for name in ("price", "income"):
        mean, error = estimate(plain, getattr(plain.stages[1], name))
        # Scaling moves up to one child's share of a default, 1/500, between price and income.
        found = matched.probability @ getattr(matched, name)
        assert (np.abs(found - mean) < 4 * error + 1 / 500).all()
    mean, error = estimate(plain, plain.stages[1].price + plain.stages[1].income)
    assert (np.abs(matched.probability @ (matched.price + matched.income) - mean) < 4 * error).all()
