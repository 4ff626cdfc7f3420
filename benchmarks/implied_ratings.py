"""Implied ratings against the agencies': `python -m benchmarks.implied_ratings CURVE FUND ...`.

Each fund is a holdings file with ratings, which are hidden and then implied. With flat spreads all
are hidden at once. With fitted curves a tenth of the issuers are hidden at a time, and the curves
are fitted to the rest. Several funds are also scored together, as one file.
"""

import argparse
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import alm
from benchmarks.tables import head, row
from scenario_trees.market.ratings import letter_grade

GRADES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
AS_OF, SPREADS = "2020-10-09", (78, 87, 108, 184, 400, 567, 1152)
"""ICE BofA's US indices at the end of September 2020, in basis points."""
ID, RATING = "Security Identifier", "rating"
FOLDS = 10


def grades(fund: alm.Portfolio) -> pd.DataFrame:
    """By issuer: the place of its lowest letter grade, and what is held at clean prices."""
    bonds = pd.DataFrame(
        (e.issuer, GRADES.index(letter_grade(e.rating) or ""), fund.holdings[e.id] * e.price)
        for e in fund.bonds
        if e.rating != "GOV"
    ).set_axis(["issuer", "grade", "value"], axis=1)
    return bonds.groupby("issuer").agg(grade=("grade", "max"), value=("value", "sum"))


def implied(
    lines: pd.DataFrame, fund: alm.Portfolio, hidden: Collection[str], market: alm.Market
) -> pd.Series:
    """The grades of the `hidden` issuers, when the file gives none for them."""
    issuers = {bond.id: bond.issuer for bond in fund.bonds}
    blank = lines[ID].map(issuers).isin(hidden)
    lines = lines.assign(**{RATING: lines[RATING].mask(blank, "")})
    if not market.spreads:
        others = tuple(bond for bond in fund.bonds if bond.issuer not in hidden)
        market = alm.fit_spreads(alm.Portfolio(others), market)
    read = alm.read_holdings(lines, market.as_of, unrated="implied", market=market, issuers=issuers)
    return grades(read)["grade"][list(hidden)]


def scores(lines: pd.DataFrame, flat: alm.Market) -> dict[str, list[float]]:
    """By method: exact and within one grade by issuer, the same by value, and the mean error."""
    fund = alm.read_holdings(lines, flat.as_of)
    agencies, bare = grades(fund), replace(flat, spreads={})
    names = np.random.default_rng(0).permutation(agencies.index)
    guesses = {
        "Flat spreads": implied(lines, fund, names, flat),
        "Fitted curves": pd.concat(
            implied(lines, fund, names[fold::FOLDS], bare) for fold in range(FOLDS)
        ),
        "The commonest rating": agencies["grade"].mode()[0],
    }
    found = {}
    for method, guess in guesses.items():
        error = (guess - agencies["grade"])[agencies.index]
        shares = [
            np.average(error.abs() <= within, weights=weights)
            for weights in (None, agencies["value"])
            for within in (0, 1)
        ]
        found[method] = [*shares, error.mean(), len(error)]
    return found


def read_lines(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=str, keep_default_na=False).rename(columns=str.strip)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("curve", type=Path, help="the US Treasury's par yields")
    parser.add_argument("funds", nargs="+", type=Path, help="Invesco's holdings files")
    parser.add_argument("--as-of", default=AS_OF)
    parser.add_argument("--spreads", nargs=7, type=float, default=SPREADS, help="AAA to CCC, in bp")
    options = parser.parse_args()
    spreads = {name: each / 1e4 for name, each in zip(GRADES, options.spreads, strict=True)}
    flat = alm.Market(options.as_of, alm.read_curve(options.curve, options.as_of), spreads)
    funds = {path.stem: read_lines(path) for path in options.funds}
    if len(funds) > 1:
        funds["Together"] = pd.concat(funds.values(), ignore_index=True)
    head("Fund | Rated by | Exact | Within one | Exact, by value | Within one | Mean error")
    for name, lines in funds.items():
        for method, (*shares, error, count) in scores(lines, flat).items():
            row(f"{name}, {count} issuers", method, *(f"{e:.0%}" for e in shares), f"{error:+z.1f}")


if __name__ == "__main__":
    main()
