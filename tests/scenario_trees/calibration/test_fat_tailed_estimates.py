"""Calibrating the fat-tailed model, against simulated histories, NumPy and real series."""

import pickle
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import alm
from scenario_trees.calibration.alignment import period_ends
from scenario_trees.calibration.classes import spreads_by_rating
from scenario_trees.dynamics.fat_tailed import FatTailedModel
from scenario_trees.dynamics.spreads import level_loading, slope_loading
from scenario_trees.market.ratings import LADDER

RATES, SLOPE, USUAL = ["rate1", "rate2", "rate3"], "spread slope", alm.FatTailed()
REVERSIONS, TENORS = np.array([0.02, 0.2, 0.8]), (1.0, 2.0, 5.0, 10.0, 30.0)
VOLATILITIES = np.array([0.01, 0.02, 0.025, 0.3, 0.5, 0.2])
"""Of the rate factors, A, BBB and the slope."""
CORRELATIONS = np.eye(6)
CORRELATIONS[np.triu_indices(5, 1)] = -0.4, 0.1, -0.2, -0.3, -0.7, 0.0, 0.1, 0.1, 0.1, 0.7
CORRELATIONS += np.triu(CORRELATIONS, 1).T
CLASSES = {"A": 6.0, "BBB short": 2.0, "BBB long": 12.0}


def reach(years):
    spans = np.outer(years, REVERSIONS)
    return -np.expm1(-spans) / spans


def simulated(periods, tenors=TENORS, classes=CLASSES, months=1, seed=0):
    """The factors revert slowly, which only keeps a long history's levels within reason."""
    covariance = CORRELATIONS * np.outer(VOLATILITIES, VOLATILITIES) * months / 12
    shocks = np.random.default_rng(seed).multivariate_normal(np.zeros(6), covariance, periods)
    x = np.zeros((periods + 1, 6))
    for row, shock in enumerate(shocks):
        x[row + 1] = 0.98 * x[row] + shock
    series = {("curve", years): 0.03 + x[:, :3] @ reach(years)[0] for years in tenors}
    ratings = {name: name.split()[0] for name in classes}
    for name, years in classes.items():
        logs = level_loading(years) * x[:, 3 + (ratings[name] != "A")]
        series["spread", name] = 0.04 * np.exp(logs + slope_loading(years) * x[:, 5])
        series["duration", name] = np.full(periods + 1, years)
    dates = period_ends(date(1800, 1, 1), date(2200, 1, 1), months)[: periods + 1]
    frequency = "monthly" if months == 1 else "quarterly"
    return alm.History(dates, (), series, ratings, frequency, "zero", "continuous")


def calibrated(history, as_of=None, window=60, **stated):
    return alm.calibrate(history, as_of, window=window, model=alm.FatTailed(**stated))


def yield_covariance(model, years):
    among = [[model.correlation(one, other) for other in RATES] for one in RATES]
    moves = reach(years) * model.rate_volatilities
    return moves @ among @ moves.T


def changes(history, field):
    return history.table(field).diff().iloc[1:]


def said(found, words):
    return any(words in note for note in found.notes)


@pytest.mark.parametrize("months", [1, 3])
def test_it_recovers_the_parameters_of_a_simulated_history(months):
    table = calibrated(simulated(1500, months=months), window=1500).table
    assert list(table.index) == [*RATES, "A", "BBB", SLOPE]
    assert set(table["volatility_from"]) == {"estimated"}
    assert table["volatility"].to_numpy() == pytest.approx(VOLATILITIES, rel=3.5 / np.sqrt(3000))
    assert table[table.index].to_numpy() == pytest.approx(CORRELATIONS, abs=3.5 / np.sqrt(1500))


def test_it_is_the_covariance_of_least_squares_shocks_and_of_changes_in_log_spreads():
    history = simulated(60, classes={"A": 6.0, "BBB": 6.0})
    noise = np.random.default_rng(1).normal(0, 5e-4, 61)
    history = history.with_series({("curve", 5.0): history.values("curve", 5.0) + noise})
    shocks = np.linalg.lstsq(reach(TENORS), changes(history, "curve").T, rcond=None)[0]
    shocks = np.vstack([shocks, np.diff(np.log(history.table("spread")), axis=0).T])
    table = calibrated(history).table.drop(index=SLOPE, columns=SLOPE)
    assert table["volatility"].to_numpy() == pytest.approx(np.sqrt(12 * np.diag(np.cov(shocks))))
    assert table[table.index].to_numpy() == pytest.approx(np.corrcoef(shocks), abs=1e-9)


