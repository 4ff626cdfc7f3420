"""Swaps and short positions in credit VaR, rebalancings, pension studies and study files."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import alm
from alm.jobs.pension.facts import model_notes
from models.pension.stresses import stressed
from scenario_trees.generation.streaming import kernel
from scenario_trees.instruments.valued import value_bonds
from tests.samples import SPREADS
from tests.scenario_trees.pension import schemes

MARKET = alm.Market("2026-06-30", 0.04, SPREADS, inflation=0.025)
GILT = alm.Bond("gilt", "GOV", 0.04, "2036-06-30", frequency=1, day_count="ACT/365")
SWAP, PRICES = alm.Swap("swap", 0.04, GILT.maturity), alm.InflationSwap("cpi", 0.02, "2036-06-30")
BONDS = (
    alm.Bond("n1", "BB", 0.07, "2031-06-30", issuer="north", sector="oil"),
    alm.Bond("n2", "BB", 0.06, "2028-06-30", issuer="north", sector="oil"),
    alm.Bond("s1", "B", 0.08, "2030-06-30", issuer="south", sector="oil"),
    alm.Bond("e1", "BBB", 0.05, "2033-06-30", issuer="east", sector="banks"),
)
PAR = {"n1": 100.0, "n2": -30.0, "s1": -40.0, "e1": 150.0}
FUND = alm.Portfolio((*BONDS, SWAP, PRICES), PAR | {"swap": -50.0, "cpi": 20.0})
SHORTFALL = alm.MinShortfall(confidence=0.9, from_mean=True)
EFFORT = alm.Effort(tuning_paths=256, out_of_sample_paths=256, frontier=[])


@cache
def risk(mode="DT+S+I"):
    return alm.credit_var(FUND, MARKET, mode=mode, scenarios=1500, confidence=0.9)


def rebalanced(limits=(), goal=SHORTFALL, **terms):
    return alm.rebalance(risk(), goal, limits, out_of_sample_scenarios=0, **terms)


@pytest.mark.parametrize("mode", ["default-only", "DT", "DT+S"])
def test_with_rates_known_a_swap_has_no_risk_and_the_notes_say_so(mode, monkeypatch):
    used, draw = [], kernel.draw_values
    monkeypatch.setattr(kernel, "draw_values", lambda *each: used.append(draw(*each)))
    terms = {"mode": mode, "scenarios": 500, "importance_sampling": False}
    whole = alm.credit_var(FUND, MARKET, **terms)
    assert bool(used) == (mode != "DT+S")
    bonds = alm.credit_var(alm.Portfolio(BONDS, PAR), MARKET, **terms)
    assert whole.mean - bonds.mean == pytest.approx(
        (whole.initial_value - bonds.initial_value) * 1.04, abs=2
    )
    assert whole.losses()[["swap", "cpi"]].abs().max().max() < 1e-9
    assert any("a swap has no risk here" in note for note in whole.notes)


def test_a_swap_takes_all_of_a_bonds_rate_risk_but_that_of_cash():
    def values(held, cash=0.0):
        fund = alm.Portfolio((GILT, SWAP), held, cash)
        market = replace(MARKET, model="fat-tailed")
        terms = {"mode": "DT+S+I", "scenarios": 500, "importance_sampling": False}
        return alm.credit_var(fund, market, **terms)

    assert values({"gilt": 100.0}).std > 4
    assert values({"gilt": 100.0, "swap": -100.0}, cash=-100.0).std < 1e-9


def test_a_short_is_the_mirror_of_a_long_position_and_gains_on_default():
    def outcomes(par):
        fund = alm.Portfolio((BONDS[2], SWAP), {"s1": par, "swap": 10 * np.sign(par)})
        return alm.credit_var(fund, MARKET, alm.Credit(default_timing="end"), method="exact")

    long, short = outcomes(100.0).distribution, outcomes(-100.0).distribution
    assert short["value"].to_numpy() == pytest.approx(-long["value"])
    assert short["value"].idxmax() == short.index[-1]


def test_contributions_add_up_and_the_report_says_what_its_shares_are_of(tmp_path):
    parts = risk().contributions().set_index("issuer")
    assert parts["expected_shortfall_0.9"].sum() == pytest.approx(risk().expected_shortfall[0.9])
    assert parts.loc["south", "exposure"] < 0 > parts.loc["south", "expected_shortfall_0.9"]
    assert any("long 2" in note and "short 6" in note for note in risk().notes)
    risk().save(tmp_path)
    assert "Shares are of the net totals" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_values_given_for_bonds_leave_a_swap_on_the_forward_curve():
    fund = alm.Portfolio((GILT, SWAP), {"gilt": 100.0, "swap": 50.0})
    found = alm.credit_var(fund, MARKET, values={"gilt": {"GOV": 103.0}}, scenarios=100)
    alone = alm.credit_var(replace(fund, holdings={"swap": 50.0}), MARKET, scenarios=100)
    assert found.mean == pytest.approx(103 + 1.04 * alone.initial_value)


def test_classes_keep_shorts_apart_and_swaps_as_they_are():
    fund = replace(FUND, bonds=(*FUND.bonds, replace(BONDS[0], id="n3")), index={"s1": 1.0})
    classes = replace(fund, holdings={**fund.holdings, "n3": -10.0}).in_classes(MARKET.as_of)
    assert classes.holdings == {
        **{"BBB 7y+": 150, "BB 5-7y": 100, "BB 5-7y (short)": -10, "BB 0-3y (short)": -30},
        **{"B 3-5y": 0, "B 3-5y (short)": -40, "swap": -50, "cpi": 20},
    }
    assert {name for name, weight in classes.index.items() if weight} == {"B 3-5y"}
    assert classes.bonds[-2:] == (SWAP, PRICES)


@pytest.mark.parametrize("by", ["issuer", "bond", "rating", "sector", "class"])
def test_a_rebalancing_keeps_swaps_and_extends_no_short(by):
    result = rebalanced(by=by)
    assert (result.weights["swap"], result.weights["cpi"]) == (1, 1)
    bought = result.trades.set_index("bond")["units"]
    assert 0 <= bought.get("n2", 0) <= 30 + 1e-9
    assert 0 <= bought.get("s1", 0) <= 40 + 1e-9


def test_a_short_is_extended_only_by_name_or_if_short_sales_are_allowed():
    assert rebalanced().weights.keys() == {"north", "north (short)", "south", "east", "swap", "cpi"}
    dear = replace(BONDS[2], price=125.0)  # It expects to earn less than the gilt.
    fund = alm.Portfolio((GILT, dear), {"gilt": 100.0, "s1": -20.0})
    run = alm.credit_var(fund, MARKET, method="exact")
    for bounds, weight in (((0, 2), 1), ({"south": (0, 2), "other": (0, 2)}, 2), ((-0.1, 2), 2)):
        result = alm.rebalance(run, alm.MaxWealth(), keep="today-value", bounds=bounds)
        assert result.weights["south"] == weight


def test_a_rebalancing_trades_a_swap_within_its_notional_and_counts_that_as_turnover():
    limits = [alm.Notional(of="swap", min=-60, max=0)]
    table = rebalanced(limits).positions.set_index("position")
    assert table.loc[["swap", "cpi"], "notional_after"].tolist() == pytest.approx([-60, 20])
    wide, fixed = alm.Notional(of="swap", min=-900, max=0), (1, 1)
    terms = {"bounds": {"other": (0.9, 1.1), "south": fixed}, "keep": "par"}
    result = rebalanced([wide, alm.Turnover(max=0.1)], **terms)
    traded = result.trades.set_index("bond")
    total = traded["trade"].drop("swap").abs().sum() + abs(traded.loc["swap", "units"])
    assert total == pytest.approx(0.1 * risk().initial_value)


def test_a_rebalancing_that_borrows_through_a_swap_says_how_much():
    old = alm.Swap("old", 0.01, "2046-06-30")
    fund = alm.Portfolio((BONDS[0], old), {"n1": 100.0, "old": 10.0})
    run = alm.credit_var(fund, MARKET, mode="DT+S+I", scenarios=500, confidence=0.9)
    terms = {"keep": "today-value", "out_of_sample_scenarios": 0}
    result = alm.rebalance(run, alm.MaxWealth(), [alm.Notional(min=0, max=60)], **terms)
    bought = result.positions.set_index("position").loc["north", "trade"]
    assert bought == pytest.approx(50 * 0.03 * (1 - 1.04**-20) / 0.04, rel=0.01)
    assert any(note.startswith(f"Warning: the trades raise {bought:,.2f}") for note in result.notes)
    assert not any("trades raise" in e for e in alm.rebalance(run, alm.MaxWealth(), **terms).notes)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"limits": [alm.Notional(of="swap", min=-90, max=0)]}, "has no risk in them"),
        ({"bounds": {"swap": (0, 2), "other": (0, 2)}}, "has no risk in them"),
        ({"limits": [alm.Notional(min=-90, max=0)]}, '"cpi" has no notional'),
        ({"bounds": {"cpi": (0, 2), "other": (0, 2)}}, '"cpi" has no notional'),
        ({"objective": alm.MinRegret(threshold=0, benchmark={"swap": 1.0})}, "is a swap"),
    ],
)
def test_a_rebalancing_refuses_to_choose_a_swap_that_it_cannot_judge(terms, cause):
    fund = alm.Portfolio((BONDS[0], SWAP, PRICES), {"n1": 100.0, "swap": -50.0})
    run = alm.credit_var(fund, MARKET, method="exact")
    assert "Swaps with no notional play no part: cpi." in run.notes
    with pytest.raises(alm.InputError, match=cause):
        alm.rebalance(run, **{"objective": SHORTFALL} | terms)
    closed = alm.rebalance(run, SHORTFALL, bounds={"swap": (0, 0), "other": (0, 2)})
    assert closed.weights["swap"] == 0


def test_whole_lots_can_be_short_but_cannot_be_swaps():
    goal = alm.MeanVaR(confidence=0.9, lots=12, effort=0.1)
    with pytest.raises(alm.InputError, match='the swap "swap"'):
        rebalanced(goal=goal)
    run = alm.credit_var(alm.Portfolio(BONDS, PAR), MARKET, scenarios=100, confidence=0.9)
    found, best = (
        alm.rebalance(run, replace(goal, method=e), out_of_sample_scenarios=0)
        for e in ("annealing", "exact")
    )
    assert found.objective == pytest.approx(best.objective)
    assert 0 <= best.weights["south"] <= 1


def scheme_with(notional, swaps, benefits=None, **terms):
    scheme = {"notional": notional, **terms.pop("scheme", {})}
    return schemes.model(benefits, [*swaps, schemes.EQUITY], scheme=scheme, **terms)


def test_swaps_that_match_the_benefits_leave_a_scheme_in_cash_no_risk(tmp_path):
    # One linked payment. Its value in cash, swapped to fixed and then to inflation, replicates it.
    end = pd.Timestamp(schemes.TODAY) + pd.Timedelta(days=20 * 365)
    swaps = alm.Swap("rates", None, end, frequency=0), alm.InflationSwap("cpi", None, end)
    benefits, terms = schemes.linked({20: 1000.0}), {"dates": ["1y", "4y"], "branches": [6, 4]}
    value = schemes.model(benefits, **terms).source.sheet.liability_value
    notional = {"rates": value, "cpi": 1000.0}
    model = scheme_with(notional, swaps, benefits, scheme={"assets": value}, **terms)
    limits = [alm.Contributions(fixed=0), alm.Weight(of="equity", max=0)]
    plan = alm.plan_pension(model, alm.MaxFunding(), limits, effort=EFFORT)
    ratios = plan.funding.query("strategy == 'optimised policy'")[["p5", "p95"]]
    assert ratios.to_numpy() == pytest.approx(1, abs=1e-9)
    assert plan.stresses["funding_ratio"].to_numpy() == pytest.approx(1)
    assert plan.hedge_ratios[["rates", "inflation"]].to_numpy() == pytest.approx(1)
    assert plan.summary["notional"] == pytest.approx(notional)
    plan.save(tmp_path)
    assert "collateral is not modelled" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_schemes_assets_include_its_swaps_and_its_mix_and_limits_leave_them_out():
    swaps = [alm.Swap("old", 0.01, "2030-03-31")]
    model = scheme_with({"old": 900.0}, swaps, scheme={"mix": {"equity": 0.5, "cash": 0.5}})
    limits = [alm.Contributions(fixed=5), alm.Weight(of="equity", max=0.7)]
    limits.append(alm.Turnover(max=0.1, at="today"))
    plan = alm.plan_pension(model, alm.MaxFunding(), limits, effort=EFFORT)
    table = plan.positions.set_index("asset")
    funded = 1000 - table.loc["old", "before"]
    assert funded > 1050
    assert table.loc["equity", ["before", "trade"]].tolist() == pytest.approx([funded / 2, 100])
    assert sum(plan.first_stage.values()) == pytest.approx(1000)
    assert plan.rules["weight:equity"].max() == pytest.approx(0.7)
    assert plan.comparison["limits"][0] == "holds"


def test_a_scheme_that_holds_a_bond_starts_with_its_stated_assets():
    bond = alm.Bond("bond", "GOV", 0.01, "2046-03-31")
    model = schemes.model(None, [bond], scheme={"mix": {"bond": 1.0}}, dates=["1y"], branches=[4])
    limits = [alm.Contributions(fixed=0), alm.Weight(of="bond", min=0.8)]
    plan = alm.plan_pension(model, alm.MaxFunding(), limits, effort=EFFORT)
    assert plan.positions["before"].tolist() == pytest.approx([1000])
    assert plan.funding["mean"][0] == pytest.approx(plan.funding_ratio)
    par = plan.first_stage["bond"] / plan.tree.stages[0].price[0, 0]
    assert par > 1000
    flows = plan.cash_flows["bonds"].to_numpy()
    assert flows[:21] == pytest.approx(par * np.array([*[0.01] * 19, 1.01, 0]))


@pytest.mark.parametrize(("end", "warned"), [(2028, True), (2029, False), (2040, False)])
def test_a_zero_coupon_swap_that_matures_between_a_schemes_dates_is_warned_of(end, warned):
    model = scheme_with({"cpi": 500.0}, [alm.InflationSwap("cpi", 0.1, f"{end}-03-31")])
    assert any("before the next date: cpi" in note for note in model_notes(model)) == warned


def test_a_schemes_stress_values_a_call_at_its_markets_volatility():
    bond = alm.Bond("bond", "GOV", 0.045, "2046-03-31", calls="2036-03-31")
    sheet = schemes.model(None, [bond]).source.sheet
    valued = value_bonds([bond], schemes.market())
    prices, _, _ = stressed(sheet, [alm.Stress("up", rates=0.01)])
    assert prices[0, 0] == pytest.approx(valued.shifted(rates=0.01)[0] / valued.prices[0], rel=1e-6)


def test_outside_paths_value_a_swap_on_their_own_yields():
    moves = np.random.default_rng(0).normal(0, 0.01, (200, 3)) * [0, 1, 1]
    columns = {"path": np.arange(200)[:, None], "year": np.arange(3), "yield": 0.04 + moves}
    columns |= {"cash": 0.03, "inflation": 0.02, "equity": 0.05 + 10 * moves}
    frame = pd.DataFrame({k: np.broadcast_to(v, moves.shape).ravel() for k, v in columns.items()})
    swap, paths = alm.Swap("swap", None, "2046-03-31"), alm.read_paths(frame, unit="fraction")
    model = scheme_with({"swap": 500.0}, [swap], paths=paths, dates=["1y", "2y"], branches=[4, 2])
    fan, tree = model.source.tuning_paths(100), model.source.tree(model.branching)
    assert np.corrcoef(fan.stages[1].price[:, -1], fan.stages[1].value)[0, 1] > 0.99
    mean = tree.probabilities[2] @ tree.stages[2].price[:, -1]
    assert mean == pytest.approx(fan.stages[2].price[:, -1].mean())


@pytest.mark.parametrize(
    ("notional", "scheme", "cause"),
    [
        ({}, {}, "holds none of the swap"),
        ({"swap": 1.0, "equity": 1.0}, {}, 'notional: "equity" is not known'),
        ({"swap": 1.0}, {"mix": {"swap": 1.0}}, "is a swap, and has no share"),
        ({"swap": 1e5}, {}, "leaves nothing of the assets"),
    ],
)
def test_a_schemes_swaps_must_fit_its_assets(notional, scheme, cause):
    with pytest.raises(alm.InputError, match=cause):
        scheme_with(notional, [replace(SWAP, rate=0.06)], scheme=scheme)


STUDY = """
kind = "{kind}"
as_of = 2026-06-30
portfolio.file = "fund.csv"
market.curve = 0.04
inflation.curve = 0.025
{more}
[[swap]]
name = "swap"
notional = -50
rate = "4%"
maturity = "10y"
[[swap]]
name = "cpi"
type = "inflation"
notional = 20
rate = "par"
maturity = 2036-06-30
"""
TABLES = {
    "analyse": "",
    "credit-var": 'simulation.scenarios = 200\nvaluation.mode = "DT+S+I"',
    "rebalance": """simulation.scenarios = 200
