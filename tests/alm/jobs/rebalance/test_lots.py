"""Whole lots under the worst agency: the MIP against enumeration, and annealing against both."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import alm


def enumerated(tables, tau, lots, most, cap=1.0):
    counts = np.array([e for e in product(range(most + 1), repeat=4) if sum(e) == lots])
    weights = counts * (tables[0].future.sum() / lots / tables[0].future)
    values = weights * tables[0].today
    weights = weights[values.max(axis=1) <= cap * values.sum(axis=1) + 1e-9]
    scores = []
    for each in tables:
        losses, p = weights @ each.table.T, each.probabilities
        order = losses.argsort(axis=1)
        at = (p[order].cumsum(axis=1) >= 0.9 - 1e-12).argmax(axis=1)
        var = np.take_along_axis(losses, order, axis=1)[np.arange(len(losses)), at]
        scores.append(tau * (weights @ each.future - losses @ p) - (var - losses @ p))
    return np.min(scores, axis=0).max()


@pytest.mark.parametrize("method", ["exact", "annealing"])
@pytest.mark.parametrize(("tau", "cap"), [(0, 1), (0.5, 1), (3, 0.4)])
def test_the_optimum_is_that_of_every_allocation(table, method, tau, cap):
    tables = [table(seed, scenarios=50, count=4) for seed in (1, 2)]
    goal = alm.MeanVaR(tau=tau, confidence=0.9, lots=16, lot_bounds=(0, 12), method=method)
    found = alm.rebalance(
        dict(zip("ab", tables, strict=True)), goal, [alm.Weight(max=cap)], bounds=(0, 99)
    )
    assert found.objective == pytest.approx(enumerated(tables, tau, 16, 12, cap), abs=1e-6)
    assert found.status == ("optimal" if method == "exact" else "feasible")


@settings(max_examples=12)
@given(st.integers(0, 99), st.integers(2, 7), st.sampled_from(["annealing", "paper"]))
def test_annealing_is_seeded_and_keeps_every_bound(table, seed, count, method):
    losses, goal = (
        table(seed, 60, count),
        alm.MeanVaR(lots=60, lot_bounds=(3, 40), method=method, effort=0.2),
    )
    first, again = (alm.rebalance(losses, goal, bounds=(0.3, 1.8), seed=seed) for _ in range(2))
    lots, weights = first.positions["lots"], first.positions["weight"]
    assert first.weights == again.weights
    assert lots.sum() == 60
    assert lots.between(3, 40).all()
    assert weights.between(0.3, 1.8).all()
    assert weights @ losses.future == pytest.approx(losses.future.sum())


def test_trusting_one_agency_is_never_better_under_the_worst(table):
    tables = {name: table(seed, 60, 4) for seed, name in enumerate("abc")}
    points = alm.rebalance(tables, alm.MeanVaR(lots=20, effort=0.2), frontier=3).frontier
    assert points["tau"].unique().tolist() == pytest.approx([0.002, 0.008, 0.018])
    best = points.groupby("tau")["objective"].max().to_numpy()
    assert points.query("trusting == 'all'")["objective"].to_numpy() == pytest.approx(best)
    assert (points["credit_var"] >= points["believed_var"]).all()
    assert (points["credit_var"] > points["believed_var"]).any()


def test_lots_that_cannot_fit_are_explained(table):
    with pytest.raises(alm.InfeasibleError, match="No 100 whole lots fit the bounds"):
        alm.rebalance(table(1), alm.MeanVaR(lot_bounds=(0, 10)))
