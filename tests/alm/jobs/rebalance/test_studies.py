"""Rebalancing as users meet it: from the engine's scenarios, in studies, and with bad input."""

import json
import re

import numpy as np
import pytest
from typer.testing import CliRunner

import alm
from alm.command import app

QUICK = {"simulation.scenarios": 500, "rebalance.fresh_scenarios": 2000, "rebalance.frontier": 2}


def test_the_shared_loss_table_gives_a_half(shared_data, tmp_path):
    path = shared_data.parent / "studies" / "losses-rebalance.toml"
    shown = CliRunner().invoke(app, ["run", str(path), "--json", "--out", str(tmp_path)])
    summary = json.loads(shown.stdout)
    assert (summary["status"], summary["objective"]) == ("optimal", pytest.approx(0.5))
    assert summary["weights"] == pytest.approx({"north": 0.5, "south": 1.5})
    assert "Scenarios" in CliRunner().invoke(app, ["check", str(path)]).stdout


def test_the_real_high_yield_funds_tail_falls_out_of_sample(shared_data):
    result = alm.run(shared_data.parent / "studies" / "fund-rebalance.toml")
    fresh = result.comparison.query("scenarios == 'fresh'").set_index("measure")
    for measure in ("var_0.99", "cvar_0.99", "cvar_0.999"):
        assert fresh.loc[measure, "high"] < 0.9 * fresh.loc[measure, "before"]
    assert result.status == "optimal"


@pytest.mark.parametrize("by", ["bond", "issuer", "rating", "sector", "class"])
@pytest.mark.parametrize("mode", ["DT", "DT+S"])
def test_making_the_trades_gives_the_in_sample_losses(simulated, by, mode):
    options = {"mode": mode, "importance_sampling": False, "scenarios": 1000}
    terms = {"by": by, "bounds": (0.2, 2), "fresh_scenarios": 0, "confidence": [0.95]}
    result = alm.rebalance(simulated(**options), alm.MinShortfall(), **terms)
    units = result.trades.set_index("bond")["units"]
    held = {bond: par + units.get(bond, 0) for bond, par in simulated.fund.holdings.items()}
    before, after = simulated(**options), simulated(held, **options)
    assert after.no_migration_value == pytest.approx(before.no_migration_value)
    assert result.objective == pytest.approx(after.expected_shortfall[0.95] + after.expected_loss)
    assert after.initial_value - before.initial_value == pytest.approx(result.trades["trade"].sum())


def test_out_of_sample_figures_are_those_of_a_new_run(simulated):
    result = alm.rebalance(simulated(), alm.MinShortfall(confidence=0.99), bounds=(0.2, 2))
    weights = {bond.id: result.weights[bond.issuer] for bond in simulated.fund.bonds}
    held = {bond: par * weights[bond] for bond, par in simulated.fund.holdings.items()}
    other = simulated(held, scenarios=400_000, seed=9)
    row = result.comparison.query("scenarios == 'fresh' and measure == 'cvar_0.99'").iloc[0]
    wanted = other.expected_shortfall[0.99] + other.expected_loss
    assert row["after"] == pytest.approx(wanted, abs=1.5 * (row["high"] - row["low"]))
    assert row["after"] != result.objective


def test_too_few_scenarios_are_caught_out_of_sample(simulated):
    few = simulated(scenarios=100, importance_sampling=False)
    result = alm.rebalance(few, alm.MinShortfall(confidence=0.99), fresh_scenarios=20_000)
    assert re.match("Warning: .*out of sample", result.notes[0])


def test_a_written_loss_table_gives_the_runs_own_optimum(simulated, tmp_path):
    risk, goal = simulated(scenarios=1000), alm.MinRegret(threshold=50)
    values = risk.contributions().set_index("issuer")["exposure"]
    losses = alm.read_losses(risk.write_losses(tmp_path / "losses.csv"), values)
    read = alm.rebalance(losses, goal, bounds={"cash": (1, 1), "other": (0, 2)})
    direct = alm.rebalance(risk, goal, keep="today-value", fresh_scenarios=0)
    assert read.objective == pytest.approx(direct.objective, rel=1e-7)


@pytest.mark.parametrize("name", ["regret", "multi-agency"])
def test_a_case_study_writes_its_report(name, tmp_path):
    study = alm.copy_example(name, tmp_path)
    changes = [word for key, value in QUICK.items() for word in ("--set", f"{key}={value}")]
    shown = CliRunner().invoke(app, ["run", str(study), "--out", str(tmp_path / "out"), *changes])
    assert shown.exit_code == 0, shown.output
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    found = set(re.findall(r'<section id="(\w+)"', page))
    assert {"decision", "comparison", "distribution", "hedges", "frontier"} <= found
    assert alm.check(study).assets["value"].sum() > 0


def test_each_agency_has_its_own_rating_of_a_bond(tmp_path):
    study = alm.copy_example("multi-agency", tmp_path)
    bonds = tmp_path / "bonds.csv"
    bonds.write_text(bonds.read_text().replace("3M,BBB,Baa2", "3M,BBB,B2"))
    result = alm.run(study, overrides=QUICK | {"rebalance.frontier": 0})
    values = {name: each.future[4] for name, each in result._book.tables.items()}
    assert values["Moody's"] / values["S&P"] == pytest.approx(85.39 / 92.43, abs=1e-3)
    assert values["Fitch"] == values["S&P"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"rebalance.bound": [0, 1]},
            'rebalance.bound: this key is not known. Did you mean "bounds"',
        ),
        ({"rebalance.bounds": [2, 0]}, "The second of bounds must be"),
        ({"rebalance.bounds": {"obligor 1x": [0, 1], "other": [0, 2]}}, 'Did you mean "obligor 1"'),
        ({"rebalance.by": "country"}, 'by: "country" is not known'),
        ({"rebalance.keep": "value"}, 'keep: "value" is not known'),
        ({"objective.benchmark": True}, "There is no `benchmark` column"),
        ({"objective.benchmark": {"obligor 1": "50%"}}, "must sum to 100%"),
        ({"objective": {"type": "min-mad"}}, "`thresholds` are a regret's"),
        ({"limit": [{"type": "turn-over", "max": 1}]}, 'limit.1.type: "turn-over" is not known'),
        ({"limit": [{"type": "cash-cvar"}]}, "leaves any cash as it is"),
        ({"hedges.measure": "worst"}, 'hedges: measure: "worst" is not known'),
        ({"losses": {"file": "x.csv", "values": {}}}, "credit, market, portfolio, simulation"),
    ],
)
def test_a_mistake_is_named(tmp_path, changes, words):
    changes = QUICK | {"rebalance.frontier": 0, "rebalance.thresholds": [0]} | changes
    with pytest.raises(alm.InputError, match=re.escape(words)):
        alm.run(alm.copy_example("regret", tmp_path), overrides=changes)


def test_no_regret_at_all_is_warned_of(table):
    result = alm.rebalance(table(1), alm.MinRegret(threshold=1e6))
    assert result.notes[0].startswith("Warning: no scenario has any regret")
    assert np.isfinite(list(result.weights.values())).all()
