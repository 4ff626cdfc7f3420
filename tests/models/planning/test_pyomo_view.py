"""What users add to the Pyomo model, and the files written from it."""

from dataclasses import replace

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import alm
from models.planning import pyomo_view
from tests.models.cases import Case, every_route
from tests.models.trees import one_period, random_tree

TREE = random_tree(11, (2, 26), defaults=0.02)
CASE = Case(
    TREE,
    limits=(alm.WealthCVaR(target=100, confidence=0.8, max=0.04),),
    fund={"cash": 100, "transaction_costs": 0.002},
)


def solved_file(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


@every_route
def test_added_constraints_variables_bounds_and_fixes_hold_and_are_loaded_back(route):
    programme, oracle = CASE.programme(), CASE.oracle()
    model, today = programme.model, oracle.books[0][0]
    model.floor = pyo.Var(bounds=(0.93, None))
    model.worst = pyo.Constraint(
        programme.nodes(), rule=lambda m, node: programme.wealth(node) >= m.floor
    )
    model.twice = pyo.Constraint(expr=1e8 * model.holding[0, "a"] == 2e8 * model.holding[0, "b"])
    model.band = pyo.Constraint(expr=(0.07, model.cash[0] + 0.01, 0.5))
    model.holding[0, "c"].fix(0.1)
    model.cash[1].setlb(0.25)
    for book in oracle.books:
        oracle.lp.at_most(93, book[-1]["wealth"])
    oracle.lp.equal(today["values"][0], 2 * today["values"][1])
    oracle.lp.at_most(6, today["cash"])
    oracle.lp.at_most(today["cash"], 49)
    oracle.lp.equal(today["values"][2], 10)
    oracle.lp.at_most(25, oracle.books[0][1]["cash"])

    plan = programme.solve(route, validate=False)
    assert plan.objective == pytest.approx(oracle.optimum(), abs=1e-5)
    assert plan.objective < CASE.solve().objective - 0.1
    assert model.holding[0, "a"].value == pytest.approx(plan.first_stage["a"] / 100)
    assert 0.93 <= model.floor.value <= plan.wealth.wealth.min() / 100 + 1e-7
    wealth = [100 * pyo.value(programme.wealth(node)) for node in plan.nodes.node]
    assert wealth == pytest.approx(plan.nodes.wealth)
    assert pyo.value(model.cost) == pytest.approx(-plan.objective / 100)


@every_route
def test_an_added_integer_makes_round_lots(route):
    programme = Case(one_period("a", [[1.1]])).programme()
    model = programme.model
    model.lots = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.rounded = pyo.Constraint(expr=model.holding[0, "a"] == 0.3 * model.lots)
    assert programme.solve(route, validate=False).objective == pytest.approx(109)
    assert model.lots.value == 3


@every_route
@pytest.mark.parametrize("money", [1e6, 1e9, 1e11])
def test_an_added_variable_can_be_in_money(money, route):
    programme = CASE.programme()
    model = programme.model
    model.reserve = pyo.Var(bounds=(0.3 * money, None))
    model.kept = pyo.Constraint(expr=model.reserve <= money * model.cash[0])
    plan, oracle = programme.solve(route, validate=False), CASE.oracle()
    oracle.lp.at_most(30, oracle.books[0][0]["cash"])
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(oracle.optimum(), abs=1e-5))
    assert model.reserve.value == pytest.approx(0.3 * money)


def test_a_bound_above_the_plans_own_does_not_loosen_it():
    fund = {"cash": 100, "allow_shortfall": True, "liabilities": [alm.Liability("today", 10)]}
    programme = Case(one_period("a", [[1.5]]), fund=fund).programme()
    programme.model.debt[0].setub(0.5)
    plan = programme.solve(validate=False)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(135))


def test_each_solve_sees_the_additions_as_they_then_are():
    programme = Case(one_period("a", [[1.1]])).programme()
    model = programme.model
    model.most = pyo.Param(initialize=0.5, mutable=True)
    model.cap = pyo.Constraint(expr=model.holding[0, "a"] <= model.most)
    assert programme.solve(validate=False).objective == pytest.approx(105)
    model.most = 0.2
    assert programme.solve(validate=False).objective == pytest.approx(102)
    model.cap.deactivate()
    assert programme.solve(validate=False).objective == pytest.approx(110)


def test_an_added_constraint_is_named_in_a_conflict():
    programme = CASE.under(alm.Weight(max=0.3)).programme()
    programme.model.more = pyo.Constraint(expr=programme.model.holding[0, "a"] >= 0.5)
    with pytest.raises(alm.InfeasibleError, match="added constraints") as caught:
        programme.solve(validate=False)
    assert caught.value.conflicts[0].nearest == pytest.approx(0.5, abs=1e-3)


