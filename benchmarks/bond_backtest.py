"""The tracker against stratified samples, over several counts of holdings and several seeds.

`python -m benchmarks.bond_backtest STUDY` takes a backtest of bonds, and replaces its policies.
"""

import argparse
from typing import Any

import alm
from benchmarks.tables import head, row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    parser.add_argument("--holdings", type=int, nargs="+", default=[*range(10, 21)])
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()
    policies: list[dict[str, Any]] = []
    for count in options.holdings:
        limit = [{"type": "max-holdings", "max": count}]
        policies.append({"type": "track", "name": f"track {count}", "limit": limit})
        policies += [
            {"type": "stratified", "name": f"sample {count} {n}", "holdings": count, "seed": n}
            for n in range(options.seeds)
        ]
    result = alm.run(options.study, overrides={"policy": policies})
    table = result.policies.join(result.risk)
    head("Policy | Runs | Ex ante | Realised: median | Least | Most | Bias: median | Turnover")
    for kind in ("track", "sample"):
        own = table[table.index.str.startswith(kind)]
        errors = own["ex_ante_tracking_error"].mean(), *own["tracking_error"].quantile([0.5, 0, 1])
        ratios = f"{own['bias'].median():.2f}", f"{own['turnover'].mean():.0%}"
        row(kind, str(len(own)), *(f"{each * 1e4:.1f}" for each in errors), *ratios)
    errors = table["tracking_error"]
    wins = [
        errors[f"track {count}"] < errors[f"sample {count} {seed}"]
        for count in options.holdings
        for seed in range(options.seeds)
    ]
    print(f"\nThe tracker was the closer in {sum(wins)} of {len(wins)} pairs of one size.")


if __name__ == "__main__":
    main()
