"""Cash and holdings from node to node, in cases worked by hand and in the result's tables."""

from math import exp

import numpy as np
import pytest

import alm
from tests.models.cases import Case, every_route
from tests.models.trees import grown_tree, one_period, random_tree, root, stage, tree_of


@every_route
def test_a_default_pays_recovery_once_and_the_bond_is_then_gone(route):
    """100 buys 125 par at 0.8. A tenth of the time it defaults in year one and recovers 0.4."""
    tree = tree_of(
        ["bond"],
        root([0.8]),
        stage(1.0, [0, 0], [0.9, 0.1], [[0.9], [0]], [[0.1], [0.4]], 1.02),
        stage(2.0, [0, 1], 1.0, [[0], [0]], [[1.1], [0]], 1.02),
    )
    fund = {"cash": 100, "liabilities": [alm.Liability("1y", 10)]}
    plan = Case(tree, fund=fund).solve(route)
    survives, defaults = (125 + 2.5 / 0.9) * 1.1, (125 * 0.4 - 10) * 1.02
    assert plan.nodes.cash_before.tolist() == pytest.approx([100, 2.5, 40, survives, defaults])
    assert plan.nodes.wealth.tolist() == pytest.approx([100, 115, 40, survives, defaults])
    assert plan.objective == pytest.approx(0.9 * survives + 0.1 * defaults, abs=1e-6)
    assert plan.holdings.node.tolist() == [0, 1]


def test_a_liability_at_a_leaf_is_paid_from_cash():
    tree = one_period(["a"], [[1.2], [1.1]], cash_growth=1.05)
    plan = Case(tree, fund={"cash": 100, "liabilities": [alm.Liability("1y", 21)]}).solve()
    assert plan.first_stage == pytest.approx({"a": 80, "cash": 20})


@every_route
def test_an_overdraft_bears_interest_and_buys_nothing(route):
    """The asset doubles each year, so the fund borrows for its liability rather than sell."""
    steps = [stage(float(t), [0], 1.0, [[2.0**t]], cash_growth=1.05) for t in (1, 2, 3)]
    fund = {"cash": 100, "allow_shortfall": True, "borrowing_spread": 0.1}
    case = Case(tree_of(["a"], root([1.0]), *steps), fund=fund)
    plan, dearer = case.but(liabilities=[alm.Liability("1y", 10)]).solve(route), 1.05 * exp(0.1)
    assert plan.nodes.cash.tolist() == pytest.approx([0, -10, -10 * dearer, -10 * dearer**2])
    assert plan.objective == pytest.approx(800 - 10 * dearer**2)


@every_route
def test_income_pays_the_liability_before_anything_is_bought(route):
    """The relaxation would borrow all 10 and invest the coupon of 4, for 24 more at the end."""
    steps = stage(1.0, [0], 1.0, [[1.0]], 0.04), stage(2.0, [0], 1.0, [[7.0]])
    fund = {"cash": 100, "allow_shortfall": True, "borrowing_spread": 0.0}
    case = Case(tree_of(["a"], root([1.0]), *steps), fund=fund)
    case = case.but(liabilities=[alm.Liability("1y", 10)])
    plan = case.solve(route)
    assert plan.objective == pytest.approx(694)
    assert case.oracle().optimum() == pytest.approx(718)
    assert (plan.status, plan.gap) == ("feasible", pytest.approx(0.24, abs=1e-6))
    assert plan.notes[0].startswith("Warning: this plan is feasible but not proved the best")