valuation.mode = "DT+S+I"
rebalance.out_of_sample_scenarios = 0
hedges.count = 1
objective.type = "min-mad"
limit = [{ type = "notional", of = "swap", min = -70, max = 0 }]""",
    "plan": """tree = { dates = ["6m"], branches = [30] }
index.holdings = true
validation.enabled = false
objective = { type = "min-cvar", index = true }
limit = [{ type = "notional", min = -70, max = 70 }]""",
}


def study(folder, kind):
    (folder / "fund.csv").write_text("id,rating,coupon,maturity,par\ngilt,GOV,4%,2036-06-30,100\n")
    (path := folder / "study.toml").write_text(STUDY.format(kind=kind, more=TABLES[kind]))
    return path


def test_a_study_lists_swaps_in_each_kind_that_takes_holdings(tmp_path):
    shown, run, moved, plan = (alm.run(study(tmp_path, kind), tmp_path / kind) for kind in TABLES)
    # Half of the bond's duration of 8.1 years is swapped away.
    assert shown.summary["fund"]["effective_duration"] == pytest.approx(4.2, abs=0.1)
    assert set(run.contributions()["issuer"]) == {"gilt", "swap", "cpi"}
    assert moved.weights["swap"] == pytest.approx(1.4)
    # The index is the bond alone, which the plan follows by closing both swaps.
    assert plan.notional == pytest.approx({"swap": 0, "cpi": 0}, abs=0.5)
    assert any("without its swaps" in note for note in plan.notes)
    assert alm.check(tmp_path / "study.toml").assets["units"].tolist() == [100, -50, 20]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"swap.1.indexation": 1.1}, 'swap.1: `indexation` is only for a swap with type = "infl'),
        ({"swap.2.rate": "market"}, 'swap.2: rate must be a rate such as "4%", or "par"'),
        ({"swap.1.name": "gilt"}, '"gilt" is used again'),
        ({"limit": [{"type": "notional", "max": 1.0}]}, r"limit.1.*min"),
    ],
)
def test_a_fault_in_a_swaps_table_is_named(tmp_path, change, cause):
    with pytest.raises(alm.InputError, match=cause):
        alm.check(study(tmp_path, "plan"), overrides=change)


def test_a_pension_study_lists_swaps_whose_value_is_part_of_its_assets(tmp_path):
    swap = {"name": "old", "notional": 1e8, "rate": "2%", "maturity": "20y", "price": -25.0}
    found = alm.check(alm.copy_example("pension", tmp_path), overrides={"swap": [swap]})
    values = found.assets.set_index("asset")["value"]
    assert values[["old", "equity"]].tolist() == pytest.approx([-25e6, 0.35 * 555e6])


def test_a_call_with_swaps_can_be_made_again_from_its_summary(tmp_path):
    risk("DT").save(tmp_path)
    assert alm.rerun(tmp_path / "summary.json").credit_var == risk("DT").credit_var