@pytest.mark.parametrize("years", [1.5, 3.0, 15.0])
def test_a_class_keeps_the_volatility_that_it_had_at_its_own_duration(years):
    history = simulated(60, classes={"BBB": years})
    model = calibrated(history).model
    parts = level_loading(years) * model.volatility("BBB"), slope_loading(years) * 0.13
    seen = np.diff(np.log(history.values("spread", "BBB"))).std(ddof=1) * np.sqrt(12)
    assert np.hypot(*parts) == pytest.approx(seen)


def test_nothing_after_the_date_counts_and_no_spread_before_the_window():
    history = simulated(80)
    day, spread = history.dates[60], history.values("spread", "A").copy()
    spread[:36] *= np.linspace(1, 3, 36)
    spread[61:] *= 3
    rates = history.values("curve", 5.0) + 0.01 * (np.arange(81) > 60)
    changed = history.with_series({("spread", "A"): spread, ("curve", 5.0): rates})
    assert calibrated(changed, day, 24).table.equals(calibrated(history, day, 24).table)


def test_a_tenor_that_comes_and_goes_is_no_shock():
    history = simulated(60)
    rates = history.values("curve", 30.0).copy()
    rates[20:45] = np.nan
    gapped = calibrated(history.with_series({("curve", 30.0): rates}))
    assert gapped.model.rate_volatilities == pytest.approx(
        calibrated(history).model.rate_volatilities
    )


@pytest.mark.parametrize("tenors", [(10.0,), (2.0, 10.0), (0.25, 0.5), (10.0, 20.0, 30.0)])
def test_too_few_tenors_keep_their_own_moves_and_leave_no_twist_without_risk(tenors):
    history = simulated(60, tenors, {"A": 6.0})
    found = calibrated(history)
    seen = 12 * changes(history, "curve").cov().to_numpy()
    assert yield_covariance(found.model, tenors) == pytest.approx(seen, rel=0.005)
    least = [np.linalg.eigvalsh(yield_covariance(e, [1, 5, 30]))[0] for e in (found.model, USUAL)]
    assert 0.25 < least[0] / least[1] < 4
    assert said(found, "too few or too close to show three rate factors")


def test_a_calm_window_keeps_half_of_the_variance_of_a_longer_past():
    history = simulated(240)
    calm = np.where(np.arange(240) < 180, 1, 0.1)[:, None]
    rates = 0.03 + np.vstack([np.zeros(5), (changes(history, "curve").to_numpy() * calm).cumsum(0)])
    history = history.with_series({("curve", e): rates[:, at] for at, e in enumerate(TENORS)})
    found = calibrated(history)
    longer = 12 * changes(history, "curve").cov().to_numpy()
    assert yield_covariance(found.model, TENORS) == pytest.approx(longer / 2)
    assert said(found, "half of their variance over the last 240 periods")
    assert not said(calibrated(simulated(240)), "Warning")
    assert said(calibrated(history, window=12), "Warning: rates were calm")


def test_a_spread_through_zero_is_measured_against_ten_basis_points():
    spread = 2e-4 * np.sin(np.arange(61.0))
    found = calibrated(simulated(60).with_series({("spread", "A"): spread}))
    assert found.model.volatility("A") == pytest.approx(np.diff(spread).std(ddof=1) * 12**0.5 * 1e3)
    assert said(found, "Warning: the spread of A was under 10bp")
    wild = calibrated(simulated(60).with_series({("spread", "A"): 20 * spread}))
    assert wild.model.volatility("A") == 1.5
    assert said(wild, "was capped at 150%")


