"""The ex-ante tracking error of samples of an index, and the generator's simulation of the same.

`python -m benchmarks.tracking_error FILE CURVE DATE` takes the index's bonds without its cash.
With `--simulate` the file needs ratings.
"""

import argparse
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

import alm
from benchmarks.tables import head, row
from scenario_trees.analytics.figures import BondFigures, bond_figures
from scenario_trees.analytics.tracking.model import security_risk
from scenario_trees.analytics.tracking.quadratic import PARTS
from scenario_trees.market.dates import date_after, years_between


def stratified(figures: BondFigures, weights: np.ndarray, count: int, seed: int) -> np.ndarray:
    """Equal weights on one bond from each of `count` equal slices of the index's value.

    The index is sorted by fifths of duration, then by sector, then by spread.
    """
    fifth = pd.qcut(figures.effective_duration, 5, labels=False)
    order = np.lexsort((figures.spread, [each.sector for each in figures.securities], fifth))
    points = (np.arange(count) + np.random.default_rng(seed).random(count)) / count
    chosen = order[np.searchsorted(np.cumsum(weights[order])[:-1], points)]
    return np.bincount(chosen, minlength=len(weights)) / count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="an index's holdings")
    parser.add_argument("curve", help="the government curve")
    parser.add_argument("date", type=date.fromisoformat)
    parser.add_argument("--simulate", action="store_true", help="compare with credit VaR")
    options = parser.parse_args()
    index = alm.read_holdings(options.file, options.date, unrated="NR")
    market = alm.Market(
        options.date, alm.read_curve(options.curve, options.date), model="fat-tailed"
    )
    figures, credit = bond_figures(index.bonds, market), alm.Credit()
    risk, prices = security_risk(figures, market, credit), figures.full_price / 100
    values = figures.value([index.holdings.get(each.id, 0.0) for each in index.bonds])

    def active(count: int, seed: int) -> np.ndarray:
        weights = values / values.sum()
        return (stratified(figures, weights, count, seed) - weights) / prices

    def show(label: str, *cells: float) -> None:
        row(label, *(f"{each * 1e4:.1f}" for each in cells))

    head(f"Bonds | Tracking error | Without default | {' | '.join(PARTS)}, alone")
    for count in (50, 100, 200):
        found = [risk.quadratic.split(active(count, seed)) for seed in range(40)]
        show(str(count), *np.mean([[e.total, e.without_default, *e.alone] for e in found], axis=0))
    if not options.simulate:
        return
    bare = replace(figures, securities=[replace(each, rating="NR") for each in index.bonds])
    models = risk.quadratic, security_risk(bare, market, credit).quadratic
    head("Holdings | Ex ante | Ratings withheld | A simulated month, a year | A simulated year")
    for label, par in (("50 bonds", active(50, 0)), ("Cash", -values / values.sum() / prices)):
        held = {each.id: own for each, own in zip(index.bonds, par.tolist(), strict=True)}
        terms = alm.Portfolio(index.bonds, held), risk.model.market, credit
        simulated = [
            alm.credit_var(*terms, horizon=span, mode="DT+S+I", importance_sampling=False).std
            / years_between(options.date, date_after(options.date, span)) ** 0.5
            for span in ("1m", "1y")
        ]
        show(label, *(each.split(par).total for each in models), *simulated)


if __name__ == "__main__":
    main()
