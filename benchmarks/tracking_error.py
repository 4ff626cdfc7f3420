"""The ex-ante tracking error of samples of an index, and the generator's simulation of the same.

`python -m benchmarks.tracking_error FILE CURVE DATE` takes the index's bonds without its cash.
With `--simulate` the file needs ratings.
"""

import argparse
from dataclasses import replace
from datetime import date

import numpy as np

import alm
from alm.study.index_file import with_index
from benchmarks.tables import head, row
from models.tracking.stratified import stratified_sample
from models.tracking.universe import IndexUniverse
from scenario_trees.analytics.tracking.model import security_risk
from scenario_trees.analytics.tracking.quadratic import PARTS
from scenario_trees.market.dates import date_after, years_between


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
    weights = with_index(alm.Portfolio(()), index, market).index
    universe = IndexUniverse(
        index.bonds, np.array([weights.get(e.id, 0) for e in index.bonds]), market
    )
    figures, risk, credit = universe.figures, universe.risk, alm.Credit()

    def active(count: int, seed: int) -> np.ndarray:
        return universe.active_par(stratified_sample(universe, count, seed) / universe.prices, 0)

    def show(label: str, *cells: float) -> None:
        row(label, *(f"{each * 1e4:.1f}" for each in cells))

    head(f"Bonds | Tracking error | Without default | {' | '.join(PARTS)}, alone")
    for count in (50, 100, 200):
        found = [risk.quadratic.split(active(count, seed)) for seed in range(40)]
        show(str(count), *np.mean([[e.total, e.without_default, *e.alone] for e in found], axis=0))
    if not options.simulate:
        return
    bare = replace(figures, securities=[replace(each, rating="NR") for each in index.bonds])
    plain = security_risk(figures, market, credit, residual=False)
    models = risk, security_risk(bare, market, credit), plain
    simulations = "A simulated month, a year | A simulated year"
    head(f"Holdings | Ex ante | Ratings withheld | Without the added risks | {simulations}")
    for label, par in (("50 bonds", active(50, 0)), ("Cash", -universe.index_par)):
        held = {each.id: own for each, own in zip(index.bonds, par.tolist(), strict=True)}
        terms = alm.Portfolio(index.bonds, held), risk.model.market, credit
        simulated = [
            alm.credit_var(*terms, horizon=span, mode="DT+S+I", importance_sampling=False).std
            / years_between(options.date, date_after(options.date, span)) ** 0.5
            for span in ("1m", "1y")
        ]
        show(label, *(each.quadratic.split(par).total for each in models), *simulated)


if __name__ == "__main__":
    main()
