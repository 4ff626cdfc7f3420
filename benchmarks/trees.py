"""How well small fat-tailed trees hold the model: `python -m benchmarks.trees`."""

from dataclasses import replace

import numpy as np

import alm
from benchmarks.credit_book import MARKET
from benchmarks.tables import choose, head, row
from models.risk import cvar
from scenario_trees.arrays import Floats

CLASSES = [
    alm.Bond(f"{rating} {year}", rating, 0.05, f"{year}-01-15", pooled=rating != "GOV")
    for rating in ("GOV", "AA", "A", "BBB")
    for year in (2028, 2033, 2045)
]


def measures(branches: list[int], sampling: str, seed: int) -> tuple[Floats, Floats]:
    """Each class's mean return over cash, and the CVaRs of the corporates over governments."""
    market = replace(MARKET, model="fat-tailed")
    options = {"branches": branches, "sampling": sampling, "seed": seed}
    tree = alm.build_tree(CLASSES, market, dates=["3m", "6m"], **options)
    root, first, last = tree.stages
    value = first.income[last.parent] + (last.price + last.income) / last.cash_growth[:, None]
    returns = value / first.cash_growth[last.parent, None] / root.price - 1
    losses = returns[:, :3].mean(axis=1) - returns[:, 3:].mean(axis=1)
    chances = tree.probabilities[-1]
    return chances @ returns, np.array([cvar(losses, chances, each) for each in (0.95, 0.99)])


def accuracy(seeds: int = 10) -> None:
    head("Branches | Sampling | Worst error in a class's mean | 95% CVaR over true | 99%")
    means, tails = measures([600, 200], "matched", 0)
    for branches in ([200, 60], [50, 60], [20, 5]):
        for sampling in ("matched", "standardised"):
            runs = [measures(branches, sampling, seed) for seed in range(1, seeds + 1)]
            error = max(np.abs(mean - means).max() for mean, _ in runs) * 1e4
            ratios = np.array([tail / tails for _, tail in runs]).T
            cells = (f"{each.min():.2f} to {each.max():.2f}" for each in ratios)
            row(" x ".join(map(str, branches)), sampling, f"{error:.1f}bp", *cells)


if __name__ == "__main__":
    choose(__doc__, {"accuracy": accuracy})
