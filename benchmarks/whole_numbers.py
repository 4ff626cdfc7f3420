"""Starts, and plans on single bonds: `python -m benchmarks.whole_numbers [CURVE FUND]`.

It sets the start against the exact optimum on small synthetic cases. Given the government curve and
a holdings file for the date below, it also plans that fund against itself as an index.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

import alm
from benchmarks.implied_ratings import AS_OF, GRADES, SPREADS
from benchmarks.tables import head, row
from models.planning.planner import Planner
from models.programme.fund import Fund
from models.solving.dive import CAREFUL
from models.solving.linear import Deadline
from models.solving.routes import Route, Solver
from models.solving.start import find_start, relaxed
from models.solving.tightening import tightened
from models.solving.warm import Warm
from scenario_trees.generation.stage import Stage
from scenario_trees.instruments.instrument import Asset

CASES, SCENARIOS, ASSETS = 20, 60, 16


def small_case(seed: int) -> Planner:
    """Six of sixteen assets, in lots of 0.5% of the fund and at least 5% each, follow them all."""
    random, names = np.random.default_rng(seed), [f"a{n}" for n in range(ASSETS)]
    common = random.normal(0, 0.03, (SCENARIOS, 1)) * random.uniform(0.2, 1.5, ASSETS)
    prices = np.ones((1, ASSETS)), 1.02 + common + random.normal(0, 0.015, common.shape)
    stages = tuple(
        Stage(
            float(time), np.zeros(n := len(each), int), np.ones(n) / n, np.ones(n), each, 0 * each
        )
        for time, each in enumerate(prices)
    )
    goal = alm.MinCVaR(index=dict.fromkeys(names, 1.0), confidence=0.9)
    limits = [alm.MaxHoldings(max=6), alm.Weight(max=0.3)]
    fund = Fund(cash=1e6, transaction_costs=0.001, min_position=50_000, lot=5_000)
    return Planner(alm.Tree(tuple(map(Asset, names)), stages), goal, limits, fund)


def against_exact() -> None:
    found = []
    for planner in map(small_case, range(CASES)):
        problem = tightened(planner.formulation.problem(planner.levels))
        start = find_start(problem, Warm(relaxed(problem), Deadline()).solve, CAREFUL, Deadline())
        exact = Route(Solver(time_limit=1e6)).solve(problem)
        assert start.x is not None
        assert exact.x is not None
        best = problem.cost.at(exact.x)[0]
        found.append([best, problem.cost.at(start.x)[0] - best, best - start.relaxed.bound])
    head("bp | Median | Largest")
    names = "Exact CVaR", "The start is above it by", "The bound is below it by"
    for name, figures in zip(names, 1e4 * np.transpose(found), strict=True):
        row(name, f"{np.median(figures):.1f}", f"{figures.max():.1f}")


def single_bonds(curve: Path, file: Path) -> None:
    spreads = {grade: each / 1e4 for grade, each in zip(GRADES, SPREADS, strict=True)}
    market = alm.Market(AS_OF, alm.read_curve(curve, AS_OF), spreads, model="fat-tailed")
    fund = alm.read_holdings(file, AS_OF)
    head("Seed | Issuer limit | Largest issuer | CVaR in sample | Out of sample | Gap, bp")
    for seed in (1, 2):
        tree = alm.build_tree(fund, market, dates=["12m"], branches=[500], seed=seed)
        prices = zip(tree.asset_names, tree.stages[0].price[0].tolist(), strict=True)
        index = {name: fund.holdings[name] * price for name, price in prices}
        terms: dict[str, Any] = {"cash": 6e7, "transaction_costs": 0.001, "lot": 1000}
        for capped in (False, True):
            limits = [alm.IndexCVaR(index, max=0.01), alm.MaxHoldings(max=100)]
            limits += [alm.Weight(by="issuer", active=0.01)] * capped
            plan = alm.optimise(tree, alm.MaxWealth(), limits, index=index, enforce=False, **terms)
            assert plan.validation is not None
            risk = plan.validation.iloc[2]
            largest = plan.positions.groupby("issuer")["weight"].sum().max()
            figures = f"{largest:.1%}", f"{risk.in_sample:.2%}", f"{risk.out_of_sample:.2%}"
            row(str(seed), "1% active" if capped else "None", *figures, f"{plan.gap * 1e4:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="*", metavar="CURVE FUND")
    if len(files := parser.parse_args().files) not in (0, 2):
        parser.error("give both CURVE and FUND, or neither")
    against_exact()
    if files:
        single_bonds(*files)


if __name__ == "__main__":
    main()
