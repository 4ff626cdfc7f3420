"""The runs of a study of the kind "pension"."""

from __future__ import annotations

import time
from concurrent.futures import Executor
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from alm.jobs.pension import plausibility as doubts
from alm.jobs.pension.api import plan_pension
from alm.jobs.pension.facts import model_facts, model_notes, rule_facts
from alm.jobs.pension.result import PensionPlan
from alm.jobs.pension.schema import AssetTable, PensionStudy
from alm.jobs.pension.summary import TABLES
from alm.reading.liabilities.benefits import read_benefits
from alm.reading.trees.paths import read_paths
from alm.study.input_summary import InputSummary
from alm.study.inputs import Inputs
from alm.study.schema import Study
from models.limits.cash_flow import CashCover, Contributions
from models.limits.trading import Weight
from models.objectives.funding import FundingCVaR, MaxFunding, MinContributions, MinFunding
from models.pension.funding import Effort, scheme_planner
from models.pension.ladder import Ladder
from models.pension.stresses import STRESSES, Stress, stressed
from models.programme.fund import Fund, Setting
from models.progress import Progress
from scenario_trees.errors import InputError
from scenario_trees.liabilities.scheme import Scheme
from scenario_trees.market.dates import tenor_years
from scenario_trees.pension.assumptions import Inflation
from scenario_trees.pension.classes import AssetClass
from scenario_trees.pension.model import PensionModel

_KINDS = MinContributions, MaxFunding, FundingCVaR, MinFunding, Contributions, CashCover, Weight
_RULES: dict[str, Any] = {kind.type: kind for kind in _KINDS}
_EFFORT = [each.name for each in fields(Effort)]


class PensionInputs(Inputs):
    """Each part is tried by itself, on a tree of one branch, so that an error names its table."""

    study: PensionStudy

    def __init__(self, path: Path, study: Study, hashes: dict[str, str]) -> None:
        started = time.perf_counter()
        super().__init__(path, study, hashes)
        if study.portfolio is not None:
            raise InputError(f"{path.name}: a scheme holds [[asset]] classes. Remove [portfolio].")
        self.model = self._model()
        small = self.model.world.tree([1] * len(self.model.dates))
        self.objective, self.limits = _RULES[self.study.objective.type](), []
        for number, table in enumerate(self.study.limit, start=1):
            with self.within(f"limit.{number} ({table.type})"):
                self.limits.append(_RULES[table.type](**table.given("type")))
                self.limits[-1].conditions(Setting(small, Fund(cash=1.0, sponsor=1.0)))
        self.options = self._options()
        with self.within("scheme"):
            costs = self.options["transaction_costs"]
            self.planner = scheme_planner(small, self.objective, self.limits, costs)
        self.seconds = time.perf_counter() - started

    def _model(self) -> PensionModel:
        study, options = self.study, dict[str, Any]()
        curve = self.curve("inflation.curve", study.inflation.curve, "annual")
        with self.within("inflation"):
            inflation = Inflation(curve, **study.inflation.given("curve"))
        classes = [self._class(number, each) for number, each in enumerate(study.asset, start=1)]
        if study.market.extrapolation is not None:
            options["extrapolation"] = study.market.extrapolation
        if study.credit is not None:
            options["credit"] = self.credit
        if table := study.scenarios:
            with self.within("scenarios"):
                options["paths"] = read_paths(self.file(table.file), **table.given("file"))
        scheme, market = self._scheme(), self.market
        options |= {"seed": study.seed, "correlations": study.correlations, **study.tree.given()}
        with self.within("the model"):
            return PensionModel(scheme, classes, market, inflation, **options)

    def _scheme(self) -> Scheme:
        parts = []
        for number, table in enumerate(self.study.benefits, start=1):
            with self.within(f"benefits.{number}"):
                parts.append(
                    read_benefits(self.file(table.file), self.as_of, **table.given("file"))
                )
        with self.within("scheme"):
            return Scheme(parts, **self.study.scheme.given("transaction_costs"))

    def _class(self, number: int, table: AssetTable) -> AssetClass:
        with self.within(f"asset.{number}"):
            terms = table.given()
            if isinstance(table.maturity, str):
                years = tenor_years(table.maturity)
                terms["maturity"] = int(years) if years.is_integer() else years
            return AssetClass(**terms)

    def _options(self) -> dict[str, Any]:
        study, options = self.study, self.study.effort.given(*_EFFORT)
        options["transaction_costs"] = study.scheme.transaction_costs or 0.0
        with self.within("effort"):
            options["effort"] = Effort(**study.effort.given(*options))
        with self.within("ladder"):
            options["ladder"] = Ladder(**study.ladder.given())
        options["stresses"] = list(STRESSES) if study.stress is None else []
        for number, table in enumerate(study.stress or (), start=1):
            with self.within(f"stress.{number}"):
                options["stresses"].append(Stress(**table.given()))
                stressed(self.model.world.sheet, options["stresses"][-1:])
        return options


class PensionRuns:
    tables = TABLES

    def read(self, path: Path, study: Study, hashes: dict[str, str]) -> PensionInputs:
        return PensionInputs(path, study, hashes)

    def run(
        self, inputs: PensionInputs, progress: Progress, executor: Executor | None = None
    ) -> PensionPlan:
        task = inputs.model, inputs.objective, inputs.limits
        with inputs.within("planning"):
            plan = plan_pension(*task, **inputs.options, progress=progress, executor=executor)
        record = replace(plan._record, name=inputs.study.name)
        return replace(plan, timings={"read": inputs.seconds, **plan.timings}, _record=record)

    def understand(self, inputs: PensionInputs) -> InputSummary:
        model, planner = inputs.model, inputs.planner
        assets = pd.DataFrame(map(vars, model.world.sheet.assets)).drop(columns="issuer")
        shares = assets["name"].map(lambda name: model.scheme.mix.get(name, 0.0))
        assets = assets.rename(columns={"name": "asset"}).assign(value=shares * model.scheme.assets)
        groups = [*model_facts(model).values(), rule_facts(planner.objective, planner.conditions)]
        doubtful = doubts.of_limits(model.world.sheet, inputs.limits)
        notes = (*doubtful, *model_notes(model), *planner.setting.costs.notes)
        return InputSummary(tuple(fact for group in groups for fact in group), assets, notes)
