"""The error of figures at later nodes: `python -m benchmarks.aged_figures CURVE FUND...`.

CURVE has the government curve, and each FUND is a holdings file for the date below. At each node a
year on, the fund's figures as limits measure them are set against those of valuing every bond again
on that node's own curve. The table has the mean and the largest difference.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

import alm
from benchmarks.implied_ratings import AS_OF, GRADES, SPREADS
from benchmarks.tables import head, row
from scenario_trees.analytics.aged import AgedFigures
from scenario_trees.analytics.figures import bond_figures
from scenario_trees.arrays import Floats
from scenario_trees.generation.stage import Stage
from scenario_trees.instruments.stand_ins import floats_now

AHEAD, NODES = np.arange(481) / 12, 24
FIGURES = "effective_duration", "spread_duration", "dts", "yield"


def errors(fund: alm.Portfolio, market: alm.Market, stage: Stage) -> Floats:
    """(nodes, figures): those of `FIGURES`, and then that of the key rate which is furthest out."""
    assert stage.quotes is not None
    aged, found = AgedFigures(fund.bonds, market, stage), []
    par = np.array([fund.holdings.get(each.id, 0.0) for each in fund.bonds])
    read = {name: aged.figure(name, stage) for name in FIGURES}
    for node, logs in enumerate(stage.quotes.market.log_discount("rate", AHEAD)):
        own, live = replace(aged.market, curve=alm.Curve(AHEAD, logs)), stage.price[node] > 0
        bonds, rate = [], 4 * float(np.expm1(-logs[3]))
        for at in np.flatnonzero(live):
            if floats_now(bond := fund.bonds[at], own.as_of):
                bond = replace(bond, coupon=max(rate + bond.floating.margin, 0))
            clean = stage.quotes.price[node, at] - bond.accrued(own.as_of)
            bonds.append(replace(bond, price=100 * clean))
        full, values = bond_figures(bonds, own), (par * stage.price[node])[live]
        keys = aged.key_rates(tuple(full.tenor_years), stage)[node, live] - full.key_rates
        gaps = [*(read[name][node, live] - full.in_means[name] for name in FIGURES), keys]
        found.append([np.abs(values @ each).max() / values.sum() for each in gaps])
    return np.array(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("curve", type=Path)
    parser.add_argument("funds", type=Path, nargs="+")
    given = parser.parse_args()
    spreads = {grade: each / 1e4 for grade, each in zip(GRADES, SPREADS, strict=True)}
    market = alm.Market(AS_OF, alm.read_curve(given.curve, AS_OF), spreads, model="fat-tailed")
    head("Fund | Duration | Spread duration | DTS, bp | Yield, bp | Any key rate")
    for path in given.funds:
        fund = alm.read_holdings(path, AS_OF, market=market, unrated="B", unsupported="exclude")
        tree = alm.build_tree(fund.bonds, market, dates=["1y", "13m"], branches=[NODES, 1], seed=1)
        found = errors(fund, market, tree.stages[1]) * [1, 1, 1e4, 1e4, 1]
        pairs = zip(found.mean(axis=0), found.max(axis=0), (3, 3, 1, 1, 3), strict=True)
        row(path.stem, *(f"{mean:.{n}f} ({most:.{n}f})" for mean, most, n in pairs))


if __name__ == "__main__":
    main()
