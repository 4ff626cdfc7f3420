"""Plans, rebalancings and credit VaR give the figures that `analyse` does for the same holdings."""

import json
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

import alm
from alm.jobs import characteristics

SPREADS = {"AAA": 0.004, "AA": 0.005, "A": 0.008, "BBB": 0.013, "BB": 0.027, "B": 0.042}
MARKET = alm.Market("2026-06-30", 0.04, {**SPREADS, "CCC": 0.09}, model="fat-tailed")
BONDS = (
    alm.Bond("gilt", "GOV", 0.04, "2046-06-30"),
    alm.Bond("north", "A", 0.05, "2031-03-15", issuer="North", price=100.5),
    alm.Bond("north long", "A", 0.055, "2040-03-15", issuer="North"),
    alm.Bond("south", "B", 0.08, "2033-09-01", price=101.0, calls="2028-09-01"),
)
FUND = alm.Portfolio(BONDS, {"gilt": 20.0, "north": 30.0, "north long": 15.0, "south": 30.0}, 5.0)
SMALL = {"dates": ["6m"], "branches": [16]}


def flat(figures):
    return pd.json_normalize(figures).iloc[0].to_dict()


def assert_as_analysed(figures, par, cash, bonds=BONDS, market=MARKET):
    wanted = alm.analyse(alm.Portfolio(tuple(bonds), dict(par), cash), market).fund
    assert flat(figures) == pytest.approx(flat(wanted), rel=1e-6, abs=1e-9, nan_ok=True)


def planned(tree, limits=(), **fund):
    limits = [alm.Weight(max=0.4), *limits]
    return alm.optimise(tree, alm.MaxWealth(), limits, validate=False, **fund)


def text(result):
    return str([*result.sections()])


@pytest.fixture(scope="module")
def tree():
    return alm.build_tree(BONDS, MARKET, **SMALL)


@pytest.fixture(scope="module")
def risk():
    return alm.credit_var(FUND, MARKET, scenarios=500, threads=1)


def test_credit_var_values_calls_on_the_whole_market_whatever_its_mode(risk):
    assert_as_analysed(risk.summary["fund"], FUND.holdings, FUND.cash)
    assert risk.fund["market_value"] == pytest.approx(risk.initial_value)


def test_a_plan_has_them_before_and_after_trading_and_for_its_index(tree, tmp_path):
    weights, owed = {"gilt": 1.0, "north": 3.0}, [alm.Liability("6m", 1.0)]
    options = {"holdings": FUND.holdings, "cash": 5.0, "transaction_costs": 1e-4}
    plan = planned(tree, [alm.IndexCVaR(weights, max=0.5)], liabilities=owed, **options)
    after = plan.positions.set_index("asset").eval("after / price")
    assert len(plan.trades)
    assert_as_analysed(plan.fund_before, FUND.holdings, 5.0)
    assert_as_analysed(plan.fund, after, round(plan.first_stage["cash"], 9))
    index = alm.analyse(FUND, MARKET, index=alm.Portfolio(BONDS, index=weights)).index
    assert plan.index["key_rate_durations"] == pytest.approx(index["key_rate_durations"])
    assert plan.index["market_value"] == pytest.approx(plan.initial_wealth)

    folder = plan.save(tmp_path / "out")
    assert json.loads((folder / "summary.json").read_text())["fund"] == plan.fund
    assert pd.read_csv(folder / "characteristics.csv")["of"].tolist() == [
        "Before trading",
        "After trading",
        "Index",
    ]
    assert "Duration times spread" in (folder / "report.html").read_text(encoding="utf-8")
    assert "Duration times spread" in str([*plan.brief()])


def test_a_plan_from_cash_starts_with_no_duration(tree):
    plan = planned(tree, cash=100.0)
    assert (plan.fund_before["effective_duration"], plan.fund_before["holdings"]) == (0, 0)
    assert plan.index is None


