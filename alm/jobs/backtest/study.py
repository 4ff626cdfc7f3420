"""The run of a study of the kind "backtest"."""

from __future__ import annotations

import time
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from alm.jobs.backtest.api import run_course
from alm.jobs.backtest.result import Backtest
from alm.jobs.backtest.schema import BacktestStudy
from alm.jobs.backtest.setup import facts, gathered, settle
from alm.study.input_summary import InputSummary
from alm.study.inputs import Inputs
from alm.study.policy_code import CONSENT, PolicyCode
from alm.study.rules import _RULES
from alm.study.schema import Study
from models.backtest.optimised import Optimised
from models.backtest.policies import BuyAndHold, FixedWeights, TrailingRegression
from models.limits.risk import IndexCVaR
from models.objectives.wealth import MaxWealth, MinCVaR
from models.progress import Progress
from scenario_trees.calibration.forecast import Forecast
from scenario_trees.errors import InputError

_BASELINES = {
    "buy-and-hold": BuyAndHold,
    "fixed-weights": FixedWeights,
    "regression": TrailingRegression,
}


class BacktestInputs(Inputs):
    study: BacktestStudy

    def __init__(self, path: Path, study: Study, hashes: dict[str, str]) -> None:
        super().__init__(path, study, hashes)
        started, own = time.perf_counter(), self.study
        if wrong := sorted(own.given().keys() & {"as_of", "portfolio", "market", "variant"}):
            raise InputError(
                f"{path.name}: {', '.join(wrong)} would do nothing in a backtest, which takes its "
                "market from the history and compares policies. Remove it."
            )
        self.policies: dict[str, Any] = {}
        for number, table in enumerate(own.policy, start=1):
            with self.within(f"policy.{number} ({table.type})"):
                if (name := table.name or table.type) in self.policies:
                    raise InputError(f'Another policy is called "{name}". Give this one a `name`.')
                self.policies[name] = self._policy(table)
        credit = self.credit
        with self.within("tree and calibration"):
            options = own.tree.given() | own.calibration.given()
            forecast = Forecast(credit=credit, seed=own.seed, **options)
        with self.within("history"):
            history = own.history.read(self.file)
        read = time.perf_counter()
        with self.within("backtest"):
            options = own.backtest.given("checkpoint")
            index = own.index.weights if own.index else None
            self.course, self.notes = settle(
                history, self.policies, forecast, index=index, **options
            )
        self.timings = {"read": read - started, "calibrate": time.perf_counter() - read}

    @property
    def code(self) -> dict[str, PolicyCode]:
        return {name: each for name, each in self.policies.items() if isinstance(each, PolicyCode)}

    def _policy(self, table: Any) -> Any:
        if table.type == "function":
            return PolicyCode(self.file(table.file), table.function)
        if table.type in _BASELINES:
            return _BASELINES[table.type](**table.given("type", "name"))
        limits = [_RULES[each.type](**each.given("type")) for each in table.limit]
        level = {} if table.confidence is None else {"confidence": table.confidence}
        options = table.given("type", "name", "confidence", "limit", "max", "recourse")
        if table.type == "min-cvar":
            least = MinCVaR(index=True, **level)
            return Optimised(least, limits, recourse=table.recourse, **options)
        limits.insert(0, IndexCVaR(max=table.max, **level))
        return Optimised(MaxWealth(), limits, recourse=table.type == "recourse", **options)


class BacktestRuns:
    tables = (
        *("policies", "risk", "wealth", "decisions"),
        *("allocation", "weights", "calibrations", "estimates"),
    )
    """Those that every run writes."""

    def read(self, path: Path, study: Study, hashes: dict[str, str]) -> BacktestInputs:
        return BacktestInputs(path, study, hashes)

    def run(
        self, inputs: BacktestInputs, progress: Progress, executor: Executor | None = None
    ) -> Backtest:
        for name, code in inputs.code.items():
            with inputs.within(f'policy "{name}"'):
                code.check_consent()
        file = inputs.study.backtest.checkpoint
        checkpoint = None if file is None else inputs.beside(file)
        with inputs.within("backtest"):
            settled = inputs.course, inputs.notes, inputs.timings
            result = run_course(*settled, checkpoint, executor, progress)
        return replace(result, _record=replace(result._record, name=inputs.study.name))

    def understand(self, inputs: BacktestInputs) -> InputSummary:
        course, history = inputs.course, inputs.course.history
        names = list(history.classes)
        assets = pd.DataFrame({"asset": names, "rating": [history.ratings[name] for name in names]})
        assets = assets.assign(cost=course.costs, opening_weight=course.opening.round(6))
        if course.outlooks:
            assets["duration"] = [round(e.duration, 2) for e in course.outlooks[0].terms.values()]
        policies = [(f"Policy: {name}", each.describe()) for name, each in course.policies.items()]
        estimated = gathered(
            (each.market.as_of, [*each.notes, *each.market.curves["rate"].notes])
            for each in course.outlooks
        )
        code = [
            f'Warning: "{name}" runs the Python in {each.path.name}, and needs {CONSENT}=1.'
            for name, each in inputs.code.items()
        ]
        notes = dict.fromkeys([*code, *inputs.notes, *estimated])
        return InputSummary((*facts(course), *policies), assets, tuple(notes))
