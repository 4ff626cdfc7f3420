"""Pension study files, the actuary's benefits, and what a study writes."""

import csv
import json
import re
from datetime import date

import numpy as np
import pytest
from typer.testing import CliRunner

import alm
from alm.command import app
from alm.jobs.pension.study import PensionRunner
from tests.wording import documented

SMALL = {
    "tree.branches": [8, 2, 2, 2],
    "effort": {"tuning_paths": 512, "fresh_paths": 1024, "frontier": [0.02]},
}

GAUSSIAN = """
[market.processes]
rate = { volatility = "0.8%", reversion = 0.05 }
AAA = { volatility = "20bp", reversion = 0.3 }
AA = { volatility = "25bp", reversion = 0.3 }
A = { volatility = "35bp", reversion = 0.3 }
BBB = { volatility = "55bp", reversion = 0.3 }
BB = { volatility = "110bp", reversion = 0.3 }
B = { volatility = "170bp", reversion = 0.3 }
CCC = { volatility = "350bp", reversion = 0.3 }
"""
"""The first release's study had these, in place of the fat-tailed model."""


def gaussian_copy(folder):
    study = alm.copy_example("pension", folder)
    study.write_text(study.read_text().replace('model = "fat-tailed"\n', "") + GAUSSIAN)
    return study


@pytest.fixture
def study(tmp_path):
    return alm.copy_example("pension", tmp_path)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pension")
    study = gaussian_copy(folder)
    variant = '\n[[variant]]\nname = "on AA"\nscheme = { discount = "AA", margin = 0 }\n'
    study.write_text(study.read_text() + variant)
    sets = ["tree.branches=[8,2,2,2]", "effort.tuning_paths=512", "effort.fresh_paths=1024"]
    sets = [f"--set={each}" for each in (*sets, "effort.frontier=[0.02]")]
    done = CliRunner().invoke(app, ["run", str(study), "--out", str(folder / "out"), *sets])
    assert done.exit_code == 0, done.output
    return done.output, folder / "out"


def test_the_case_study_writes_its_results_and_says_that_it_is_synthetic(saved):
    console, folder = saved
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["funding_ratio"] == pytest.approx(530e6 / summary["liability_value"])
    assert sum(summary["first_stage"].values()) == pytest.approx(530e6, rel=0.005)
    assert summary["expected_contributions"] == pytest.approx(summary["objective"], rel=0.05)
    assert {"type", "max", "value", "shadow_price"} <= summary["limits"][0].keys()
    assert {"expected_wealth", "limits"} <= summary["validation"].keys()
    assert summary["validation"]["batches"] == 16
    assert summary["variants"]["on AA"]["liability_value"] < summary["liability_value"]
    assert set(PensionRunner.tables) <= {path.stem for path in folder.glob("*.csv")}
    assert "The sponsor should pay" in console
    page = (folder / "report.html").read_text(encoding="utf-8").split('<script id="plotly">')[0]
    assert "synthetic" in page
    assert "of the interest-rate risk (now 42%)" in page
    assert "favour, after 1 year its worst 5% of scenarios average" in page
    assert re.findall(r'<section id="([\w-]+)"', page)[:8] == [
        *("recommendation", "funding", "policy", "comparison"),
        *("frontier", "variants", "cash-flows", "stresses"),
    ]
    assert not re.search(r"\bnan\b", page, re.IGNORECASE)


def test_the_gaussian_model_keeps_the_first_releases_liability_value(saved):
    summary = json.loads((saved[1] / "summary.json").read_text())
    assert summary["liability_value"] == pytest.approx(636_514_469.9946, rel=1e-12)


def test_the_case_study_lists_no_processes_and_says_what_it_takes_from_history(study):
    checked = alm.check(study)
    facts = dict(checked.facts)
    assert facts["Market model"] == "fat-tailed"
    assert facts["Growth assets at a jump"].startswith("equity -18%, property -14%")
    assert "spreads with equity -0.6" in facts["Correlations"]
    assert facts["Inflation"].endswith("Volatility 1.80% a year, mean reversion 0.4")
    assert not [note for note in checked.notes if note.startswith("Warning:")]
    stated = dict(alm.check(study, overrides={"inflation.volatility": "0.8%"}).facts)
    assert stated["Inflation"].endswith("Volatility 0.80% a year, mean reversion 0.4")


def test_every_table_and_key_of_the_summary_is_in_the_reference(saved):
    words = documented("pension-keys.md")
    summary = json.loads((saved[1] / "summary.json").read_text())
    assert {*PensionRunner.tables, *summary["variants"]["on AA"]} - words == set()


def test_the_real_schemes_value_is_the_direct_discounting_of_its_file(study, shared_data):
    (study.parent / "data").symlink_to(shared_data)

    def column(name, at):
        with next(shared_data.glob(f"pension/*{name}*")).open(encoding="utf-8-sig") as file:
            return np.array([float(row[at]) for row in [*csv.reader(file)][1:] if row[0]])

    owed, forwards = column("CASHFLOWS", 1) * 1e9, column("GILTS", 3)
    forwards = np.append(forwards, [forwards[-1]] * len(owed))[: len(owed)]
    found = alm.run(study.parent / "uss.toml", overrides=SMALL)
    assert len(owed) == 82
    assert found.liability_value == pytest.approx(owed @ (1 / np.cumprod(1.015 + forwards)), 1e-12)
    on_gilts = found.tree.source.sheet.government_value
    assert on_gilts == pytest.approx(owed @ (1 / np.cumprod(1 + forwards)), rel=1e-12)
    assert found.cash_flows["benefits"].to_numpy() == pytest.approx(np.trim_zeros(owed), rel=1e-12)