def test_series_that_never_move_have_only_the_jump_and_a_warning():
    still = {key: np.full(61, 0.02) for key in [("spread", "A"), *(("curve", e) for e in TENORS)]}
    found = calibrated(simulated(60).with_series(still))
    assert (found.model.volatility("A"), found.model.rate_volatilities) == (0, (0, 0, 0))
    assert said(found, "Warning: the spread of A hardly moves")
    assert FatTailedModel(found.market(found.as_of, 0.02, {"A": 0.02}), ["A"]).jump_frequency == 0.2


def test_a_rating_with_a_short_history_shortens_no_other_volatility():
    history = simulated(60)
    late = np.where(np.arange(61) < 35, np.nan, history.values("spread", "A"))
    whole, found = calibrated(history), calibrated(history.with_series({("spread", "A"): late}))
    assert found.periods == 25
    assert found.model.volatility("BBB") == whole.model.volatility("BBB")
    assert yield_covariance(found.model, TENORS) == pytest.approx(
        yield_covariance(whole.model, TENORS)
    )


def test_ratings_that_the_history_lacks_keep_their_defaults_among_themselves():
    found = calibrated(simulated(60))
    market = found.market(found.as_of, 0.04, {"A": 0.01, "BBB-": 0.02, "BB": 0.04, "B": 0.06})
    model = market.fat_tailed
    assert model.volatility("BBB-") == found.model.volatility("BBB")
    assert model.correlation("A", "BBB-") == pytest.approx(found.model.correlation("A", "BBB"))
    assert (model.volatility("B"), model.jump_size) == (USUAL.volatility("B"), USUAL.jump_size)
    assert model.correlation("BB", "B") == pytest.approx(USUAL.correlation("BB", "B"))
    assert model.correlation("BB", "BBB-") == pytest.approx(0.9, abs=0.1)
    assert said(market.curves["rate"], "on the default volatility: BB, B.")
    assert said(market.curves["rate"], "The jump is not calibrated")
    with pytest.raises(alm.InputError, match="cannot use data up to"):
        found.market("1801-01-31", 0.04)


def test_a_history_of_spreads_alone_leaves_rates_on_their_defaults():
    found = calibrated(simulated(60, tenors=()))
    assert yield_covariance(found.model, TENORS) == pytest.approx(yield_covariance(USUAL, TENORS))
    assert said(found, "too little recent history to calibrate rate")
    with pytest.raises(alm.InputError, match="needs 12 earlier periods"):
        calibrated(simulated(11))


def test_what_is_stated_comes_first_even_if_it_is_the_default():
    history = simulated(60)
    stated = alm.FatTailed(
        rate_volatilities=list(USUAL.rate_volatilities),
        spread_slope_volatility=0.13,
        spread_volatilities={"BBB": 0.25},
        correlations={"BBB": {"A": 0.6}},
        jump_size=0.4,
    )
    found = alm.calibrate(history, model=pickle.loads(pickle.dumps(replace(stated))))
    sources = found.table["volatility_from"]
    assert sources[sources != "stated"].to_dict() == {"A": "estimated"}
    model = found.market(found.as_of, 0.04, {"A": 0.01, "BBB": 0.02}).fat_tailed
    assert yield_covariance(model, TENORS) == pytest.approx(yield_covariance(USUAL, TENORS))
    assert (model.volatility("BBB"), model.correlation("A", "BBB")) == (0.25, 0.6)
    assert (model.spread_slope_volatility, model.jump_size) == (0.13, 0.4)
    unstated = alm.calibrate(history, model=pickle.loads(pickle.dumps(replace(USUAL))))
    assert unstated.table.equals(alm.calibrate(history, model="fat-tailed").table)


def test_estimated_correlations_give_way_to_stated_ones_and_a_note_says_how_far():
    history, spreads = simulated(60), {"A": 0.01, "BBB": 0.02}
    found = calibrated(history, correlations={"rate1": {"A": 0.7, "BBB": -0.7}})
    market = found.market(found.as_of, 0.04, spreads)
    model = FatTailedModel(market, list(spreads))
    assert model.correlation("rate1", "A") == 0.7
    assert model.correlation("A", "BBB") <= 0.02
    assert model.correlation("rate2", "rate3") == calibrated(history).table.loc["rate2", "rate3"]
    for each in (found, market.curves["rate"]):
        assert said(each, "The largest change is between A and BBB")
    pairs = {"rate1": {"A": 0.7, "BBB": -0.7}, "A": {"BBB": 0.9}}
    with pytest.raises(alm.InputError, match="stated correlations cannot all hold"):
        calibrated(history, correlations=pairs).market(found.as_of, 0.04, spreads)