def adding(make):
    return lambda model: model.add_component("mine", make(model))


def stepped(model):
    model.step = pyo.Var(domain=pyo.RangeSet(0, 1, 0.25))
    model.mine = pyo.Constraint(expr=model.cash[0] == model.step)


REFUSED = {
    "deactivated row": lambda m: m.cash_balance_0.deactivate(),
    "rewritten row": lambda m: m.cash_balance_0[0].set_value(m.cash[0] == 1),
    "deleted row": lambda m: m.del_component("cash_balance_0"),
    "deactivated limit": lambda m: m.wealth_cvar_1.deactivate(),
    "deleted limit": lambda m: m.del_component("wealth_cvar_1"),
    "other sense": lambda m: m.cost.set_sense(pyo.maximize),
    "other cost": lambda m: m.cost.set_value(m.cash[0]),
    "second objective": adding(lambda m: pyo.Objective(expr=m.cash[0])),
    "product": adding(lambda m: pyo.Constraint(expr=m.cash[0] * m.cash[1] <= 1)),
    "tail row": adding(lambda m: pyo.Constraint(expr=m.wealth_cvar_1.tail_excess[0] <= 0)),
    "tail bound": lambda m: m.wealth_cvar_1.tail_excess[0].setub(0),
    "tail fixed": lambda m: m.wealth_cvar_1.tail_excess[0].fix(0),
    "short sale": lambda m: m.holding[0, "a"].setlb(-1),
    "overdraft": lambda m: m.cash[0].setlb(None),
    "fixed at nothing": lambda m: m.cash[0].fix(),
    "ordered set": adding(lambda m: pyo.SOSConstraint(var=m.holding, sos=1)),
    "logic": adding(lambda m: pyo.LogicalConstraint(expr=pyo.BooleanVar().implies(False))),
    "steps": stepped,
}


@pytest.mark.parametrize("change", REFUSED)
def test_a_change_that_a_solve_would_not_honour_is_refused(change):
    programme = CASE.programme()
    REFUSED[change](programme.model)
    with pytest.raises(alm.InputError):
        programme.solve(validate=False)


@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize(
    "names",
    [
        ("a", "b", "c"),
        ("T 4.5% 15/02/36", "BBB, 3-5 years", "e1 <= [x]: 'y'"),
        ("A+", "A-", "A_"),
        ("Société", "国債", "x"),
        ("x" * 300 + "a", "x" * 300 + "b", "1"),
    ],
    ids=["plain", "punctuated", "alike", "accented", "long"],
)
def test_a_written_file_has_the_same_optimum(names, ending, tmp_path):
    assets = [replace(a, name=name) for a, name in zip(TREE.assets, names, strict=True)]
    case = replace(CASE, tree=replace(TREE, assets=tuple(assets)))
    programme = case.but(liabilities=[alm.Liability(TREE.stages[2].time, 5)]).programme()
    programme.model.holding[0, names[0]].fix(0.2)
    programme.write(tmp_path / f"plan.{ending}")
    optimum = programme.solve(validate=False).objective
    assert -100 * solved_file(tmp_path / f"plan.{ending}") == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_awkward_node_names_and_whole_numbers_can_be_written(ending, tmp_path):
    tree = random_tree(2, (3, 2))
    named = replace(tree.stages[1], names=np.array(["up+", "up-", "très bas"]))
    case = Case(tree.with_stages([tree.stages[0], named, tree.stages[2]]))
    programme = case.but(fixed_charge=0.5).programme()
    programme.write(tmp_path / f"plan.{ending}")
    optimum = programme.solve(validate=False).objective
    assert -100 * solved_file(tmp_path / f"plan.{ending}") == pytest.approx(optimum, abs=1e-6)


def test_a_model_too_large_to_hold_its_tails_is_still_solved_and_written(monkeypatch, tmp_path):
    monkeypatch.setattr(pyomo_view, "MOST_TAIL_ROWS", 10)
    programme = CASE.programme()
    programme.model.cap = pyo.Constraint(expr=programme.model.cash[0] >= 0.3)
    plan = programme.solve(validate=False)
    programme.write(tmp_path / "plan.lp")
    assert plan.first_stage["cash"] >= 30 - 1e-6
    assert -100 * solved_file(tmp_path / "plan.lp") == pytest.approx(plan.objective, abs=1e-6)
