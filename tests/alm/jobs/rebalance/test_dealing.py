"""Lots, least sizes, counts, new bonds and limits on bonds, against a MIP written in par."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import alm
from models.programme.dealing import Dealing
from models.rebalancing.rounding import Rounding
from scenario_trees.analytics.figures import bond_figures
from tests.samples import SPREADS
from tests.wording import noted

MARKET = alm.Market("2025-01-15", 0.03, SPREADS)
GOAL = alm.MinShortfall(confidence=0.9)
RATINGS = ("BBB", "BB", "B", "CCC")
HELD = tuple(
    alm.Bond(f"b{n}", RATINGS[n % 4], 0.06, date(2027 + n, 3, 1), issuer=f"i{n % 4}")
    for n in range(7)
)
NEW = (
    alm.Bond("kin", "BBB", 0.05, date(2026, 6, 1), issuer="i0"),
    alm.Bond("stranger", "A", 0.04, date(2035, 6, 1), issuer="far"),
    alm.Bond("sister", "A", 0.04, date(2028, 6, 1), issuer="far"),
)
PAR = np.array([1030.0, 900, 1200, 640, 1500, 130, 800])
FUND = alm.Portfolio(HELD, {e.id: par for e, par in zip(HELD, PAR, strict=True)}, cash=60)
FIGURES = bond_figures(HELD + NEW, MARKET)
PRICES, DURATIONS = FIGURES.full_price / 100, FIGURES.effective_duration
TERMS = {"keep": "today-value", "transaction_costs": 0.004, "out_of_sample_scenarios": 0}
SIZES = {"lot": 50, "min_trade": 150, "min_position": 400}


@pytest.fixture(scope="module")
def risk():
    return alm.credit_var(FUND, MARKET, scenarios=100, confidence=0.9)


def unsearched(rounding, found, *_):
    """What a large fund gets."""
    return found


def par_after(result):
    change = result.trades.set_index("bond")["units"]
    return (
        np.append(PAR, [0] * 3)
        + change.reindex([e.id for e in HELD + NEW], fill_value=0).to_numpy()
    )


def textbook(result, most_held=99, active=99.0, new_share=0.0):
    """A binary variable for each amount of par that a bond may end at. Positions are bonds."""
    table = result._book.first
    count, per_par = len(table.lines), table.table / table.line_par
    before, value = np.append(PAR, [0] * 3)[:count], PAR @ PRICES[:7]
    choices = [
        (bond, end)
        for bond, par in enumerate(before)
        for end in {0, par, *(par + e for e in range(-1500, 2001, 50) if abs(e) >= 150)}
        if end in (0, par) or 400 <= end <= (2 * par or new_share * value / PRICES[bond])
    ]
    bond, end = map(np.array, zip(*choices, strict=True))
    x = np.eye(len(bond) + 1 + len(per_par))
    chosen, var, excess = x[: len(bond)], x[len(bond)], x[len(bond) + 1 :]
    costs = 0.004 * np.abs(end - before[bond]) * PRICES[bond] @ chosen
    values = end * PRICES[bond]
    years, now = values * DURATIONS[bond] @ chosen, PAR * PRICES[:7] @ DURATIONS[:7] / (value + 60)
    rows = [
        (np.equal.outer(range(count), bond) @ chosen, 1, 1),
        (per_par[:, bond] * end @ chosen + costs - var - excess, -np.inf, 0),
        (values @ chosen + costs, value - 50 * PRICES[:count].max(), value),
        ((end > 0) @ chosen, 0, most_held),
        (values * (bond > 7) @ chosen, 0, new_share * value),
        (years + (now + active) * costs, -np.inf, (now + active) * (value + 60)),
        (years + (now - active) * costs, (now - active) * (value + 60), np.inf),
    ]
    whole = np.arange(len(x)) < len(bond)
    bounds = optimize.Bounds(np.where(var, -np.inf, 0), np.where(whole, 1, np.inf))
    cost, options = var + table.probabilities @ excess / 0.1, {"mip_rel_gap": 1e-9}
    return optimize.milp(
        cost, constraints=rows, integrality=whole, bounds=bounds, options=options
    ).fun


def test_lots_and_least_sizes_give_the_optimum_of_a_mip_in_par(risk, monkeypatch):
    limits = [alm.MaxHoldings(max=6), alm.Duration(active=0.1)]
    options = {"by": "bond", "index": "current", "candidates": NEW, "max_new": 0.15}
    result = alm.rebalance(risk, GOAL, limits, **options, **SIZES, **TERMS)
    best = textbook(result, 6, 0.1, 0.15)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-6))
    monkeypatch.setattr(Rounding, "searched", unsearched)
    rounded = alm.rebalance(risk, GOAL, limits, **options, **SIZES, **TERMS)
    assert rounded.objective - rounded.summary["gap"] <= best <= rounded.objective + 1e-6
    gained = rounded.comparison["before"][0] - np.array([rounded.objective, best])
    assert gained[0] > 0.9 * gained[1]


@settings(max_examples=6, derandomize=True, deadline=None)
@given(
    st.sampled_from([0, 1, 25, 60]),
    st.sampled_from([0, 70, 200]),
    st.sampled_from([0, 300]),
    st.sampled_from([0, 500, -700]),
)
def test_rounding_issuers_bond_by_bond_keeps_every_rule(risk, lot, min_trade, min_position, cash):
    limits = [alm.Duration(active=0.2), alm.Turnover(max=0.4), alm.Weight(by="issuer", max=0.5)]
    sizes = {"min_position": min_position, "min_trade": min_trade, "lot": lot}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Rounding, "searched", unsearched)
        result = alm.rebalance(risk, GOAL, limits, index="current", cash=cash, **sizes, **TERMS)
    after, trades = par_after(result)[:7], result.trade_list
    assert not Dealing.of([e.id for e in HELD], **sizes).breaches(PAR, after)
    assert -1e-5 <= trades["cash"].sum() + cash <= lot * PRICES.max() + 1e-5
    assert trades["market_value"].sum() <= 0.4 * (PAR @ PRICES[:7] + cash) + 1e-5
    drift = result.fund["effective_duration"] - result.fund_before["effective_duration"]
    assert abs(drift) == pytest.approx(result.limits["value"][0], abs=1e-9)
    assert abs(drift) <= 0.2 + 1e-7
    for name, weight in result.weights.items():
        own = np.array([each.issuer == name for each in HELD])
        assert after[own] @ PRICES[:7][own] == pytest.approx(weight * PAR[own] @ PRICES[:7][own])
        assert (
            np.abs(after - weight * PAR)[own].max()
            <= max(lot, min_trade) + min_position + lot + 1e-6
        )


def test_trades_in_lots_are_exact_amounts_of_par(risk):
    trades = alm.rebalance(risk, GOAL, lot={"i0": 70, "other": 10}, **TERMS).trade_list
    kept = trades.query("par_after != 0")
    assert len(kept)
    assert (kept["par"] % np.where(kept["issuer"] == "i0", 70, 10) == 0).all()


def test_sizes_that_cannot_be_dealt_are_named(risk):
    with pytest.raises(alm.InfeasibleError, match=r"keep to `min_trade`.*\n.*buys-only"):
        alm.rebalance(risk, GOAL, [alm.BuysOnly()], cash=50, min_trade=200, **TERMS)
    with pytest.raises(alm.InfeasibleError, match='No trade in "b5"'):
        alm.rebalance(risk, GOAL, by="bond", bounds={"b5": (0.4, 0.6), "other": (0, 2)}, lot=100)
    with pytest.raises(alm.InputError, match="`lots` of its own"):
        alm.rebalance(risk, alm.MeanVaR(), lot=100)


def test_a_count_with_no_time_gives_no_portfolio(risk):
    with pytest.raises(alm.SolverError, match="time_limit"):
        alm.rebalance(risk, GOAL, [alm.MaxHoldings(max=3)], time_limit=0)


def test_a_new_bond_counts_towards_its_issuers_bound_and_cap(risk):
    bounds = {"i0": (1, 1.1), "other": (0, 1)}
    result = alm.rebalance(risk, GOAL, candidates=NEW, bounds=bounds, max_new=0.1, **TERMS)
    positions, values = result.positions.set_index("position"), par_after(result) * PRICES
    assert [*result.weights] == ["i0", "i1", "i2", "i3"]
    assert values[[0, 4, 7]].sum() == pytest.approx(1.1 * PAR[[0, 4]] @ PRICES[[0, 4]])
    assert positions.loc["i0", "after"] == pytest.approx(values[[0, 4, 7]].sum())
    assert values[8:].sum() == pytest.approx(0.1 * PAR @ PRICES[:7])
    assert positions.loc["far", "new_bonds"] == pytest.approx(values[8:].sum())
    bought = result.trade_list.query("par_before == 0")
    assert result.summary["new_bonds"] == pytest.approx(
        dict(zip(bought["id"], bought["par"], strict=True))
    )
    assert noted(result, "Of 3 candidates")


def test_the_fund_with_its_new_bonds_has_the_risk_that_a_credit_var_run_finds():
    options = {"confidence": 0.9, "method": "exact"}
    fund = alm.Portfolio((*HELD[1:4], NEW[1]), {"b1": 900.0, "b2": 1200.0, "b3": 640.0})
    risk = alm.credit_var(fund, MARKET, **options)
    assert "far" not in [*alm.rebalance(risk, GOAL, **TERMS).positions["position"]]
    result = alm.rebalance(risk, GOAL, candidates=True, confidence=[0.9], **TERMS)
    trades = result.trade_list
    held = {**fund.holdings, **dict(zip(trades["id"], trades["par_after"], strict=True))}
    after = alm.credit_var(replace(fund, holdings=held), MARKET, **options)
    found = result.comparison.set_index("measure")
    assert held["stranger"] > 0
    assert [*found.loc["expected_value", ["before", "after"]]] == pytest.approx(
        [risk.mean, after.mean]
    )
    assert found["after"]["credit_var_0.9"] == pytest.approx(after.credit_var[0.9])


def test_a_junior_candidate_does_not_downgrade_what_is_held(risk):
    junior = alm.Bond("junior", "B", 0.07, date(2030, 6, 1), issuer="i0")
    limit = alm.Exclude(by="rating", of="B", keep=True)
    result = alm.rebalance(risk, alm.MaxWealth(), [limit], candidates=[junior], **TERMS)
    assert result.summary["initial_value"] == pytest.approx(PAR @ PRICES[:7])
    assert not result.new_bonds


def test_limits_against_an_index_measure_what_an_analysis_does(risk):
    theirs = (*HELD[:3], *NEW)
    index = alm.Portfolio(theirs, dict.fromkeys((each.id for each in theirs), 100.0))
    limits = [
        alm.Duration(active=0.05),
        alm.Yield(active=0.002),
        alm.Weight(by="issuer", active=0.1),
    ]
    result = alm.rebalance(risk, GOAL, limits, index=index, **TERMS)
    own = FIGURES.fund([100, 100, 100, 0, 0, 0, 0, 100, 100, 100])
    fund = FIGURES.fund(par_after(result), 60)
    apart = [abs(fund[key] - own[key]) for key in ("effective_duration", "yield")]
    assert [*result.limits["value"][:2]] == pytest.approx(apart)
    assert result.summary["index"]["yield"] == pytest.approx(own["yield"])
    assert result.limits["furthest"][2].endswith("the index")
    with pytest.raises(alm.InfeasibleError, match="active weight of each issuer"):
        alm.rebalance(risk, GOAL, limits, index=index, candidates=False, **TERMS)


def test_an_excluded_bond_is_not_hidden_by_a_short_sale(risk):
    limit = alm.Exclude(of=["b0", "b3"])
    result = alm.rebalance(risk, GOAL, [limit], by="bond", bounds=(-1, 3), **TERMS)
    assert (result.weights["b0"], result.weights["b3"]) == (0, 0)


def test_a_call_with_labels_candidates_and_lots_reruns_from_its_summary(tmp_path):
    labels = {"Country": {"b0": "North", "b4": "North"}, "Other": {"b0": "x"}}
    risk = alm.credit_var(replace(FUND, labels=labels), MARKET, scenarios=100, confidence=0.9)
    limit = alm.Weight(by="country", of="North", max=0.3)
    result = alm.rebalance(risk, GOAL, [limit], candidates=NEW, min_trade=20, **TERMS)
    assert result.limits["value"][0] == pytest.approx(0.3)
    result.save(tmp_path)
    assert (tmp_path / "trade_list.csv").exists()
    assert alm.rerun(tmp_path / "summary.json").new_bonds == result.new_bonds


@pytest.mark.parametrize(
    ("options", "limits", "words"),
    [
        ({"candidates": True}, [], "no candidates that are not held"),
        ({"candidates": NEW, "bounds": {"far": (0, 1), "other": (0, 2)}}, [], "Use `max_new`"),
        ({"candidates": NEW, "max_new": {"fat": 0.1}}, [], 'Did you mean "far"'),
        ({"index": "fund"}, [], "current"),
        ({"index": {"nobody": 1}}, [], "nobody"),
        ({"lot": {"BB": 5}}, [], "lot"),
        ({}, [alm.Duration(active=1)], 'index = "current"'),
    ],
)
def test_what_does_not_fit_the_bonds_is_refused(risk, options, limits, words):
    with pytest.raises(alm.InputError, match=words):
        alm.rebalance(risk, GOAL, limits, **options)


def test_excluding_one_of_an_issuers_bonds_warns_that_the_others_go_too(risk):
    result = alm.rebalance(risk, GOAL, [alm.Exclude(of="b0")], **TERMS)
    assert result.weights["i0"] == 0
    assert noted(result, "names only some bonds of 1 position")


def test_a_candidate_that_looks_too_cheap_is_bought_only_if_it_is_named(risk):
    cheap = alm.Bond("cheap", "BBB", 0.05, date(2027, 6, 1), price=80)
    result = alm.rebalance(risk, alm.MaxWealth(), candidates=[cheap], **TERMS)
    assert not result.new_bonds
    assert noted(result, "1 candidate may not be bought")
    named = alm.rebalance(
        risk, alm.MaxWealth(), candidates=[cheap], max_new={"cheap": 0.1}, **TERMS
    )
    assert named.new_bonds["cheap"] > 0
    assert noted(named, "the optimiser seeks it out")


def test_a_study_takes_its_candidates_and_its_index_from_files(tmp_path):
    def write(name, bonds, par):
        rows = (f"{e.id},{e.issuer},{e.rating},{e.coupon:%},{e.maturity},{par}" for e in bonds)
        (tmp_path / name).write_text("\n".join(["id,issuer,rating,coupon,maturity,par", *rows]))

    write("fund.csv", HELD, 1000)
    write("new.csv", NEW[:2], 0)
    write("index.csv", (*HELD[:4], *NEW), 500)
    (tmp_path / "study.toml").write_text(f"""
        kind = "rebalance"
        as_of = 2025-01-15
        portfolio.file = "fund.csv"
        candidates.file = "new.csv"
        index.file = "index.csv"
        market = {{ curve = 0.03, spreads = {str(SPREADS).replace(":", " =")} }}
        simulation.scenarios = 100
        objective = {{ type = "min-cvar", confidence = 0.9 }}
        limit = [{{ type = "duration", active = 0.1 }}]
        hedges.count = 1
        [rebalance]
        keep = "today-value"
        transaction_costs = {{ CCC = "1%", other = "20bp" }}
        cash = 300
        lot = 1
        max_new = "10%"
        turnovers = ["200%"]
        out_of_sample_scenarios = 0
    """)
    result = alm.run(tmp_path / "study.toml")
    summary = result.summary
    assert summary["new_bonds"].keys() == {"kin", "stranger"}
    apart = summary["fund"]["effective_duration"] - summary["index"]["effective_duration"]
    assert abs(apart) == pytest.approx(summary["limits"][0]["value"])
    assert summary["bought"] - summary["sold"] + summary["transaction_costs"] == pytest.approx(
        300 + summary["cash_needed"]
    )
    assert result.turnover_curve["turnover"][0] == pytest.approx(result.turnover, abs=0.01)


def test_buying_bonds_that_mature_before_the_horizon_is_warned_of(risk):
    bill = alm.Bond("bill", "AA", 0.05, date(2025, 3, 1))
    assert noted(alm.rebalance(risk, GOAL, candidates=[bill], **TERMS), "mature before the horizon")
