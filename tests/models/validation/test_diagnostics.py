from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import alm
from models.programme.costs import CostTable
from models.validation.arbitrage import find_arbitrage, riskless_gain
from scenario_trees.generation.stage import Stage
from scenario_trees.instruments.instrument import Asset


def priced_tree(seed, assets=4, children=7):
    """Each price is its payoffs under positive state prices, so there is no arbitrage."""
    random = np.random.default_rng(seed)
    price, stages = random.uniform(0.5, 1.5, (children**2, assets)), []
    for parents in (children, 1):
        nodes = parents * children
        income, growth = random.uniform(0, 0.1, (nodes, assets)), random.uniform(1, 1.05, nodes)
        chances, neutral = random.dirichlet(np.ones(children), (2, parents)).reshape(2, -1)
        parent = np.repeat(np.arange(parents), children)
        stages.insert(0, Stage(2.0 if parents > 1 else 1.0, parent, chances, growth, price, income))
        discounted = (price + income) * (neutral / growth)[:, None]
        price = discounted.reshape(parents, children, assets).sum(axis=1)
    root = Stage(0.0, np.zeros(1, dtype=int), np.ones(1), np.ones(1), price, 0 * price)
    return alm.Tree(tuple(Asset(f"asset {n}") for n in range(assets)), (root, *stages))


@settings(max_examples=25)
@given(seed=st.integers(0, 10_000), assets=st.integers(1, 9))
def test_a_tree_built_to_have_no_arbitrage_passes(seed, assets):
    diagnostics = alm.diagnose(priced_tree(seed, assets))
    assert diagnostics.periods["nodes_tested"].tolist() == [1, 7]
    assert diagnostics.periods["arbitrage_nodes"].tolist() == [0, 0]
    assert diagnostics.advice == ()


def test_a_planted_arbitrage_is_found_at_its_node_until_costs_eat_it():
    """Under node 3, asset 1 returns what asset 0 does, and in every child 10bp more."""
    tree = priced_tree(1)
    before, leaves = tree.stages[1:]
    price, income, under = leaves.price.copy(), leaves.income.copy(), leaves.parent == 3
    scale = before.price[3, 1] / before.price[3, 0]
    price[under, 1] = scale * price[under, 0]
    income[under, 1] = scale * income[under, 0] + 1e-3 * before.price[3, 1]
    planted = tree.with_stages([*tree.stages[:2], replace(leaves, price=price, income=income)])
    today, later = find_arbitrage(planted, CostTable(planted, 0.0))
    assert (today.nodes, later.nodes, later.after_costs) == ((), (3,), 1)
    assert later.gain >= 1e-3 / 2 / 1.05
    assert find_arbitrage(planted, CostTable(planted, 1e-3))[1].after_costs == 0
    assert "1 of 7 nodes tested hold a long-short arbitrage" in alm.diagnose(planted).advice[0]


def test_a_gain_in_one_child_and_no_loss_in_any_is_an_arbitrage():
    chances, free = np.array([0.25, 0.75]), np.zeros(1)
    assert riskless_gain(np.array([[0.02], [0.0]]), chances, free) == pytest.approx(0.005)
    assert riskless_gain(np.array([[0.02], [-1e-6]]), chances, free) == pytest.approx(0, abs=1e-9)


def test_the_papers_tree_is_faulted_and_the_matched_one_has_exact_moments(tracking):
    plain, matched = (
        tracking({"tree.branches": branches, "validation.enabled": False}).diagnostics
        for branches in (["4x5", "6x5"], [100, 100])
    )
    assert (plain.periods["mean_error"] > 0.3).all()
    assert (plain.periods["arbitrage_nodes"] == plain.periods["nodes_tested"]).all()
    assert plain.periods["tail_children"].tolist() == pytest.approx([1, 1.5])
    assert any('sampling = "matched"' in line for line in plain.advice)
    assert any("Use 80 branches or more" in line for line in plain.advice)
    errors = matched.periods[["mean_error", "covariance_error", "migration_error"]]
    assert errors.to_numpy().max() < 1e-9
    assert matched.migrations["tree"].to_numpy() == pytest.approx(matched.migrations["matrix"])


def test_negative_and_crossing_spreads_have_their_normal_probabilities():
    bonds = [alm.Bond(rating, rating, 0.05, "2030-01-01", pooled=True) for rating in ("A", "BBB")]
    spreads = {"AAA": 0.005, "AA": 0.007, "A": 0.01, "BBB": 0.1, "BB": 0.03, "B": 0.05, "CCC": 0.1}

    def periods(**changes):
        market = alm.Market("2021-01-01", 0.02, spreads | changes, spread_correlation=0.5)
        return alm.diagnose(alm.build_tree(bonds, market, dates=["1y"], branches=[2000])).periods

    assert periods()["negative_spreads"][0] == pytest.approx(norm.cdf(-0.01 / 0.012), abs=0.01)
    gap = np.sqrt(0.012**2 + 0.02**2 - 0.012 * 0.02)
    assert periods(BBB=0.02)["crossing_spreads"][0] == pytest.approx(
        norm.cdf(-0.01 / gap), abs=0.01
    )
