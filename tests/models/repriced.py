"""A plain bond's figures at a tree's node, from its cash flows and the node's own curve."""

from datetime import timedelta
from functools import cache

import numpy as np
from scipy.optimize import brentq

KEYS = np.array([0.5, 1, 2, 3, 5, 7, 10, 20, 30])


def day_at(tree, stage):
    return tree.as_of + timedelta(round(365 * tree.stages[stage].time))


def log_discount(tree, stage, node, years):
    quotes = tree.stages[stage].quotes
    state = quotes.market if stage else tree.recipe.generator.model.start()
    return state.log_discount("rate", years)[node]


def cash_figures(tree, stage, node):
    return {"yield": np.array([12 * np.expm1(-log_discount(tree, stage, node, [1 / 12])[0])])}


@cache
def figures(tree, stage, node, asset):
    """By a limit's type, each as an array. The bond must pay twice a year, and not have ended."""
    bond, now = tree.recipe.generator.universe.securities[asset], tree.stages[stage]
    day, price = day_at(tree, stage), (now.quotes if stage else now).price[node, asset]
    days, amounts = zip(*bond.cash_flows(day), strict=True)
    years = np.array([(each - day).days / 365 for each in days])
    values = np.array(amounts) * np.exp(log_discount(tree, stage, node, years))
    spread = brentq(lambda s: values @ np.exp(-s * years) - price, -1, 5, xtol=1e-14)
    parts = values * np.exp(-spread * years) * years / price
    halves = np.arange(len(days)) + 1 - 2 * bond.accrued(day) / bond.coupon
    if len(days) > 1:
        rate = brentq(lambda y: amounts @ (1 + y / 2) ** -halves - price, -1, 5, xtol=1e-14)
    else:
        rate = (amounts[0] / price - 1) / (halves[0] / 2)
    risky = parts.sum() * (bond.rating != "GOV")
    return {
        "duration": np.array([parts.sum()]),
        "key-rate-duration": np.array([parts @ np.interp(years, KEYS, e) for e in np.eye(9)]),
        "spread-duration": np.array([risky]),
        "dts": np.array([risky * spread]),
        "yield": np.array([rate]),
    }
