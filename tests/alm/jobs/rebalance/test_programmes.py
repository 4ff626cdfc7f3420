"""Rebalancing programmes against independently written ones, and published values."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse, stats

import alm
from models.solving import dual

GOALS = {
    "regret": alm.MinRegret(threshold=20),
    "negative threshold": alm.MinRegret(threshold=-5),
    "maximum": alm.MinRegret(threshold=10, max_weight=1),
    "mix": alm.MinRegret(threshold=15, max_weight=0.1),
    "column": alm.MinRegret(threshold=2, benchmark=True),
    "shares": alm.MinRegret(threshold=-1, benchmark={"p0": 0.5, "p3": 0.5}),
    "cvar": alm.MinShortfall(confidence=0.9),
    "from the mean": alm.MinShortfall(confidence=0.95, from_mean=True, tau=0.7),
    "deviation": alm.MinDeviation(),
}


def textbook(tables, goal, bounds, keep="future", cap=None, least=None):
    """Variables: weights; the worst cost; and by agency two scalars and one for each scenario."""
    first, n = tables[0], len(tables[0].today)
    blocks, right, limits = [], [], [bounds] * n + [(None, None)]
    for number, each in enumerate(tables):
        v, p, size = each.table, each.probabilities, len(each.table)
        one, zero, eye, mean = np.ones((size, 1)), np.zeros((size, 1)), np.eye(size), p @ v
        if isinstance(goal, alm.MinRegret):
            over = np.full(size, float(goal.threshold))
            if goal.benchmark is True:
                over += each.benchmark
            elif goal.benchmark:
                shares = np.array([goal.benchmark.get(name, 0) for name in each.names])
                over += v @ (shares * each.today.sum() / each.today)
            x, b = np.vstack([v, v]), [*over, *over]
            own = np.block([[zero, zero, -eye], [zero, -one, 0 * eye]])
            cost = np.zeros(n), [0, goal.max_weight, *(1 - goal.max_weight) * p]
        elif isinstance(goal, alm.MinShortfall):
            x, b, own = v, [0] * size, np.hstack([-one, zero, -eye])
            linear = -goal.from_mean * mean - goal.tau * (each.future - mean)
            cost = linear, [1, 0, *p / (1 - goal.confidence)]
        else:
            x, b = np.vstack([v - mean, mean - v]), [0] * 2 * size
            own, cost = (
                np.block([[zero, zero, -eye]] * 2),
                (np.zeros(n), [0, 0, *p]),
            )
        shared = np.block([[x, np.zeros((len(x), 1))], [cost[0], -1]])
        row = [None] * len(tables)
        row[number] = sparse.csr_array(np.vstack([own, cost[1]]))
        blocks.append([sparse.csr_array(shared), *row])
        right += [*b, 0]
        limits += [(None, None)] + [(0, None)] * (size + 1)
    matrix, q = sparse.block_array(blocks).toarray(), first.today
    extra = [*(np.diag(q) - cap * q)] if cap else []
    extra += (
        [(1 + least) * q - e.future + e.probabilities @ e.table for e in tables] if least else []
    )
    kept, pad = (first.future if keep == "future" else q), (0, matrix.shape[1] - n)
    found = optimize.linprog(
        np.eye(matrix.shape[1])[n],
        np.vstack([matrix, *(np.pad(row, pad) for row in extra)]),
        [*right, *[0] * len(extra)],
        np.pad(kept, pad)[None],
        [kept.sum()],
        limits,
    )
    return found.fun if found.status == 0 else None


@pytest.mark.parametrize("solver", ["auto", "highs", "piqp"])
@pytest.mark.parametrize("name", GOALS)
def test_each_objective_equals_a_textbook_programme(table, name, solver):
    losses = table(1)
    found = alm.rebalance(losses, GOALS[name], solver=solver)
    assert found.status == "optimal"
    assert found.objective == pytest.approx(textbook([losses], GOALS[name], (0, 2)), abs=1e-5)


@settings(max_examples=30)
@given(
    st.integers(0, 999),
    st.sampled_from(list(GOALS)),
    st.sampled_from([(0, 2), (-2, 2), (0.5, 1.2)]),
    st.sampled_from(["future", "today"]),
    st.sampled_from([None, 0.15, 0.3]),
    st.sampled_from([None, 0.01, 0.05]),
    st.integers(1, 3),
)
def test_random_mandates_and_agencies_do_too(table, seed, name, bounds, keep, cap, least, agencies):
    tables = [table(seed + each, scenarios=80) for each in range(agencies)]
    wanted = textbook(tables, GOALS[name], bounds, keep, cap, least)
    limits = [alm.Weight(max=cap)] if cap else []
    limits += [alm.MinReturn(min=least)] if least else []
    terms = dict(zip("abc", tables, strict=False)), GOALS[name], limits
    if wanted is None:
        with pytest.raises(alm.InfeasibleError, match=r"would be enough|the best possible"):
            alm.rebalance(*terms, bounds=bounds, keep=f"{keep}-value")
    else:
        found = alm.rebalance(*terms, bounds=bounds, keep=f"{keep}-value")
        assert (found.status, found.objective) == ("optimal", pytest.approx(wanted, abs=1e-6))


@pytest.mark.parametrize("name", GOALS)
def test_starting_from_a_sample_of_the_scenarios_changes_nothing(table, monkeypatch, name):
    losses = table(2, scenarios=2000, count=10)
    wanted = alm.rebalance(losses, GOALS[name], solver="highs").objective
    monkeypatch.setattr(dual, "_LONG", 100)
    found = alm.rebalance(losses, GOALS[name])
    assert (found.summary["solver"], found.status) == ("highs-dual", "optimal")
    assert found.objective == pytest.approx(wanted, abs=1e-7)


def test_the_optimum_scales_with_money(table):
    small = table(3)
    large = replace(
        small, table=small.table * 1e9, today=small.today * 1e9, future=small.future * 1e9
    )
    one, many = (
        alm.rebalance(e, alm.MinRegret(threshold=20 * k)) for e, k in ((small, 1), (large, 1e9))
    )
    assert many.objective == pytest.approx(one.objective * 1e9, rel=1e-9)


@pytest.mark.parametrize(("level", "cvar"), [(0.9, 0.096975), (0.95, 0.115908), (0.99, 0.152977)])
def test_rockafellar_and_uryasevs_portfolio(level, cvar):
    """Their (2000) means and covariances, taken second-hand. Draws are quasi-random."""
    means = np.array([0.0101110, 0.0043532, 0.0137058])
    upper = np.array([[324625, 22983, 420395], [0, 49937, 19247], [0, 0, 764097]]) / 1e8
    law = stats.qmc.MultivariateNormalQMC(means, upper + np.triu(upper, 1).T, rng=1)
    names = ["stocks", "bonds", "small"]
    frame = pd.DataFrame(-law.random(2**17) / 3, columns=names)
    losses = alm.read_losses(frame, dict.fromkeys(names, 1 / 3))
    found = alm.rebalance(
        losses, alm.MinShortfall(confidence=level), [alm.MinReturn(min=0.011)], bounds=(0, 3)
    )
    assert found.objective == pytest.approx(cvar, rel=1e-3)
    shares = np.array(list(found.weights.values())) / 3
    assert shares == pytest.approx([0.452013, 0.115573, 0.432414], abs=0.015)


def test_the_nearest_level_of_a_conflict_works(table):
    with pytest.raises(alm.InfeasibleError) as caught:
        alm.rebalance(
            table(1),
            GOALS["regret"],
            [alm.Weight(by="sector", max=0.9), alm.Weight(max=0.1)],
            bounds=(0, 9),
        )
    (conflict,) = caught.value.conflicts
    assert (conflict.name, conflict.nearest) == (
        "weight of each asset",
        pytest.approx(1 / 6, abs=1e-6),
    )


def test_bounds_that_cannot_keep_the_value_are_explained(table):
    with pytest.raises(
        alm.InfeasibleError, match=r"initial value at 600\.00: they allow from 0\.00 to 300"
    ):
        alm.rebalance(table(1), GOALS["regret"], bounds=(0, 0.5), keep="today-value")


def test_the_frontier_rises_and_passes_through_the_current_portfolios_projections(table):
    losses, goal = table(4), GOALS["regret"]
    points = alm.rebalance(losses, goal, frontier=6).frontier.set_index("portfolio")
    today, same_return, same_risk = (points.loc[n] for n in ("today", "same return", "same risk"))
    assert (points.loc["efficient", ["return", "objective"]].diff().dropna() > 0).all(axis=None)
    assert same_return["return"] >= today["return"] - 1e-9
    assert same_risk["objective"] <= today["objective"] + 1e-6
    for point in (same_return, same_risk):
        wanted = textbook([losses], goal, (0, 2), least=point["return"] - 1e-10)
        assert point["objective"] == pytest.approx(wanted, abs=1e-5)
    beyond = textbook([losses], goal, (0, 2), least=same_risk["return"] + 1e-5)
    assert beyond is None or beyond > today["objective"]


def test_each_threshold_of_a_sweep_has_its_own_optimum(table):
    sweep = alm.rebalance(table(5), GOALS["regret"], thresholds=[0, 30, 60]).sweep
    wanted = [textbook([table(5)], alm.MinRegret(threshold=k), (0, 2)) for k in (0, 30, 60)]
    assert sweep["objective"].tolist() == pytest.approx(wanted, abs=1e-6)


def test_agencies_tables_are_matched_by_name(table):
    first, second = table(1), table(2)
    turned = second.aligned(second.names[::-1], "b")
    straight, mixed = (alm.rebalance({"a": first, "b": e}, GOALS["cvar"]) for e in (second, turned))
    assert turned.table[:, 0].tolist() == second.table[:, -1].tolist()
    assert mixed.weights == pytest.approx(straight.weights)
    with pytest.raises(alm.InputError, match='do not both have "p5"'):
        alm.rebalance({"a": first, "b": table(2, count=5)}, GOALS["cvar"])
