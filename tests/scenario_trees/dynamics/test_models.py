"""The Gaussian model's fast paths, and inflation and growth assets laid over a model."""

import numpy as np
import pytest

import alm
from scenario_trees.dynamics.economy import EconomyModel
from scenario_trees.dynamics.gaussian import GaussianModel
from scenario_trees.dynamics.model import MarketModel, Shock, log_break_even
from tests.toys import HoLee

DATES = np.linspace(2.1, 30, 80)
AMOUNTS = np.random.default_rng(0).random((80, 3))


def stepped(model, times, count=64):
    state, random = model.start().take(np.zeros(count, int)), np.random.default_rng(1)
    for end in times:
        half = random.standard_normal((count // 2, model.dimensions(state.time, end)))
        yield (state := model.step(state, end, np.vstack([half, -half])))


@pytest.mark.parametrize("static", [False, True])
@pytest.mark.parametrize("curve", ["rate", "BB"])
def test_the_fast_valuer_and_grower_are_the_plain_ones(market, curve, static):
    model = GaussianModel(market, ["BB"], static)
    *_, state = stepped(model, [0.5, 2.0])
    plain = MarketModel.valuer(model, 2.0, curve, DATES, AMOUNTS)
    assert model.valuer(2.0, curve, DATES, AMOUNTS)(state) == pytest.approx(plain(state), 1e-11)
    paid = np.linspace(0.51, 2, 80)
    plain = MarketModel.grower(model, 0.5, 2.0, paid, AMOUNTS)
    assert model.grower(0.5, 2.0, paid, AMOUNTS)(state) == pytest.approx(plain(state), 1e-11)


def test_the_short_rates_are_the_start_of_the_curves(market):
    model = GaussianModel(market, ["A", "BB"])
    *_, state = stepped(model, [1.2])
    assert model.short_rates(state) == pytest.approx(
        MarketModel.short_rates(model, state), abs=1e-5
    )


class Jumpy(HoLee):
    """It names the shock to its rate, and has a second normal that makes none."""

    width = 2

    def dimensions(self, start, end):
        return 2

    def step(self, state, end, normals):
        return state.moved(end, normals, state.cash_growth)

    def shocks(self, start, end):
        return {Shock("rate", 0.01): np.array([0.01 * (end - start) ** 0.5, 0])}


def test_any_model_is_handed_independent_normals_with_the_correlations_asked_for(market):
    pairs = {"equity": {"rate": -0.45}}
    model = EconomyModel(Jumpy(market), None, {"equity": (0.03, 0.2)}, pairs)
    size = model.dimensions(0, 0.25)
    state = model.step(model.start().take(np.zeros(size, int)), 0.25, np.eye(size))
    equity = (np.log(state.level("equity") / 1.03**0.25) + 0.2**2 / 8) / 0.1
    weights = np.column_stack([state.x[:, :2], equity])
    assert weights.T @ weights == pytest.approx(np.array([[1, 0, -0.45], [0, 1, 0], [-0.45, 0, 1]]))


@pytest.mark.parametrize("base", [GaussianModel, HoLee])
def test_a_linked_payment_keeps_its_price_over_steps_of_any_length(market, base):
    inflation = alm.Inflation({1: 0.02, 30: 0.03}, volatility=0.015, reversion=0.05)
    pairs = {"rate": {"inflation": 0.8}} if base is GaussianModel else {}
    model, cash = EconomyModel(base(market), inflation, {}, pairs), 1.0
    for state in stepped(model, [0.3, 2.0, 5.0], 400_000):
        ahead, cash = np.array([20 - state.time]), cash * state.cash_growth
        real = np.exp(state.log_discount("rate", ahead) + log_break_even(state, ahead))[:, 0]
        wanted = market.curve.discount(20) / inflation.extended().discount(20)
        assert (real * state.level("inflation") / cash).mean() == pytest.approx(wanted, rel=1.5e-3)
