"""What calls do to credit VaR: `python -m benchmarks.calls CURVE FUND`.

CURVE has the government curve, and FUND is a holdings file with call dates, for the date below.
Each run's time is given as a multiple of the same run without calls.
"""

import argparse
import time
from pathlib import Path

import alm
from benchmarks.implied_ratings import AS_OF, GRADES, SPREADS
from benchmarks.tables import head, row

CREDIT = alm.Credit(recovery=alm.Recovery(0.5113, 0.2545))
RUNS = ("DT", 1, 1_000_000), ("DT", 4, 200_000), ("DT+S+I", 1, 100_000)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("curve", type=Path)
    parser.add_argument("fund", type=Path)
    given = parser.parse_args()
    spreads = {grade: each / 1e4 for grade, each in zip(GRADES, SPREADS, strict=True)}
    market = alm.Market(AS_OF, alm.read_curve(given.curve, AS_OF), spreads, model="fat-tailed")
    funds = [alm.read_holdings(given.fund, AS_OF, market=market, calls=e) for e in (False, True)]
    alm.credit_var(funds[1], market, CREDIT, steps=2, scenarios=1000)  # which loads the kernels
    head("Mode | Steps | Calls | Expected return | 99% credit VaR | Expected shortfall | Time")
    for mode, steps, scenarios in RUNS:
        terms, times = {"mode": mode, "steps": steps, "scenarios": scenarios, "seed": 1}, []
        for fund, label in zip(funds, ("Ignored", "Valued"), strict=True):
            start = time.perf_counter()
            risk = alm.credit_var(fund, market, CREDIT, confidence=0.99, **terms)
            times.append(time.perf_counter() - start)
            gain = risk.mean - risk.initial_value
            figures = gain, risk.credit_var[0.99], risk.expected_shortfall[0.99]
            shares = (f"{each / risk.initial_value:.2%}" for each in figures)
            row(mode, str(steps), label, *shares, f"{times[-1] / times[0]:.1f}")


if __name__ == "__main__":
    main()
