"""Rebalancing beside its baselines: `python -m benchmarks.rebalance [TABLE ...]`.

skfolio is timed if it is installed.
"""

import statistics
import time
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import alm
import case_studies
from alm.jobs.rebalance.setup import tables_of
from alm.jobs.rebalance.study import RebalanceRunner
from alm.jobs.running import load_study
from benchmarks import credit_book
from benchmarks.apart import apart, peak_gigabytes
from benchmarks.tables import choose, head, row
from models.rebalancing.losses import Losses
from models.rebalancing.lots import Lots
from models.rebalancing.mandate import Mandate
from models.rebalancing.rebalancer import Rebalancer
from models.solving.routes import Solver

HOME = Path(case_studies.__file__).parent
CVAR = alm.MinShortfall(confidence=0.95)


def _tables(runs: dict[str, alm.CreditVaR], by: str | None, unseen: int) -> dict[str, Losses]:
    terms = {**(alm.rebalance.__kwdefaults__ or {}), "by": by}
    return tables_of(runs, SimpleNamespace(**terms), unseen)


def _case(name: str, **changes: object) -> tuple[RebalanceRunner, dict[str, Losses]]:
    path = HOME / name / "study.toml"
    overrides = {f"simulation.{key}": value for key, value in changes.items()}
    inputs = RebalanceRunner(path, load_study(path, overrides).study, {})
    runs = {n: each.simulation.run(each.exposures, None) for n, each in inputs.engines.items()}
    return inputs, _tables(runs, inputs.study.rebalance.by, 0)


def least_cvar(route: str, scenarios: int) -> tuple[float, float, float]:
    """Seconds, peak memory and optimum, as a share of value, for any long-only portfolio.

    The quick case is the median of nine runs.
    """
    (losses,) = _case("regret", scenarios=scenarios, importance_sampling=False)[1].values()
    total, times = losses.today.sum(), []
    if route == "skfolio":
        from skfolio import RiskMeasure
        from skfolio.optimization import MeanRisk

        returns, started = -losses.table / losses.today, time.perf_counter()
        model = MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=CVAR.confidence).fit(returns)
        seconds, book = time.perf_counter() - started, Rebalancer({"": losses}, Solver())
        return (
            seconds,
            peak_gigabytes(),
            book.cost(model.weights_ * total / losses.today, CVAR) / total,
        )
    bounds = {
        name: (0, total / value) for name, value in zip(losses.names, losses.today, strict=True)
    }
    for _ in range(9 if scenarios < 10**5 else 1):
        started = time.perf_counter()
        found = alm.rebalance(losses, CVAR, bounds=bounds, keep="today-value")
        times.append(time.perf_counter() - started)
        assert found.status == "optimal"
        optimum = found.objective / total
        del found
    return statistics.median(times), peak_gigabytes(), optimum


def cvar() -> None:
    head("Scenarios x positions | Route | Seconds | Ratio | Peak, GB | Optimum")
    cases = [("alm", 20_000), *[("skfolio", 20_000)] * bool(find_spec("skfolio")), ("alm", 10**6)]
    first = None
    for route, scenarios in cases:
        seconds, peak, optimum = apart(least_cvar, route, scenarios)
        first = first or seconds
        figures = f"{seconds:.2f}", f"{seconds / first:.0f}x", f"{peak:.2f}", f"{optimum:.9f}"
        row(f"{scenarios:,} x 86", route, *figures)


def han() -> None:
    """Each method finds each of the 50 points from the one before."""
    inputs, tables = _case("multi-agency")
    book, costs = Rebalancer(tables, Solver()), {}
    mandate = Mandate(book.periods, (0, 100), "par", "expected", ())
    Lots(book, mandate, inputs.goal, 0).choice(0)  # Compiling is not timed.
    head("Method | Seconds | Points at the exact optimum | Worst miss")
    for method in ("exact", "annealing", "paper"):
        started, start, costs[method] = time.perf_counter(), None, []
        lots = Lots(book, mandate, replace(inputs.goal, method=method), inputs.study.seed)
        for point in range(1, 51):
            found = lots.choice(0.002 * point**2, start)
            assert method != "exact" or found.gap < 1e-4
            start = lots.of(found.weights)
            costs[method].append(found.cost)
        seconds = time.perf_counter() - started
        misses = [own - best for own, best in zip(costs[method], costs["exact"], strict=True)]
        row(
            method, f"{seconds:.1f}", f"{sum(e < 1e-6 for e in misses)} of 50", f"{max(misses):.2f}"
        )


def large() -> None:
    """200 synthetic bonds in 2,000 lots, under three agencies."""
    fund, goal = credit_book.book(200), alm.MeanVaR(lots=2000, confidence=0.95)
    runs = {
        name: alm.credit_var(
            fund, credit_book.MARKET, alm.Credit(name), scenarios=5000, confidence=0.95
        )
        for name in ("sp-1981-2016", "moodys-1983-2005", "fitch-1990-2024")
    }
    book = Rebalancer(_tables(runs, "bond", 200_000), Solver())
    mandate = Mandate(book.periods, (0, 3), "future-value", "expected", ())
    lots = Lots(book, mandate, goal, 0)
    head("Portfolio | Seconds | Worst-agency VaR | Out of sample")
    started = time.perf_counter()
    rounded = lots.rounded(0)
    for name in ("Least CVaR, rounded", "Annealed from there"):
        weights = lots.choice(0, rounded).weights if "Annealed" in name else rounded * lots.weight
        seconds = time.perf_counter() - started
        risks = book.cost(weights, goal), book.cost(weights, goal, out_of_sample=True)
        row(name, f"{seconds:.1f}", *(f"{each:,.0f}" for each in risks))
        started = time.perf_counter()


if __name__ == "__main__":
    choose(__doc__, {"cvar": cvar, "han": han, "large": large})
