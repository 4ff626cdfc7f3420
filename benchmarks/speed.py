"""Time the product beside the textbook baseline: `python -m benchmarks.speed [CASE ...]`.

Each run has a process of its own, one at a time, so that its peak memory is its own.
"""

import argparse
import statistics
import time
from dataclasses import dataclass

import alm
from benchmarks.apart import apart, peak_gigabytes
from benchmarks.cases import CASES, CONFIDENCE, COSTS, MOST_CVAR, Case
from benchmarks.tables import head, row

PRODUCT = "alm"


@dataclass(frozen=True)
class Run:
    """`seconds` is build plus solve. `optimum` is None if the time limit came first."""

    growing: float
    seconds: float
    optimum: float | None
    gigabytes: float
    detail: str = ""


def measure(case: Case, route: str, limit: float) -> Run:
    if route != PRODUCT:
        from benchmarks import baseline
    portfolio, market, credit = case.inputs()
    small = alm.build_tree(portfolio, market, credit, dates=["3m"], branches=[4])
    alm.optimise(small, alm.MaxWealth(), cash=1, validate=False)  # Imports are not timed.
    started = time.perf_counter()
    tree = alm.build_tree(
        portfolio, market, credit, dates=case.dates, branches=case.branches, seed=1
    )
    grown, detail = time.perf_counter(), ""
    if route == PRODUCT:
        dates = case.dates[-case.limits :]
        rule = alm.IndexCVaR(portfolio.index, confidence=CONFIDENCE, max=MOST_CVAR, at=dates)
        plan = alm.optimise(
            tree, alm.MaxWealth(), [rule], cash=1, transaction_costs=COSTS, validate=False
        )
        optimum: float | None = plan.objective
        detail = f"{plan.status}, gap {plan.gap:.0e}"
    else:
        optimum = baseline.solve(baseline.build(tree, portfolio.index, case.limits), route, limit)
    seconds = time.perf_counter() - grown
    return Run(grown - started, seconds, optimum, peak_gigabytes(), detail)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of: {', '.join(CASES)}; all by default")
    parser.add_argument("--defaults-limit", type=float, default=240, metavar="SECONDS")
    parser.add_argument("--ipm-limit", type=float, default=600, metavar="SECONDS")
    parser.add_argument("--no-baseline", action="store_true")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"unknown case: {unknown.pop()}")
    limits = {"defaults": options.defaults_limit, "ipm": options.ipm_limit}
    head("Case | Route | Tree, s | Build + solve, s | Ratio to alm | Peak, GB | Optimum")
    times = {}
    for name in options.cases or CASES:
        case = CASES[name]
        runs = [apart(measure, case, PRODUCT, 0) for _ in range(3)]
        own, growing = runs[0], statistics.median(run.growing for run in runs)
        times[name] = seconds = statistics.median(run.seconds for run in runs)
        peak, optimum = max(run.gigabytes for run in runs), f"{own.optimum:.9f} ({own.detail})"
        row(name, PRODUCT, f"{growing:.2f}", f"{seconds:.2f}", "", f"{peak:.2f}", optimum)
        for route in () if options.no_baseline else case.baselines:
            run = apart(measure, case, route, limits[route])
            over, difference = "over ", "stopped"
            if run.optimum is not None and own.optimum is not None:
                over, difference = "", f"differs by {abs(run.optimum - own.optimum):.0e}"
            taken = f"{over}{run.seconds:.1f}", f"{over}{run.seconds / seconds:.1f}x"
            row("", f"baseline, {route}", "", *taken, f"{run.gigabytes:.2f}", difference)
    for small, large in (("200x60", "600x200"), ("600x200", "2000x500")):
        if small in times and large in times:
            print(f"\n{large} takes {times[large] / times[small]:.1f}x the time of {small}.")


if __name__ == "__main__":
    main()