def test_alm_check_shows_the_value_and_the_rules(study):
    done = CliRunner().invoke(app, ["check", str(study)], env={"COLUMNS": "250"})
    assert done.exit_code == 0
    assert "80% linked to inflation, floor 0.00%, cap 5.00%; in today's money" in done.output
    assert "on the government curve plus 0.50%" in done.output
    assert "50% funding-cvar at 10y (against full funding)" in " ".join(done.output.split())


def test_the_extrapolation_rule_is_used_and_noted(study):
    changes = {"market.curve": {"1y": "4%", "20y": "4%"}, "market.extrapolation": "2%"}
    notes = alm.check(study, overrides=changes).notes
    assert any("forward rates move to 2.00% over 20 years" in note for note in notes)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"benefits.1.column": "active"}, "(?s)benefits.1.*which column holds the benefits"),
        ({"benefits.1.unit": "billions", "benefits.2.unit": "billions"}, "same unit"),
        ({"asset.1.maturity": "30m"}, "asset.1"),
        ({"limit.1.max": ["30%", "20%"]}, "(?s)limit.1.*2 levels for 4 dates"),
        ({"scheme.asets": 1}, "assets"),
        ({"scheme.transaction_costs": {"propety": "1%"}}, "property"),
        ({"effort.tuning_paths": 3}, "tuning_paths"),
        ({"stress": [{"name": "x", "growth": {"shares": "-5%"}}]}, "stress.1"),
    ],
)
def test_a_wrong_key_is_named(study, changes, cause):
    with pytest.raises(alm.InputError, match=cause):
        alm.check(study, overrides=changes)


def read(folder, text, **options):
    (folder / "b.csv").write_text(text, encoding="utf-8")
    return alm.read_benefits(folder / "b.csv", date(2026, 3, 31), **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("year,amount\n2027,5000\n2028,7000\n", {}),
        ("year,amount\n2027.0,5000\n2028.0,7000\n", {}),
        ("Scheme year,amount\n2026/27,5000\n2027/28,7000\n", {}),
        ("Year to,amount\n31 March 2027,5000\n31 March 2028,7000\nTotal,12000\n", {}),
        ("year,undiscounted\n2027,5000\n2028,7000\n", {}),
        ("term,£000\n1,5\n2,7\n", {"unit": "thousands"}),
        ("period,amount\n1,5000\n2,7000\n", {"columns": {"year": "period"}}),
        ("year,active,retired\n2027,1,5000\n2028,2,7000\n", {"column": "retired"}),
    ],
)
def test_benefits_are_read_however_their_years_are_written(tmp_path, text, options):
    found = read(tmp_path, text, **options)
    assert found.amounts == {1: 5000, 2: 7000}
    assert not [note for note in found.notes if note.startswith("Warning:")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,amount (£m)\n2027,5\n", 'unit = "millions"'),
        ("year,amount\n2027,5\n2028,7\n\nAll amounts in millions\n", 'unit = "millions"'),
        ("period,amount\n1,5\n2,7\n", "months or years"),
        ("year,amount\n2025,5\n2027,7\n", "row 2.*still to be paid"),
        ("year,amount\n2026,5\n2027,7\n", "row 2.*the year that starts then"),
        ("year,amount\n2027,5\n2028,7\n2029-2033,30\n", "^b.csv, row 4.*a band of years"),
        ("year,amount\n2027,5\n2028,-\n", "Write 0"),
        ("year,discounted cash flow\n2027,5\n", "present values, not payments"),
        ("year,cumulative\n2027,5\n", "running totals"),
        ("year,amount\n2027,5\n2027,7\n", "also in row 2"),
        ("year,amount\n2027,(5)\n", "cannot be negative"),
        ("year,gilt yield\n2027,0.02\n", "rates, not payments"),
    ],
)
def test_benefits_that_are_unclear_are_refused(tmp_path, text, cause):
    with pytest.raises(alm.InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "money", "cause"),
    [
        ("year,amount\n2027,5\n2028,5\n2030,5\n", "today", "rows 3 and 4"),
        ("year,amount\n2027,5\n2032,5\n2037,5\n", "today", "nothing is paid for 5 years"),
        ("year,amount\n27,5\n28,5\n", "today", "the first 27 years"),
        ("year,amount\n2027,5\n2028,6\nTotal,20\n", "today", "add up to 11, but row 4 has 20"),
        ("year,nominal_cash_flow\n2027,5\n", "today", "counts inflation twice"),
        ("In real terms\n\nyear,amount\n2027,5\n", "projected", "increases are left out"),
    ],
)
def test_doubtful_benefits_are_warned_of(tmp_path, text, money, cause):
    notes = read(tmp_path, text, linked=1.0, money=money).notes
    assert [cause in note for note in notes if note.startswith("Warning:")] == [True]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"benefits.2.column": "pensioners"}, "benefits 1 and 2 have the same amounts"),
        ({"limit.3.current": 10}, "`current` would be almost nothing"),
        ({"limit.1.max": "90%"}, "For 90% funded, write 10%"),
    ],
)
def test_doubtful_keys_are_warned_of(study, changes, cause):
    notes = alm.check(study, overrides=changes).notes
    assert [cause in note for note in notes if note.startswith("Warning:")] == [True]
