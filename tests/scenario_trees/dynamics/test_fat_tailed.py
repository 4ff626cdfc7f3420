"""The fat-tailed model's market: against closed forms, QuantLib, and its own fair prices."""

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import alm
from scenario_trees.dynamics.economy import market_model
from scenario_trees.dynamics.jumps import Jumps
from scenario_trees.dynamics.quadrature import gauss_points
from scenario_trees.market.ratings import LADDER

RATINGS = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
SPREADS = dict(zip(RATINGS, (0.0005, 0.0087, 0.0108, 0.0184, 0.04, 0.0567, 0.1152), strict=True))
SPREADS["BBB"] = {"1y": 0.01, "10y": 0.02}
CURVE = {"1y": -0.004, "5y": 0.02, "30y": 0.035}


def model_of(spreads=SPREADS, static=False, **terms):
    market = alm.Market("2026-06-30", CURVE, spreads, model=alm.FatTailed(**terms))
    return market_model(market, tuple(spreads), {}, static)


def simulated(model, times, count=2**16):
    """The state after each of `times`, and one over the growth of cash by then."""
    sizes = [model.dimensions(a, b) for a, b in zip((0, *times), times, strict=False)]
    normals = stats.norm.ppf(stats.qmc.Sobol(sum(sizes), rng=1).random(count) + 2**-31)
    state, deflator = model.start().take(np.zeros(count, int)), np.ones(count)
    for end, own in zip(times, np.hsplit(normals, np.cumsum(sizes)[:-1]), strict=True):
        state = model.step(state, end, own)
        deflator = deflator / state.cash_growth
    return state, deflator


def log_multiples(model, state, rating, years):
    logs = state.log_discount("rate", years) - state.log_discount(rating, years)
    return np.log(logs / years / model.centre_spread(rating, state.time, np.array(years)))


@pytest.mark.parametrize("times", [(0.5,), (0.25, 0.5, 1.0), (0.5, 3.0, 10.0)])
def test_discounted_prices_return_the_curve_and_each_rating_earns_its_spread(times):
    model, ahead = model_of(), np.array([0.5, 6.0, 25.0])
    state, deflator = simulated(model, times)
    for curve in ("rate", "AAA", "BBB", "CCC"):
        earned = 0 if curve == "rate" else model.market.curves[curve].log_discount(times[-1])
        today = np.exp(model.start().log_discount(curve, times[-1] + ahead)[0] - earned)
        values = deflator[:, None] * np.exp(state.log_discount(curve, ahead)) / today
        assert (abs(values.mean(axis=0) - 1) < 2 * values.std(axis=0) / 2**8 + 1e-6).all()


def test_a_payment_within_a_step_keeps_its_price():
    model, dates = model_of(), np.linspace(1.1, 6, 40)
    state, deflator = simulated(model, (1.0, 6.0))
    grown = model.grower(1.0, 6.0, dates, np.eye(40))(state)
    today = np.exp(model.start().log_discount("rate", dates)[0])
    assert deflator @ grown / len(state) == pytest.approx(today, rel=5e-5)
    assert grown[:, 7] == pytest.approx(model.growth_since(state, dates[[7]]), rel=1e-10)


def test_with_two_factors_prices_are_those_of_quantlibs_g2():
    model = model_of({}, rate_volatilities=(0.0136, 0.0277, 0))
    day, curve = ql.Date(30, 6, 2026), model.market.curves["rate"]
    days = [day + 365 * years for years in range(41)]
    discounts = np.exp(curve.log_discount(np.arange(41.0))).tolist()
    handle = ql.YieldTermStructureHandle(ql.DiscountCurve(days, discounts, ql.Actual365Fixed()))
    g2 = ql.G2(handle, 0.02, 0.0136, 0.2, 0.0277, -0.57)
    state = simulated(model, (3.0,), 4)[0]
    wanted = [[g2.discountBond(3, 3 + each, x[:2].tolist()) for each in (1, 30)] for x in state.x]
    assert np.exp(state.log_discount("rate", [1, 30])) == pytest.approx(np.array(wanted), rel=1e-10)


def test_the_fast_sum_of_government_payments_is_the_plain_one():
    model, dates = model_of(term_premium=0.01), np.linspace(2.1, 32, 200)
    state, amounts = simulated(model, (2.0,), 64)[0], np.random.default_rng(0).random((200, 3))
    plain = np.exp(state.log_discount("rate", dates - 2)) @ amounts
    assert model.valuer(2.0, "rate", dates, amounts)(state) == pytest.approx(plain, rel=1e-11)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.floats(1e-5, 0.3), st.floats(0, 1), st.floats(0.02, 30), st.integers(0, 99))
def test_a_spread_above_zero_never_goes_below_it(spread, volatility, end, seed):
    model = model_of({"B": spread}, spread_volatilities={"B": volatility})
    normals = 3 * np.random.default_rng(seed).standard_normal((200, model.dimensions(0, end)))
    state, ahead = model.step(model.start().take(np.zeros(200, int)), end, normals), [0.01, 6, 50]
    assert (state.log_discount("B", ahead) <= state.log_discount("rate", ahead) + 1e-12).all()


@pytest.mark.parametrize("spread", [0.0, -0.002])
def test_a_spread_of_zero_or_less_moves_as_one_of_ten_basis_points_does(spread):
    model, other = model_of({"AAA": spread}), model_of({"AAA": 0.001})
    moved = [e.short_rates(simulated(e, (1.0,), 256)[0])[:, 1] for e in (model, other)]
    assert moved[0] - spread == pytest.approx(moved[1] - 0.001, abs=1e-12)
    assert "zero or less" in model.notes()[0]
    assert not other.notes()


