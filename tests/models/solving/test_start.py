"""The start for a MIP: it keeps every row, its bound is true, and it is near the exact optimum."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import alm
from models.planning.planner import Planner
from models.programme.fund import Fund
from models.solving import mixed
from models.solving.dive import CAREFUL, HASTY
from models.solving.linear import Deadline, Linear
from models.solving.pooling import with_excesses, written_out
from models.solving.routes import Route, Solver
from models.solving.start import find_start, relaxed
from models.solving.warm import Warm
from tests.models.cases import Case, random_case
from tests.models.trees import one_period, random_tree

NAMES = [f"a{n}" for n in range(8)]


def problem_of(case):
    planner = Planner(case.tree, case.objective, case.limits, Fund(**case.fund))
    return planner.formulation.problem(planner.levels)


def tracking(seed, **fund):
    random = np.random.default_rng(seed)
    common = random.normal(0, 0.03, (30, 1)) * random.uniform(0.2, 1.5, 8)
    tree = one_period(NAMES, 1.02 + common + random.normal(0, 0.01, (30, 8)))
    goal = alm.MinCVaR(index=dict.fromkeys(NAMES, 1.0), confidence=0.8)
    limits = alm.MaxHoldings(max=4), alm.Weight(max=0.3), alm.Weight(of="cash", max=0.1)
    return Case(tree, goal, limits, {"cash": 1000.0, "transaction_costs": 0.001, **fund})


@settings(max_examples=8, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 99),
    fund=st.fixed_dictionaries(
        {},
        optional={
            "holdings": st.just(dict(zip(NAMES, np.linspace(3.5, 200, 8), strict=True))),
            "lot": st.just(10),
            "min_position": st.just(220),
            "min_trade": st.just(60),
            "fixed_charge": st.just(0.2),
        },
    ),
    pace=st.sampled_from([CAREFUL, HASTY]),
)
def test_a_start_is_a_feasible_point_and_the_optimum_lies_between_it_and_its_bound(
    seed, fund, pace
):
    problem = problem_of(tracking(seed, **fund))
    start = find_start(problem, Warm(relaxed(problem), Deadline()).solve, pace, Deadline())
    whole, flat = start.x[problem.integer], Linear(written_out(problem))
    assert whole == pytest.approx(whole.round(), abs=1e-9)
    assert flat.violation(with_excesses(problem, start.x)[flat.free]) < 1e-8
    exact = Route(Solver()).solve(problem.extended(switches={}, lots={}))
    best, found = (problem.cost.at(each.x)[0] for each in (exact, start))
    assert start.relaxed.bound - 1e-8 <= best <= found + 2e-7
    assert found < best + 0.005


@pytest.mark.parametrize("seed", range(12))
def test_leaving_out_scenarios_until_they_matter_gives_the_whole_programmes_optimum(seed):
    case = random_case(seed)
    problem = problem_of(case.but(allow_shortfall=True))
    warm = Warm(problem, Deadline()).solve(problem.lower, problem.upper, np.zeros(problem.width))
    whole = Route(Solver(name="highs")).solve(problem)
    assert (warm.status, warm.bound) == (whole.status, pytest.approx(whole.bound, abs=1e-7))


def test_a_small_holding_that_a_limit_needs_is_kept(monkeypatch):
    monkeypatch.setattr(mixed, "_DENSE", 0)
    case = tracking(0)
    plan = case.under(*case.limits, alm.Weight(of="a7", min=0.001)).solve()
    assert plan.first_stage["a7"] >= 0.999
    assert len(plan.trades) == 4


def test_a_tree_too_wide_for_the_simplex_gets_its_start_from_the_usual_solvers(monkeypatch):
    case = Case(random_tree(3, (4, 6)), limits=(alm.MaxHoldings(max=2), alm.Weight(max=0.45)))
    best = case.but(lot=0.5).solve()
    monkeypatch.setattr(mixed, "_WIDE", 0)
    monkeypatch.setattr(mixed, "_DENSE", 0)
    plan = case.but(lot=0.5).solve()
    assert best.objective - 0.1 < plan.objective <= best.objective + 1e-6
    assert plan.objective + 100 * plan.gap >= best.objective - 1e-6


def test_a_count_that_the_weights_rule_out_is_a_conflict_with_no_search_at_all(monkeypatch):
    monkeypatch.setattr(mixed, "_DENSE", 0)
    case = tracking(0)
    with pytest.raises(alm.InfeasibleError) as caught:
        case.under(alm.MaxHoldings(max=2), *case.limits[1:]).solve()
    assert "max-holdings" in [each.name for each in caught.value.conflicts]


def test_a_count_with_only_just_room_for_the_fund_goes_to_the_assets_with_most_room(monkeypatch):
    """Only the four least rewarding assets may be large enough to take up all the cash."""
    monkeypatch.setattr(mixed, "_DENSE", 0)
    tree = one_period(NAMES, [1.05 - 0.001 * np.arange(8)])
    caps = [alm.Weight(of=name, max=0.2 + 0.051 * (n > 3)) for n, name in enumerate(NAMES)]
    case = Case(tree, limits=(alm.MaxHoldings(max=4), alm.Weight(of="cash", max=0), *caps))
    assert sorted(case.solve().trades["asset"]) == NAMES[4:]
