"""Makes the case studies' synthetic histories: `python -m case_studies.synthetic_history`.

Nothing here is market data, and the dates lie in the future so that nobody takes it for any. Zero
rates follow a level and a slope factor. Each rating's spread is its usual size times a lognormal
factor, which is mostly common to all. A class is a zero-coupon bond of constant maturity, which
also loses a little to downgrades every month. So the history is not drawn from either market model:
it has no jump, and its spreads move by the same share at every maturity.
"""

from pathlib import Path

import numpy as np
import pandas as pd

SEED, MONTHS = 1, 60
TENORS = {"3m": 0.25, "1y": 1, "2y": 2, "5y": 5, "10y": 10, "30y": 30}
SPREADS = {"AAA": 0.005, "AA": 0.007, "A": 0.011, "BBB": 0.019}
LOSSES = {"AAA": 0.0003, "AA": 0.0008, "A": 0.002, "BBB": 0.005}
"""To downgrades and defaults, a year."""
SPANS = {"1-3y": 1.8, "3-5y": 3.3, "5-7y": 5.0, "7y+": 6.7}
WEIGHTS = (
    *(11.85, 19.15, 6.13, 6.48, 13.01, 19.50, 5.18, 6.72),
    *(3.11, 5.39, 0.96, 0.37, 0.34, 1.24, 0.15, 0.42),
)
"""Table 5 of Jobst, Mitra and Zenios (2006), with 0.01 taken off so that it sums to 100."""


def history(spans: dict[str, float], details: bool, months: int = MONTHS) -> pd.DataFrame:
    """A tidy table. Without `details` it has yields in place of durations and index weights."""
    random = np.random.default_rng(SEED)
    dates = pd.date_range("2030-12-31", periods=months + 1, freq="ME").strftime("%Y-%m-%d")
    level, slope, common = (
        _reverting(random, months, *e) for e in ((0.009, 0.1), (0.008, 0.5), (0.3, 0.4))
    )
    factors = {rating: np.exp(common + _reverting(random, months, 0.1, 0.4)) for rating in SPREADS}

    def zero(years: float) -> np.ndarray:
        short = -np.expm1(-years / 3) / (years / 3)
        return 0.05 + level * np.exp(-0.01 * years) + (slope - 0.01) * short

    tables = [{"name": name, "yield (%)": zero(years)} for name, years in TENORS.items()]
    for rating, usual in SPREADS.items():
        for span, years in spans.items():
            spread = usual * factors[rating] * (0.85 + 0.04 * years)
            rate, left = zero(years) + spread, years - 1 / 12
            logs = (rate * years)[:-1] - ((zero(left) + spread) * left)[1:]
            logs -= LOSSES[rating] / 12 * random.exponential(size=months)
            own = {"name": f"{rating} {span}".strip(), "return (%)": [np.nan, *np.expm1(logs)]}
            own["spread (%)"] = spread
            if details:
                weight = WEIGHTS[len(tables) - len(TENORS)] / 100
                own |= {"duration": years, "weight (%)": [weight, *[np.nan] * months]}
            else:
                own["yield (%)"] = rate
            tables.append(own)
    table = pd.concat(pd.DataFrame({"date": dates, **each}) for each in tables)
    shares = [name for name in table if "%" in name]
    table[shares] *= 100
    return table.sort_values("date", kind="stable").round(3)


def histories() -> dict[str, pd.DataFrame]:
    return {
        "tracking-backtest": history(SPANS, details=True),
        "government-backtest": history({"": 5.5}, details=False),
        "scorecard": history({"": 5.5}, details=False, months=240),
    }


def _reverting(
    random: np.random.Generator, months: int, volatility: float, reversion: float
) -> np.ndarray:
    values = np.zeros(months + 1)
    for month, shock in enumerate(random.standard_normal(months)):
        values[month + 1] = values[month] * np.exp(-reversion / 12) + volatility * shock / 12**0.5
    return values


if __name__ == "__main__":
    for folder, made in histories().items():
        made.to_csv(Path(__file__).parent / folder / "synthetic-history.csv", index=False)