@every_route
@pytest.mark.parametrize("recourse", [True, False])
@pytest.mark.parametrize("grown", [True, False])
def test_the_tables_balance_at_every_node_and_have_no_dust(grown, recourse, route):
    tree = grown_tree(2, (3, 2, 26)) if grown else random_tree(5, (3, 2, 26))
    due = [alm.Liability(float(each.time), 3e6) for each in tree.stages]
    fund = {"cash": 5e7, "holdings": {"b": 5e7}, "liabilities": due, "recourse": recourse}
    limits = alm.WealthCVaR(target_return=0, confidence=0.8, max=0.02), alm.Weight(max=0.6)
    plan = Case(tree, limits=limits, fund=fund).but(transaction_costs=0.002).solve(route)
    nodes = plan.nodes.set_index("node")
    units, trades = (
        plan.holdings.pivot(index="node", columns="asset", values=column)
        .reindex(index=nodes.index, columns=tree.asset_names)
        .fillna(0)
        for column in ("units", "trade")
    )
    for number, now in enumerate(tree.stages):
        names = tree.node_names(number)
        here, trade = nodes.loc[names], trades.loc[names].to_numpy()
        held, cash = np.array([[0, 5e7, 0]]), np.array([5e7])
        if number:
            held = units.loc[here.parent].to_numpy()
            cash = nodes.cash[here.parent].to_numpy() * now.cash_growth
        cash = cash + (held * now.income).sum(axis=1) - 3e6
        costs = 0.002 * np.abs(trade).sum(axis=1)
        expected = [cash, cash + (held * now.price).sum(1), costs, cash - trade.sum(1) - costs]
        found = here[["cash_before", "wealth", "costs", "cash"]].to_numpy().T
        np.testing.assert_allclose(found, expected, rtol=0, atol=0.1)
        if number < tree.last:
            after = units.loc[names].to_numpy() * now.price
            np.testing.assert_allclose(after, held * now.price + trade, rtol=0, atol=1e-6)
    assert nodes.cash.min() >= 0
    assert plan.holdings.value.min() >= 0
    amounts = plan.holdings[["value", "trade"]].abs().to_numpy()
    assert amounts[amounts > 0].min() > 100
    assert plan.wealth.probability @ plan.wealth.wealth == pytest.approx(plan.objective)


@pytest.mark.parametrize(
    ("costs", "paid"),
    [
        (0.01, [0.01, 0.01, 0.01]),
        ({"BBB": 0.02, "other": 0.005}, [0.005, 0.02, 0.02]),
        ({"c": 0.03, "BBB": 0.02, "other": 0.005}, [0.005, 0.02, 0.03]),
        ({"Baa": 0.02, "A": 0.001}, [0.001, 0.02, 0.02]),
        ({"b": 0.02}, [0, 0.02, 0]),
    ],
)
def test_a_cost_is_found_by_asset_then_rating_then_other(costs, paid):
    case = Case(random_tree(1, (3,)), limits=(alm.Weight(min=0.2),))
    plan = case.but(transaction_costs=costs).solve()
    assert (plan.positions.cost / plan.positions.trade).tolist() == pytest.approx(paid)
    assert any("trade free" in note for note in plan.notes) == (0 in paid)


@pytest.mark.parametrize(
    ("costs", "paid"),
    [
        ({"A": 0.001, "BB": 0.02}, 0.02),
        ({"A": 0.001, "other": 0.03}, 0.03),
        ({"A": 0.001, "B": 0.04}, 0.04),
        ({"x": 0.005, "BB": 0.02}, 0.005),
        ({"bb": 0.02, "other": 0.001}, 0.001),
    ],
)
def test_a_downgraded_bond_is_sold_at_the_cost_of_its_new_rating(costs, paid):
    """The other asset's name, "bb", only looks like a rating."""
    stages = (
        root([1.0, 1.0], rating=np.array([[0, 0]])),
        stage(1.0, [0], 1.0, [[2.0, 1.0]], rating=np.array([[1, 0]])),
        stage(2.0, [0], 1.0, [[1.0, 0.5]], rating=np.array([[1, 0]])),
    )
    tree = alm.Tree(tree_of(["x", "bb"]).assets, stages, ratings=("A", "BB", "B"))
    plan = Case(tree, fund={"holdings": {"x": 100}, "transaction_costs": costs}).solve()
    assert plan.objective == pytest.approx(200 * (1 - paid))
