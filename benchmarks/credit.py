"""Time credit VaR beside its baselines: `python -m benchmarks.credit [TABLE ...]`.

The product is timed from bonds to measures. A baseline is handed the bonds' values ready-made.
creditriskengine is timed if it is installed.
"""

import statistics
import time
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec

import numpy as np

import alm
from benchmarks import credit_book
from benchmarks.apart import apart, peak_gigabytes
from benchmarks.credit_book import CONFIDENCE, MARKET, Tables, book, credit
from benchmarks.tables import choose, head, row

_BASELINES = {"NumPy": credit_book.numpy_values, "creditriskengine": credit_book.engine_values}


@dataclass(frozen=True)
class Case:
    issuers: int = 1000
    scenarios: int = 1_000_000
    mode: str = "DT"
    sectors: bool = True
    threads: int | None = None
    random_defaults: bool = False
    """A beta recovery at a uniform time, which the baselines do not have."""


@dataclass(frozen=True)
class Run:
    seconds: float
    gigabytes: float
    shortfall: float


def product(case: Case) -> Run:
    """The median of three runs."""
    portfolio, model, times = book(case.issuers), credit(case.sectors), []
    if case.random_defaults:
        model = replace(model, recovery="creditmetrics", default_timing="uniform")
    alm.credit_var(book(20), MARKET, model, scenarios=1000)  # Imports are not timed.
    for _ in range(3):
        started = time.perf_counter()
        options = {"mode": case.mode, "scenarios": case.scenarios, "threads": case.threads}
        found = alm.credit_var(portfolio, MARKET, model, **options).expected_shortfall[CONFIDENCE]
        times.append(time.perf_counter() - started)
    return Run(statistics.median(times), peak_gigabytes(), found)


def baseline(case: Case, name: str) -> Run:
    tables = Tables.of(book(case.issuers), credit(case.sectors), case.mode)
    _BASELINES[name](tables, 2000)
    started = time.perf_counter()
    found = credit_book.shortfall(_BASELINES[name](tables, case.scenarios))
    return Run(time.perf_counter() - started, peak_gigabytes(), found)


def speed() -> None:
    _head("Book")
    migration, defaults = Case(), Case(mode="default-only", sectors=False)
    _row("Migration, ten sectors", "alm", own := apart(product, migration), own)
    _row("", "alm, one thread", apart(product, replace(migration, threads=1)), own)
    _row("", "NumPy", apart(baseline, migration, "NumPy"), own)
    drawn = replace(migration, random_defaults=True)
    _row("With random recovery and timing", "alm", apart(product, drawn), own)
    moving = replace(drawn, mode="DT+S+I", scenarios=20_000)
    _row("And DT+S+I, on 20,000 scenarios", "alm", apart(product, moving), own)
    _row("Default-only, one factor", "alm", own := apart(product, defaults), own)
    if find_spec("creditriskengine"):
        _row("", "creditriskengine", apart(baseline, defaults, "creditriskengine"), own)
    else:
        row("", "creditriskengine is not installed", *[""] * 4)


def scaling() -> None:
    _head("Issuers x scenarios")
    first = None
    for case in (Case(), Case(issuers=10_000), Case(scenarios=10_000_000)):
        run = apart(product, case)
        _row(f"{case.issuers:,} x {case.scenarios:,}", "alm", run, first := first or run)


def importance(scenarios: int = 200_000, seeds: int = 40) -> None:
    """Variance times seconds is what a method would reach in one second."""
    head("Sampling | Seconds | 99.9% ES | Deviation over seeds | Gain at equal time")
    portfolio, model, costs = book(1000), credit(sectors=True), []
    alm.credit_var(book(20), MARKET, model, scenarios=1000)
    for name, weighted in (("Plain", False), ("Importance", True)):
        started, options = time.perf_counter(), {"importance_sampling": weighted}
        runs = (
            alm.credit_var(portfolio, MARKET, model, scenarios=scenarios, seed=seed, **options)
            for seed in range(seeds)
        )
        found = np.array([run.expected_shortfall[CONFIDENCE] for run in runs])
        seconds = (time.perf_counter() - started) / seeds
        costs.append(found.var(ddof=1) * seconds)
        figures = f"{seconds:.2f}", f"{found.mean():,.0f}", f"{found.std(ddof=1):,.0f}"
        row(name, *figures, f"{costs[0] / costs[-1]:.0f}x")


def jumps(scenarios: int = 20_000, seeds: int = 40) -> None:
    """The variance that importance sampling saves under the fat-tailed model, with market risk."""
    head("Steps | 99.9% ES, plain | With importance sampling | Variance saved at 95%, 99%, 99.9%")
    market, levels = replace(MARKET, model="fat-tailed"), [0.95, 0.99, CONFIDENCE]
    run = partial(alm.credit_var, book(20), market, credit(sectors=False), mode="DT+S+I")
    for steps in (1, 4):
        found = []
        for weighted in (False, True):
            options = {"scenarios": scenarios, "importance_sampling": weighted, "steps": steps}
            runs = (run(confidence=levels, seed=seed, **options) for seed in range(seeds))
            found.append(np.array([[*each.expected_shortfall.values()] for each in runs]))
        means = (
            f"{e[:, -1].mean():,.0f} ± {e[:, -1].std(ddof=1) / seeds**0.5:,.0f}" for e in found
        )
        saved = found[0].var(axis=0) / found[1].var(axis=0)
        row(str(steps), *means, ", ".join(f"{each:.1f}x" for each in saved))


def _head(first: str) -> None:
    head(f"{first} | Route | Seconds | Ratio | Peak, GB | 99.9% ES")


def _row(label: str, route: str, run: Run, base: Run) -> None:
    taken = f"{run.seconds:.2f}", f"{run.seconds / base.seconds:.1f}x"
    row(label, route, *taken, f"{run.gigabytes:.2f}", f"{run.shortfall:,.0f}")


if __name__ == "__main__":
    choose(__doc__, {"speed": speed, "scaling": scaling, "importance": importance, "jumps": jumps})
