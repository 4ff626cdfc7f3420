"""A shadow price is the objective's gain for each unit by which its limit is loosened."""

from dataclasses import replace
from functools import cache

import pytest

import alm
from tests.models.cases import INDEX, Case, every_route
from tests.models.trees import random_tree

TREE = random_tree(11, (2, 26), defaults=0.02)
FUND = {"cash": 300, "holdings": {"a": 400, "b": 300}, "transaction_costs": 0.002}
RICH, SAFE = alm.MaxWealth(), alm.MinCVaR(target=1000, confidence=0.8)
BINDING = {
    "wealth-cvar": (RICH, alm.WealthCVaR(target=1020, confidence=0.8, max=0.03), "max"),
    "index-cvar": (RICH, alm.IndexCVaR(INDEX, confidence=0.8, max=0.02), "max"),
    "cash-cvar": (RICH, alm.CashCVaR(confidence=0.8, max=-200), "max"),
    "min-return": (SAFE, alm.MinReturn(min=0.075), "min"),
    "most weight": (RICH, alm.Weight(max=0.45), "max"),
    "least weight": (SAFE, alm.Weight(by="sector", min=0.35), "min"),
    "turnover": (RICH, alm.Turnover(max=0.2), "max"),
}


@cache
def finite_difference(name):
    objective, limit, side = BINDING[name]
    step = 1e-5 if side == "max" else -1e-5
    looser, tighter = (
        Case(TREE, objective, (replace(limit, **{side: getattr(limit, side) + each}),), FUND)
        .oracle()
        .optimum()
        for each in (step, -step)
    )
    return (looser - tighter) / 2e-5 * (1 if objective.maximised else -1)


@every_route
@pytest.mark.parametrize("name", BINDING)
def test_a_shadow_price_is_the_oracles_finite_difference(name, route):
    objective, limit, side = BINDING[name]
    row = Case(TREE, objective, (limit,), FUND).solve(route).limits.iloc[0]
    assert finite_difference(name) > 1e-3
    assert row.shadow_price == pytest.approx(finite_difference(name), rel=1e-4)
    assert row.value == pytest.approx(getattr(limit, side), rel=1e-5)


@every_route
def test_an_idle_limit_costs_nothing(route):
    limits = alm.WealthCVaR(target=500, max=0.5), alm.Turnover(max=3.9), alm.MinReturn(min=-0.2)
    assert Case(TREE, RICH, limits, FUND).solve(route).limits.shadow_price.tolist() == [0, 0, 0]