def test_a_years_multiples_have_their_closed_form_law_and_historys_tail():
    model = model_of()
    state = simulated(model, (1.0,))[0]
    logs = log_multiples(model, state, "A", [6.0])[:, 0]
    counts = np.arange(12)

    def exact(at):
        centre = 0.6 * counts - 0.37**2 / 2 - 0.2 * np.expm1(0.6)
        return stats.norm.cdf(at, centre, 0.37) @ stats.poisson.pmf(counts, 0.2)

    # Dividing prices by their mean adds about a hundredth to the multiple.
    for share in (0.5, 0.9, 0.99):
        assert exact(np.quantile(logs, share)) == pytest.approx(share, abs=0.07 * (1 - share))
    assert np.exp(np.quantile(logs, 0.99)) == pytest.approx(3.1, abs=0.1)
    assert model.jump_count(state).mean() == pytest.approx(0.2, abs=1e-3)


def test_short_spreads_move_more_than_long_ones_and_not_quite_with_them():
    model = model_of(jump_frequency=0)
    logs = log_multiples(model, simulated(model, (1 / 12,))[0], "A", [2.0, 12.0])
    assert logs.std(axis=0) * 12**0.5 == pytest.approx([0.42, 0.29], abs=0.035)
    assert np.corrcoef(logs.T)[0, 1] == pytest.approx(0.82, abs=0.03)


def test_the_law_of_spreads_is_the_same_however_the_years_are_stepped():
    model, shares = model_of(), [0.01, 0.5, 0.99]
    one, many = (
        np.quantile(model.short_rates(simulated(model, times)[0])[:, 3], shares)
        for times in [(5.0,), (0.5, 1.5, 2.0, 5.0)]
    )
    assert one == pytest.approx(many, rel=0.02)
    assert one[[0, 2]] / 0.0108 == pytest.approx([0.23, 3.7], rel=0.15)


def test_reverting_jumps_have_the_cumulants_of_campbells_theorem():
    jumps = Jumps(0.6, 0.2, 0.3, 0.5, 4.0)
    left = {n: 0.5 * np.exp(-0.9 * n) - np.expm1(-0.9 * n) / (0.3 * n) for n in (1, 2)}
    mean, variance = (0.2 * 0.6**n * left[n] for n in (1, 2))
    sizes, weights = jumps.points
    assert (weights @ sizes, jumps.variance) == pytest.approx((mean, variance), rel=2e-4)
    assert np.bincount(jumps.count, jumps.chances)[:5] == pytest.approx(
        stats.poisson.pmf(range(5), 0.7)
    )


def test_the_level_of_spreads_is_a_standard_normal_score():
    model = model_of()
    scores = model.spread_level(simulated(model, (0.5, 3.0))[0])
    shares = [0.01, 0.3, 0.9, 0.99]
    assert np.quantile(scores, shares) == pytest.approx(stats.norm.ppf(shares), abs=0.03)


def test_a_ten_year_zero_earns_the_term_premium():
    model = model_of({}, term_premium=0.015)
    state, deflator = simulated(model, (0.02,))
    earned = deflator @ np.exp(state.log_discount("rate", [9.98]))[:, 0] / len(state)
    earned /= np.exp(model.start().log_discount("rate", [10.0]))[0, 0]
    assert earned**50 - 1 == pytest.approx(0.015, abs=1e-4)


def test_static_curves_centre_on_those_of_the_valuation_date():
    model = model_of(static=True).known()
    later = model.step(model.start(), 2.0, np.zeros((1, 0)))
    now = model.start().log_discount("BBB", [1, 9])
    assert later.log_discount("BBB", [1, 9]) == pytest.approx(now)


def test_the_default_correlations_hold_together_on_a_notched_scale():
    model = model_of(dict.fromkeys(LADDER, 0.02))
    assert model.correlation("AAA", "CCC") == pytest.approx(0.62)
    assert 0.87 < model.correlation("A", "A-") < 1
    assert -0.4 < model.correlation("rate", "A") < -0.2


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.integers(1, 60), min_size=1, max_size=30, unique=True))
def test_four_points_keep_the_first_seven_moments(halves):
    values = np.array(halves) / 2
    weights = 1 / (1 + values)
    (points,), (shares,) = gauss_points(values, weights, np.zeros(len(values), int), 4)
    for power in range(8):
        assert shares @ points**power == pytest.approx(weights @ values**power, rel=1e-7)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"processes": {"rate": alm.Process(0.01, 0.1)}}, "`processes` is a parameter of the Gau"),
        ({"spread_correlation": 0.5}, "give `correlations` under"),
        ({"model": alm.FatTailed(spread_volatilities={"BBBB": 0.3})}, 'Did you mean "BBB"'),
        ({"model": alm.FatTailed(correlations={"rate": {"A": 0.1}})}, "rate[123]"),
        ({"model": alm.FatTailed}, "with its brackets"),
        ({"model": "fat tailed"}, 'Did you mean "fat-tailed"'),
    ],
)
def test_a_parameter_that_the_model_cannot_honour_is_refused(options, words):
    with pytest.raises(alm.InputError, match=words):
        alm.Market("2026-06-30", 0.04, SPREADS, **{"model": "fat-tailed"} | options)


def test_correlations_that_cannot_hold_are_refused_and_not_repaired():
    with pytest.raises(alm.InputError, match="cannot all hold"):
        model_of(correlations={"AAA": {"AA": -0.9}})
