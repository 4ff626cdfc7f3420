"""The optimum is that of the scenario-by-scenario programme."""

from dataclasses import replace

import numpy as np
import pytest

import alm
from tests.models.cases import INDEX, Case, every_route
from tests.models.trees import grown_tree, random_tree

TREES = {
    "one stage": lambda: random_tree(1, (12,)),
    "two stages": lambda: random_tree(2, (4, 4)),
    "three stages": lambda: random_tree(3, (3, 2, 3)),
    "four stages": lambda: random_tree(4, (2, 2, 1, 3)),
    "grown": lambda: grown_tree(1, (4, 3, 2)),
}
OBJECTIVES = [
    alm.MaxWealth(),
    alm.MinCVaR(confidence=0.8, target=95),
    alm.MinCVaR(confidence=0.7, index=INDEX, count_liabilities=True),
    alm.MeanCVaR(confidence=0.9, target_return=0.02, risk_weight=0.3),
    alm.TargetUtility(target=98, surplus_reward=0.5, shortfall_penalty=5),
]


def fund_on(tree, money=1.0, **more):
    """Opening holdings, costs, a fixed liability and one that differs by node."""
    by_node = np.random.default_rng(0).uniform(-1, 6, tree.scenarios)
    return {
        "cash": 40 * money,
        "holdings": {"a": 35 * money, "c": 25 * money},
        "liabilities": [
            alm.Liability(float(tree.stages[1].time), 4 * money),
            alm.Liability(float(tree.stages[-1].time), by_node * money),
        ],
        "transaction_costs": {"a": 0.001, "BBB": 0.004, "other": 0.002},
        **more,
    }


def test_the_grown_tree_has_defaults_migrations_and_a_maturity():
    tree = TREES["grown"]()
    traded = tree.stages[2]
    assert not traded.price[:, 0].any()
    assert (traded.rating == len(tree.ratings)).any()
    assert len(set(traded.rating[:, 1:].ravel())) > 3


@pytest.mark.parametrize("recourse", [True, False])
@pytest.mark.parametrize("objective", OBJECTIVES, ids=lambda each: each.type)
@pytest.mark.parametrize("name", TREES)
def test_each_objective_reaches_the_oracles_optimum(name, objective, recourse):
    tree = TREES[name]()
    case = Case(tree, objective, (), fund_on(tree, recourse=recourse))
    plan = case.solve()
    assert plan.status == "optimal"
    assert plan.objective == pytest.approx(case.oracle().optimum(), abs=1e-7)


@pytest.mark.parametrize("recourse", [True, False])
@pytest.mark.parametrize(
    "limit",
    [
        alm.WealthCVaR(target=92, confidence=0.8, max=0.05),
        alm.WealthCVaR(target_return=0.01, confidence=0.9, max=0.03),
        alm.IndexCVaR(INDEX, confidence=0.8, max=0.02, count_liabilities=True),
        alm.CashCVaR(confidence=0.7, max=-8),
        alm.Weight(max=0.4),
        alm.Weight(by="issuer", max=0.45),
        alm.Weight(by="rating", max=0.55),
        alm.Weight(by="sector", min=0.3, max=0.6),
        alm.Weight(of=["a", "cash"], min=0.5),
        alm.Turnover(max=0.3),
    ],
    ids=lambda each: each.type,
)
@pytest.mark.parametrize("name", ["two stages", "four stages", "grown"])
def test_each_limit_gives_the_oracles_optimum(name, limit, recourse):
    tree = TREES[name]()
    case = Case(tree, limits=(limit,), fund=fund_on(tree, recourse=recourse))
    plan, relaxed = case.solve(), case.oracle().optimum()
    if plan.status == "optimal":
        assert plan.objective == pytest.approx(relaxed, abs=1e-7)
    else:
        assert limit.type == "cash-cvar"
        assert plan.objective + plan.gap * plan.initial_wealth == pytest.approx(relaxed, abs=1e-7)
        case.audit(plan)


def test_the_trees_own_index_and_liabilities_are_used():
    tree = TREES["two stages"]()
    owing = [replace(each, liability=np.linspace(1, 4, len(each))) for each in tree.stages]
    goal = alm.MinCVaR(index=True, confidence=0.8)
    limits = alm.IndexCVaR(max=0.2, at=[0.0, tree.stages[1].time]), alm.MinReturn(min=0.04)
    case = Case(tree.with_stages(owing), goal, limits, fund_on(tree))
    plan = case.solve()
    case.audit(plan)
    assert any("count_liabilities" in note for note in plan.notes)


def in_money(money):
    tree = TREES["three stages"]()
    limits = (
        alm.WealthCVaR(target=92 * money, confidence=0.8, max=0.05),
        alm.CashCVaR(confidence=0.7, max=-3 * money),
        alm.Weight(max=0.6),
    )
    goal = alm.TargetUtility(target=98 * money, shortfall_penalty=2)
    return Case(tree, goal, limits, fund_on(tree, money))


@every_route
@pytest.mark.parametrize("money", [1e9, 1e-6])
def test_the_plan_scales_with_the_money(money, route):
    plain, scaled = in_money(1).solve(route), in_money(money).solve(route)
    assert scaled.objective / money == pytest.approx(plain.objective, rel=1e-10)
    assert scaled.holdings.value.to_numpy() / money == pytest.approx(plain.holdings.value, abs=1e-7)
    prices = scaled.limits.shadow_price.to_numpy() / [money, 1, money]
    assert prices == pytest.approx(plain.limits.shadow_price, rel=1e-6)
