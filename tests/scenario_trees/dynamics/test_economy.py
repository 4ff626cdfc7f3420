"""Inflation, growth assets and the credit factor over the fat-tailed model."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import alm
from alm.calls import comparable, described, restored
from scenario_trees.dynamics.economy import market_model
from scenario_trees.dynamics.model import Shock, log_break_even
from scenario_trees.market.inflation import in_force
from scenario_trees.sampling.sobol import SobolNormals

SPREADS = {"A": 0.01, "BBB": 0.02, "B": 0.05}
GROWTH = {"equity": (0.04, 0.16), "property": (0.02, 0.1)}
INFLATION = alm.Inflation(0.025, volatility=0.02, reversion=0.2)


def economy(pairs=None, ratings=tuple(SPREADS), growth=GROWTH, **terms):
    market = alm.Market("2026-06-30", 0.04, SPREADS, model=alm.FatTailed(**terms))
    return market_model(market, ratings, growth, False, INFLATION, pairs)


def walk(model, times, count=2**15):
    """The state at the last of `times`, the growth of cash, and the last step's normals."""
    sizes = [model.dimensions(*step) for step in zip([0.0, *times], times, strict=False)]
    normals = SobolNormals(count, sum(sizes), np.random.default_rng(1))(1)[0]
    state, cash = model.start().take(np.zeros(count, int)), 1.0
    for end, own in zip(times, np.hsplit(normals, np.cumsum(sizes)[:-1]), strict=True):
        state = model.step(state, end, own)
        cash = cash * state.cash_growth
    return state, cash, own


def moves(model):
    """Over a year, as a user would measure them."""
    state, cash, normals = walk(model, [1.0])
    found = {name: np.log(state.level(name) / cash) for name in model.levels[1:]}
    found["rate"] = -state.log_discount("rate", [10])[:, 0]
    found["inflation"] = log_break_even(state, np.array([5.0]))[:, 0]
    found["credit"] = normals @ model.shocks(0.0, 1.0)[Shock("credit")]
    found |= dict(zip(model.names[1:], model.base.spread_factors(state)[0].T, strict=True))
    return found


def correlation(found, one, *others):
    return np.mean([np.corrcoef(found[one], found[other])[0, 1] for other in others])


@pytest.mark.parametrize("times", [[0.25], [3.0], [0.5, 2.0, 3.0]])
def test_a_growth_asset_keeps_its_premium_and_volatility_and_gains_the_jumps_skew(times):
    state, cash, _ = walk(economy(), times)
    growth, years = state.level("equity") / cash, times[-1]
    assert growth.mean() == pytest.approx(1.04**years, rel=1e-3)
    assert np.log(growth).std() == pytest.approx(0.16 * years**0.5, rel=0.01)
    # A compound Poisson process has a third cumulant of its mean count times the jump's cube.
    assert stats.skew(np.log(growth)) == pytest.approx(-0.2 * 1.25**3 / years**0.5, abs=0.04)


@pytest.mark.parametrize("ratings", [(), tuple(SPREADS)])
def test_growth_assets_fall_in_the_jump_that_the_last_normal_draws(ratings):
    model = economy(ratings=ratings)
    normals = np.zeros((2, model.dimensions(0.0, 1.0)))
    normals[1, -1] = stats.norm.ppf(0.9)
    state = model.step(model.start().take(np.zeros(2, int)), 1.0, normals)
    assert model.jump_frequency == 0.2
    assert np.diff(np.log(state.level("property"))) == pytest.approx(-1.25 * 0.1)
    assert np.diff(model.base.spread_factors(state)[0], axis=0) == pytest.approx(0.6)
    assert not any(each[-1] for each in model.shocks(0.0, 1.0).values())


def test_the_default_correlations_come_out_with_the_jump_in_them():
    found = moves(economy())
    assert correlation(found, "equity", *SPREADS) == pytest.approx(-0.6, abs=0.01)
    assert correlation(found, "credit", *SPREADS) == pytest.approx(-0.3, abs=0.01)
    for other, value in {"property": 0.6, "rate": 0.1, "credit": 0.4}.items():
        assert correlation(found, "equity", other) == pytest.approx(value, abs=0.01)
    assert correlation(found, "inflation", "rate") == pytest.approx(0.6, abs=0.01)


def test_given_correlations_are_those_that_come_out():
    pairs = {
        "equity": {"rate": -0.1, "property": 0.3, "B": -0.6, "spreads": -0.45, "inflation": -0.2},
        "property": {"BBB": -0.3},
        "inflation": {"rate": 0.3},
    }
    found = moves(economy(pairs))
    for one, row in pairs.items():
        for other, value in row.items():
            others = ("A", "BBB") if other == "spreads" else [other]
            assert correlation(found, one, *others) == pytest.approx(value, abs=0.012)


@pytest.mark.parametrize(("stated", "skew"), [(0.0, 0.0), (-0.3, -0.049), (0.6, 0.39)])
def test_an_asset_jumps_as_far_as_it_is_said_to_move_with_spreads(stated, skew):
    pairs = {"gold": {"spreads": stated, "credit": 0.0}}
    found = moves(economy(pairs, growth={"gold": (0.0, 0.2)}))
    assert stats.skew(found["gold"]) == pytest.approx(skew, abs=0.02)
    assert correlation(found, "gold", *SPREADS) == pytest.approx(stated, abs=0.01)


