"""Every kind of job. A job's modules are imported only when a study or a summary asks for them."""

from dataclasses import dataclass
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

    def load(self, module: str, name: str) -> Any:
        return resolve_name(f"{self.package}.{module}:{name}")


JOBS = {
    "plan": Job("alm.jobs.plan", "PlanStudy", "PlanRunner", "optimise"),
    "credit-var": Job("alm.jobs.credit_var", "RiskStudy", "RiskRunner", "credit_var"),
    "rebalance": Job("alm.jobs.rebalance", "RebalanceStudy", "RebalanceRunner", "rebalance"),
    "backtest": Job("alm.jobs.backtest", "BacktestStudy", "BacktestRunner", "backtest"),
    "pension": Job("alm.jobs.pension", "PensionStudy", "PensionRunner", "plan_pension"),
    "scorecard": Job("alm.jobs.scorecard", "ScorecardStudy", "ScorecardRunner", "scorecard"),
    "analyse": Job("alm.jobs.analyse", "AnalyseStudy", "AnalyseRunner", "analyse"),
}
"""By the `kind` of their studies and summaries."""


def schema_of(kind: str) -> type[Study]:
    """An unknown kind gets a schema that refuses it, and suggests a known one."""
    if job := JOBS.get(kind):
        return job.load("schema", job.schema)
    known: Any = Literal[tuple(JOBS)]
    return create_model("Study", __base__=Study, kind=(known, ...))


def runner_of(kind: str) -> Any:
    return JOBS[kind].load("study", JOBS[kind].runner)


def functions() -> dict[str, Job]:
    """The jobs, by the name of their function."""
    return {job.function: job for job in JOBS.values()}
