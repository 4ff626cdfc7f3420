"""A job is a package and an entry in the registry. All else is shared, so a toy job gets it."""

import ast
import json
import sys
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import alm
from alm.command import app
from alm.jobs import registry
from alm.jobs.result import JobResult
from alm.jobs.runner import Runner
from alm.output.blocks import Section, Text
from alm.record import Background, RunRecord
from alm.study.input_summary import InputSummary
from alm.study.schema import Study

STUDY = 'kind = "interest"\nrate = 0.1\n[[variant]]\nname = "dear"\nrate = 0.5\n'


class InterestStudy(Study):
    rate: float


@dataclass(frozen=True, repr=False)
class Interest(JobResult):
    kind = "interest"
    rate: float
    notes: tuple = ()
    timings: dict = field(default_factory=dict)
    _record: RunRecord = field(default_factory=lambda: RunRecord("Interest"))
    _call: None = None

    def figures(self):
        return {"value": 100 * (1 + self.rate)}

    def tables(self):
        growth = pd.DataFrame({"value": [100, self.figures()["value"]]})
        return {"runs": pd.DataFrame([self.figures()]), "growth": growth, "absent": None}

    def sections(self):
        return [Section("value", "Value", self.brief()), None]

    def brief(self):
        return [Text(f"100 becomes {self.figures()['value']:g}.")]

    def _background(self):
        facts = {"Terms": [("Rate", f"{self.rate:.0%}")]}
        return Background(None, ["A year"], facts, ("Method", "sums"), 0, (), 100.0)

    def _outline(self):
        return f" at {self.rate}"


class InterestRunner(Runner):
    tables = ("growth",)

    def read(self):
        self.notes = ("Warning: that is usury.",) * (self.study.rate > 0.2)

    def describe(self):
        return InputSummary((("Rate", str(self.study.rate)),), pd.DataFrame(), self.notes)

    def run(self, progress, executor):
        return Interest(self.study.rate, self.notes)


@pytest.fixture
def study(tmp_path, monkeypatch):
    module = type(sys)("toy")
    vars(module).update(InterestStudy=InterestStudy, InterestRunner=InterestRunner)
    for name in ("toy", "toy.schema", "toy.study"):
        monkeypatch.setitem(sys.modules, name, module)
    job = registry.Job("toy", "InterestStudy", "InterestRunner", "interest")
    monkeypatch.setitem(registry.JOBS, "interest", job)
    (path := tmp_path / "loan.toml").write_text(STUDY)
    return path


def test_a_new_job_is_run_saved_reported_and_rerun_with_its_variants(study, tmp_path):
    done = CliRunner().invoke(app, ["run", str(study), "--out", str(out := tmp_path / "out")])
    assert done.stdout.splitlines()[:3] == [
        "Interest: loan",
        "100 becomes 110.",
        "- Warning: that is usury. (dear)",
    ]
    names = {"runs", "notes", "growth", "variant1-growth"}
    assert {path.stem for path in out.glob("*.csv")} == names
    runs = pd.read_csv(out / "runs.csv")
    assert dict(zip(runs["run"], runs["value"].round(9), strict=True)) == {"base": 110, "dear": 150}
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["kind"], summary["assumptions"]) == ("interest", {"Rate": "10%"})
    assert summary["variants"]["dear"]["value"] == 150
    page = (out / "report.html").read_text(encoding="utf-8")
    assert all(each in page for each in ("100 becomes 110.", "dear: that is usury.", "50%"))
    assert repr(alm.rerun(summary, study).variants["dear"]) == (
        "<Interest at 0.5>\nWarning: that is usury."
    )


def test_a_new_job_is_checked_and_suggested(study):
    assert alm.check(study).facts == (("Rate", "0.1"), ("Variant: dear", "rate: 0.5"))
    with pytest.raises(alm.InputError, match=r'kind: "intrest" is not known.*"interest"'):
        alm.check(study, overrides={"kind": "intrest"})


def test_an_amended_result_has_a_summary_of_its_own(study):
    result = alm.run(study)
    assert result.summary["notes"] == []
    amended = result.amended(["Plain.", "Warning: first."], name="other")
    assert (amended.summary["name"], amended.notes) == ("other", ("Warning: first.", "Plain."))
    assert (result.summary["name"], result.notes) == ("base", ())


@pytest.mark.parametrize("kind", registry.JOBS)
def test_each_entry_of_the_registry_leads_to_its_job(kind):
    job = registry.JOBS[kind]
    assert issubclass(registry.schema_of(kind), Study)
    assert issubclass(registry.runner_of(kind), Runner)
    assert job.load("api", job.function) is getattr(alm, job.function)
    results = (each for each in vars(job.load("result", "")).values() if isinstance(each, type))
    assert [each.kind for each in results if JobResult in each.__bases__] == [kind]


def test_no_folders_init_imports_anything():
    """import-linter finds circles among a folder's files, but not those through its own init."""
    root = Path(alm.__file__).parents[1]
    inits = [
        p for n in ("alm", "models", "scenario_trees") for p in (root / n).rglob("__init__.py")
    ]
    importing = [
        path.relative_to(root).as_posix()
        for path in inits
        if {ast.Import, ast.ImportFrom} & set(map(type, ast.walk(ast.parse(path.read_bytes()))))
    ]
    assert importing == ["alm/__init__.py"]
