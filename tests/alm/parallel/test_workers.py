"""Local processes give the figures of one, to the last bit."""

import os
import time

import psutil
import pytest

import alm
from alm.parallel.workers import Workers
from scenario_trees.errors import WorkerError
from scenario_trees.parallel import parallel_map


@pytest.fixture(scope="module")
def workers():
    with Workers(2) as executor:
        yield executor


@pytest.mark.parametrize(
    "name",
    ["index-tracking", "credit-var", "regret", "multi-agency", "tracking-backtest", "pension"],
)
def test_a_study_has_the_same_figures(figures, workers, name, monkeypatch):
    submit, calls = workers.submit, []
    monkeypatch.setattr(workers, "submit", lambda *call: calls.append(call) or submit(*call))
    assert figures(name, workers) == figures(name)
    assert len(calls) >= {"index-tracking": 8 + 3 + 4, "credit-var": 3 + 3}.get(name, 3)


def test_a_frontier_keeps_a_users_constraint_and_no_point_depends_on_another(tree, workers):
    limit = alm.WealthCVaR(target_return=0.0, max=0.03)
    programme = alm.Programme(tree, alm.MaxWealth(), [limit], cash=1000)
    programme.model.buy[0, "A"].setub(0.1)
    levels = [-0.5, 0.0, 0.01, 0.03]
    here = programme.frontier(levels, solver="highs-pooled")
    there = programme.frontier(levels[::-1], solver="highs-pooled", executor=workers)[::-1]
    assert list(there["status"]) == ["infeasible", "optimal", "optimal", "optimal"]
    for ours, theirs in zip(here["plan"][1:], there["plan"][1:], strict=True):
        assert theirs.holdings.equals(ours.holdings)
        assert theirs.limits.equals(ours.limits)
        assert theirs.tree is tree
        assert theirs.first_stage["A"] <= 100 + 1e-9


def test_a_workers_errors_arrive_as_they_were_raised_and_what_it_prints_does_no_harm(workers):
    with pytest.raises(alm.InputError, match=r"^cash must be a finite number, not nan\.$"):
        list(parallel_map(workers, lambda cash: alm.Portfolio((), cash=cash), [1.0, float("nan")]))
    with pytest.raises(ZeroDivisionError):
        list(parallel_map(workers, lambda number: 1 / number, [0]))
    assert workers.submit(os.write, 1, b"noise").result() == 5


def test_a_worker_that_dies_ends_the_run_in_words():
    with pytest.raises(WorkerError, match=r"died \(exit status 9\)"), Workers(1) as executor:
        executor.submit(os._exit, 9).result()


def test_an_interrupt_stops_the_work_under_way_and_leaves_no_process():
    def interrupted():
        with Workers(1) as executor:
            started.append(executor.submit(os.getpid).result())
            executor.submit(time.sleep, 3600)
            raise KeyboardInterrupt

    started = []
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert not psutil.pid_exists(started[0])
