"""Market prices, and the short cut that sums many cash flows."""

from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenario_trees.credit.credit import Credit
from scenario_trees.dynamics.exponentials import ExponentialSum
from scenario_trees.dynamics.gaussian import GaussianModel
from scenario_trees.dynamics.vasicek import loading
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.pricing import bond_pricer
from scenario_trees.instruments.universe import Universe


@settings(max_examples=60)
@given(days=st.integers(1, 36500), coupon=st.floats(0, 0.15), price=st.floats(2, 250))
def test_the_model_reprices_any_bond_with_a_market_price(market, today, days, coupon, price):
    bonds = [
        Bond("priced", "B", coupon, today + timedelta(days), price=price),
        Bond("fair", "GOV", 0.04, "2055-01-01"),
    ]
    model = GaussianModel(market, ["B"])
    fair, priced = (
        each for _, each in Universe(bonds[::-1], Credit(), scale=["B"]).instruments(model)
    )
    modelled = priced.pricer.at(0.0, [("B", True)])[0](model.start())[0, 0]
    assert modelled == pytest.approx(price / 100 + bonds[0].accrued(today), rel=1e-11)
    assert fair.pricer.z_spread[0] == pytest.approx(0, abs=1e-14)


def test_a_zeros_z_spread_is_its_yield_less_the_curves(still_market, today):
    bond = Bond("Z", "A", 0, today + timedelta(5 * 365), price=70)
    pricer = bond_pricer([bond], GaussianModel(still_market(), ["A"]))
    assert pricer.fit(["A"], np.array([0.7]))[0] == pytest.approx(5)
    assert pricer.z_spread[0] == pytest.approx(-np.log(0.7) / 5 - 0.04 - 0.009, abs=1e-14)


@pytest.mark.parametrize("deviation", [0.001, 0.01, 0.05, 2])
@pytest.mark.parametrize("reversions", [(0.022, 0.0001), (2.0, 0.0)])
def test_the_short_cut_equals_the_sum_over_every_date(deviation, reversions):
    random = np.random.default_rng(0)
    dates, amounts = np.sort(random.uniform(0, 30, 300)), random.random((300, 3))
    states = random.uniform(-8, 8, (50, 2)) * min(deviation, 0.05)

    def loadings(due):
        return loading(np.array(reversions)[:, None], due)

    total = ExponentialSum(loadings, dates, amounts, np.full(2, deviation), -0.04 * dates)
    assert total(states) == pytest.approx(
        np.exp(-0.04 * dates - states @ loadings(dates)) @ amounts, rel=1e-11
    )
