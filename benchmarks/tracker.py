"""The index tracker beside its baselines: `python -m benchmarks.tracker STUDY [TABLE ...]`.

STUDY is of the kind "track", starts from cash and has a count of holdings. Times are from the risk
model to a checked portfolio. skfolio is timed if it and PySCIPOpt are installed.
"""

import argparse
import statistics
import time
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from alm.jobs.running import load_study
from alm.jobs.track.setup import TrackerSetup
from alm.jobs.track.study import TrackRunner
from benchmarks.tables import head, row
from models.limits.trading import MaxHoldings
from models.programme.affine import Affine
from models.programme.problem import Rows
from models.solving.highs import solve_highs
from models.solving.linear import Deadline, Linear
from models.solving.routes import Solver
from models.tracking.programme import WholeProgramme
from models.tracking.stratified import stratified_sample
from models.tracking.tracker import Tracked, solve
from models.tracking.universe import IndexUniverse
from scenario_trees.instruments.portfolio import Portfolio

PATIENCE = 100
"""A baseline is stopped at this multiple of our time."""
TANGENTS = 2.0 ** np.arange(-5, 3)
"""In basis points, on either side: where a square is met by its linear stand-in."""


def timed(setup: TrackerSetup, turns: int = 3) -> tuple[float, Tracked]:
    """The median, with the building, the bound and the checks."""
    times = []
    for _ in range(turns):
        vars(setup.universe).pop("variance", None)
        _, started = setup.universe.tree, time.perf_counter()
        found = solve(setup.rules(), Solver())
        times.append(time.perf_counter() - started)
    return statistics.median(times), found


def points(share: float | None) -> str:
    return "None" if share is None else f"{share * 1e4:.1f}"


def on_highs(setup: TrackerSetup, seconds: float) -> tuple[float, float | None]:
    """The time taken, and the tracking error of the best portfolio by then.

    HiGHS takes no squares beside whole numbers, so each is the greatest of its tangents.
    """
    started, rules = time.perf_counter(), setup.rules()
    whole = WholeProgramme.of(rules)
    problem, terms = whole.problem, whole.risk_terms(rules) * 1e4
    own, square = (Affine.each(problem.add(e, (terms.size,), -np.inf)) for e in ("own", "square"))
    problem.rows["is_own"] = Rows(own - terms, equal=True)
    cuts = [own * (2 * at) - at**2 - square for at in (0, *TANGENTS, *-TANGENTS)]
    problem.rows["tangents"] = Rows(Affine.stack(cuts))
    problem.cost = Affine.of(square.matrix.indices[None])
    linear = Linear(problem)
    x = solve_highs(linear, Deadline(seconds - (time.perf_counter() - started)), 1e-6).x
    par = None if x is None else whole.weights(linear.expand(x)) / rules.universe.prices
    return time.perf_counter() - started, None if par is None else rules.universe.tracking_error(
        par
    )


def on_skfolio(setup: TrackerSetup, seconds: float) -> tuple[float, float | None]:
    """On returns drawn from the same risk model. It has no lots, and weights may be any size."""
    from skfolio.optimization import BenchmarkTracker

    rules, universe = setup.rules(), setup.universe
    variance, rows, random = universe.variance, rules.rows, np.random.default_rng(0)
    count = 2 * len(universe.weights)
    parts = variance.shared, variance.local
    returns = sum(random.normal(size=(count, each.shape[0])) @ each for each in parts)
    returns += random.normal(size=returns.shape) * np.sqrt(variance.specific)
    limits = {"left_inequality": rows.buy[~rows.on_cash].toarray()}
    limits["right_inequality"] = rows.right[~rows.on_cash]
    options = {"solver": "SCIP", "solver_params": {"scip_params": {"limits/time": seconds}}}
    model = BenchmarkTracker(
        cardinality=rules.sizes.count, raise_on_failure=False, **limits, **options
    )
    started = time.perf_counter()
    # In per cent, as a solver's tolerance would swamp the squares of fractions.
    weights = model.fit(100 * returns, 100 * returns @ universe.weights).weights_
    error = None if weights is None else universe.tracking_error(weights / universe.prices)
    return time.perf_counter() - started, error


