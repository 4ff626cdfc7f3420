"""Every kind of job. A job's modules are imported only when a study or a summary asks for them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any, Literal

from pydantic import create_model

from alm.study.schema import Study


@dataclass(frozen=True)
class Job:
    """A package, and a name in each of its `schema`, `study` and `api` modules."""

    package: str
    schema: str
    """The `Study` that declares the keys of its study files."""
    runner: str
    """The `Runner` that reads, checks and runs them."""
    function: str
    """The function that does the job from Python, and returns its `JobResult`."""
    forms: Mapping[str, "Job"] = field(default_factory=dict)
    """By the name of a table, the job that takes the studies of this kind that have it."""

    def load(self, module: str, name: str) -> Any:
        return resolve_name(f"{self.package}.{module}:{name}")


_BONDS = Job("alm.jobs.backtest.bonds", "BondBacktestStudy", "BondBacktestRunner", "backtest_bonds")
JOBS = {
    "plan": Job("alm.jobs.plan", "PlanStudy", "PlanRunner", "optimise"),
    "credit-var": Job("alm.jobs.credit_var", "RiskStudy", "RiskRunner", "credit_var"),
    "rebalance": Job("alm.jobs.rebalance", "RebalanceStudy", "RebalanceRunner", "rebalance"),
    "backtest": Job(
        "alm.jobs.backtest", "BacktestStudy", "BacktestRunner", "backtest", {"snapshots": _BONDS}
    ),
    "pension": Job("alm.jobs.pension", "PensionStudy", "PensionRunner", "plan_pension"),
    "scorecard": Job("alm.jobs.scorecard", "ScorecardStudy", "ScorecardRunner", "scorecard"),
    "analyse": Job("alm.jobs.analyse", "AnalyseStudy", "AnalyseRunner", "analyse"),
    "track": Job("alm.jobs.track", "TrackStudy", "TrackRunner", "track"),
}
"""By the `kind` of their studies and summaries."""


def schema_of(kind: str, tables: Collection[str] = ()) -> type[Study]:
    """An unknown kind gets a schema that refuses it, and suggests a known one."""
    if kind in JOBS:
        job = _job(kind, tables)
        return job.load("schema", job.schema)
    known: Any = Literal[tuple(JOBS)]
    return create_model("Study", __base__=Study, kind=(known, ...))


def runner_of(kind: str, tables: Collection[str] = ()) -> Any:
    job = _job(kind, tables)
    return job.load("study", job.runner)


def functions() -> dict[str, Job]:
    """The jobs, by the name of their function."""
    return {job.function: job for each in JOBS.values() for job in (each, *each.forms.values())}


def _job(kind: str, tables: Collection[str]) -> Job:
    """`tables` are the keys that the study has."""
    return next((job for key, job in JOBS[kind].forms.items() if key in tables), JOBS[kind])
