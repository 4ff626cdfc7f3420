"""What users get when a solver fails, is wrong, or runs out of time."""

from dataclasses import replace

import piqp
import pytest

import alm
from models.solving.linear import Deadline
from models.solving.routes import Route
from tests.models.cases import Case, every_route
from tests.models.trees import random_tree

CASE = Case(
    random_tree(11, (2, 40), defaults=0.02),
    limits=(alm.WealthCVaR(target=100, confidence=0.8, max=0.02),),
)


@pytest.mark.parametrize("route", ["piqp", "piqp-pooled"])
def test_when_piqp_fails_highs_solves_and_a_note_says_so(route, monkeypatch):
    solve = piqp.SparseSolver.solve

    def failing(solver):
        solver.settings.max_iter = 1
        solve(solver)
        return piqp.PIQP_NUMERICS

    monkeypatch.setattr(piqp.SparseSolver, "solve", failing)
    plan = CASE.solve(route)
    assert plan.status == "optimal"
    assert plan.objective == pytest.approx(CASE.solve("highs").objective, abs=1e-7)
    assert any("HiGHS solved the programme instead" in note for note in plan.notes)


def spoil(monkeypatch, engine):
    solve = Route.solve

    def spoilt(*arguments, **options):
        found = solve(*arguments, **options)
        return replace(found, x=found.x * 1.01) if found.route.startswith(engine) else found

    monkeypatch.setattr(Route, "solve", spoilt)


def test_a_wrong_answer_from_piqp_is_caught_and_replaced(monkeypatch):
    best = CASE.solve().objective
    spoil(monkeypatch, "piqp")
    plan = CASE.solve("piqp")
    assert plan.objective == pytest.approx(best, abs=1e-7)
    assert any("did not pass the checks" in note for note in plan.notes)


def test_a_wrong_answer_from_highs_is_never_returned(monkeypatch):
    spoil(monkeypatch, "highs")
    with pytest.raises(alm.SolverError, match="fails when recomputed"):
        CASE.solve("highs")


@every_route
@pytest.mark.parametrize("charge", [0, 0.1])
def test_no_time_gives_no_plan(route, charge):
    with pytest.raises(alm.SolverError, match="time limit of 0 s") as caught:
        CASE.but(fixed_charge=charge).solve(route, time_limit=0)
    assert caught.value.exit_status == 4


@pytest.mark.parametrize("route", ["highs-pooled", "piqp-pooled"])
@pytest.mark.parametrize("limited", [True, False])
def test_a_stop_at_any_moment_gives_a_true_plan_with_an_honest_gap_or_none(
    route, limited, monkeypatch
):
    case = CASE if limited else Case(CASE.tree, alm.MinCVaR(target=100, confidence=0.8))
    best, looks, endings = case.solve("highs").objective, [0], set()

    def left(deadline):
        looks[0] -= 1
        return 1e3 * (looks[0] >= 0)

    monkeypatch.setattr(Deadline, "left", property(left))
    for allowed in (0, 1, 2, 3, 4, 6, 9, 13, 10**6):
        looks[0] = allowed
        try:
            plan = case.solve(route, time_limit=5)
        except alm.SolverError as error:
            endings.add("none" if "time limit" in str(error) else str(error))
            continue
        endings.add(plan.status)
        assert abs(plan.objective - best) / case.unit(plan) <= plan.gap + 1e-7
        assert (plan.limits.value <= 0.02 + 1e-7).all()
        assert (plan.status == "feasible") == any("time limit" in note for note in plan.notes)
    assert {"none", "optimal"} <= endings <= {"none", "feasible", "optimal"}
    assert limited or "feasible" in endings