def test_a_rebalancing_by_issuer_moves_each_of_its_bonds(risk):
    result = alm.rebalance(risk, alm.MinShortfall(confidence=0.9), out_of_sample_scenarios=0)
    after = {e.id: FUND.holdings[e.id] * result.weights[e.issuer] for e in BONDS}
    assert after != FUND.holdings
    assert_as_analysed(result.summary["fund_before"], FUND.holdings, FUND.cash)
    assert_as_analysed(result.summary["fund"], after, FUND.cash - result.cash_needed)


def test_pools_swaps_and_shorts_are_counted():
    held = (replace(BONDS[1], pooled=True), BONDS[0], alm.Swap("hedge", 0.05, "2036-06-30"))
    par = {"north": 100.0, "gilt": -10.0, "hedge": -50.0}
    found = alm.credit_var(alm.Portfolio(held, par), MARKET, scenarios=200, threads=1)
    assert_as_analysed(found.fund, par, 0.0, held)


def test_a_bond_without_a_price_is_on_the_curve_that_the_job_put_it_on():
    bonds = BONDS[2], replace(BONDS[1], rating="BB")
    found = alm.credit_var(
        alm.Portfolio(bonds, {"north": 1.0, "north long": 1.0}), MARKET, scenarios=200
    )
    assert found.fund["market_value"] == pytest.approx(found.initial_value)


def test_a_price_that_was_only_assumed_gives_no_yield():
    bond, values = alm.Bond("one", "A", 0.05, "2031-06-30"), dict.fromkeys(MARKET.spreads, 104.0)
    market, options = alm.Market("2026-06-30", 0.04), {"values": {"one": values}, "method": "exact"}
    bare, priced = (
        alm.credit_var(alm.Portfolio((e,), {"one": 1.0}), market, **options)
        for e in (bond, replace(bond, price=100.0))
    )
    assert "fund" not in bare.summary
    assert "has no price" in text(bare)
    assert priced.fund["yield"] == pytest.approx(0.05)


def test_a_tree_or_losses_without_terms_give_no_figures(tree):
    table = pd.DataFrame({"north": [0.0, 0.0, 40.0], "south": [0.0, 10.0, 10.0]})
    losses = alm.read_losses(table, values={"north": 100.0, "south": 100.0})
    rebalanced = alm.rebalance(losses, alm.MinShortfall(confidence=0.9))
    for result in (planned(replace(tree, recipe=None), cash=100.0), rebalanced):
        assert result.fund is result.fund_before is None
        assert "Yield and duration" not in text(result)


def test_a_tree_whose_prices_were_changed_gives_no_figures(tree):
    root = replace(tree.stages[0], price=tree.stages[0].price * 0.9)
    plan = planned(tree.with_stages([root, *tree.stages[1:]]), cash=100.0)
    assert plan.fund is None
    assert "is not that of its terms" in text(plan)


class Deposits(alm.Instrument):
    def advance(self, before, after, credit_events, own):
        return alm.Advance(np.ones((len(after), 1)), 0.5)


@dataclass(frozen=True)
class Deposit(alm.Security):
    id: str
    rating = None
    instrument = Deposits


def test_a_security_of_your_own_is_named_and_leaves_out_only_the_side_that_holds_it():
    tree = alm.build_tree([BONDS[0], Deposit("mine")], MARKET, **SMALL)
    plan = planned(tree, holdings={"gilt": 100.0})
    assert plan.fund is None
    assert_as_analysed(plan.fund_before, {"gilt": 100.0}, 0.0)
    assert '"mine" is neither a bond nor a swap' in text(plan)


def test_bonds_are_valued_only_when_asked_and_then_once(tree, monkeypatch, tmp_path):

    calls, real = [], characteristics.bond_figures
    monkeypatch.setattr(characteristics, "bond_figures", lambda *e: calls.append(1) or real(*e))
    plan = planned(tree, cash=100.0)
    assert not calls
    plan.save(tmp_path / "out")
    assert len(calls) == 1
