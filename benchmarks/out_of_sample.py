"""Index tracking, in and out of sample: `python -m benchmarks.out_of_sample [TABLE ...]`.

"sampling" compares ways to grow the tree. "seeds" runs a study's defaults on ten seeds.
"""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import alm
from alm.study.loading import parse_override
from benchmarks.cases import STUDY
from benchmarks.tables import head, row

SAMPLINGS: dict[str, dict[str, Any]] = {
    "As in the paper: 10x20, then 6x10": {"tree.branches": ["10x20", "6x10"]},
    "The same, means and variances matched": {
        "tree.branches": ["10x20", "6x10"],
        "tree.sampling": "standardised",
    },
    "Matched: 200, then 60": {"tree.branches": [200, 60]},
    "Matched: 200, then 600": {"tree.branches": [200, 600]},
    "Matched, branches left out (the default)": {},
}


def score(study: Path, overrides: dict[str, Any]) -> dict[str, Any]:
    """CVaR is that of the study's first limit. Returns are to the horizon, liabilities counted."""
    summary = alm.run(study, overrides=overrides).summary
    tested, wealth = summary["validation"], summary["initial_wealth"]
    limit, periods = tested["limits"][0], summary["diagnostics"]["periods"]
    paid = sum(each["amount"] for each in summary["study"].get("liability", ()))
    return {
        "promised": limit["promised"],
        "tested": limit["value"],
        "top": limit["interval"][1],
        "ratio": limit["value"] / limit["max"],
        "verdict": limit["verdict"],
        "return": (summary["expected_wealth"] + paid) / wealth - 1,
        "tested return": (tested["expected_wealth"] + paid) / wealth - 1,
        "arbitrage": periods[-1]["arbitrage_after_costs"] / periods[-1]["nodes_tested"],
    }


def sampling(study: Path, overrides: dict[str, Any]) -> None:
    pairs = "In-sample CVaR | Out of sample | In-sample return | Out of sample"
    head(f"Tree | {pairs} | Arbitrage | Verdict")
    for name, changes in SAMPLINGS.items():
        runs = [score(study, overrides | changes | {"seed": seed}) for seed in (1, 2, 3)]
        cells = [
            _span(run[key] for run in runs)
            for key in ("promised", "tested", "return", "tested return")
        ]
        share = _span((run["arbitrage"] for run in runs), digits=0)
        row(name, *cells, share, ", ".join(sorted({run["verdict"] for run in runs})))


def seeds(study: Path, overrides: dict[str, Any]) -> None:
    head("Seed | In-sample CVaR | Out of sample | Top of interval | To limit | Return | Verdict")
    for seed in range(1, 11):
        run = score(study, overrides | {"seed": seed})
        cells = [f"{run[key]:.3%}" for key in ("promised", "tested", "top")]
        miss = (run["tested return"] - run["return"]) * 1e4
        row(str(seed), *cells, f"{run['ratio']:.3f}x", f"{miss:+.1f}bp", run["verdict"])


def _span(values: Iterable[float], digits: int = 2) -> str:
    ordered = sorted(values)
    ends = dict.fromkeys(f"{100 * each:.{digits}f}" for each in (ordered[0], ordered[-1]))
    return "-".join(ends) + "%"


def main() -> None:
    tables = {"sampling": sampling, "seeds": seeds}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help="sampling, seeds, or by default both")
    parser.add_argument("--study", type=Path, default=STUDY)
    parser.add_argument("--set", action="append", default=[], metavar="TABLE.KEY=VALUE")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(tables):
        parser.error(f"unknown table: {unknown.pop()}")
    for name in options.tables or tables:
        tables[name](options.study, dict(map(parse_override, options.set)))


if __name__ == "__main__":
    main()
