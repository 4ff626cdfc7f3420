"""Small studies of each kind, and their figures in a form that can be compared exactly."""

import os
import signal
from datetime import date

import pytest

import alm
from tests.samples import RATINGS

SMALL = {
    "index-tracking": {
        "tree.branches": [12, 12],
        "validation.paths": 32,
        "frontier.points": 3,
        "worth.seeds": 2,
    },
    "credit-var": {"simulation.scenarios": 20_000, "variant": []},
    "tracking-backtest": {"tree.branches": [12, 3], "backtest.start": "2035-10-31"},
    "pension": {
        "tree.branches": [8, 2, 2, 2],
        "effort": {"tuning_paths": 512, "fresh_paths": 1024, "frontier": [0.02]},
    },
    "regret": {
        "simulation.scenarios": 1000,
        "rebalance.fresh_scenarios": 0,
        "rebalance.frontier": 3,
        "hedges.count": 0,
    },
    "multi-agency": {
        "simulation.scenarios": 200,
        "objective.effort": 0.05,
        "rebalance.fresh_scenarios": 0,
        "rebalance.frontier": 3,
        "hedges.count": 0,
    },
}


@pytest.fixture(scope="session")
def figures(tmp_path_factory):
    """Of a case study, run on an executor. Those of one process are worked out once."""
    folder, alone = tmp_path_factory.mktemp("spread"), {}

    def run(name, executor=None):
        if executor is None and name in alone:
            return alone[name]
        study = alm.copy_example(name, folder / name)
        result = alm.run(study, overrides=SMALL[name], executor=executor)
        tables = [getattr(result, each, None) for each in ("frontier", "sweep")]
        tables += [result.contributions()] if name == "credit-var" else []
        summary = {key: each for key, each in result.summary.items() if key != "timings"}
        found = summary, [each.to_csv() for each in tables if each is not None]
        return found if executor else alone.setdefault(name, found)

    return run


@pytest.fixture(scope="session")
def tree():
    today, end = date(2020, 1, 15), date(2025, 1, 15)
    bonds = [alm.Bond(rating, rating, 0.04, end, pooled=True) for rating in ("A", "BBB", "BB")]
    market = alm.Market(today, 0.02, {each: 0.005 * 1.7**n for n, each in enumerate(RATINGS)})
    return alm.build_tree(bonds, market, dates=["6m", "12m"], branches=[8, 40], seed=1)


@pytest.fixture
def fatal_plan(tree, tmp_path):
    """The first worker to ask for this plan's liability is killed there, half-way through a batch
    of out-of-sample scenarios. It leaves its process's number in the file `killed`.
    """
    caller, mark = os.getpid(), str(tmp_path / "killed")

    def due(stage):
        if os.getpid() != caller:
            try:
                with open(mark, "x") as file:
                    file.write(str(os.getpid()))
            except FileExistsError:
                return 10.0
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return 10.0

    fund = {"cash": 1000, "liabilities": [alm.Liability("12m", due)]}
    limits, test = [alm.WealthCVaR(target_return=0.0, max=0.03)], alm.FreshTest(paths=32)
    return lambda executor: alm.optimise(
        tree, alm.MaxWealth(), limits, validate=test, executor=executor, **fund
    )
