"""A plan says how much of its expected wealth its later trades add."""

import re

import pytest

import alm

SPREADS = {"AAA": 0.0078, "AA": 0.0087, "A": 0.0108, "BBB": 0.0184, "BB": 0.04, "B": 0.0567}
SPREADS |= {"CCC": 0.1152}
BONDS = [alm.Bond("short", "BB", 0.05, "2024-06-30"), alm.Bond("long", "B", 0.07, "2031-06-30")]


def plan(model, **terms):
    market = alm.Market("2021-06-30", 0.02, SPREADS, model=model)
    tree = alm.build_tree(BONDS, market, dates=["1y", "18m", "2y"], branches=[24, 8, 8], seed=1)
    owed = [alm.Liability(at="18m", amount=5)]
    terms |= {"cash": 100, "liabilities": owed, "transaction_costs": 0.002, "validate": False}
    return alm.optimise(tree, alm.MaxWealth(), **terms)


def warned(result):
    return re.findall(r"after the valuation date add ([\d.]+)%", " ".join(result.notes))


def test_the_gain_is_expected_wealth_less_that_of_keeping_the_first_holdings():
    found = plan("fat-tailed")
    tree, first = found.tree, found.first_stage
    units = [first[bond.id] for bond in BONDS] / tree.stages[0].price[0]
    cash = tree.stages[0].probability * first["cash"]
    for stage, owed in zip(tree.stages[1:], (0, 5, 0), strict=True):
        cash = cash[stage.parent] * stage.cash_growth + stage.income @ units - owed
    kept = tree.probabilities[-1] @ (cash + tree.stages[-1].price @ units)
    assert [*map(float, warned(found))] == pytest.approx([found.expected_wealth - kept], abs=0.006)


def test_nothing_is_said_without_later_trades_or_under_the_gaussian_model():
    assert not warned(plan("fat-tailed", recourse=False))
    assert not warned(plan("gaussian"))
