"""One programme at many levels of a limit."""

from dataclasses import replace

import numpy as np
import pytest

import alm
from tests.models.cases import Case, every_route
from tests.models.trees import random_tree

TREE = random_tree(11, (2, 26), defaults=0.02)
LIMIT = alm.WealthCVaR(target=102, confidence=0.8, max=0.03)
CASE = Case(TREE, limits=(LIMIT, alm.Weight(max=0.7)))


@every_route
def test_each_point_is_the_optimum_at_its_level_in_any_order(route):
    levels = [0.05, -0.5, 0.01, 0.03]
    table = CASE.programme().frontier(levels, solver=route)
    assert table.status.tolist() == ["optimal", "infeasible", "optimal", "optimal"]
    for row in table[table.status == "optimal"].itertuples():
        alone = CASE.under(replace(LIMIT, max=row.level), CASE.limits[1]).solve("highs")
        assert row.objective == row.plan.objective == pytest.approx(alone.objective, abs=1e-5)
        assert row.plan.limits.loc[0, "imposed"] == row.level


def test_a_count_of_levels_runs_from_the_safest_plan_to_the_richest():
    table = alm.frontier(TREE, alm.MaxWealth(), CASE.limits, levels=6, cash=100)
    free = CASE.under(CASE.limits[1])
    safest = replace(free, objective=alm.MinCVaR(target=102, confidence=0.8)).solve()
    assert table.level[0] == pytest.approx(safest.objective, abs=1e-4)
    assert table.objective[5] == pytest.approx(free.solve().objective)
    slopes = np.diff(table.objective) / np.diff(table.level)
    assert (table.shadow_price[:-1] + 1e-6 >= slopes).all()
    assert (slopes >= table.shadow_price[1:] - 1e-6).all()


@pytest.mark.parametrize(
    "limit",
    [
        alm.MinReturn(min=0.01),
        alm.Weight(max=0.5),
        alm.Weight(of="c", min=0.1),
        alm.Turnover(max=0.5),
        alm.CashCVaR(),
        alm.MaxHoldings(max=2),
    ],
    ids=lambda each: each.type,
)
def test_any_limit_can_be_swept_from_its_tightest(limit):
    goal = alm.MeanCVaR(target=100, confidence=0.8, risk_weight=0.5)
    table = alm.frontier(random_tree(2, (4, 4)), goal, [limit], levels=3, cash=100)
    assert (table.status == "optimal").all()
    assert (np.diff(table.objective) > 0).all()


def test_a_sweep_leaves_the_programme_as_it_was():
    programme = CASE.programme()
    programme.frontier([0.5, 0.9], limit=CASE.limits[1])
    assert programme.solve(validate=False).objective == pytest.approx(CASE.solve().objective)
