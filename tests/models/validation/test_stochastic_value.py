"""Birge and Louveaux's financial plan: stocks return 1.25 or 1.06, and bonds 1.14 or 1.12."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import alm

RETURNS = {"u": (1.25, 1.14), "d": (1.06, 1.12)}
UTILITY = alm.TargetUtility(target=80, surplus_reward=1, shortfall_penalty=4)


def utility(wealth):
    return np.where(wealth > 80, wealth - 80, 4 * (wealth - 80)).mean()


@pytest.fixture(scope="module")
def textbook():
    paths = ["".join(path) for length in range(4) for path in product("ud", repeat=length)]
    rows = [
        (
            f"n{p}",
            f"n{p[:-1]}" if p else None,
            0.5 if p else 1,
            5 * len(p),
            1,
            *tuple(np.prod([(1, 1), *(RETURNS[step] for step in p)], axis=0)),
        )
        for p in paths
    ]
    columns = [
        "node",
        "parent",
        "probability",
        "time",
        "cash_growth",
        "price:stocks",
        "price:bonds",
    ]
    return alm.read_tree(pd.DataFrame(rows, columns=columns))


def test_the_textbook_value_with_perfect_foresight_is_the_published_one(textbook):
    worth = alm.optimise(textbook, UTILITY, cash=55).worth()
    assert worth.perfect_foresight == pytest.approx(10.497004, abs=5e-7)
    assert worth.value_of_perfect_information == pytest.approx(10.497004 + 1.5140846, abs=1e-6)
    assert worth.objective_deviation is None


def test_the_value_of_recourse_is_against_the_best_held_mix_on_a_grid(textbook):
    leaves = textbook.stages[-1].price
    held = max(utility(55 * leaves @ (share, 1 - share)) for share in np.linspace(0, 1, 20_001))
    for recourse in (True, False):
        worth = alm.optimise(textbook, UTILITY, cash=55, recourse=recourse).worth()
        assert worth.value_of_recourse == pytest.approx(-1.5140846 - held, abs=1e-3)


def test_the_value_of_the_stochastic_solution_is_against_all_stocks_today(textbook):
    """Stocks have the better mean, so the mean scenario buys nothing else."""
    all_stocks = alm.Weight(of="stocks", min=1, at="today")
    naive = alm.optimise(textbook, UTILITY, [all_stocks], cash=55).objective
    worth = alm.optimise(textbook, UTILITY, cash=55).worth()
    assert worth.value_of_stochastic_solution == pytest.approx(-1.5140846 - naive, abs=1e-6)
    assert worth.value_of_stochastic_solution > 0.4


def test_a_naive_decision_that_breaks_a_cvar_limit_has_no_figure_but_a_note(textbook):
    limit = alm.WealthCVaR(target=61, confidence=0.9, max=0, at="5y")
    worth = alm.optimise(textbook, alm.MaxWealth(), [limit], cash=55).worth()
    assert worth.value_of_stochastic_solution is None
    assert "best for the mean scenario, no plan meets the limits" in worth.notes[0]


def test_seeds_are_the_plans_that_those_seeds_give(tracking):
    small = {"tree.branches": [12, 12], "validation.enabled": False}
    worth = tracking(small | {"worth.seeds": 3}).summary["worth"]
    plans = [tracking(small | {"seed": seed}) for seed in (1, 2, 3)]
    optima = [plan.objective for plan in plans]
    weights = np.array([list(plan.first_stage.values()) for plan in plans]) / 1e8
    assert worth["objective_by_seed"] == pytest.approx(optima)
    assert worth["objective_deviation"] == pytest.approx(np.std(optima, ddof=1))
    moved = np.abs(weights - weights.mean(axis=0)).sum(axis=1).mean() / 2
    assert worth["decision_deviation"] == pytest.approx(moved)
    assert worth["value_of_recourse"] >= 0
    assert worth["value_of_perfect_information"] > 0
