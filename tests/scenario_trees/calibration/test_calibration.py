"""Calibration, against histories simulated here from the Vasicek model's closed forms."""

from datetime import date

import numpy as np
import pytest

import alm
from scenario_trees.calibration.alignment import period_ends
from scenario_trees.dynamics.factors import Factors

VOLATILITY, REVERSION = np.array([0.012, 0.005, 0.015]), np.array([0.1, 0.5, 0.25])
CORRELATION = np.array([[1, -0.2, -0.4], [-0.2, 1, 0.7], [-0.4, 0.7, 1]])


def simulated(months, seed=0, reversion=REVERSION):
    """The rate at four tenors, A's spread at one duration, and BBB's at two."""
    random, step = np.random.default_rng(seed), 1 / 12
    pair = reversion[:, None] + reversion
    covariance = CORRELATION * np.outer(VOLATILITY, VOLATILITY) * -np.expm1(-pair * step) / pair
    x = np.zeros((months + 1, 3))
    for month, shock in enumerate(random.multivariate_normal(np.zeros(3), covariance, months)):
        x[month + 1] = x[month] * np.exp(-reversion * step) + shock

    def quoted(level, factor, years):
        reach = reversion[factor] * years
        return level + x[:, factor] * -np.expm1(-reach) / reach

    series = {("curve", years): quoted(0.05, 0, years) for years in (1.0, 3.0, 10.0, 20.0)}
    for name, factor, years in (("A", 1, 4), ("BBB short", 2, 2), ("BBB long", 2, 8)):
        series["spread", name] = quoted(0.03, factor, years)
        series["duration", name] = np.full(months + 1, years)
    dates = period_ends(date(1800, 1, 1), date(2200, 1, 1), 1)[: months + 1]
    ratings = {"A": "A", "BBB short": "BBB", "BBB long": "BBB"}
    return alm.History(dates, (), series, ratings, curve_type="zero", compounding="continuous")


def test_calibration_recovers_the_parameters_of_a_simulated_history():
    months = 3000
    table = alm.calibrate(simulated(months), window=months).table
    assert list(table.index) == ["rate", "A", "BBB"]
    assert list(table["reversion_from"]) == ["term structure", "time series", "term structure"]
    # Across tenors the reversion is exact. Over time its standard error is sqrt(2 a / years).
    assert table["reversion"][["rate", "BBB"]].tolist() == pytest.approx([0.1, 0.25], abs=1e-6)
    assert table["reversion"]["A"] == pytest.approx(0.5, abs=3 * np.sqrt(1 / 250))
    error = 3.5 / np.sqrt(2 * months)
    assert table["volatility"][["rate", "BBB"]].tolist() == pytest.approx([0.012, 0.015], rel=error)
    # One duration fixes only the volatility at that duration.
    a, sigma = table.loc["A", ["reversion", "volatility"]]
    assert sigma * -np.expm1(-4 * a) / a == pytest.approx(0.005 * -np.expm1(-2) / 0.5, rel=error)
    assert table[table.index].to_numpy() == pytest.approx(CORRELATION, abs=3.5 / np.sqrt(months))


def test_a_random_walk_is_seldom_taken_to_revert():
    walks = (simulated(60, seed, np.array([0.1, 1e-9, 0.25])) for seed in range(25))
    assert sum(alm.calibrate(each).processes["A"].reversion > 0 for each in walks) <= 1


def test_only_the_window_before_the_date_counts():
    history = simulated(80)
    day, early = history.dates[60], history.values("spread", "A").copy()
    early[:36] += np.linspace(0, 0.01, 36) ** 0.5
    early[61:] *= 3
    changed = alm.calibrate(history.with_series({("spread", "A"): early}), day, window=24)
    assert changed.table.equals(alm.calibrate(history, day, window=24).table)
    assert (changed.as_of, changed.periods) == (day, 24)


def test_a_market_takes_ratings_that_were_not_calibrated_and_stays_valid():
    found = alm.calibrate(simulated(60))
    spreads = dict.fromkeys(["AAA", "AA", "A+", "A-", "BBB", "BB"], 0.01)
    market = found.market(found.as_of, 0.04, spreads)
    assert market.process("A+") == found.processes["A"]
    assert market.process("BB") == alm.Process(0.025, 0.0001)
    assert market.correlation("rate", "BBB") == pytest.approx(found.matrix[0, 2])
    assert market.correlation("BB", "BBB") == pytest.approx(0.8)
    assert np.linalg.eigvalsh(Factors(market, list(spreads)).covariance)[0] > -1e-15
    assert "default process: AAA, AA, BB." in market.curves["rate"].notes[-1]
    with pytest.raises(alm.InputError, match="cannot use data up to"):
        found.market(date(1801, 1, 1), 0.04)


def test_too_short_a_history_is_refused():
    with pytest.raises(alm.InputError, match="needs 12 earlier periods"):
        alm.calibrate(simulated(11))
