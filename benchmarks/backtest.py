"""Time a backtest of 36 recourse solves beside one baseline solve: `python -m benchmarks.backtest`.

Both are on the tracking-backtest case study's sixteen synthetic classes, with 200 x 60 branches.
The backtest's time includes calibrating and growing every tree. The baseline is handed the first.
"""

import argparse
import time
from pathlib import Path
from typing import Any

import alm
import case_studies
from alm.jobs.backtest.study import BacktestRunner
from alm.jobs.running import load_study
from benchmarks.apart import apart, peak_gigabytes
from benchmarks.cases import CONFIDENCE, MOST_CVAR
from benchmarks.tables import head, row

STUDY = Path(case_studies.__file__).parent / "tracking-backtest" / "study.toml"


def _inputs(branches: list[int], **changes: Any) -> BacktestRunner:
    """From cash, as the baseline starts, and under the Gaussian model, as the paper's plans are."""
    policy = {"type": "recourse", "max": MOST_CVAR, "confidence": CONFIDENCE}
    overrides = {"policy": [policy], "tree.branches": branches, "market.model": "gaussian"}
    changes |= {"start": "2032-12-31", "initial": "cash"}
    overrides |= {f"backtest.{key}": value for key, value in changes.items()}
    return BacktestRunner(STUDY, load_study(STUDY, overrides).study, {})


def whole_backtest(branches: list[int]) -> tuple[float, float, int]:
    _inputs([4, 4], end="2033-01-31").run(lambda *_: None, None)  # Imports are not timed.
    started = time.perf_counter()
    result = _inputs(branches).run(lambda *_: None, None)
    seconds = time.perf_counter() - started
    return seconds, peak_gigabytes(), int(result.decisions["status"].eq("optimal").sum())


def one_baseline_solve(branches: list[int], limit: float) -> tuple[float, float, float | None]:
    """Its time, its memory, and its optimum less ours, or None if it was stopped."""
    from benchmarks import baseline

    setup = _inputs(branches, end="2033-01-31").setup
    outlook, policy = setup.forecasts[0], setup.policies["recourse"]
    assert isinstance(policy, alm.Optimised)
    tree = outlook.tree()
    index = dict(zip(tree.asset_names, outlook.index.weights.tolist(), strict=True))
    started = time.perf_counter()
    optimum = baseline.solve(baseline.build(tree, index, 1), "defaults", limit)
    seconds, peak = time.perf_counter() - started, peak_gigabytes()
    own = policy.planner(setup.situation(0, setup.opening)).solve().value
    return seconds, peak, None if optimum is None else optimum - own


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--branches", type=int, nargs=2, default=[200, 60])
    parser.add_argument("--defaults-limit", type=float, default=300, metavar="SECONDS")
    options = parser.parse_args()
    head("Route | Solves | Seconds | Ratio | Peak, GB | Optimum")
    own, peak, solved = apart(whole_backtest, options.branches)
    row("`alm`, the whole backtest", f"{solved}", f"{own:.0f}", "", f"{peak:.2f}", "proved")
    seconds, peak, gap = apart(one_baseline_solve, options.branches, options.defaults_limit)
    over, found = ("over ", "stopped") if gap is None else ("", f"differs by {abs(gap):.0e}")
    times = f"{over}{seconds:.0f}", f"{over}{seconds / own:.2f}x"
    row("Baseline, defaults", "1", *times, f"{peak:.2f}", found)


if __name__ == "__main__":
    main()