@pytest.mark.parametrize("times", [[4.0], [0.5, 2.0, 4.0]])
def test_an_index_linked_bond_is_a_martingale(times):
    state, cash, _ = walk(economy({"inflation": {"rate": 0.8}}), times)
    ahead = np.array([0.0, 6.0, 26.0])
    prices = np.exp(state.log_discount("rate", ahead) + log_break_even(state, ahead))
    found = (state.level("inflation") / cash) @ prices / len(cash)
    assert found == pytest.approx((1.025 / 1.04) ** (4 + ahead), rel=1e-3)


@pytest.mark.parametrize("step", [(0.0, 0.5), (0.5, 3.0), (2.0, 3.0)])
def test_the_market_moves_as_it_would_alone(step):
    model = economy()
    alone, inside = model.base.shocks(*step), model.shocks(*step)
    own, ours = (np.array([each[shock] for shock in alone]) for each in (alone, inside))
    assert ours @ ours.T == pytest.approx(own @ own.T, abs=1e-12)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.floats(0, 0.99),
    st.floats(-0.3, 0.3),
    st.sampled_from([0.0, 0.4]),
    st.floats(0, 2),
    st.floats(0, 0.6),
    st.floats(0, 1.25),
)
def test_the_defaults_fit_any_valid_market(among, with_rates, volatility, size, frequency, fall):
    pairs = {"A": {"BBB": among, "B": among}, "BBB": {"B": among}}
    pairs |= {"rate1": {"rate2": 0, "rate3": 0} | dict.fromkeys(SPREADS, with_rates)}
    pairs |= {"rate2": dict.fromkeys([*SPREADS, "rate3"], 0), "rate3": dict.fromkeys(SPREADS, 0)}
    model = economy(
        growth=dict.fromkeys("abcde", (0.03, 0.2)),
        correlations=pairs,
        spread_volatilities={"A": volatility},
        jump_size=size,
        jump_frequency=frequency,
        growth_jump=fall,
    )
    assert np.linalg.eigvalsh(model.correlation)[0] > -1e-9
    found = np.mean([model.projection.correlation("a", rating) for rating in SPREADS])
    assert model.notes() or found == pytest.approx(-0.6)


@pytest.mark.parametrize(
    ("pairs", "terms", "cause"),
    [
        ({"equity": {"property": -0.5}}, {}, "cannot all hold.*such as gold"),
        ({"equity": {"rate1": 0.2}}, {}, "rate1"),
        ({"rate": {"BBB": 0.2}}, {}, "belongs to the market"),
        ({"equity": {"A": -0.9}}, {"spread_volatilities": {"A": 0}}, "make it -0.56"),
        ({}, {"jump_frequency": 1.0}, "`growth_jump` of 1.25.*less than 0.99"),
    ],
)
def test_what_cannot_hold_is_refused(pairs, terms, cause):
    with pytest.raises(alm.InputError, match=cause):
        economy(pairs, **terms)


def test_inflation_takes_the_models_defaults_only_for_what_was_left_out():
    for given_, wanted in [
        (alm.Inflation(0.02), (0.018, 0.4)),
        (alm.Inflation(0.02, volatility=0.008), (0.008, 0.4)),
        (alm.Inflation(0.02, reversion=0.3), (0.018, 0.3)),
    ]:
        for each in (given_, restored(described(given_)), pickle.loads(pickle.dumps(given_))):
            found = in_force(each, True)
            assert (found.volatility, found.reversion) == wanted
            found = in_force(each, False)
            assert (found.volatility, found.reversion) == (0.008, 0.3)


def test_a_stored_call_that_omitted_a_default_still_matches_one_that_states_it():
    stored = {"class": "alm.Inflation", "fields": {"curve": 0.02}}
    assert comparable(described(alm.Inflation(0.02, reversion=0.3))) == comparable(stored)
    assert comparable(described(alm.Inflation(0.02, reversion=0.4))) != comparable(stored)


def test_equity_in_a_plan_and_in_credit_var_has_the_jumps_tail():
    market = alm.Market("2026-06-30", 0.0, model=alm.FatTailed(rate_volatilities=(0, 0, 0)))
    equity = alm.AssetClass("equity", "growth", premium=0.04, volatility=0.16)
    counts, smooth = np.arange(10), 0.16 * (1 - 0.2 * 1.25**2) ** 0.5
    centres = np.log(1.04) - smooth**2 / 2 - 0.2 * np.expm1(-0.2) - 0.2 * counts
    fund = alm.Portfolio((equity,), {"equity": 1.0})
    risk = alm.credit_var(fund, market, mode="DT+S+I", scenarios=50_000)
    worst = np.log(risk.mean - risk.credit_var[0.99])
    chance = stats.poisson.pmf(counts, 0.2) @ stats.norm.cdf(worst, centres, smooth)
    assert chance == pytest.approx(0.01, abs=0.0015)
    tree = alm.build_tree([equity], market, dates=["1y"], branches=[2000])
    assert tree.probabilities[1] @ tree.stages[1].price[:, 0] == pytest.approx(1.04, abs=2e-3)
