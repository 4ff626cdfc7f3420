import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import alm
from alm.command import app

SMALL = ["--set", "tree.branches=[12, 12]", "--set", "validation.paths=32"]


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)


@pytest.fixture
def study(tmp_path):
    assert command("example", "index-tracking", tmp_path / "study").exit_code == 0
    return tmp_path / "study" / "study.toml"


def test_json_prints_the_summary_and_nothing_else(study, tmp_path):
    result = command("run", study, "--json", "--out", tmp_path / "out", *SMALL)
    assert result.exit_code == 0
    assert json.loads(result.stdout) == json.loads((tmp_path / "out" / "summary.json").read_text())
    assert "Solving" in result.stderr
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert {"report.html", "results.xlsx", "trades.csv"} <= written


def test_a_run_prints_its_decision_warnings_and_where_the_report_is(study, tmp_path):
    more = ["--set", "frontier.points=3", "--set", "worth.seeds=2"]
    printed = command("run", study, "--out", tmp_path / "out", *SMALL, *more).stdout
    for words in ("optimal", "BBB 1-3y", "Warning: index-cvar at 6m fails", "value of recourse"):
        assert words in printed
    assert str(tmp_path / "out" / "report.html") in printed


def test_rerun_repeats_a_run_with_its_overrides_and_refuses_changed_inputs(study, tmp_path):
    quick = "--set=tree.branches=[8,8]", "--set=validation.enabled=false"
    first = json.loads(command("run", study, "--json", "--out", tmp_path / "a", *quick).stdout)
    again = "rerun", tmp_path / "a" / "summary.json", study
    second = json.loads(command(*again, "--json", "--out", tmp_path / "b").stdout)
    assert second | {"timings": None} == first | {"timings": None}
    assert (tmp_path / "b" / "report.html").exists()
    study.write_text(study.read_text() + "\n")
    refused = command(*again)
    assert refused.exit_code == 2
    assert "study.toml has changed" in refused.stderr


def test_check_shows_the_inputs_and_solves_nothing(study, monkeypatch):
    monkeypatch.setattr(alm.Programme, "solve", None)
    result = command("check", study)
    assert result.exit_code == 0
    for words in ("BBB 7y+", "2008-10-04", "100,000,000.00", "against the index", "rescaled"):
        assert words in result.stdout


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        ("plan.csh=1", 2, 'Did you mean "cash"?'),
        ("tree.branches=[100000, 100000]", 2, "Reduce `branches`"),
        ("limit.1.max=-5%", 3, "the best possible is"),
        ("plan.time_limit=0", 4, "time limit"),
    ],
)
def test_each_failure_has_its_exit_status_and_words(study, change, status, words):
    result = command("run", study, "--json", *SMALL, "--set", change)
    assert (result.exit_code, result.stdout) == (status, "")
    assert words in result.stderr


def test_results_that_would_replace_a_users_file_are_refused_before_solving(study, monkeypatch):
    monkeypatch.setattr(alm.Programme, "solve", None)
    (study.parent / "holdings.csv").write_text("mine")
    result = command("run", study, "--out", study.parent, *SMALL)
    assert result.exit_code == 2
    assert "holdings.csv" in result.stderr


def test_examples_are_listed_and_never_copied_over_changes(study):
    assert [line.split()[0] for line in command("example").stdout.splitlines()] == list(
        alm.examples()
    )
    study.write_text("changed")
    assert command("example", "index-tracking", study.parent).exit_code == 2
    assert study.read_text() == "changed"
    assert 'Did you mean "index-tracking"' in command("example", "index-traking", "x").stderr


def test_a_tree_too_large_is_refused_before_any_heavy_import(study):
    code = (
        "import sys, alm\n"
        "try: alm.run('study.toml', overrides={'tree.branches': [10**5, 10**5]})\n"
        "except alm.InputError as error: print(error)\n"
        "print({'pandas', 'pyomo', 'scipy.stats', 'highspy'} & set(sys.modules))"
    )
    message, imported = python(code, study.parent).stdout.splitlines()
    assert "10,000,000,000 scenarios" in message
    assert imported == "set()"


def test_help_answers_without_importing_anything_heavy(tmp_path):
    code = (
        "import sys\n"
        "from alm.command import app\n"
        "for words in (['--help'], ['run', '--help']): app(words, standalone_mode=False)\n"
        "print({'pyomo', 'numba', 'numpy', 'pandas', 'dask', 'distributed'} & set(sys.modules))"
    )
    printed = python(code, tmp_path).stdout
    assert "scheduler" in printed
    assert printed.splitlines()[-1] == "set()"


def test_a_run_needs_neither_dask_nor_processes(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.setattr(subprocess.Popen, "__init__", None)
    assert command("run", study, "--json", *SMALL).exit_code == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--workers 2 --scheduler tcp://127.0.0.1:1", "not both"),
        ("--workers 0", "workers must be a whole number, 1 or more"),
        ("--scheduler tcp://127.0.0.1:1", 'pip install ".[dask]"'),
    ],
)
def test_workers_that_cannot_be_had_are_refused_in_words(study, monkeypatch, options, words):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = command("run", study, *options.split())
    assert result.exit_code == 2
    assert words in result.stderr


def test_a_users_own_models_file_is_named_plainly(tmp_path):
    (tmp_path / "models.py").write_text("")
    error = python("import alm", tmp_path).stderr
    assert f"{tmp_path / 'models.py'} has that name and shadows it" in error


def test_every_exported_name_imports():
    found = {name: getattr(alm, name).__name__ for name in alm.__all__}
    assert {name: own for name, own in found.items() if own != name} == {
        "FreshTest": "OutOfSampleTest"
    }
