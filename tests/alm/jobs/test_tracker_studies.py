"""Studies of the kind "track", and `alm.track`: their files, their figures and their refusals."""

import json

import pandas as pd
import pyomo.environ as pyo
import pytest
from typer.testing import CliRunner

import alm
from alm.command import app
from tests.models.tracking.indices import MARKET, index_of
from tests.wording import noted

STUDY = """kind = "track"
as_of = 2026-06-30
index.file = "index.csv"
market.curve = "4%"
plan = { cash = 10_000_000, transaction_costs = "10bp", min_position = 100_000, lot = 1_000 }
limit = [
    { type = "max-holdings", max = 10 },
    { type = "duration", active = 0.1 },
    { type = "weight", by = "country", active = "3%" },
]
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, index = tmp_path_factory.mktemp("track"), index_of(30)
    rows = [
        {
            key: getattr(each, key)
            for key in ("id", "issuer", "rating", "sector", "maturity", "price")
        }
        | {
            "coupon": f"{each.coupon:.2%}",
            "par": 1e6 * index.holdings[each.id],
            "country": "UV"[at % 2],
        }
        for at, each in enumerate(index.bonds)
    ]
    pd.DataFrame(rows).to_csv(folder / "index.csv", index=False)
    (path := folder / "study.toml").write_text(STUDY)
    return path


@pytest.fixture(scope="module")
def result(study):
    return alm.run(study, study.parent / "out")


def test_an_analysis_of_the_written_holdings_gives_the_trackers_figures(study, result):
    found = alm.analyse(study.parent / "out/holdings.csv", 0.04, index=study.parent / "index.csv")
    assert found.tracking_error == pytest.approx(result.tracking_error, rel=1e-4)
    for key in ("market_value", "yield", "effective_duration", "spread_duration"):
        assert found.fund[key] == pytest.approx(result.summary["fund"][key])
    assert found.index["yield"] == pytest.approx(result.summary["index"]["yield"])
    assert result.bound <= result.tracking_error < result.summary["stratified_tracking_error"]


def test_the_trade_list_spends_the_cash_in_whole_lots(study, result):
    trades, stage = pd.read_csv(study.parent / "out/trade_list.csv"), result.first_stage
    assert not (trades["par"] % 1000).any()
    assert 1e7 + trades["cash"].sum() == pytest.approx(stage["cash"], abs=0.01)
    assert sum(stage.values()) + trades["cost"].sum() == pytest.approx(1e7)
    assert (result.limits["value"] <= result.limits["max"] + 1e-7).all()
    sectors = result.active_by("sector").set_index("sector")
    assert sectors.loc["Cash", "fund_weight_before"] == 1
    assert sectors["fund_weight"].sum() == pytest.approx(1)


def test_an_inflow_is_added_to_the_written_holdings_with_buys_only(study, result):
    limits = [{"type": "max-holdings", "max": 11}, {"type": "buys-only"}]
    keys = {"portfolio.file": "out/holdings.csv", "plan.cash": 5e5, "limit": limits}
    later = alm.run(study, overrides=keys)
    assert later.fund_before["market_value"] == pytest.approx(result.fund["market_value"] + 5e5)
    assert set(later.trade_list["side"]) == {"buy"}
    assert later.first_stage["cash"] < 1100


def test_python_gives_what_the_study_does_and_both_run_again(study, result):
    market = alm.Market("2026-06-30", 0.04, model="fat-tailed")
    index = alm.read_holdings(study.parent / "index.csv", market.as_of)
    limits = [
        alm.MaxHoldings(max=10),
        alm.Duration(active=0.1),
        alm.Weight(by="country", active=0.03),
    ]
    terms = {"cash": 1e7, "transaction_costs": 0.001, "min_position": 1e5, "lot": 1e3}
    found = alm.track(index, market, limits=limits, **terms)
    assert found.portfolio.holdings == result.portfolio.holdings
    assert alm.rerun(json.loads(json.dumps(found.summary))).objective == found.objective
    assert alm.rerun(study.parent / "out/summary.json", study).objective == result.objective


def test_the_pyomo_model_allows_the_answer_and_prices_it_alike(result):
    """With the holdings fixed, the rest is linear, and the cone's left side is the variance."""
    model, wealth = result.model.clone(), result.summary["initial_wealth"]
    for (_, name), variable in model.holding.items():
        variable.fix(result.first_stage.get(name, 0) / wealth)
    model.is_tracking_error.deactivate()
    assert pyo.check_optimal_termination(pyo.SolverFactory("highs").solve(model))
    error = sum(each.value**2 for each in model.exposure.values()) ** 0.5
    model.tracking_error.set_value(error)
    assert pyo.value(model.objective) == pytest.approx(result.objective, rel=2e-3)


def test_a_cvar_is_scored_out_of_sample_with_the_same_figures_on_workers(study):
    from concurrent.futures import ThreadPoolExecutor

    keys = {"objective.type": "min-cvar", "simulation.scenarios": 512, "simulation.horizon": "6m"}
    found = alm.run(study, study.parent / "cvar", overrides=keys)
    low, high = (own := found.summary["validation"]["objective"])["interval"]
    assert 0 < low < own["out_of_sample"] < high
    assert "CVaR against the index over 6m" in (study.parent / "cvar/report.html").read_text(
        "utf-8"
    )
    with ThreadPoolExecutor(2) as workers:
        assert (
            alm.run(study, overrides=keys, executor=workers).summary["validation"]["objective"]
            == own
        )


def test_a_swap_is_kept_and_counts_in_the_duration():
    swap = alm.Swap("payer", 0.04, "2036-06-30")
    fund, limit = alm.Portfolio((swap,), {"payer": -2e5}, cash=1e6), alm.Duration(active=0.01)
    found = alm.track(index_of(20), MARKET, limits=[limit], holdings=fund)
    assert found.portfolio.holdings["payer"] == -2e5
    assert abs(found.fund["effective_duration"] - found.index["effective_duration"]) <= 0.0101
    assert found.fund["bonds"]["effective_duration"] > found.index["effective_duration"] + 1


def test_a_manager_is_told_of_free_turnover_and_of_bonds_outside_the_index():
    stray = alm.Bond("stray", "A", 0.05, "2031-06-30", price=100.0)
    fund = alm.Portfolio((stray,), {"stray": 1e6})
    assert noted(alm.track(index_of(12), MARKET, holdings=fund), "at no cost")
    kept = alm.track(index_of(12), MARKET, limits=[alm.BuysOnly()], holdings=fund, cash=1e6)
    assert noted(kept, "1 bond outside the index")


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        ("limit.1.max=1", 3, "max-holdings"),
        ("plan.time_limit=0", 4, "time limit"),
        ("plan.cash=0", 2, "Initial wealth"),
        ("plan.recourse=true", 2, "recourse"),
        ("limit.3.by=contry", 2, "limit.3"),
        ("simulation.scenarios=1000", 2, "no rule has a CVaR"),
        ("index.group=true", 2, "index.group"),
    ],
)
def test_the_command_says_why_there_is_no_portfolio(study, change, status, words):
    done = CliRunner().invoke(app, ["run", str(study), "--set", change], catch_exceptions=False)
    assert (done.exit_code, words in " ".join(done.output.split())) == (status, True)


def test_a_check_shows_the_index_and_solves_nothing(study):
    found = alm.check(study)
    assert found.assets["index_weight"].sum() == pytest.approx(1)
    assert dict(found.facts)["Sizes, in par"] == "min_position 100,000; lot 1,000"
