"""Ctrl-C, sent to a real process in the middle of work that would take hours."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from models.solving import child, interior
from scenario_trees.interrupts import interruptible
from tests.models.cases import Case, installed
from tests.models.trees import random_tree

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Only POSIX can send one SIGINT.")
ROOT = Path(__file__).parents[1]

START = """
import signal, sys, threading, time
import alm
from tests.models.cases import Case, hard_programme
from tests.models.trees import one_period
signal.signal(signal.SIGINT, signal.default_int_handler)

def announce(owner, name):
    original = getattr(owner, name)
    def announced(*arguments, **keywords):
        setattr(owner, name, original)
        print("working", flush=True)
        return original(*arguments, **keywords)
    setattr(owner, name, announced)
"""
CAUGHT = """
try:
    work()
except KeyboardInterrupt:
    from scenario_trees.interrupts import left_running
    while left_running():
        time.sleep(0.05)
    print(round(Case(one_period("a", [[1.1]])).but(fixed_charge=1).solve().objective, 6))
"""
MIP = """
from models.solving import highs, other
announce(highs, "run")
announce(other, "_run")
work = lambda: hard_programme(exact=True).solve({!r})
"""
LP = """
import numpy as np
from models.programme.affine import Affine
from models.programme.problem import Problem, Rows
from models.solving import highs, interior
from models.solving.routes import Route, Solver
random, problem, size = np.random.default_rng(0), Problem(), 9000
x = problem.add("x", (size,), upper=1.0)
columns = np.array([np.sort(random.choice(size, {terms}, replace=False)) for _ in x])
rows = Affine.of(columns, constant=-1)
problem.rows["all"], problem.cost = Rows(rows), Affine.of(x[None], -random.random((1, size)))
announce(highs, "run")
announce(interior, "in_child")
work = lambda: Route(Solver(name={name!r})).solve(problem)
"""
ANNEALING = """
import numpy as np
from models.rebalancing import annealing
random, ones = np.random.default_rng(0), np.ones(3, np.int64)
land = annealing.Landscape(
    random.normal(size=(1, 3, 10**5)), np.full((1, 10**5), 1e-5), np.zeros((1, 3)), 0.05,
    0 * ones, 99 * ones, np.zeros((1, 3)), np.zeros(1), np.zeros(3), np.zeros(3), 1.0,
)
annealing.anneal(land, 30 * ones, np.ones(2), False, random)
announce(annealing, "anneal")
work = lambda: annealing.anneal(land, 30 * ones, np.ones(10**7), False, random)
"""
COMMAND = """
import importlib
from alm.command import main
announce(importlib.import_module({module!r}), {name!r})
sys.argv = ["alm", "run", *{arguments!r}]
main()
"""


def interrupted(script):
    """The exit status, and what was printed. No child process may be left."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", START + script], cwd=ROOT, **pipes) as process:
        children = []
        try:
            assert process.stdout.readline() == "working\n", process.stderr.read()
            time.sleep(0.7)
            children = psutil.Process(process.pid).children()
            process.send_signal(signal.SIGINT)
            out, errors = process.communicate(timeout=60)
            assert not [each for each in children if each.is_running()]
        finally:
            process.kill()
            for each in children:
                with suppress(psutil.NoSuchProcess):
                    each.kill()
    return process.returncode, out.replace("working\n", ""), errors


STOPPED = 0, "108.9\n", ""
"""Python caught KeyboardInterrupt, the work really ended, and another MIP was then solved."""


@pytest.mark.parametrize("solver", ["highs", "pyomo:highs", installed("glpk"), installed("cbc")])
def test_ctrl_c_stops_a_mip_and_leaves_no_file(solver, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    assert interrupted(MIP.format(solver) + CAUGHT) == STOPPED
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize(("name", "terms"), [("highs", 20), ("piqp", 50)])
def test_ctrl_c_stops_a_long_lp(name, terms):
    assert interrupted(LP.format(name=name, terms=terms) + CAUGHT) == STOPPED


def test_ctrl_c_stops_annealing():
    assert interrupted(ANNEALING + CAUGHT) == STOPPED


def test_the_command_ends_a_mip_with_status_130_and_no_traceback():
    study = "case_studies/index-tracking/study.toml"
    arguments = [study, "--set", "plan.fixed_charge=1000", "--set", "tree.branches=[30,10]"]
    script = COMMAND.format(module="models.solving.highs", name="run", arguments=arguments)
    status, out, errors = interrupted(script)
    assert (status, out) == (130, "")
    assert "Traceback" not in errors


def test_work_on_another_thread_gives_its_outcome_or_its_error():
    assert interruptible(threading.current_thread) is not threading.current_thread()
    with pytest.raises(ZeroDivisionError):
        interruptible(lambda: 1 / 0)


@pytest.mark.parametrize("can_start", [True, False])
def test_piqp_gives_the_same_plan_in_a_child_process_or_failing_that_here(can_start, monkeypatch):
    case, setups = Case(random_tree(11, (2, 8))), []
    here = case.solve("piqp").objective
    solver = interior.piqp.SparseSolver
    monkeypatch.setattr(interior.piqp, "SparseSolver", lambda: setups.append(1) or solver())
    monkeypatch.setattr(interior, "_LONG", 0)
    if not can_start:
        monkeypatch.setattr(sys, "executable", str(ROOT / "no-such-python"))
    # A test run that a shell started in the background ignores Ctrl-C, and so needs no child.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert (case.solve("piqp", time_limit=600).objective, not setups) == (here, can_start)
    finally:
        signal.signal(signal.SIGINT, before)
        child.close()
