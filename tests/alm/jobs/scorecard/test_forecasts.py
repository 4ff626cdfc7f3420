"""What a scorecard forecasts, what it takes as the outcome, and what it makes of the two."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import alm
from scenario_trees.dynamics.economy import market_model
from tests.alm.jobs.scorecard.conftest import QUICK, made_up, read

FORECAST = ["mean_loss", "low_0.95", "var_0.95", "cvar_0.95", "var_0.99", "cvar_0.99"]


def first(result, model="gaussian"):
    own = result.forecasts.query("model == @model")
    return own[own["date"] == own["date"].min()].set_index("portfolio")


def families(result, confidence=0.95):
    return result.families.query("confidence == @confidence").set_index(["model", "family"])


def test_an_outcome_is_the_repricing_of_zeros_that_keep_their_maturities(scored, table):
    move = table.iloc[14] - table.iloc[12]
    two, ten, thirty = (-np.expm1(-years * move[f"{years}y"]) for years in (2, 10, 30))
    a, bbb = -np.expm1(-4 * move["A"]), -np.expm1(-7 * move["BBB"])
    before, after = (alm.Curve.zero(table.iloc[n, :3].to_dict(), "continuous") for n in (12, 14))
    whole = 1 - after.discount(7) / before.discount(7) * (1 - bbb)
    expected = {"A spread": a, "BBB spread": bbb, "A over BBB": a - bbb, "BBB over A": bbb - a}
    expected |= {"GOV 2y": two, "GOV 10y": ten, "GOV 30y": thirty}
    expected |= {"Short GOV 2y": -two, "Short GOV 10y": -ten, "Short GOV 30y": -thirty}
    barbell = 5 / 7 * two + 2 / 7 * thirty - ten
    expected |= {"Long barbell": barbell, "Short barbell": -barbell}
    expected["mine"] = whole - 0.5 * a - 0.7 * ten
    assert first(scored)["loss"].to_dict() == pytest.approx(expected, abs=1e-12)
    assert first(scored)["date"].iloc[0] == table.index[12]


def test_a_gaussian_forecast_is_the_closed_form_of_that_dates_calibration(scored, history):
    process = alm.calibrate(history, history.dates[12], window=12).processes["BBB"]
    a, years = max(process.reversion, 1e-9), 1 / 6
    deviation = process.volatility * -np.expm1(-7 * a) / a
    deviation *= np.sqrt(-np.expm1(-2 * a * years) / (2 * a))
    row = first(scored).loc["BBB spread"]
    logs = -np.log1p(-row[["low_0.95", "var_0.95", "loss"]].astype(float).to_numpy())
    assert logs[1] - logs[0] == pytest.approx(2 * norm.ppf(0.95) * deviation, rel=0.01)
    wanted = norm.cdf(logs[2], logs[:2].mean(), deviation)
    assert row["percentile"] == pytest.approx(wanted, abs=0.02)


def test_later_data_changes_no_forecast(scored, table, mine):
    changed = table.copy()
    changed.iloc[14:] *= 1.3
    changed.iloc[15:, 2] = np.nan
    other = alm.scorecard(read(changed, {"A": 4, "BBB": 7}), portfolios=mine, **QUICK)
    before, after = (
        each.forecasts[each.forecasts["date"] < table.index[14]].reset_index(drop=True)
        for each in (scored, other)
    )
    assert len(before) == 2 * 2 * 13
    pd.testing.assert_frame_equal(before[FORECAST], after[FORECAST], check_exact=True)
    assert (before["loss"] != after["loss"]).all()


def test_a_model_scores_about_one_on_its_own_history_and_a_wrong_one_is_rejected():
    """Rates follow one path. A spread is quoted as flat, so it restarts from a flat curve."""
    tenors, random = np.array([0.25, 2, 3, 10, 11, 30, 31]), np.random.default_rng(0)
    sizes, days = (0.004, 0.01, 0.01), pd.date_range("2030-03-31", periods=100, freq="QE")
    true = alm.FatTailed(
        rate_volatilities=sizes, spread_volatilities={"A": 0.2}, jump_size=0.4, jump_frequency=1
    )
    model = market_model(alm.Market("2030-03-31", 0.04, {"A": 0.01}, model=true), ["A"], {})
    state, rates = model.start(), []
    for end in np.arange(1, len(days) + 1) / 4:
        rates.append(-state.log_discount("rate", tenors)[0] / tenors)
        state = model.step(state, end, random.normal(size=(1, model.dimensions(state.time, end))))
    table = pd.DataFrame(rates, days.rename("date"), [f"{each:g}y" for each in tenors])
    normals = random.normal(size=(len(days), model.dimensions(0, 0.25)))
    state = model.step(model.start().take(np.zeros(len(days), int)), 0.25, normals)
    table["A"] = 0.01 * np.cumprod(model.short_rates(state)[:, 1] / 0.01)
    calm = replace(true, rate_volatilities=np.divide(sizes, 2), jump_frequency=0)
    result = alm.scorecard(
        read(table, {"A": 6}, frequency="quarterly"),
        models={"true": true, "calm": calm},
        families=["spreads", "government"],
        **QUICK | {"horizon": "3m", "confidence": 0.9, "scenarios": 512},
    )
    found = families(result, 0.9)
    assert found.loc["true", "tail_ratio"].tolist() == pytest.approx([1, 1], abs=0.25)
    assert found.loc["true", "verdict"].tolist() == ["not rejected"] * 2
    assert found.loc["calm", "verdict"].tolist() == ["understates risk"] * 2
    assert (found.loc["calm", "pinball"] > found.loc["true", "pinball"]).all()


def test_a_perfect_models_range_is_that_of_overlapping_sums_of_normals():
    history = read(made_up(90, tenors=(), series=("A",)), {"A": 0.5})
    result = alm.scorecard(history, models=["gaussian"], window=12, confidence=0.9, scenarios=512)
    row, months = result.portfolios.iloc[0], np.random.default_rng(1).normal(size=(20_000, 77))
    sums = np.lib.stride_tricks.sliding_window_view(months, 6, axis=1).sum(axis=2) / 6**0.5
    assert row["dates"] == sums.shape[1] == 72
    worst = np.sort(sums)[:, ::-1]
    ratios = (worst[:, :7].sum(axis=1) + 0.2 * worst[:, 7]) / 7.2 / (norm.pdf(norm.ppf(0.9)) / 0.1)
    ends = row[["tail_ratio_low", "tail_ratio_high"]].tolist()
    assert ends == pytest.approx(np.quantile(ratios, [0.05, 0.95]), abs=0.05)
    most = np.quantile((sums > norm.ppf(0.9)).mean(axis=1), 0.95)
    assert row["breach_rate_high"] == pytest.approx(most, abs=0.03)
    assert result.families["family"].tolist() == ["spreads"]


def test_a_withdrawn_tenor_has_no_outcome_and_then_a_stated_substitute():
    table = made_up(tenors=(2, 10, 20, 30), series=())
    table.iloc[14:, 3] = np.nan
    result = alm.scorecard(read(table - 0.04), **QUICK)  # The rates are negative, too.
    long = result.forecasts.query("model == 'fat-tailed' and portfolio == 'GOV 30y'")
    assert long["loss"].isna().tolist() == [True, True, False, False]
    assert long["loss"].iloc[-1] == pytest.approx(-np.expm1(-20 * table["20y"].diff(2).iloc[-1]))
    barbell = result.positions.query("portfolio == 'Long barbell'").tail(3)
    assert barbell["years"].tolist() == [2, 10, 20]
    assert barbell["weight"].tolist() == pytest.approx([10 / 18, -1, 8 / 18])
    assert any("2 dates from 2031-03-31" in e and "20y stands for 30y" in e for e in result.notes)
    assert any("GOV 30y" in note and "have no outcome" in note for note in result.notes)


def test_maturity_bands_are_paired_by_duration_and_a_late_series_joins_when_it_has_a_past():
    durations = {"A 7y+": 8, "A 1-3y": 2, "BBB 1-3y": 2.2, "BBB 7y+": 9, "BB": 4}
    table = made_up(16, tenors=(1, 5, 10), series=durations)
    table.iloc[0, -1] = np.nan
    result = alm.scorecard(read(table, durations), **QUICK)
    held = result.positions[result.positions["date"] == table.index[13]].set_index("portfolio")
    assert {"A 1-3y over BBB 1-3y", "BBB 7y+ over A 7y+", "BB over BBB 7y+"} <= {*held.index}
    assert held.loc["A 7y+ over A 1-3y", "weight"].tolist() == [1, -4]
    assert held.loc["Long barbell", "years"].tolist() == [1, 5, 10]
    assert "GOV 30y" not in held.index
    assert result.portfolios.query("portfolio == 'BB spread'")["dates"].unique().tolist() == [1]
    assert any(note.startswith("No forecast was made of BB spread") for note in result.notes)


def test_what_is_stated_for_a_rating_waits_until_its_series_has_a_past():
    table = made_up(16, tenors=())
    table.iloc[0, -1] = np.nan

    def widest(volatility):
        pairs = {"A": {"BBB": 0.5}}
        own = alm.FatTailed(spread_volatilities={"BBB": volatility}, correlations=pairs)
        result = alm.scorecard(read(table), models={"own": own}, families=["spreads"], **QUICK)
        return result.forecasts.query("model == 'own'").groupby("portfolio")["var_0.95"].agg(list)

    calm, wild = widest(0.2), widest(0.8)
    assert [len(each) for each in calm] == [2, 1]
    assert calm["A spread"][0] == wild["A spread"][0]
    assert wild["BBB spread"][0] > 2 * calm["BBB spread"][0]


def test_gaps_that_leave_too_little_to_calibrate_skip_those_dates_and_say_so():
    table = made_up(21)
    table.iloc[15, :3] = table.iloc[17, 3:] = np.nan
    result = alm.scorecard(read(table), models=["gaussian"], horizon="1m", window=14)
    own = result.forecasts.query("portfolio == 'A spread'")
    assert own["date"].tolist() == table.index[14:17].tolist()
    assert own["loss"].isna().tolist() == [False, False, True]
    assert any(note.startswith("No forecast was made of A spread") for note in result.notes)


def test_a_spread_of_zero_that_never_moves_is_no_breach_and_no_fault():
    table = made_up(15, series=("AAA", "A")).assign(AAA=0.0)
    result = alm.scorecard(read(table), families=["spreads"], **QUICK)
    own = result.portfolios.query("portfolio == 'AAA spread'")
    assert own.query("model == 'gaussian'")["breaches"].sum() == 0
    assert np.isfinite(own["tail_ratio"]).all()
    assert own.query("model == 'gaussian'")["verdict"].iloc[0] == "too few forecasts"


def test_a_model_of_your_own_is_scored_beside_the_gaussian(history):
    class Static(alm.MarketModel):
        def dimensions(self, start, end):
            return 0

        def step(self, state, end, normals):
            return state.moved(end, state.x, state.cash_growth)

        def log_discount(self, state, curve, ahead):
            return state.x + self.log_forward(curve, 0.0, ahead)

    result = alm.scorecard(history, models={"static": Static}, families=["barbell"], **QUICK)
    assert first(result, "static")[FORECAST].abs().max().max() < 1e-12
    assert families(result).loc[("static", "barbell"), "verdict"] == "understates risk"
    assert families(result).loc[("gaussian", "barbell"), "pinball_ratio"] == 1


def test_the_fat_tailed_model_covers_us_spreads_and_the_barbell_from_2002(shared_data):
    """On quarter ends, which is a third of the work. The case study scores each month."""
    workbook = shared_data / "indices" / "bofa_by_rating_monthly_1996_2024.xlsx"
    history = alm.read_history(
        shared_data / "curves" / "yield-curve-rates-1990-2024.csv",
        alm.HistoryFile(workbook, dated="month-end", start="1997-01-01", unit="percent"),
        frequency="quarterly",
    )
    result = alm.scorecard(history, families=["spreads", "barbell"], window=20, scenarios=2048)
    found = families(result)
    assert (result.summary["start"], result.summary["dates"]) == ("2002-03-31", 87)
    assert found.loc[("fat-tailed", "spreads"), "tail_ratio"] <= 1.3
    assert found.loc[("fat-tailed", "spreads"), "pinball_ratio"] <= 0.8
    assert families(result, 0.99).loc[("fat-tailed", "spreads"), "breach_rate"] <= 0.035
    assert found.loc[("fat-tailed", "barbell"), "tail_ratio"] <= 1.5
    assert found.loc["gaussian", "verdict"].tolist() == ["understates risk"] * 2
    assert any("flatter" in note for note in result.notes)
