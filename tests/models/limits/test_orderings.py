"""Limiting cases and orderings, which hold whatever the numbers."""

from dataclasses import replace

import numpy as np
import pytest

import alm
from tests.models.cases import INDEX, Case, every_route
from tests.models.trees import one_period, random_tree, root, stage, tree_of

FUND = {"cash": 30, "holdings": {"a": 40, "b": 30}, "transaction_costs": 0.002}


def test_with_one_scenario_each_period_takes_the_best_asset():
    tree = random_tree(3, (1, 1, 1, 1), defaults=0)
    steps = zip(tree.stages, tree.stages[1:], strict=False)
    best = [max(((b.price + b.income) / a.price).max(), b.cash_growth[0]) for a, b in steps]
    assert Case(tree).solve().objective == pytest.approx(100 * np.prod(best))
    safest = Case(tree, alm.MinCVaR(target=100)).solve()
    assert safest.objective == pytest.approx(1 - np.prod(best))


@every_route
def test_the_thinnest_tail_is_the_worst_case(route):
    tree = random_tree(2, (2, 26))
    thinnest = Case(tree, alm.MinCVaR(target=100, confidence=0.999999)).solve(route)
    thin = alm.MinCVaR(target=100, confidence=1 - tree.probabilities[-1].min())
    assert thinnest.objective == pytest.approx(1 - thinnest.wealth.wealth.min() / 100, abs=1e-9)
    assert thinnest.objective == pytest.approx(Case(tree, thin).oracle().optimum(), abs=1e-7)


@pytest.mark.parametrize(
    ("limit", "levels"),
    [
        (alm.WealthCVaR(target_return=0, max=0), [0.0, 0.02, 0.05, 1]),
        (alm.IndexCVaR(INDEX, max=0), [0.005, 0.02, 0.05, 1]),
        (alm.CashCVaR(), [-60, -30, -10, 0]),
        (alm.Weight(max=0), [0.1, 0.3, 0.6, 1]),
        (alm.Turnover(max=0), [0, 0.2, 0.8, 4]),
        (alm.MaxHoldings(max=0), [0, 1, 3]),
    ],
)
def test_loosening_never_hurts_and_a_loose_limit_is_no_limit(limit, levels):
    case = Case(random_tree(2, (4, 4)), fund=FUND)
    values = [case.under(replace(limit, max=level)).solve().objective for level in levels]
    assert np.diff(values).min() > -1e-9
    assert values[0] < values[-1] == pytest.approx(case.solve().objective)


@pytest.mark.parametrize("seed", range(4))
def test_recourse_is_never_worse_than_holding_and_without_turnover_is_the_same(seed):
    tree = random_tree(seed, (3, 3, 2))
    case = Case(tree, alm.MeanCVaR(target=100, risk_weight=0.5), fund=FUND)
    held = case.but(recourse=False).solve().objective
    frozen = case.under(alm.Turnover(max=0, at=[each.time for each in tree.stages[1:-1]]))
    assert case.solve().objective >= held - 1e-9
    assert frozen.solve().objective == pytest.approx(held, abs=1e-9)


def test_mean_cvar_runs_from_the_most_wealth_to_the_least_cvar():
    tree = random_tree(2, (4, 4))
    bold, wary = (Case(tree, alm.MeanCVaR(target=100, risk_weight=w)).solve() for w in (0, 1))
    safest = Case(tree, alm.MinCVaR(target=100)).solve()
    assert 100 * bold.objective == pytest.approx(Case(tree).solve().objective)
    assert wary.objective == pytest.approx(-safest.objective)
    assert wary.expected_wealth == pytest.approx(safest.expected_wealth)


@every_route
def test_min_cvar_invests_well_at_nodes_outside_the_tail(route):
    """Only the fall to 1.1 is in the tail. After the rise, the best is to hold on for 10%."""
    tree = tree_of(
        ["a"],
        root([1.0]),
        stage(1.0, [0, 0], 0.5, [[1.1], [2.0]]),
        stage(2.0, [0, 1, 1], [1, 0.5, 0.5], [[1.1], [2.6], [1.8]]),
    )
    plan = Case(tree, alm.MinCVaR(target=100, confidence=0.9)).solve(route)
    assert plan.objective == pytest.approx(-0.1, abs=1e-7)
    assert plan.expected_wealth == pytest.approx(165, abs=1e-4)


def test_min_cvar_gives_up_no_safety_for_wealth():
    tree = one_period(["a"], [[0.99999], [3.0]])
    plan = Case(tree, alm.MinCVaR(target=100, confidence=0.6)).solve()
    assert plan.first_stage == pytest.approx({"a": 0, "cash": 100})


def test_a_least_weight_lapses_where_the_asset_has_defaulted():
    tree = tree_of(
        "ab",
        root([1.0, 1.0]),
        stage(1.0, [0], 1.0, [[0.0, 1.0]], [[0.5, 0.0]]),
        stage(2.0, [0], 1.0, [[0.0, 1.1]]),
    )
    plan = Case(tree, limits=(alm.Weight(of="a", min=0.2),)).solve()
    assert plan.objective == pytest.approx(90 * 1.1)
