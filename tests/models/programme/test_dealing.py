"""Least positions, least trades and lots, against enumeration of every trade that they allow."""

from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import alm
from models.programme.dealing import Dealing
from models.risk import cvar
from tests.models.trees import grown_tree, one_period, random_tree

GOAL = alm.MeanCVaR(target=100, confidence=0.8, risk_weight=0.4)


def allowed_par(held, min_position, min_trade, lot):
    """The rules as the manual words them, for one asset."""
    trades = [n * lot for n in range(-20, 21) if n and abs(n * lot) >= min_trade]
    ends = [held + trade for trade in trades]
    if held < 0:
        return {held, 0, *(par for par in ends if held < par <= -min_position)}
    return {held, 0, *(par for par in ends if par >= min_position)}


def enumerated(tree, cash, held, sizes, most, cost):
    """The best of GOAL over every allowed portfolio, and that portfolio's par."""
    now, then = tree.stages
    par = np.array(list(product(*(allowed_par(each, *sizes) for each in held))), dtype=float)
    trades = (par - held) * now.price
    left = cash - trades.sum(axis=1) - cost * np.abs(trades).sum(axis=1)
    kept = (left >= 0) & (np.count_nonzero(par, axis=1) <= most)
    wealth = par[kept] @ (then.price + then.income).T + left[kept, None] * then.cash_growth
    initial, chances = cash + now.price[0] @ held, then.probability
    values = [
        0.6 * chances @ each / initial - 0.4 * cvar(1 - each / 100, chances, 0.8) for each in wealth
    ]
    return max(values), par[kept][np.argmax(values)]


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 50),
    held=st.tuples(*[st.sampled_from([0, 0, 7, 24, 33.5])] * 2, st.sampled_from([0, 40, -31])),
    sizes=st.tuples(st.sampled_from([0, 15, 30]), st.sampled_from([0, 13, 25]), st.just(12)),
    most=st.integers(1, 3),
)
def test_the_plan_is_the_best_of_all_the_trades_that_can_be_dealt(seed, held, sizes, most):
    tree = random_tree(seed, (12,), defaults=0)
    cash = 100 - tree.stages[0].price[0] @ held
    fund = dict(zip(("min_position", "min_trade", "lot"), sizes, strict=True))
    fund |= {"cash": cash, "holdings": dict(zip("abc", held, strict=True))}
    plan = alm.optimise(tree, GOAL, [alm.MaxHoldings(max=most)], transaction_costs=0.002, **fund)
    best, par = enumerated(tree, cash, np.array(held), sizes, most, 0.002)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(best, abs=1e-7))
    assert (plan.positions["units"] + np.array(held)).tolist() == par.tolist()


@pytest.mark.parametrize(
    ("before", "after", "broken"),
    [
        (0, 100, {}),
        (37, 37, {}),
        (37, 0, {}),
        (137, 107, {}),
        (-137, -107, {}),
        (0, 90, {"min_position": 10}),
        (37, 67, {"min_position": 33}),
        (200, 180, {"min_trade": 10}),
        (0, 104, {"lot": 4}),
        (137, 100, {"lot": 3}),
    ],
)
def test_breaches_name_the_rule_and_the_par(before, after, broken):
    dealing = Dealing.of(["a"], min_position=100, min_trade=30, lot=10)
    assert dealing.breaches(np.array([before]), np.array([after])) == broken


def test_sizes_may_differ_by_asset():
    tree = one_period("abc", [[1.3, 1.2, 1.1]])
    plan = alm.optimise(tree, alm.MaxWealth(), cash=100, lot={"a": 70, "c": 0, "other": 25})
    assert plan.positions["units"].tolist() == [70, 25, pytest.approx(5)]


@pytest.mark.parametrize(
    ("sizes", "words"),
    [
        ({"lot": -1}, "lot must be 0 or more"),
        ({"min_trade": "5"}, "min_trade must be a finite number"),
        ({"min_position": {"z": 5}}, 'min_position: "z" is not known'),
        ({"lot": {"a": float("nan")}}, 'lot of "a" must be a finite number'),
    ],
)
def test_bad_sizes_are_refused_by_name(sizes, words):
    with pytest.raises(alm.InputError, match=words):
        alm.optimise(one_period("ab", [[1.1, 1.2]]), alm.MaxWealth(), cash=100, **sizes)


def conflicts(programme):
    with pytest.raises(alm.InfeasibleError) as caught:
        programme.solve()
    return {each.name: (each.asked, each.nearest) for each in caught.value.conflicts}, caught.value


def test_a_conflict_names_the_size_that_is_in_the_way_and_one_that_would_work():
    tree, limits = one_period("ab", [[1.1, 1.2]]), [alm.Weight(min=0.3)]
    programme = alm.Programme(tree, alm.MaxWealth(), limits, cash=100, min_position=60, lot=1)
    found, error = conflicts(programme)
    assert found.keys() == {"weight of each asset", "min_position"}
    assert found["min_position"] in [(60, 49), (60, 50)]
    assert "asks for 60 of par" in str(error)


def test_lots_that_cannot_leave_so_little_cash_conflict_beside_a_users_own_constraint():
    limits = [alm.Weight(of="cash", max=0.01)]
    programme = alm.Programme(one_period("a", [[1.1]]), alm.MaxWealth(), limits, cash=100, lot=40)
    programme.model.spare = pyo.Var(bounds=(0, 1))
    programme.model.own = pyo.Constraint(expr=programme.model.spare >= programme.model.cash[0])
    found, _ = conflicts(programme)
    assert found == {"weight of cash": (0.01, pytest.approx(0.2)), "lot": (40, 20)}


def test_only_the_first_trades_keep_the_sizes_and_the_plan_is_tested_out_of_sample():
    limits, test = [alm.Weight(max=0.37)], alm.OutOfSampleTest(paths=64)
    plan = alm.optimise(
        grown_tree(0, (4, 3)), alm.MaxWealth(), limits, cash=1e6, lot=1000, validate=test
    )
    first = plan.holdings["node"] == 0
    assert (plan.holdings["units"][first] % 1000 == 0).all()
    assert (plan.holdings["units"][~first] % 1000 > 1e-3).any()
    assert plan.validation["verdict"].iloc[-1] == "holds"


@pytest.mark.parametrize(("cash", "lot"), [(1e10, 1000), (1e10, 1), (1e8, 1)])
def test_lots_are_exact_however_small_a_share_of_the_fund_they_are(cash, lot):
    limits = [alm.Weight(max=0.3)]
    plan = alm.optimise(random_tree(1, (8,)), alm.MaxWealth(), limits, cash=cash, lot=lot)
    assert len(plan.trades)
    assert (plan.trades["units"] % lot == 0).all()
