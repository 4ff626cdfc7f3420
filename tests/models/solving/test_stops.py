"""What each job gives when its solver stops short. The stops are staged, so no test is timed."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import alm
from models.programme.affine import Affine
from models.solving import mixed
from models.solving.routes import Route
from models.solving.stops import Trivial, objection
from tests.models import jobs
from tests.models.cases import Case
from tests.models.trees import grown_tree, one_period
from tests.stopping import poor, stop, unproved

CASH, IDLE = Trivial("holding cash", 0.06, True), Trivial("doing nothing", 0.003, True)
RISK = alm.WealthCVaR(target=100, confidence=0.8, max=0.02)
CASE = Case(one_period("ab", [[1.2, 1.06], [1.1, 1.05], [0.9, 1.04]]), limits=(RISK,))


@pytest.mark.parametrize(
    ("cost", "bound", "trivial", "reason"),
    [
        (0.002, 0.0, [CASH, IDLE], None),
        (0.06, 0.0, [CASH], "no better than holding cash"),
        (0.003, 0.0, [CASH, IDLE], "no better than doing nothing"),
        (0.004, 0.0, [CASH, replace(IDLE, allowed=False)], None),
        (0.019, 0.0, [CASH], None),
        (0.021, 0.0, [CASH], "2.10% of initial wealth from the best"),
        (0.002, -np.inf, [CASH], "no bound"),
        (0.003, 0.00295, [CASH, IDLE], None),
        (0.00301, 0.00295, [CASH, IDLE], "no better than doing nothing"),
        (0.05, None, [CASH], None),
        (0.06, None, [CASH], "no better than holding cash"),
    ],
)
def test_an_answer_must_beat_the_trivial_ones_and_be_near_a_bound(cost, bound, trivial, reason):
    found = objection(cost, bound, trivial)
    assert found is None if reason is None else reason in found


@pytest.mark.parametrize("sizes", [{}, {"lot": 1}])
def test_a_plan_that_only_holds_cash_is_exit_status_4(monkeypatch, sizes):
    def all_cash(solve, problem):
        held = next(each.columns for each in problem.variables if each.name == "holding")
        return solve(problem.with_fixed(held, 0.0))

    stop(monkeypatch, all_cash)
    with pytest.raises(alm.SolverError, match=r"no better than holding cash.*Raise `time") as error:
        CASE.but(**sizes).solve(time_limit=60)
    assert error.value.exit_status == 4


def test_a_plan_that_beats_cash_but_is_far_from_the_bound_is_exit_status_4(monkeypatch):
    def timid(solve, problem):
        held = next(each.columns for each in problem.variables if each.name == "holding")
        return solve(problem.with_fixed(held, 0.1))

    stop(monkeypatch, timid)
    with pytest.raises(alm.SolverError, match="of initial wealth from the best"):
        CASE.solve(time_limit=60)


def test_an_unproved_plan_has_a_warning_and_no_green_verdict(monkeypatch):
    def verdict(plan):
        decision = next(iter(plan.sections()))
        return next(e for e in decision.blocks if e.kind == "headlines").figures[
            "Limits out of sample"
        ]

    def solved():
        limits, test = [alm.Weight(max=0.5)], alm.OutOfSampleTest(paths=64)
        return alm.optimise(
            grown_tree(0, (20,)), alm.MaxWealth(), limits, cash=100, validate=test, time_limit=60
        )

    assert verdict(solved()).tone == "holds"
    stop(monkeypatch, unproved)
    plan = solved()
    assert (plan.status, plan.gap) == ("feasible", pytest.approx(5e-5, abs=1e-7))
    assert any(note.startswith("Warning: this plan is feasible but not") for note in plan.notes)
    assert (verdict(plan).tone, verdict(plan).note) == (
        "unclear",
        "but the plan is not proved the best",
    )


def test_a_frontier_keeps_the_levels_that_were_solved_and_marks_the_rest(monkeypatch):
    stop(monkeypatch, poor, after=1)
    points = CASE.programme().frontier([0.01, 0.02], time_limit=60)
    assert points["status"].tolist() == ["optimal", "stopped"]
    assert points["objective"].isna().tolist() == [False, True]
    with pytest.raises(alm.SolverError, match="time limit of 60 s"):
        CASE.programme().frontier([0.01, 0.02], time_limit=60)


def test_a_frontier_is_not_spaced_from_an_end_that_was_never_found(monkeypatch):
    stop(monkeypatch, unproved)
    with pytest.raises(alm.SolverError, match="before it found the tightest level"):
        CASE.programme().frontier(3, time_limit=60)


def test_enforcement_that_is_stopped_keeps_the_sensible_plan_and_warns(monkeypatch):
    limit = alm.WealthCVaR(target_return=0.0, confidence=0.9, max=0.01)
    case, test = Case(grown_tree(1, (6,)), limits=(limit,)), alm.OutOfSampleTest(paths=64)
    first = case.solve()
    stop(monkeypatch, poor, after=1)
    plan = case.programme().solve(time_limit=60, validate=test, enforce=True)
    assert plan.first_stage == pytest.approx(first.first_stage)
    assert any(note.startswith("Warning: the limits were not tightened") for note in plan.notes)


def test_no_stochastic_value_rests_on_a_poor_plan_or_lies_within_a_gap(monkeypatch):
    plan = CASE.solve(time_limit=60)
    exact = plan.stochastic_value()
    assert exact.value_of_recourse == pytest.approx(0, abs=1e-9)
    with monkeypatch.context() as patch:
        stop(patch, poor)
        found = plan.stochastic_value()
    assert (found.value_of_recourse, found.value_of_perfect_information) == (None, None)
    assert (
        "With perfect foresight, the solver stopped before it had a sensible plan." in found.notes
    )
    stop(monkeypatch, unproved)
    found = plan.stochastic_value()
    assert found.value_of_recourse is None
    assert found.value_of_perfect_information == pytest.approx(exact.value_of_perfect_information)
    assert "may be out by as much as 0.005" in found.notes[-1]


def test_a_pension_study_is_not_started_from_a_poor_programme(monkeypatch):
    stop(monkeypatch, poor)
    limits = [alm.FundingCVaR(max=0.5), jobs.PAID]
    with pytest.raises(alm.SolverError, match="time limit of 60 s, and the plan that it had"):
        alm.plan_pension(
            jobs.scheme(), alm.MinContributions(), limits, effort=jobs.EFFORT, time_limit=60
        )


def test_a_rebalancing_that_is_no_better_than_not_trading_is_exit_status_4(monkeypatch):
    stop(monkeypatch, poor)
    with pytest.raises(alm.SolverError, match="no better than not trading"):
        alm.rebalance(jobs.loss_table(), alm.MinShortfall(), solver="highs", time_limit=60)


def test_the_exact_var_programme_never_gives_an_incumbent_that_only_meets_the_limits(monkeypatch):
    losses = jobs.loss_table(jobs.LOSSES[:20])
    goal = alm.MeanVaR(confidence=0.9, lots=12, method="exact")

    def riskiest(solve, problem):
        lots = problem.variables[0].columns
        most = solve(problem.extended(cost=-Affine.each(lots[:1]))).x[lots].round()
        return solve(problem.with_fixed(lots, most))

    stop(monkeypatch, riskiest)
    with pytest.raises(alm.SolverError, match="time limit of 60 s, and the portfolio that it had"):
        alm.rebalance(losses, goal, time_limit=60)


@cache
def sampled_index():
    """Forty assets with two common factors and their own risk, and an index of them all."""
    random = np.random.default_rng(0)
    common = random.normal(0, 0.03, (150, 2)) @ random.uniform(0, 1.5, (2, 40))
    names = [f"a{n}" for n in range(40)]
    tree = one_period(names, 1.03 + common + random.normal(0, 0.01, (150, 40)))
    goal = alm.MinCVaR(index=dict.fromkeys(names, 1.0))
    return Case(tree, goal, (alm.MaxHoldings(max=10),), {"cash": 1e6, "lot": 1000})


def test_with_no_time_limit_the_search_ends_with_the_same_sensible_plan(monkeypatch):
    monkeypatch.setattr(mixed, "_DENSE", 0)
    plan, again = sampled_index().solve(), sampled_index().solve()
    assert plan.status == "feasible"
    assert plan.positions.equals(again.positions)
    assert any("default limit on work. Set `time_limit`" in note for note in plan.notes)
    assert plan.positions["weight"].max() < 0.2
    assert plan.first_stage["cash"] < 0.05e6
    relaxed = sampled_index().under().but(lot=0).solve()
    assert plan.objective - plan.gap == pytest.approx(relaxed.objective, abs=1e-7)


def test_a_search_that_has_only_a_poor_incumbent_gives_way_to_the_start(monkeypatch):

    solve = Route._solve

    def stopped(route, problem, *arguments):
        if not problem.integer.any():
            return solve(route, problem, *arguments)
        idle = problem.with_fixed(np.flatnonzero(problem.integer), 0.0)
        found = solve(route, idle, "highs", False)
        return replace(found, status="timeout", bound=-np.inf)

    monkeypatch.setattr(Route, "_solve", stopped)
    plan = sampled_index().solve(time_limit=1e6)
    assert (plan.status, len(plan.trades)) == ("feasible", 10)
    assert plan.objective < 0.01
