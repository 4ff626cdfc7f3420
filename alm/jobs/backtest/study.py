"""The run of a study of the kind "backtest"."""

from concurrent.futures import Executor
from functools import partial
from typing import Any

import pandas as pd

from alm.jobs.backtest.api import run_setup
from alm.jobs.backtest.policy_runner import PolicyRunner
from alm.jobs.backtest.result import Backtest
from alm.jobs.backtest.schema import BacktestStudy
from alm.jobs.backtest.setup import facts, settle
from alm.output.file_kinds import CHECKPOINT, MODEL
from alm.record import gathered
from alm.study.input_summary import InputSummary
from models.backtest.optimised import Optimised
from models.backtest.policies import BuyAndHold, FixedWeights, TrailingRegression
from models.limits.risk import IndexCVaR
from models.objectives.wealth import MaxWealth, MinCVaR
from models.progress import Progress
from scenario_trees.calibration.forecast import Forecast

_BASELINES = {
    "buy-and-hold": BuyAndHold,
    "fixed-weights": FixedWeights,
    "regression": TrailingRegression,
}


class BacktestRunner(PolicyRunner):
    study: BacktestStudy
    tables = (
        *("policies", "risk", "wealth", "decisions"),
        *("allocation", "weights", "calibrations", "estimates"),
    )

    def read(self) -> None:
        own = self.study
        idle = sorted(own.given().keys() & {"as_of", "portfolio", "variant"})
        where = "in a backtest, which takes its market from the history and compares policies"
        self.refuse_idle(idle, where)
        self.read_policies(own.policy)
        for number, table in enumerate(own.policy, start=1):
            self.outputs.declare(f"policy.{number}.write", getattr(table, "write", None), MODEL)
        self.outputs.declare("backtest.checkpoint", own.backtest.checkpoint, CHECKPOINT)
        credit = self.credit
        with self.within("market"):
            model = Forecast(model=own.market.chosen(), pooled=own.tree.pooled is not False).model
        with self.within("tree and calibration"):
            options = own.tree.given() | own.calibration.given()
            forecast = Forecast(credit=credit, seed=own.seed, model=model, **options)
        with self.within("history"):
            history = own.history.read(self.file)
        with self.step("calibrate", "backtest"):
            options = own.backtest.given("checkpoint") | {"index": own.index and own.index.weights}
            self.setup, self.notes = settle(history, self.policies, forecast, **options)

    def describe(self) -> InputSummary:
        setup, history = self.setup, self.setup.history
        names = list(history.classes)
        assets = pd.DataFrame({"asset": names, "rating": [history.ratings[name] for name in names]})
        assets = assets.assign(cost=setup.costs, opening_weight=setup.opening.round(6))
        if setup.forecasts:
            assets["duration"] = [round(e.duration, 2) for e in setup.forecasts[0].terms.values()]
        estimated = gathered(
            (each.market.as_of, [*each.notes, *each.market.curves["rate"].notes])
            for each in setup.forecasts
        )
        return self.summary(facts(setup), setup.policies, assets, [*self.notes, *estimated])

    def run(self, progress: Progress, executor: Executor | None) -> Backtest:
        self.check_consent()
        checkpoint = self.outputs.path("backtest.checkpoint")
        with self.within("backtest"):
            result = run_setup(self.setup, self.notes, checkpoint, executor, progress)
        for number, name in enumerate(self.policies, start=1):
            self.write_model(f"policy.{number}.write", partial(result.model, name))
        return result

    def policy(self, table: Any) -> Any:
        if table.type in _BASELINES:
            return _BASELINES[table.type](**table.given("type", "name"))
        limits = [each.build() for each in table.limit]
        level = {} if table.confidence is None else {"confidence": table.confidence}
        options = table.given("type", "name", "confidence", "limit", "max", "recourse", "write")
        if table.type == "min-cvar":
            least = MinCVaR(index=True, **level)
            return Optimised(least, limits, recourse=table.recourse, **options)
        limits.insert(0, IndexCVaR(max=table.max, **level))
        return Optimised(MaxWealth(), limits, recourse=table.type == "recourse", **options)
