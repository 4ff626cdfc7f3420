"""Small trees: written out by hand, drawn at random, and grown from bonds."""

from datetime import date
from functools import cache

import numpy as np

import alm
from scenario_trees.generation.stage import Stage
from scenario_trees.instruments.instrument import Asset

ASSETS = (
    Asset("a", "Acme", "A", "energy"),
    Asset("b", "Acme", "BBB", "banks"),
    Asset("c", "Cole", "BBB", "energy"),
)
SPREADS = {"AAA": 0.004, "AA": 0.006, "A": 0.009, "BBB": 0.015, "BB": 0.03, "B": 0.06, "CCC": 0.2}


def stage(time, parent, probability, price, income=0.0, cash_growth=1.0, **more):
    price, ones = np.array(price, dtype=float), np.ones(len(parent))
    income = np.zeros_like(price) + income
    return Stage(
        time, np.array(parent), ones * probability, ones * cash_growth, price, income, **more
    )


def root(price, **more):
    return stage(0.0, [0], 1.0, [price], **more)


def tree_of(names, *stages):
    return alm.Tree(tuple(Asset(name) for name in names), stages)


def one_period(names, prices, probability=None, cash_growth=1.0):
    """Every asset costs 1 today, and `prices` has a row for each outcome a year on."""
    chances = 1 / len(prices) if probability is None else np.array(probability)
    leaves = stage(1.0, [0] * len(prices), chances, prices, cash_growth=cash_growth)
    return tree_of(names, root([1.0] * len(names)), leaves)


def random_tree(seed, branches, defaults=0.04):
    """Unequal probabilities, periods and families; coupons, defaults and an index."""
    rng, count = np.random.default_rng(seed), len(ASSETS)
    stages = [root(rng.uniform(0.8, 1.2, count), index=np.array([250.0]))]
    for children in branches:
        before, years = stages[-1], rng.choice([0.5, 1.0])
        sizes = children + (children > 1) * rng.integers(0, 2, len(before)) * (len(before) > 1)
        parent = np.repeat(np.arange(len(before)), sizes)
        chance, shape = rng.uniform(0.2, 1, len(parent)), (len(parent), count)
        was = before.price[parent]
        price = was * np.exp(rng.normal([0.0, 0.015, 0.03], [0.015, 0.05, 0.1], shape))
        lost = (rng.random(shape) < defaults) & [False, True, True]
        stages.append(
            stage(
                before.time + years,
                parent,
                chance / np.bincount(parent, chance)[parent],
                price * ~lost,
                np.where(lost, 0.6, 0.03 * years) * (was > 0),
                np.exp(years * rng.normal(0.015, 0.01, len(before)))[parent],
                index=before.index[parent] * np.exp(rng.normal(0.02, 0.02, len(parent))),
            )
        )
    return alm.Tree(ASSETS, tuple(stages))


@cache
def grown_tree(seed, branches):
    """Yearly stages, in which "a" matures and the others migrate and default."""
    bonds = [
        alm.Bond("a", "A", 0.04, "2025-10-15", issuer="Acme", sector="energy"),
        alm.Bond("b", "BBB", 0.06, "2031-03-01", issuer="Bolt", sector="banks"),
        alm.Bond("c", "CCC", 0.11, "2029-07-15", issuer="Cole", sector="energy"),
    ]
    market = alm.Market(date(2025, 1, 15), alm.Curve.zero(0.03, "continuous"), SPREADS)
    dates = [f"{year + 1}y" for year in range(len(branches))]
    return alm.build_tree(
        bonds, market, dates=dates, branches=list(branches), seed=seed, sampling="plain"
    )
