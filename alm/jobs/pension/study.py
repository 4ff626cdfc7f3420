"""A run of a study of the kind "pension"."""

from concurrent.futures import Executor
from dataclasses import fields
from typing import Any

from alm.jobs.pension import plausibility
from alm.jobs.pension.api import plan_pension
from alm.jobs.pension.facts import model_facts, model_notes, rule_facts
from alm.jobs.pension.result import PensionPlan
from alm.jobs.pension.schema import AssetTable, PensionStudy
from alm.jobs.pension.tables import TABLES
from alm.jobs.runner import Runner
from alm.output.file_kinds import MODEL
from alm.reading.liabilities.benefits import read_benefits
from alm.reading.trees.paths import read_paths
from alm.study.input_summary import InputSummary, asset_table
from models.pension.funding import Effort, check_tunable, scheme_planner
from models.pension.ladder import Ladder
from models.pension.stresses import STRESSES, Stress, stressed
from models.programme.fund import Fund, Setting
from models.progress import Progress
from scenario_trees.instruments.classes import AssetClass
from scenario_trees.liabilities.scheme import Scheme
from scenario_trees.market.dates import tenor_years
from scenario_trees.pension.model import PensionModel

_EFFORT = [each.name for each in fields(Effort)]


class PensionRunner(Runner):
    """Each part is tried by itself, on a tree of one branch, so that an error names its table."""

    study: PensionStudy
    tables = TABLES

    def read(self) -> None:
        if self.study.portfolio is not None:
            self.refuse("a scheme holds [[asset]] classes. Remove [portfolio].")
        self.model = self._model()
        small = self.model.source.tree([1] * len(self.model.dates))
        setting = Setting(small, Fund(cash=1.0, sponsor=1.0))
        self.objective, self.limits = self.rules(
            lambda limit: check_tunable(setting, limit.conditions(setting))
        )
        self.outputs.declare("effort.write", self.study.effort.write, MODEL)
        self.options = self._options()
        with self.within("scheme"):
            costs = self.options["transaction_costs"]
            self.planner = scheme_planner(small, self.objective, self.limits, costs)

    def describe(self) -> InputSummary:
        model, planner, sheet = self.model, self.planner, self.model.source.sheet
        held, swaps = sheet.mix_values(), sheet.notional * model.source.generator.prices
        values = swaps + [held.get(each.name, 0.0) for each in sheet.assets]
        assets = asset_table(sheet.assets, value=values).drop(columns="issuer")
        groups = [*model_facts(model).values(), rule_facts(planner.objective, planner.conditions)]
        implausible = plausibility.of_limits(sheet, self.limits)
        notes = (*implausible, *model_notes(model), *planner.setting.costs.notes)
        return InputSummary(tuple(fact for group in groups for fact in group), assets, notes)

    def run(self, progress: Progress, executor: Executor | None) -> PensionPlan:
        task = self.model, self.objective, self.limits
        with self.within("planning"):
            plan = plan_pension(*task, **self.options, progress=progress, executor=executor)
        self.write_model("effort.write", lambda: plan.model)
        return plan

    def _model(self) -> PensionModel:
        study, options = self.study, dict[str, Any]()
        inflation = self.inflation(study.inflation)
        classes = [self._class(number, each) for number, each in enumerate(study.asset, start=1)]
        if study.market.extrapolation is not None:
            options["extrapolation"] = study.market.extrapolation
        if study.credit is not None:
            options["credit"] = self.credit
        if table := study.scenarios:
            with self.within("scenarios"):
                options["paths"] = read_paths(self.file(table.file), **table.given("file"))
        scheme, market, swaps = self._scheme(), self.market, [swap for swap, _ in self.swaps]
        options |= {"seed": study.seed, "correlations": study.correlations, **study.tree.given()}
        with self.within("the model"):
            return PensionModel(scheme, [*classes, *swaps], market, inflation, **options)

    def _scheme(self) -> Scheme:
        parts = []
        for number, table in enumerate(self.study.benefits, start=1):
            with self.within(f"benefits.{number}"):
                options = table.given("file")
                parts.append(read_benefits(self.file(table.file), self.as_of, **options))
        notional = {swap.id: amount for swap, amount in self.swaps} or None
        with self.within("scheme"):
            return Scheme(parts, notional=notional, **self.study.scheme.given("transaction_costs"))

    def _class(self, number: int, table: AssetTable) -> AssetClass:
        with self.within(f"asset.{number}"):
            terms = table.given()
            if isinstance(table.maturity, str):
                years = tenor_years(table.maturity)
                terms["maturity"] = int(years) if years.is_integer() else years
            return AssetClass(**terms)

    def _options(self) -> dict[str, Any]:
        study, options = self.study, self.study.effort.given("write", *_EFFORT)
        options["transaction_costs"] = study.scheme.transaction_costs or 0.0
        with self.within("effort"):
            options["effort"] = Effort(**study.effort.given("write", *options))
        with self.within("ladder"):
            options["ladder"] = Ladder(**study.ladder.given())
        options["stresses"] = list(STRESSES) if study.stress is None else []
        for number, table in enumerate(study.stress or (), start=1):
            with self.within(f"stress.{number}"):
                options["stresses"].append(Stress(**table.given()))
                stressed(self.model.source.sheet, options["stresses"][-1:])
        return options