@settings(max_examples=15)
@given(
    st.integers(12, 30),
    st.sets(st.sampled_from([0.25, *TENORS]), min_size=1),
    st.sets(st.sampled_from(LADDER), min_size=1),
    st.integers(0, 99),
)
def test_no_mix_of_factors_is_without_risk_however_short_the_window(periods, tenors, ratings, seed):
    random = np.random.default_rng(seed)
    history = simulated(periods, sorted(tenors), dict.fromkeys(sorted(ratings), 5.0), seed=seed)
    own = {e: history.values("spread", e) * random.lognormal(0, 0.03, periods + 1) for e in ratings}
    found = calibrated(history.with_series({("spread", e): own[e] for e in sorted(ratings)}))
    assert np.linalg.eigvalsh(found.table[found.table.index])[0] > 1e-4
    FatTailedModel(found.market(found.as_of, 0.03, dict.fromkeys(LADDER, 0.02)), LADDER)


@pytest.mark.parametrize(
    ("model", "words"), [("fat tailed", 'Did you mean "fat-tailed"'), (alm.FatTailed, "must be")]
)
def test_a_model_that_cannot_be_calibrated_is_refused(model, words):
    with pytest.raises(alm.InputError, match=words):
        alm.calibrate(simulated(12), model=model)


def test_us_series_from_1997_to_2024_give_the_defaults(shared_data):
    """The defaults were estimated independently of this code, with no regard to duration."""
    book = shared_data / "indices/bofa_by_rating_monthly_1996_2024.xlsx"
    history = alm.read_history(
        alm.HistoryFile(shared_data / "curves/yield-curve-rates-1990-2024.csv", start="1997-01-01"),
        alm.HistoryFile(book, dated="month-end", start="1997-01-01", unit="percent"),
    ).until("2024-03-31")
    model, grades = calibrated(history, window=326).model, list(LADDER[2:-2:3])
    assert model.rate_volatilities == pytest.approx((0.0136, 0.0277, 0.0263), rel=0.07)
    covariances = (yield_covariance(each, TENORS) for each in (model, USUAL))
    assert next(covariances) == pytest.approx(next(covariances), abs=0.05 * 0.009**2)
    grades, quoted = ["AAA", *grades], spreads_by_rating(history, 326)
    for rating, figure in zip(grades, (0.39, 0.40, 0.37, 0.36, 0.43, 0.40, 0.35), strict=True):
        years = quoted[rating][0].duration
        parts = level_loading(years) * model.volatility(rating), slope_loading(years) * 0.13
        assert np.hypot(*parts) == pytest.approx(figure, abs=0.005)
    matrix = np.array([[model.correlation(a, b) for b in (*grades, *RATES)] for a in grades])
    apart = [np.diagonal(matrix[:, :7], k).mean() for k in range(1, 7)]
    assert apart == pytest.approx([0.87, 0.82, 0.77, 0.74, 0.69, 0.62], abs=0.01)
    assert matrix[:, 7:].mean(axis=0) == pytest.approx([-0.15, -0.18, 0.23], abs=0.03)


def test_real_maturity_bands_give_about_the_default_slope(field):
    bands = {"1A0C13": 1.9, "2A0C35": 3.6, "3A0C57": 5.1, "4A0C710": 6.8, "7A0C1015": 8.3}
    bands["8A0C15P"] = 12.5
    files = (
        alm.HistoryFile(field / f"indices/BAMLC{code}Y.txt", rating="A", duration=years)
        for code, years in bands.items()
    )
    table = calibrated(alm.read_history(*files), window=240).table
    assert table.loc[SLOPE, "volatility_from"] == "estimated"
    assert table.loc[SLOPE, "volatility"] == pytest.approx(USUAL.spread_slope_volatility, abs=0.03)
