"""Fixed charges and caps on the number of holdings, against enumeration and the oracle."""

from itertools import combinations

import pytest

import alm
from tests.models.cases import Case, every_route
from tests.models.trees import one_period, random_tree

GOAL = alm.MeanCVaR(target=100, confidence=0.8, risk_weight=0.4)


def only(case, names):
    barred = [alm.Weight(of=name, max=0) for name in "abc" if name not in names]
    return case.under(*case.limits, *barred)


@every_route
@pytest.mark.parametrize("most", [0, 1, 2])
def test_max_holdings_picks_the_best_subset(most, route):
    case = Case(random_tree(7, (30,), defaults=0), GOAL, (alm.Weight(max=0.3),))
    best = max(only(case, names).oracle().optimum() for names in combinations("abc", most))
    plan = case.under(*case.limits, alm.MaxHoldings(max=most)).solve(route)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(best, abs=1e-7))
    assert plan.limits.value[1] == len(plan.trades) == most


@pytest.mark.parametrize("charge", [0.01, 0.5, 1.0, 20])
def test_fixed_charges_are_paid_for_just_the_trades_that_are_worth_it(charge):
    case = Case(random_tree(7, (30,), defaults=0), limits=(alm.Weight(max=0.3),))
    best = max(
        only(case, names).but(cash=100 - charge * count).oracle().optimum()
        for count in range(4)
        for names in combinations("abc", count)
    )
    plan = case.but(fixed_charge=charge).solve()
    assert plan.objective == pytest.approx(best, abs=1e-7)
    assert plan.nodes.costs[0] == pytest.approx(charge * len(plan.trades))


@pytest.mark.parametrize("seed", range(3))
def test_whole_number_plans_with_recourse_equal_the_oracles(seed):
    tree = random_tree(seed, (3, 3))
    fund = {"cash": 10, "holdings": {"a": 50, "b": 40}, "fixed_charge": 0.2}
    due = [alm.Liability(float(each.time), 15) for each in tree.stages[:2]]
    case = Case(tree, GOAL, (alm.MaxHoldings(max=2), alm.Weight(max=0.6)), fund)
    case = case.but(liabilities=due, transaction_costs=0.002)
    case.audit(case.solve())


def test_a_holding_worth_more_than_the_fund_can_be_sold():
    fund = {"cash": -90, "holdings": {"a": 100}, "fixed_charge": 1}
    assert Case(one_period(["a"], [[0.5]]), fund=fund).solve().objective == pytest.approx(9)


def test_of_equally_safe_whole_number_plans_the_richest_is_taken():
    goal = alm.MinCVaR(target=100, confidence=0.6)
    for prices in ([1.1, 1.5, 1.2], [1.5, 1.1, 1.2], [1.1, 1.2, 1.5]):
        tree = one_period("abc", [[1.05] * 3, prices])
        plan = Case(tree, goal, (alm.MaxHoldings(max=1),)).solve()
        assert plan.expected_wealth == pytest.approx(127.5)
