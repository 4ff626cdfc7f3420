"""What a plan on single bonds adds: the dealer's list, and a warning of a large issuer."""

from functools import cache

import pandas as pd
import pytest

import alm
from tests.models.trees import SPREADS, one_period

BONDS = [
    alm.Bond(f"b{n}", "BBB", 0.05, "2030-03-31", issuer=f"Issuer {n}", price=100.0 - 9 * (n == 3))
    for n in range(12)
]
INDEX = {each.id: 1.0 for each in BONDS}


@cache
def tree():
    market = alm.Market("2026-06-30", 0.04, SPREADS)
    return alm.build_tree(BONDS, market, dates=["1y"], branches=[40], seed=1)


def planned(*limits, **fund):
    rules = [alm.IndexCVaR(INDEX, max=0.2), *limits]
    return alm.optimise(tree(), alm.MaxWealth(), rules, cash=1e6, validate=False, **fund)


def test_the_largest_active_issuer_weight_is_the_first_warning():
    plan = planned()
    weight = plan.positions["weight"][3]
    assert weight > 0.25
    assert plan.notes[0].startswith(f"Warning: Issuer 3 is {weight:.1%} of the fund and 8.3% of")
    assert f"active weight of {weight - 1 / 12:+.1%}" in plan.notes[0]
    assert 'kind = "track"' in plan.notes[0]


@pytest.mark.parametrize(("active", "warned"), [(0.01, False), (0.05, False), (0.2, True)])
def test_a_limit_on_each_issuer_ends_the_warning_unless_it_is_very_loose(active, warned):
    plan = planned(alm.Weight(by="issuer", active=active), index=INDEX)
    assert any("active weight of" in note for note in plan.notes) == warned


def test_the_trade_list_is_in_whole_lots_and_its_cash_is_the_ledgers(tmp_path):
    fund = {"holdings": {"b0": 50_250}, "transaction_costs": 0.001, "fixed_charge": 25}
    plan = planned(alm.Weight(max=0.4), lot=1000, **fund)
    plan.save(tmp_path)
    trades = pd.read_csv(tmp_path / "trade_list.csv").set_index("id")
    assert trades.loc["b3", ["side", "clean_price"]].tolist() == ["buy", pytest.approx(91)]
    assert ((trades["par"] % 1000 == 0) | (trades["par_after"] == 0)).all()
    assert 1e6 + trades["cash"].sum() == pytest.approx(plan.first_stage["cash"], abs=1e-6)
    assert trades["cost"].sum() == pytest.approx(plan.nodes["costs"][0])
    assert "Trade list" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_assets_that_are_not_single_bonds_have_no_trade_list():
    assert alm.optimise(one_period("a", [[1.1]]), alm.MaxWealth(), cash=1).trade_list is None
