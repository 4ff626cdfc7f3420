"""The command, the function and a study file give one result, which saves and reruns."""

import json
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import alm
from alm.command import app
from tests.wording import noted

FUND = """id,issuer,rating,sector,coupon,maturity,par,price,ytm,modified duration,as of
N31,North,A-,Banks,5%,2031-03-15,400000,102.5,4.41%,4.1,2026-06-30
N28,North,A+,Banks,3%,2028-06-30,100000,97.5,4.32%,1.91,2026-06-30
S46,South,,Power,4.5%,2046-11-15,300000,91.125,5.0%,12.6,2026-06-30
CASH,Cash,,,,,50000,100,,,2026-06-30
"""
CURVE = "tenor,zero rate\n1y,3.5%\n10y,4.2%\n"
STUDY = 'kind = "analyse"\nportfolio.file = "fund.csv"\nmarket.curve = "curve.csv"\n'


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"fund.csv": FUND, "curve.csv": CURVE, "study.toml": STUDY}.items():
        Path(name).write_text(text)


def command(*words):
    return CliRunner().invoke(app, words, catch_exceptions=False)


def test_every_way_in_gives_the_same_figures():
    done = command("analyse", "fund.csv", "--curve", "curve.csv", "--json")
    wanted = json.loads(done.stdout)
    read = alm.read_holdings("fund.csv", "2026-06-30", unrated="NR")
    curve = alm.read_curve("curve.csv", "2026-06-30")
    results = [
        alm.run("study.toml"),
        alm.analyse(Path("fund.csv"), Path("curve.csv")),
        alm.analyse(pd.read_csv("fund.csv"), pd.read_csv("curve.csv")),
        alm.analyse(read, curve, as_of=date(2026, 6, 30)),
        alm.analyse(read, {1: 0.035, "10y": 0.042}, as_of="2026-06-30"),
        alm.analyse("fund.csv", alm.Market("2026-06-30", curve)),
    ]
    for result in results:
        assert result.summary["fund"]["spread"] == pytest.approx(
            wanted["fund"]["spread"], abs=1e-14
        )
        assert result.summary["reconciliation"] == wanted["reconciliation"]
    assert (wanted["as_of"], wanted["assumptions"]["Market model"]) == ("2026-06-30", "fat-tailed")
    assert alm.check("study.toml").assets["value"].sum() == wanted["fund"]["bonds"]["market_value"]


def test_set_reaches_the_keys_of_the_reader_the_curve_and_the_job():
    keys = "portfolio.frequency=1", "market.curve.compounding=continuous", "analyse.tenors=[2,9]"
    done = command(
        "analyse", "fund.csv", "--curve", "0.04", "--json", *(f"--set={e}" for e in keys)
    )
    read = alm.read_holdings("fund.csv", "2026-06-30", unrated="NR", frequency=1)
    curve = alm.Curve.zero(0.04, "continuous")
    wanted = alm.analyse(read, curve, as_of="2026-06-30", tenors=["2y", "9y"])
    assert json.loads(done.stdout)["fund"] == wanted.summary["fund"]


def test_a_result_from_files_reruns_unless_one_has_changed():
    keys = "--set", "analyse.bands=[4]", "--set", "as_of=2026-07-01"
    assert (
        command("analyse", "fund.csv", "--curve", "curve.csv", "--out", "a", *keys).exit_code == 0
    )
    assert command("rerun", "a/summary.json", "--out", "b").exit_code == 0
    for name in ("bonds", "maturities", "outliers", "cash_flows"):
        assert Path(f"a/{name}.csv").read_text() == Path(f"b/{name}.csv").read_text()
    assert pd.read_csv("b/maturities.csv")["band"].tolist() == ["0-4y", "4y+", "Cash"]
    Path("curve.csv").write_text(CURVE.replace("4.2", "4.3"))
    refused = command("rerun", "a/summary.json")
    assert (refused.exit_code, "curve.csv has changed" in refused.stderr) == (2, True)


def test_a_result_from_a_table_reruns_from_its_summary_alone():
    first = alm.analyse(pd.read_csv("fund.csv"), "curve.csv")
    stored = json.loads(json.dumps(first.summary))
    Path("curve.csv").unlink()
    again = alm.rerun(stored)
    assert (again.summary["fund"], again.summary["reconciliation"]) == (
        stored["fund"],
        stored["reconciliation"],
    )
    stored["fund"]["yield"] += 0.01
    assert noted(alm.rerun(stored), "fund.yield was")


def test_a_study_reruns_with_its_variants_beside_it():
    Path("study.toml").write_text(STUDY + '[[variant]]\nname = "annual"\nportfolio.frequency = 1\n')
    done = command("run", "study.toml", "--out", "a")
    assert "annual" in done.stdout
    again = alm.rerun("a/summary.json", "study.toml")
    assert again.variants["annual"].fund["accrued"] > again.fund["accrued"]
    assert pd.read_csv("a/runs.csv")["yield"][1] == pytest.approx(
        again.variants["annual"].fund["yield"]
    )


def test_the_console_has_notes_before_the_figures_and_warnings_after():
    text = command("analyse", "fund.csv", "--curve", "9%").stdout
    assert text.index("valuation date is") < text.index("Modified duration") < text.index("Warning")
    assert "less than the government's curve" in text
    assert "Fund's bonds alone" in text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["none.csv", "--curve", "4%"], 'no file "none.csv"'),
        (["fund.csv", "--curve", "none.csv"], 'no file "none.csv"'),
        (["fund.csv", "--curve", "4"], "The rate"),
        (["fund.csv", "--curve", "4%", "--as-of", "soon"], '"soon" is not a date'),
        (["fund.csv", "--curve", "4%", "--set", "portfolio.frequncy=1"], '"frequency"'),
        (["fund.csv", "--curve", "4%", "--set", "credit.correlation=0.2"], "credit would do"),
        (["fund.csv", "--curve", "4%", "--set", "kind=plan"], "only for a study file"),
        (["fund.csv", "--curve", "4%", "--set", "analyse.bands=[5,3]"], "must be rising"),
        (["fund.csv", "--curve", "4%", "--set", "portfolio.unrated=error"], "--set portfolio.KEY"),
    ],
)
def test_bad_input_is_refused_in_words(words, message):
    done = command("analyse", *words)
    assert done.exit_code == 2
    assert message in done.stderr


def test_arguments_that_could_not_be_honoured_are_refused():
    fund = alm.read_holdings("fund.csv", "2026-06-30", unrated="NR")
    market = alm.Market("2026-06-30", 0.04)
    cases = {
        "A Portfolio has no date": (fund, 0.04, {}),
        "the market is that of": (fund, market, {"as_of": "2026-07-01"}),
        "as_of is 2026-07-02": (fund, market, {"overrides": {"as_of": "2026-07-02"}}),
        "as a Portfolio was given": (fund, market, {"overrides": {"portfolio.frequency": 1}}),
        "as a Market was given": ("fund.csv", market, {"overrides": {"inflation.curve": 0.02}}),
        "needs an `index`": (fund, market, {"credit": alm.Credit()}),
        "holdings must be a path": (list(fund.bonds), market, {}),
        "curve must be a path": (fund, None, {}),
        "yeild": (fund, market, {"published": {"yeild": {}}}),
    }
    for message, (holdings, curve, options) in cases.items():
        with pytest.raises(alm.InputError, match=message):
            alm.analyse(holdings, curve, **options)
