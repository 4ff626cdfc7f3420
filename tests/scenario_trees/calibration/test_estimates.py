"""Buckets, durations, index weights and the tree's index, against closed forms and SciPy."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import alm
from scenario_trees.calibration.alignment import period_ends
from scenario_trees.calibration.benchmark import regression, with_index
from scenario_trees.calibration.buckets import with_buckets
from scenario_trees.calibration.classes import terms
from scenario_trees.calibration.forecast import ExAnteModel, Forecast

DATES = period_ends(date(2020, 1, 1), date(2022, 7, 31), 1)


def history(series, classes=(), **options):
    count = len(next(iter(series.values())))
    ratings = {name: name.split()[0] for name in classes}
    return alm.History(DATES[:count], classes, series, ratings, **options)


def test_a_bucket_on_a_still_flat_curve_earns_its_rate():
    flat = history({("curve", 5.0): [0.04] * 5}, curve_type="zero", compounding="continuous")
    days = np.diff([day.toordinal() for day in flat.dates])
    returns = with_buckets(flat, [1, 3, 30]).returns.to_numpy()
    assert returns[1:] == pytest.approx(
        np.expm1(0.04 * days / 365)[:, None].repeat(2, 1), abs=1e-14
    )


def test_a_buckets_return_is_that_of_a_par_bond_repriced_by_its_yield():
    moved = with_buckets(history({("curve", 10.0): [0.04, 0.05]}), [9, 11])
    halves = np.arange(1, 21) - 2 * 29 / 365
    price = (0.02 * 1.025**-halves).sum() + 1.025 ** -halves[-1]
    # Coupon dates are calendar dates, which leap years move by up to three days.
    assert moved.returns["GOV 9-11y"].iloc[1] == pytest.approx(price - 1, abs=1e-4)
    assert moved.table("coupon")["GOV 9-11y"].tolist() == pytest.approx([0.04, 0.05])


def test_a_tenor_that_is_dropped_makes_no_return():
    both = {("curve", 10.0): [0.04] * 3, ("curve", 30.0): [0.06, np.nan, np.nan]}
    found = with_buckets(history(both), [21, 30])
    assert found.returns.iloc[1:, 0].tolist() == pytest.approx([0.04 / 12] * 2, abs=2e-4)
    assert "stops short of the longest bucket" in found.notes[-1]
    assert found.notes[-1].startswith("Warning:")
    assert with_buckets(history(both), [9, 21]).notes[-1].startswith("On 2 dates")


def test_a_duration_is_recovered_despite_a_month_when_bonds_left_the_index():
    rates = 0.05 + np.random.default_rng(0).normal(0, 0.002, 31).cumsum()
    returns = np.append(np.nan, rates[:-1] / 12 - 6.5 * np.diff(rates))
    rates[20:] -= 0.01
    returns[21:] -= 0.01 / 12
    past = history({("yield", "A"): rates, ("return", "A"): returns}, ("A",))
    found = terms(past, "A", 60)
    assert (found.duration, found.basis) == (pytest.approx(6.5), "estimated")

    def price(rate):  # Of the par bond that it implies, by the annuity formula.
        left = (1 + rate / 2) ** (-2 * found.maturity)
        return found.coupon * (1 - left) / rate + left

    assert (price(rates[-1] - 1e-6) - price(rates[-1] + 1e-6)) / 2e-6 == pytest.approx(6.5)


@pytest.mark.parametrize(
    ("given", "basis", "maturity", "duration"),
    [(np.nan, "maturity", 20, 20 / 1.025), (19, "maturity", 20, 19), (5, "duration", 5.826, 5)],
)
def test_a_duration_overrules_a_maturity_that_it_contradicts(given, basis, maturity, duration):
    """A 20-year bond without coupons, at 5%. A par bond's is (1 - 1.025^(-2 x years)) / 5%."""
    details = {"yield": 0.05, "maturity": 20, "coupon": 0, "duration": given}
    found = terms(history({(key, "A"): [each] for key, each in details.items()}, ("A",)), "A", 60)
    assert found.basis == basis
    assert (found.maturity, found.duration) == pytest.approx((maturity, duration), abs=1e-3)


@settings(max_examples=15)
@given(st.integers(0, 1000), st.integers(2, 5))
def test_the_regression_is_the_best_long_only_mix(seed, count):
    random = np.random.default_rng(seed)
    returns = random.normal(0, 1, (24, 1)) + random.normal(0, 0.3, (24, count))
    index = returns @ random.normal(1 / count, 0.4, count) + random.normal(0, 0.05, 24)
    names = tuple(f"A {number}" for number in range(count))
    series = {("return", name): own / 100 for name, own in zip(names, returns.T, strict=True)}
    weights = regression(history(series | {("return", "index"): index / 100}, names), 24).weights
    best = minimize(
        lambda w: ((returns @ w - index) ** 2).mean(),
        np.full(count, 1 / count),
        bounds=[(0, 1)] * count,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-14,
    )
    assert weights == pytest.approx(best.x, abs=1e-5)


def test_index_weights_drift_until_the_next_are_given():
    nan = np.nan
    series = {("return", "A"): [nan, 0.1, 0.0, 0.02], ("return", "B"): [nan, -0.1, 0.2, 0.0]}
    series |= {("weight", "A"): [0.5, nan, 1.0, nan], ("weight", "B"): [0.5, nan, nan, nan]}
    found = with_index(history(series, ("A", "B")))
    assert found.table("weight")["A"].tolist() == pytest.approx([0.5, 0.55, 1, 1])
    assert found.index_returns.tolist()[1:] == pytest.approx([0, 0.45 * 0.2, 0.02])
    with pytest.raises(alm.InputError, match=r"sum to 90\.00%"):
        with_index(found, {"A": 0.9})


def test_the_trees_index_carries_the_risk_that_its_weights_leave_out():
    random = np.random.default_rng(1)
    curve = {("curve", 5.0): 0.04 + random.normal(0, 0.002, 31).cumsum()}
    past = with_buckets(history(curve), [1, 3, 9])
    noisy = past.returns.mean(axis=1) + random.normal(0, 0.001, 31)
    outlook = ExAnteModel(
        past.with_series({("return", "index"): noisy}), Forecast(branches=[20, 12])
    )
    tree = outlook.tree()
    mix = tree.index_growth(dict(zip(tree.asset_names, outlook.index.weights, strict=True)))
    basis, chances = np.log(tree.stages[2].index / mix[2]), tree.probabilities[2]
    centred = basis - chances @ basis
    assert outlook.index.unexplained == pytest.approx(0.001 * 12**0.5, rel=0.4)
    assert chances @ centred**2 == pytest.approx(outlook.index.unexplained**2 * tree.stages[2].time)
    first = np.log(tree.stages[1].index / mix[1])
    assert np.corrcoef(first, tree.stages[1].rates[:, 0])[0, 1] == pytest.approx(0, abs=1e-9)
