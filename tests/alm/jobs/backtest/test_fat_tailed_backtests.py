"""Backtests under the fat-tailed model: their trees, their keys and what they store."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

import alm
from alm.jobs.running import load_study
from alm.study.inputs import Inputs
from scenario_trees.calibration.alignment import period_ends
from scenario_trees.calibration.benchmark import missed, regression
from scenario_trees.calibration.buckets import with_buckets
from scenario_trees.calibration.forecast import ExAnteModel, Forecast

ONE = {"tree.branches": [12, 3], "backtest.start": "2035-11-30", "market.model": "fat-tailed"}
ONE["policy"] = [{"type": "anticipative", "max": "1%"}]


@pytest.fixture
def study(tmp_path):
    return alm.copy_example("tracking-backtest", tmp_path)


@pytest.fixture(scope="module")
def run(history, quick, recourse):
    return alm.backtest(history, {"recourse": recourse}, **quick, model="fat-tailed")


def ex_ante(history, quick, **options):
    options = {"model": "fat-tailed", "credit": quick["credit"], "branches": [40, 30]} | options
    return ExAnteModel(with_buckets(history, [1, 2, 18]), Forecast(**options))


def test_a_class_still_has_its_duration_at_the_horizon(history, quick):
    """One factor with no reversion shifts the curve, so a log price falls by the duration."""
    shifts = alm.FatTailed(rate_volatilities=(0.002, 0, 0), rate_reversions=(0, 0.2, 0.8))
    model = ex_ante(history, quick, model=shifts, dates=["1y"], branches=[200])
    leaves = model.tree().stages[-1]
    slopes = np.polyfit(leaves.rates[:, 0], np.log(leaves.price[:, :2]), 1)[0]
    # A price includes the year's coupons, which have no duration.
    durations = [e.duration * (1 + e.coupon / 2) / (1 + e.coupon) for e in model.terms.values()]
    assert -slopes == pytest.approx(durations[:2], rel=0.025)
    aging = ex_ante(history, quick, model="gaussian", dates=["1y"], branches=[200])
    assert {
        (a.maturity - b.maturity).days for a, b in zip(model.bonds, aging.bonds, strict=True)
    } == {365}


def test_without_market_risk_rates_and_spreads_are_the_same_at_every_node(history, quick):
    model = ex_ante(history, quick, model=alm.FatTailed(term_premium=0.01))
    still, moving = (model.tree(market_risk=each).stages[-1] for each in (False, True))
    assert np.ptp(still.rates, axis=0) == pytest.approx(0, abs=1e-14)
    assert np.ptp(moving.rates, axis=0).min() > 0.005
    assert np.ptp(still.price[:, -1]) > 0


def test_no_holding_hedges_what_the_indexs_weights_leave_unexplained(history, quick):
    model = ex_ante(history, quick)
    tree = model.tree()
    weights = dict(zip(tree.asset_names, model.index.weights, strict=True))
    left = [e.index / own for e, own in zip(tree.stages, tree.index_growth(weights), strict=True)]
    for number in (1, 2):
        before, stage = tree.stages[number - 1 : number + 1]
        own = stage.parent == 0
        basis, chances = np.log(left[number][own] / left[number - 1][0]), stage.probability[own]
        growth = stage.price[own] / before.price[0]
        gaps = growth - (growth @ model.index.weights)[:, None]
        covariance = np.cov(basis, gaps.T, aweights=chances, ddof=0)[0]
        variance = model.index.unexplained**2 * (stage.time - before.time)
        assert covariance[0] == pytest.approx(variance)
        assert covariance[1:] == pytest.approx(0, abs=1e-14)


def test_the_indexs_own_risk_is_at_least_what_earlier_weights_missed_over_a_horizon(history, quick):
    misses = 1e-4 * np.where(np.arange(20) // 5 % 2, -1, 1)
    weights = {("weight", name): np.full(20, 0.5) for name in history.classes}
    index = history.by_class("return").mean(axis=1) + misses
    given = history.with_series(weights | {("return", "index"): index})
    fat, usual = (
        ExAnteModel(given, Forecast(model=each, credit=quick["credit"], dates=["3m"])).index
        for each in ("fat-tailed", "gaussian")
    )
    quarters = pd.Series(misses[1:]).rolling(3).sum()
    assert fat.unexplained == pytest.approx(np.sqrt(4 * (quarters**2).mean()))
    assert usual.unexplained == pytest.approx(1e-4 * np.sqrt(12))


def test_estimated_weights_are_judged_on_the_periods_after_those_that_gave_them():
    random = np.random.default_rng(0)
    series = {("return", name): random.normal(0, 0.01, 40) for name in ("A", "BBB", "index")}
    days = period_ends(date(2020, 1, 1), date(2024, 1, 1), 1)[:40]
    past = alm.History(days, ("A", "BBB"), series, {"A": "A", "BBB": "BBB"})
    misses = [
        past.index_returns.iloc[at + 1]
        - past.returns.iloc[at + 1] @ regression(past.until(days[at]), 12).weights
        for at in range(19, 39)
    ]
    assert missed(past, 12, 20, 1) == pytest.approx(np.sqrt(12 * np.mean(np.square(misses))))


def test_changing_all_data_after_a_date_changes_no_decision_up_to_it(
    tables, read, quick, recourse, run
):
    cut, changed = pd.Timestamp("2021-04-30"), {}
    for name, table in tables.items():
        changed[name] = table.copy()
        changed[name].loc[table.iloc[:, 0] > cut, table.columns[1:]] *= 1.03
    other = alm.backtest(read(changed), {"recourse": recourse}, **quick, model="fat-tailed")
    for part in ("weights", "calibrations"):
        first, second = (getattr(each, part) for each in (run, other))
        pd.testing.assert_frame_equal(
            *(e[e["date"] <= cut] for e in (first, second)), check_exact=True
        )
        assert not first.equals(second)


def test_realised_over_ex_ante_is_of_one_horizon_and_is_in_the_report(run, tmp_path):
    relative = (run.wealth["recourse"] / run.wealth["index"]).to_numpy()
    losses = 1 - relative[2:] / relative[:-2]
    # With five losses, the worst 5% is the worst one.
    ratio = losses.max() / run.decisions["ex_ante_cvar"][:5].mean()
    assert run.summary["policies"]["recourse"]["risk"]["cvar_ratio"] == pytest.approx(ratio)
    run.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in (f"{ratio:.2f}x", "Volatilities of spreads", "chosen knowing 2008 and 2020"):
        assert words in page


def test_a_default_that_is_stated_stays_so_in_a_checkpoint_and_a_stored_call(
    history, quick, recourse, tmp_path
):
    options = quick | {"end": date(2021, 3, 31), "checkpoint": tmp_path / "kept.json"}
    models = alm.FatTailed(), alm.FatTailed(rate_volatilities=(0.0136, 0.0277, 0.0263))
    estimated, stated, resumed = (
        alm.backtest(history, {"recourse": recourse}, **options, model=each)
        for each in (*models, models[1])
    )
    assert [any("resumed" in e for e in each.notes) for each in (stated, resumed)] == [False, True]
    assert not estimated.calibrations.equals(stated.calibrations)
    for each in (estimated, stated):
        (tmp_path / "summary.json").write_text(json.dumps(each.summary))
        assert alm.rerun(tmp_path / "summary.json").calibrations.equals(each.calibrations)


def test_a_study_states_the_models_parameters(study):
    changes = [{}, {"market.fat_tailed.jump_frequency": 0}]
    usual, calm = (alm.run(study, overrides=ONE | each) for each in changes)
    assert usual.summary["assumptions"]["Market model"] == "fat-tailed"
    assert ["Jump" in each.summary["assumptions"] for each in (usual, calm)] == [True, False]
    assert usual.decisions["ex_ante_cvar"][0] != calm.decisions["ex_ante_cvar"][0]
    assert not any("chosen knowing" in note for note in usual.notes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"market.curve": "4%"}, "market: curve would do nothing in a backtest, which takes each"),
        ({"market.modle": "gaussian"}, 'Did you mean "model"'),
        ({"market.model": "fat"}, 'market: model: "fat" is not known'),
        ({"market.fat_tailed.own_spread_share": 0.5}, "No class has a spread of its own"),
        ({"market.fat_tailed.bond_volatility": 0.2}, "market: A class of many issuers has no"),
        ({"market.fat_tailed.spread_volatilities.BBX": 0.5}, 'spread_volatilities: "BBX"'),
    ],
)
def test_a_market_key_that_a_backtest_cannot_honour_is_refused(study, changes, words):
    with pytest.raises(alm.InputError, match=f"study.toml.*{words}"):
        alm.check(study, overrides=ONE | changes)


def test_any_study_can_calibrate_the_model_to_a_history(study):
    study.write_text(
        """kind = "credit-var"
as_of = 2035-12-31
portfolio.file = "bonds.csv"
[market]
model = "fat-tailed"
curve = "4%"
spreads = { A = "1%", BBB = "2%", BB = "4%" }
fat_tailed = { spread_volatilities = { BBB = "50%" }, jump_size = 0.4 }
calibration.source = { file = "synthetic-history.csv", type = "zero", compounding = "continuous" }
"""
    )
    market = Inputs(study, load_study(study, {}).study, {}).market
    file = alm.HistoryFile(
        study.with_name("synthetic-history.csv"), type="zero", compounding="continuous"
    )
    found = alm.calibrate(alm.read_history(file), model="fat-tailed").model
    assert market.fat_tailed.rate_volatilities == found.rate_volatilities
    assert market.fat_tailed.volatility("A") == found.volatility("A")
    assert (market.fat_tailed.volatility("BBB"), market.fat_tailed.jump_size) == (0.5, 0.4)
