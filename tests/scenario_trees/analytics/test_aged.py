"""Figures at a tree's later nodes, against valuing each security again on each node's curves."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import alm
from scenario_trees.analytics.aged import AgedFigures
from scenario_trees.analytics.figures import bond_figures
from scenario_trees.dynamics.model import log_break_even

SPREADS = {"AAA": 0.004, "AA": 0.006, "A": 0.009, "BBB": 0.015, "BB": 0.03, "B": 0.05, "CCC": 0.1}
MARKET = alm.Market(
    "2025-01-15", {"1y": 0.03, "10y": 0.04}, SPREADS, model="fat-tailed", inflation=0.025
)
LATER, AHEAD = "2026-01-15", np.arange(481) / 12
SINKING = {"2025-09-01": 0.3, "2028-09-01": 0.3}
# Each security, and how far out its durations (years), DTS and yield may be at any node.
CASES = [
    (alm.Bond("gilt", "GOV", 0.04, "2035-05-10"), 0.02, 0, 1e-4),
    (alm.Bond("bullet", "BBB", 0.06, "2033-03-01", price=102.0), 0.02, 15e-4, 2e-4),
    (alm.Bond("pool", "B", 0.08, "2030-03-01", pooled=True), 0.02, 25e-4, 10e-4),
    (alm.Bond("sinks", "A", 0.05, "2031-09-01", sinking=SINKING), 0.02, 5e-4, 2e-4),
    (alm.Bond("calls", "BB", 0.07, "2032-06-01", calls={"2027-06-01": 102}), 0.5, 250e-4, 20e-4),
    (alm.Bond("floats", "A", 0.04, "2030-01-15", floating=alm.Floating(0.01)), 0.1, 15e-4, 20e-4),
    (alm.Bond("linker", "GOV", 0.01, "2036-03-22", linked=True), 0.02, 0, 5e-4),
    (alm.Swap("swap", 0.035, "2035-01-15"), 1e-3, 0, 1e-6),
]
SECURITIES = [each[0] for each in CASES]


@cache
def stage_and_figures():
    stage = alm.build_tree(SECURITIES, MARKET, dates=["1y", "2y"], branches=[8, 1]).stages[1]
    return stage, AgedFigures(SECURITIES, MARKET, stage)


@cache
def repriced(node):
    quotes = stage_and_figures()[0].quotes
    state, prices = quotes.market, quotes.price[node].copy()
    curve = alm.Curve(AHEAD, state.log_discount("rate", AHEAD)[node])
    inflation = alm.Curve(AHEAD, -log_break_even(state, AHEAD)[node])
    market = replace(MARKET, as_of=LATER, curve=curve, inflation=inflation)
    prices[-2] /= state.level("inflation")[node]
    bonds = [
        replace(bond, price=100 * (price - bond.accrued(market.as_of)) if price else None)
        for bond, price in zip(SECURITIES[:-1], prices, strict=False)
    ]
    fixing = 4 * float(np.expm1(-curve.log_discount(0.25))) + 0.01
    bonds = [replace(each, coupon=fixing) if each.floating else each for each in bonds]
    return bond_figures([*bonds, SECURITIES[-1]], market)


@pytest.mark.parametrize("place", range(len(CASES)), ids=[each.id for each in SECURITIES])
def test_figures_read_between_prices_are_near_those_of_full_repricing(place):
    stage, aged = stage_and_figures()
    years, dts, rate = CASES[place][1:]
    nodes = np.flatnonzero(stage.alive[:, place])
    within = {"effective_duration": years, "spread_duration": years, "dts": dts, "yield": rate}
    for name, error in within.items():
        wanted = [repriced(node).in_means[name][place] for node in nodes]
        assert aged.figure(name, stage)[nodes, place] == pytest.approx(wanted, abs=error), name
    wanted = np.array([repriced(node).key_rates_at((2.0, 10.0))[place] for node in nodes])
    assert aged.key_rates((2.0, 10.0), stage)[nodes, place] == pytest.approx(wanted, abs=3 * years)


def test_the_nodes_differ_by_far_more_than_those_errors():
    stage, aged = stage_and_figures()
    assert np.ptp(aged.figure("yield", stage), axis=0)[:-1].min() > 0.01
    assert np.ptp(aged.figure("dts", stage)[:, 1]) > 0.05


@pytest.mark.parametrize(
    ("terms", "pooled"),
    [
        ({}, True),
        ({"sinking": SINKING}, False),
        ({"calls": "2025-12-01"}, False),
        ({"calls": "2025-06-01"}, True),
    ],
    ids=str,
)
def test_a_quote_is_for_the_par_that_is_left_after_defaults_instalments_and_calls(terms, pooled):
    """Every rating has one spread and nothing moves, so what is left still has that spread."""
    due = "2026-02-20" if terms.get("calls") == "2025-12-01" else "2031-09-01"
    bond = alm.Bond("x", "CCC", 0.04, due, pooled=pooled, **terms)
    still = dict.fromkeys(["rate", *SPREADS], alm.Process(1e-4, 0.1))
    flat = alm.Curve.zero(0.02, "continuous")
    market = alm.Market("2025-01-15", flat, dict.fromkeys(SPREADS, 0.03), processes=still)
    stage = alm.build_tree([bond], market, dates=["1y", "13m"], branches=[8, 1]).stages[1]
    found = AgedFigures([bond], market, stage).figure("yield", stage)[stage.price > 0]
    assert len(found)
    assert found == pytest.approx(2 * np.expm1(0.025), abs=0.002)
