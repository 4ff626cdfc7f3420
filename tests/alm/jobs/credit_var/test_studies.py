"""Credit VaR as users meet it: studies, the command, saved results and bad input."""

import json
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import alm
from alm.command import app
from tests.accrued import invesco_accrued

QUICK = {"simulation.scenarios": 2000}


@pytest.fixture
def study(tmp_path):
    return alm.copy_example("credit-var", tmp_path / "study")


def test_the_real_fund_runs_from_its_raw_file_within_a_gigabyte(shared_data, tmp_path):
    code = (
        "import alm.command as c, resource as r\ntry: c.main()\nfinally: print(r.getrusage(0)[2])"
    )
    path = shared_data.parent / "studies" / "fund-var.toml"
    command = [sys.executable, "-c", code, "run", str(path), "--out", str(tmp_path)]
    peak = int(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1])
    assert peak * (1 if sys.platform == "darwin" else 1024) < 1e9
    summary = json.loads((tmp_path / "summary.json").read_text())
    accrued = invesco_accrued(shared_data / "holdings" / "PFIG.csv")
    assert summary["initial_value"] == pytest.approx(58_360_920 + accrued, abs=1)
    assert list(summary["credit_var"]) == ["0.95", "0.99", "0.999"]
    assert all(summary["expected_shortfall"][at] > var for at, var in summary["credit_var"].items())


def test_the_command_prints_saves_and_checks(study, tmp_path):
    runner, options = CliRunner(), ["--set", "simulation.scenarios=2000"]
    shown = runner.invoke(app, ["run", str(study), "--out", str(tmp_path / "out"), *options])
    summary = json.loads(runner.invoke(app, ["run", str(study), "--json", *options]).stdout)
    assert f"{summary['variants']['Fitch']['credit_var']['0.99']:.8g}" in shown.stdout
    issuers = pd.read_csv(tmp_path / "out" / "issuers.csv")
    assert issuers["credit_var_0.99"].sum() == pytest.approx(summary["credit_var"]["0.99"])
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    sections = ["risk", "runs", "distribution", "issuers", "groups", "marginal"]
    sections += ["characteristics", "assumptions"]
    assert re.findall(r'<section id="(\w+)"', page) == [*sections, "record"]
    assert "curves given for the horizon" in runner.invoke(app, ["check", str(study)]).stdout


def test_the_loss_table_is_the_run_by_issuer(study):
    risk = alm.run(study, overrides=QUICK | {"variant": [], "simulation.write_losses": "l.csv"})
    table = pd.read_csv(study.parent / "l.csv")
    assert table.to_numpy() == pytest.approx(risk.losses().to_numpy(), rel=1e-14)
    assert table.pop("probability").tolist() == risk.distribution["probability"].tolist()
    values = risk.no_migration_value - table.sum(axis=1).to_numpy()
    assert values == pytest.approx(risk.distribution["value"].to_numpy(), rel=1e-12)


def test_users_names_stay_text(book, market, tmp_path):
    fund = book("BB", "B")
    named = [replace(b, issuer=n) for b, n in zip(fund.bonds, ("=1+1", "<b>x</b>"), strict=True)]
    risk = alm.credit_var(replace(fund, bonds=tuple(named)), market, scenarios=500)
    risk.beside({"<i>other</i>": risk}).save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b>x</b>" not in page
    assert "&lt;i&gt;other&lt;/i&gt;" in page
    assert "'=1+1" in risk.write_losses(tmp_path / "losses.csv").read_text()


def test_a_portfolio_without_risk_has_a_report(book, market, tmp_path):
    risk = alm.credit_var(book("GOV", cash=5), market, scenarios=500)
    assert (risk.std, risk.credit_var[0.99], risk.expected_loss) == pytest.approx((0, 0, 0))
    assert "What could be lost" in risk.report(tmp_path / "report.html").read_text("utf-8")


def test_a_thin_tail_is_warned_of(book, market):
    risk = alm.credit_var(book("BB", "B"), market, scenarios=1000, importance_sampling=False)
    assert any(note.startswith("Warning: the worst 0.1% holds only") for note in risk.notes)


def test_a_studys_recoveries_come_before_the_published_ones(study):
    own = {"published": "creditmetrics", "seniority": {"Sr Unsecured": "30%"}}
    risk = alm.run(study, overrides=QUICK | {"credit.recovery": own, "variant": []})
    assert risk.summary["assumptions"]["Recovery"].startswith("senior unsecured: 30.00% of par")
    assert any('6 bonds took the recovery of "senior unsecured"' in n for n in risk.notes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"kind": "credit_var"}, 'Did you mean "credit-var"?'),
        ({"simulation.scenario": 5}, 'simulation.scenario: this key is not known. Did you mean "s'),
        ({"simulation.scenarios": 10**12}, "Reduce `scenarios`"),
        ({"simulation.confidence": 0.05}, "simulation: confidence must be from 0.5 to 1"),
        ({"simulation.horizon": "today"}, "horizon must be at least a day"),
        ({"simulation.steps": 2}, "there can be only one step"),
        ({"simulation.write_losses": "han-bonds.csv"}, "is an input, or another run's file"),
        ({"valuation.mode": "DT+S"}, "valuation: DT+S moves the market's curves"),
        ({"valuation.horizon_curves": {"AAA": "4%"}}, "none is given for AA, A, BBB"),
        ({"credit.copula": "t"}, "`degrees_of_freedom` together"),
        ({"credit.recovery_correlation": 0.3}, "needs a recovery that varies"),
        ({"credit.recovery": {"seniority": {"secured": 0.6}}}, 'Or give a recovery for "other"'),
        ({"credit.recovery": {"std": 0.2}}, "recovery.std needs recovery.mean"),
        ({"portfolio.pooled": True}, "Pooled classes cannot be used with"),
    ],
)
def test_a_mistake_is_named(study, changes, words):
    with pytest.raises(alm.InputError, match=re.escape(words)) as caught:
        alm.run(study, overrides=QUICK | changes)
    assert "study.toml" in str(caught.value)


def test_too_many_outcomes_are_refused(book, market):
    with pytest.raises(alm.InputError, match="too many to list"):
        alm.credit_var(book(*["BBB"] * 7), market, method="exact")


def test_a_tree_recovers_by_seniority(book, market):
    credit = alm.Credit(recovery={"secured": 0.7, "other": 0.1}, default_timing="end")
    bonds = [
        replace(book("CCC").bonds[0], id=s, seniority=s, frequency=1) for s in ("secured", "x")
    ]
    for sampling in ("matched", "plain"):
        tree = alm.build_tree(bonds, market, credit, dates=["1y"], branches=[50], sampling=sampling)
        leaves = tree.stages[1]
        paid = np.where(leaves.rating == 7, leaves.income, np.nan)
        assert np.nanmean(paid, axis=0) == pytest.approx([0.7, 0.1])
