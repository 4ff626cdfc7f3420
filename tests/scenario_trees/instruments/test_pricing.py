"""Market prices, and the short cut that sums many cash flows."""

from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenario_trees.dynamics.exponentials import ExponentialSum
from scenario_trees.dynamics.factors import Factors
from scenario_trees.dynamics.vasicek import loading
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.pricing import Pricer


@settings(max_examples=60)
@given(days=st.integers(1, 36500), coupon=st.floats(0, 0.15), price=st.floats(2, 250))
def test_the_model_reprices_any_bond_with_a_market_price(market, today, days, coupon, price):
    bonds = [
        Bond("priced", "B", coupon, today + timedelta(days), price=price),
        Bond("fair", "GOV", 0.04, "2055-01-01"),
    ]
    pricer = Pricer(bonds, today, Factors(market, ["B"]), np.array([1, 0]))
    modelled = pricer.at(0.0, 1, np.array([0]))(np.zeros((1, 2)))[0, 0]
    assert modelled == pytest.approx(price / 100 + bonds[0].accrued(today), rel=1e-11)
    assert pricer.offset[1] == pytest.approx(0, abs=1e-14)


def test_a_zeros_offset_is_its_yield_less_the_curves(still_market, today):
    bond = Bond("Z", "A", 0, today + timedelta(5 * 365), price=70)
    pricer = Pricer([bond], today, Factors(still_market(), ["A"]), np.array([1]))
    assert pricer.offset[0] == pytest.approx(-np.log(0.7) / 5 - 0.04 - 0.009, abs=1e-14)
    assert pricer.duration[0] == pytest.approx(5)


@pytest.mark.parametrize("deviation", [0.001, 0.01, 0.05, 2])
@pytest.mark.parametrize("reversions", [(0.022, 0.0001), (2.0, 0.0)])
def test_the_short_cut_equals_the_sum_over_every_date(deviation, reversions):
    random = np.random.default_rng(0)
    dates, amounts = np.sort(random.uniform(0, 30, 300)), random.random((300, 3))
    states = random.uniform(-8, 8, (50, 2)) * min(deviation, 0.05)

    def loadings(due):
        return loading(np.array(reversions)[:, None], due)

    total = ExponentialSum(loadings, dates, amounts, np.full(2, deviation))
    assert total(states) == pytest.approx(np.exp(-states @ loadings(dates)) @ amounts, rel=1e-11)
