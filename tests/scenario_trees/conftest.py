"""Markets, and ways to grow a tree and read it, for all the tests of `scenario_trees`."""

from datetime import date

import numpy as np
import pytest

from scenario_trees.credit.credit import Credit
from scenario_trees.generation.growth import grow_tree
from scenario_trees.generation.shape import tree_shape
from scenario_trees.market.curves import Curve
from scenario_trees.market.market import Market, Process
from tests.samples import SPREADS


@pytest.fixture(scope="session")
def today():
    """The next three years have 365 days each, so "1y" and "2y" are exactly 1 and 2."""
    return date(2025, 1, 15)


@pytest.fixture(scope="session")
def market(today):
    """A rising curve, and the default processes."""
    curve = Curve.zero({"6m": 0.03, "2y": 0.035, "5y": 0.042, "30y": 0.047}, "continuous")
    return Market(today, curve, SPREADS, rate_spread_correlation=-0.2)


@pytest.fixture(scope="session")
def still_market(today):
    """Makes markets without volatility, with a flat, continuously compounded rate."""

    def make(spreads=SPREADS, rate=0.04):
        processes = dict.fromkeys(["rate", *spreads], Process(0, 0))
        return Market(today, Curve.zero(rate, "continuous"), spreads, processes=processes)

    return make


@pytest.fixture(scope="session")
def grow():
    def make(bonds, market, dates, branches, sampling=None, credit=None, seed=1):
        shape = tree_shape(bonds, market.as_of, dates, branches, sampling, 0.95)
        return grow_tree(bonds, market, credit or Credit(), shape, seed)

    return make


@pytest.fixture(scope="session")
def discounted_gains():
    """(leaves, assets): all income and the last price, discounted along each path's cash."""

    def gains(tree):
        account, total = np.ones(1), np.zeros_like(tree.stages[0].price)
        for stage in tree.stages[1:]:
            account = account[stage.parent] * stage.cash_growth
            total = total[stage.parent] + stage.income / account[:, None]
        return total + tree.stages[-1].price / account[:, None]

    return gains


@pytest.fixture(scope="session")
def estimate():
    """The mean of (leaves, ...) values, and its standard error in a plainly sampled tree.

    The root's children head independent subtrees, so the error comes from their means.
    """

    def mean_and_error(tree, values):
        means = values.reshape(len(tree.stages[1]), -1, *values.shape[1:]).mean(axis=1)
        return means.mean(axis=0), means.std(axis=0, ddof=1) / np.sqrt(len(means))

    return mean_and_error