def baselines(setup: TrackerSetup) -> None:
    ours, found = timed(setup)
    head("Method | Seconds | Over `alm` | Tracking error, bp")
    row("`alm`", f"{ours:.1f}", "1", points(found.tracking_error))
    without = replace(setup, dealing={**setup.dealing, "lot": 0.0, "min_position": 0.0})
    vars(without)["universe"] = setup.universe
    runs = {"HiGHS": partial(on_highs, setup), "HiGHS, any sizes": partial(on_highs, without)}
    if find_spec("skfolio") and find_spec("pyscipopt"):
        runs["skfolio on SCIP, any sizes"] = partial(on_skfolio, without)
    for name, run in runs.items():
        seconds, error = run(PATIENCE * ours)
        # One that reaches our figure has to show it sooner, until it cannot or finishes early.
        allowed = PATIENCE * ours
        while error is not None and error <= found.tracking_error and seconds > 0.9 * allowed:
            seconds, error = run(allowed := allowed / 2)
        over = "Over " * (error is None or error > found.tracking_error)
        row(name, f"{over}{seconds:.0f}", f"{over}{seconds / ours:.0f}", points(error))


def resized(setup: TrackerSetup, times: float) -> TrackerSetup:
    """A random tenth of the index; or synthetic copies of it, with other issuers and prices."""
    own, random, bonds, weights = setup.portfolio, np.random.default_rng(0), [], {}
    for copy in range(max(int(times), 1)):
        for bond in (each for each in own.bonds if random.random() < times):
            names = {"id": f"{bond.id} {copy}", "issuer": f"{bond.issuer} {copy % 3}"}
            bonds.append(replace(bond, price=bond.price + random.normal(0, 0.1), **names))
            weights[names["id"]] = own.index[bond.id] * random.lognormal(0, 0.3)
    return replace(setup, portfolio=Portfolio(tuple(bonds), cash=own.cash, index=weights))


def growth(setup: TrackerSetup) -> None:
    head("Bonds | Risk model, s | Solve, s | Over a tenth as many | Tracking error, bp | Bound, bp")
    before = np.nan
    for each in (resized(setup, 0.1), replace(setup), resized(setup, 10)):
        started, _ = time.perf_counter(), each.universe.tree
        valuing = time.perf_counter() - started
        seconds, found = timed(each)
        ratio = "" if np.isnan(before) else f"{seconds / before:.1f}x"
        cells = (
            f"{valuing:.1f}",
            f"{seconds:.1f}",
            ratio,
            *map(points, (found.tracking_error, found.bound)),
        )
        row(f"{len(each.portfolio.bonds):,}", *cells)
        before = seconds


def counts(setup: TrackerSetup) -> None:
    head("Holdings | Tracking error | Bound | Stratified | Ratio | Active yield | Seconds")
    universe, others = setup.universe, [e for e in setup.limits if not isinstance(e, MaxHoldings)]
    for count in (60, 75, 100, 150, 300):
        own = replace(setup, limits=[*others, MaxHoldings(max=count)])
        vars(own)["universe"] = universe
        seconds, found = timed(own, 1)
        sampled = sampled_error(universe, count)
        ours, theirs = (
            universe.figures.fund(*e)["yield"]
            for e in ((found.par, found.cash), (universe.index_par,))
        )
        errors = map(points, (found.tracking_error, found.bound, sampled))
        ratio = f"{found.tracking_error / sampled:.2f}"
        row(str(count), *errors, ratio, points(ours - theirs), f"{seconds:.1f}")


def sampled_error(universe: IndexUniverse, count: int) -> float:
    samples = (stratified_sample(universe, count, seed) for seed in range(20))
    return statistics.mean(universe.tracking_error(each / universe.prices) for each in samples)


def main() -> None:
    tables = {"counts": counts, "growth": growth, "baselines": baselines}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path)
    parser.add_argument("tables", nargs="*", help=f"any of: {', '.join(tables)}; all by default")
    options = parser.parse_args()
    file = load_study(options.study)
    setup = TrackRunner(file.path, file.study, {}).setup
    for name in options.tables or tables:
        tables[name](setup)


if __name__ == "__main__":
    main()
