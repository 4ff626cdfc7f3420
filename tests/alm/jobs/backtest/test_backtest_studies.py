"""Backtests and calibration from study files, and what they write."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import alm
from alm.command import app
from alm.jobs.backtest import schema as backtest_schema
from alm.jobs.backtest.study import BacktestRunner
from alm.jobs.running import load_study
from alm.study import history_schema
from alm.study.inputs import Inputs
from alm.study.keys import Keys
from case_studies import synthetic_history
from tests.wording import documented

SMALL = {"tree.branches": [12, 3], "tree.dates": ["1m", "2m"], "backtest.start": "2035-09-30"}
CODE = """
from pathlib import Path
Path(__file__).with_name("ran").touch()
def tilt(past, weights):
    return {"BBB 7y+": 1.0}
"""


@pytest.fixture
def study(tmp_path):
    return alm.copy_example("tracking-backtest", tmp_path)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("government")
    changes = SMALL | {"policy.3.max": "-5%"}
    return alm.run(
        alm.copy_example("government-backtest", folder), folder, overrides=changes
    ), folder


def test_a_case_study_writes_its_results_and_says_that_it_is_synthetic(saved):
    result, folder = saved
    summary = json.loads((folder / "summary.json").read_text())
    assert (summary["kind"], summary["synthetic"], summary["periods"]) == ("backtest", True, 3)
    assert len(summary["policies"]) == 7
    assert all(
        {"tracking_error", "excess_return", "turnover"} <= {*e}
        for e in summary["policies"].values()
    )
    tables = {path.stem for path in folder.glob("*.csv")} - {"synthetic-history", "runs", "notes"}
    assert tables == set(BacktestRunner.tables)
    assert pd.read_csv(folder / "wealth.csv")["recourse"].tolist() == pytest.approx(
        result.wealth["recourse"].tolist(), rel=1e-15
    )
    page = (folder / "report.html").read_text(encoding="utf-8").split('<script id="plotly">')[0]
    assert "This history is synthetic" in page
    sections = re.findall(r'<section id="(\w+)"', page)
    assert sections[:6] == ["outcome", "paths", "risk", "fallbacks", "allocation", "estimates"]
    assert not re.search(r"\bnan\b", page, re.IGNORECASE)


def test_every_key_table_and_column_is_in_the_reference(saved):
    result, folder = saved
    words = documented("backtest-keys.md")
    classes = [*vars(backtest_schema).values(), *vars(history_schema).values()]
    tables = [each for each in classes if isinstance(each, type) and issubclass(each, Keys)]
    keys = {key for each in tables for key in each.model_fields}
    assert {"dated", "fallback", "assumed_spreads"} <= keys
    keys |= {*result.summary, *BacktestRunner.tables, *result.summary["policies"]["recourse"]}
    for name in ("policies", "risk", "decisions", "weights", "estimates"):
        keys |= set(pd.read_csv(folder / f"{name}.csv"))
    assert keys - words == set()


def test_a_backtest_states_its_factor_correlations_and_its_copula(study):
    credit = {"correlation": {"type": "industries", "within": 0.3, "across": 0.1}}
    credit |= {"copula": "t", "degrees_of_freedom": 5}
    changes = {"backtest.start": "2035-10-31", "tree.branches": [12, 3], "credit": credit}
    result = alm.run(study, overrides=changes | {"policy": [{"type": "min-cvar"}]})
    words = result.summary["assumptions"]["Credit correlation"]
    assert words == "0.3 within an industry and 0.1 across; t copula with 5 degrees of freedom"


def test_the_command_gives_what_python_does(study):
    policy = 'policy=[{type="anticipative", max="1%", limit=[{type="turnover", max="20%"}]}]'
    changes = [policy, 'backtest.initial={"AA 3-5y"="90%"}', "backtest.checkpoint=kept.json"]
    changes += [f"{key}={json.dumps(value)}" for key, value in SMALL.items()]
    done = CliRunner().invoke(app, ["run", str(study), *(f"--set={each}" for each in changes)])
    file = alm.HistoryFile(
        study.parent / "synthetic-history.csv", type="zero", compounding="continuous"
    )
    limits = [alm.IndexCVaR(max=0.01), alm.Turnover(max=0.2)]
    result = alm.backtest(
        alm.read_history(file),
        {"own name": alm.Optimised(alm.MaxWealth(), limits, recourse=False)},
        start="2035-09-30",
        initial={"AA 3-5y": 0.9},
        transaction_costs={"AAA": 5e-4, "AA": 1e-3, "A": 2e-3, "BBB": 4e-3},
        dates=["1m", "2m"],
        branches=[12, 3],
        credit=alm.Credit("sp-1981-1999", 0.2, 0.51),
        assumed_spreads={"BB": 0.04, "B": 0.06, "CCC": 0.12},
        seed=1,
        model="fat-tailed",
    )
    assert done.exit_code == 0
    assert f"{result.policies['tracking_error'].iloc[0] * 1e4:.1f}bp" in done.stdout
    assert "over each plan's 2 months" in done.stdout
    kept = json.loads((study.parent / "kept.json").read_text())["decisions"].values()
    assert [each["promise"]["var"] for each in kept] == result.decisions["promised_var"].tolist()
    assert result.decisions["turnover"].max() <= 0.2 + 1e-7


def test_a_studys_own_code_runs_only_with_consent(study, monkeypatch):
    (study.parent / "mine.py").write_text(CODE)
    changes = {"policy": [{"type": "function", "file": "mine.py", "function": "tilt"}]}
    monkeypatch.delenv("ALM_RUN_POLICY_CODE", raising=False)
    with pytest.raises(alm.InputError, match="ALM_RUN_POLICY_CODE=1"):
        alm.run(study, overrides=changes)
    monkeypatch.setenv("ALM_RUN_POLICY_CODE", "1")
    assert "runs the Python in mine.py" in alm.check(study, overrides=changes).notes[0]
    assert not (study.parent / "ran").exists()
    result = alm.run(study, overrides=changes)
    assert (result.allocation("function")["BBB"] == 1).all()
    assert "mine.py" in result.summary["input_hashes"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"as_of": "2030-01-31"}, "as_of would do nothing"),
        ({"policy.3.name": "recourse"}, 'policy.3 .*Another policy is called "recourse"'),
        ({"policy.recourse.maxx": 1}, 'policy.1.maxx: .*Did you mean "max"'),
        ({"history.source.dated": "end"}, 'history: dated: "end" is not known'),
        ({"calibration.window": 6}, "window must be a whole number, 12 or more"),
    ],
)
def test_a_wrong_key_is_named(study, changes, words):
    with pytest.raises(alm.InputError, match=f"study.toml.*{words}"):
        alm.check(study, overrides=changes)


def test_a_plan_can_take_its_processes_from_a_history(tables, tmp_path):
    study = alm.copy_example("index-tracking", tmp_path)
    for name in ("curve", "BBB"):
        table = tables[name].copy()
        table.isetitem(0, table.iloc[:, 0] - pd.DateOffset(years=22))
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    options = [
        {"file": "curve.csv", "type": "par"},
        {"file": "BBB.csv", "name": "BBB", "dated": "month-end"},
    ]
    changes = {"market.calibration.source": options, "market.processes.BBB.price_of_risk": -0.1}
    market = Inputs(study, load_study(study, changes).study, {}).market
    files = [alm.HistoryFile(**each | {"file": tmp_path / each["file"]}) for each in options]
    found = alm.calibrate(alm.read_history(*files), "1999-01-31")
    assert found.periods == 12
    assert market.process("rate") == found.processes["rate"]
    assert market.process("BBB").volatility == found.processes["BBB"].volatility
    assert market.process("BBB").price_of_risk == -0.1
    assert market.correlation("rate", "BBB") == found.matrix[0, 1]
    assert any("from 12 monthly changes" in e for e in alm.check(study, overrides=changes).notes)
    with pytest.raises(alm.InputError, match=r"remove market\.spread_correlation"):
        alm.check(study, overrides=changes | {"market.spread_correlation": 0.5})


def test_the_synthetic_histories_are_what_their_generator_makes():
    for folder, made in synthetic_history.histories().items():
        kept = pd.read_csv(
            Path(synthetic_history.__file__).parent / folder / "synthetic-history.csv"
        )
        pd.testing.assert_frame_equal(
            kept, made.reset_index(drop=True), atol=1.1e-3, check_dtype=False
        )


def real(name, file, shared_data, folder):
    study = alm.copy_example(name, folder).with_name(file)
    study.write_text(study.read_text().replace('"data/', f'"{shared_data.as_posix()}/'))
    return study


def test_a_trailing_regression_tracks_the_real_index_to_9_6bp(shared_data, tmp_path):
    """The figure was measured independently of this code."""
    study = real("tracking-backtest", "long-run.toml", shared_data, tmp_path)
    result = alm.run(study, overrides={"policy": [{"type": "regression"}]})
    assert result.summary["periods"] == 261
    assert not [note for note in result.notes if note.startswith("Warning:")]
    assert result.policies["tracking_error_before_costs"].iloc[0] == pytest.approx(9.6e-4, abs=5e-6)


@pytest.mark.parametrize("name", ["tracking-backtest", "government-backtest"])
def test_the_papers_studies_run_on_the_real_files(name, shared_data, tmp_path):
    changes = {
        "tree.branches": [12, 3],
        "backtest.end": "1999-02-28",
        "history.source.2.end": "1999-12-01",
    }
    changes["history.source.1.start"], changes["history.source.1.end"] = "1997-01-01", "1999-12-31"
    result = alm.run(real(name, "paper.toml", shared_data, tmp_path), overrides=changes)
    assert result.status == "optimal"
    assert result.estimates.query("terms_from == 'estimated'")["duration"].between(5, 7).sum() == 4
    held = result.decisions.set_index("policy").loc["buy-and-hold"]
    assert held["return"] == pytest.approx(held["index_return"], abs=1e-14)
