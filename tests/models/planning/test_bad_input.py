"""Bad input is refused in words."""

import numpy as np
import pandas as pd
import pytest

import alm
from tests.models.trees import one_period, random_tree, root, stage, tree_of

TREE, NAN = random_tree(1, (2, 2)), float("nan")
END = TREE.stages[-1].time


def solve(*limits, tree=TREE, objective=None, **options):
    options = {"cash": 100, "validate": False} | options
    return alm.optimise(tree, objective or alm.MaxWealth(), limits, **options)


def programme(*limits):
    return alm.Programme(TREE, alm.MaxWealth(), limits, cash=100)


def owing(amount, at=END):
    return solve(liabilities=[alm.Liability(at, amount)])


REVIVED = tree_of("a", root([0.0]), stage(1.0, [0], 1.0, [[1.0]]))
BAD = [
    ("tree", lambda: solve(tree="tree.csv")),
    ("after the valuation date", lambda: solve(tree=tree_of("a", root([1.0])))),
    ("price of zero", lambda: solve(tree=REVIVED)),
    ("cash account", lambda: solve(tree=one_period(["cash"], [[1.0]]))),
    ("objective", lambda: solve(objective=alm.MaxWealth)),
    ("list of limits", lambda: alm.optimise(TREE, alm.MaxWealth(), alm.Turnover(max=1), cash=1)),
    ("list of limits", lambda: solve("turnover")),
    ('"liabilities"', lambda: solve(liability=[])),
    ("Initial wealth is 0", lambda: solve(cash=0)),
    ("cash", lambda: solve(cash=NAN)),
    ("cash", lambda: solve(cash="100")),
    ("holdings", lambda: solve(holdings={"z": 1})),
    ("Initial wealth is -", lambda: solve(holdings={"a": -1000})),
    ("holdings", lambda: solve(holdings=[1, 2, 3])),
    ("more than once", lambda: solve(holdings=pd.Series([1.0, 2.0], ["a", "a"]))),
    ("liabilities", lambda: solve(liabilities=[("1y", 5)])),
    ("finite", lambda: owing(NAN)),
    ("finite", lambda: owing("5")),
    ("finite", lambda: owing([1, [2, 3]])),
    ("2 amounts", lambda: owing([1, 2])),
    ("no stage", lambda: owing(1, "9y")),
    ("transaction_costs", lambda: solve(transaction_costs=-0.01)),
    ("transaction_costs", lambda: solve(transaction_costs=20)),
    ("transaction_costs", lambda: solve(transaction_costs={"z": 0.01})),
    ("transaction_costs", lambda: solve(transaction_costs={1: 0.01})),
    ("transaction_costs", lambda: solve(transaction_costs=[0.01])),
    ("fixed_charge", lambda: solve(fixed_charge=-1)),
    ("recourse", lambda: solve(recourse="no")),
    ("solver", lambda: solve(solver="hihgs")),
    ("solver", lambda: solve(solver=None)),
    ("solver", lambda: solve(solver="auto-pooled")),
    ("gap", lambda: solve(gap=-1)),
    ("time_limit", lambda: solve(time_limit=-1)),
    ("not 0.05", lambda: alm.WealthCVaR(target=1, max=0.1, confidence=0.05)),
    ("below 1", lambda: alm.CashCVaR(confidence=1)),
    ("either", lambda: alm.WealthCVaR(max=0.1)),
    ("above zero", lambda: alm.WealthCVaR(target=0, max=0.1)),
    ("fraction", lambda: alm.WealthCVaR(target=1, max=5)),
    ("one benchmark", lambda: alm.MinCVaR(target=1, index=True)),
    ("risk_weight", lambda: alm.MeanCVaR(target=1, risk_weight=2)),
    ("shortfall_penalty", lambda: alm.TargetUtility(target=1, shortfall_penalty=0.5)),
    ("index", lambda: solve(alm.IndexCVaR([0.5, 0.5], max=0.1))),
    ("index", lambda: solve(alm.IndexCVaR({"z": 1}, max=0.1))),
    ("index", lambda: solve(alm.IndexCVaR({"a": [1]}, max=0.1))),
    ("more than once", lambda: solve(alm.IndexCVaR(pd.Series([1.0, 2.0], ["a", "a"]), max=0.1))),
    ("count_liabilities", lambda: solve(alm.IndexCVaR(max=0.5, count_liabilities="no"))),
    ("no index", lambda: solve(alm.IndexCVaR(max=0.1), tree=one_period("a", [[1.0]]))),
    ("after the valuation date", lambda: solve(alm.MinReturn(min=0, at=0.0))),
    ("at least one date", lambda: solve(alm.CashCVaR(at=[]))),
    ("nothing is traded", lambda: solve(alm.Turnover(max=1, at=END))),
    ("`max`, `min`", lambda: alm.Weight()),
    ("`min`", lambda: alm.Weight(min=0.5, max=0.2)),
    ('"sector"', lambda: solve(alm.Weight(by="sectors", max=0.5))),
    ("`of`", lambda: alm.Weight(of=3, max=0.5)),
    ("`of`", lambda: alm.Weight(by="rating", of=[3], max=0.5)),
    ("`of`", lambda: alm.Weight(by="cash", of="a", max=0.5)),
    ("not known", lambda: solve(alm.Weight(of="z", max=0.5))),
    ("has none", lambda: solve(alm.Weight(by="issuer", max=1), tree=one_period("a", [[1.0]]))),
    ("whole number", lambda: alm.MaxHoldings(max=1.5)),
    ("frontier", lambda: programme().frontier()),
    ("frontier", lambda: programme(alm.Weight(min=0.1, max=0.5)).frontier()),
    ("levels", lambda: programme(alm.Turnover(max=1)).frontier(1)),
    ("levels", lambda: programme(alm.Turnover(max=1)).frontier(0.5)),
    ("levels", lambda: programme(alm.Turnover(max=1)).frontier([NAN])),
    ("levels", lambda: programme(alm.MinReturn(min=0)).frontier([-2])),
    ("no node", lambda: programme().wealth("z")),
    ("ending", lambda: programme().write("plan.txt")),
]


@pytest.mark.parametrize(("words", "attempt"), BAD, ids=[words for words, _ in BAD])
def test_bad_input_is_refused_in_words(words, attempt):
    with pytest.raises(alm.InputError, match=words):
        attempt()


def test_a_file_that_cannot_be_written_is_bad_input(tmp_path):
    with pytest.raises(alm.InputError, match="cannot be written"):
        programme().write(tmp_path / "missing" / "plan.lp")


def test_series_and_numpy_values_do_for_dicts_and_numbers():
    amounts, costs = {"a": 10.0, "b": 5.0}, {"a": 0.01, "other": 0.002}
    plain = solve(
        alm.IndexCVaR(amounts, max=0.1, at=1),
        alm.Weight(of=["b", "c"], max=0.5),
        holdings=amounts,
        transaction_costs=costs,
    )
    arrays = solve(
        alm.IndexCVaR(pd.Series(amounts), max=np.float64(0.1), at=np.int64(1)),
        alm.Weight(of=np.array(["b", "c"]), max=0.5),
        holdings=pd.Series(amounts),
        transaction_costs=pd.Series(costs),
    )
    assert arrays.objective == plain.objective
    sweep = programme(alm.Turnover(max=1))
    assert len(sweep.frontier(np.int64(2))) == len(sweep.frontier(np.array([0.5, 1]))) == 2
