"""A run of a study of the kind "track"."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

from alm.jobs.analyse.study import DatedRunner, priced_holdings
from alm.jobs.track.result import TABLES, Tracking
from alm.jobs.track.schema import TrackStudy
from alm.jobs.track.setup import TrackerSetup, tracker_facts
from alm.jobs.track.tracking import MEASURING, run_tracker
from alm.output.file_kinds import MODEL
from alm.reading.holdings.treatment import NOT_RATED
from alm.study.index_file import IndexFileInputs, with_more
from alm.study.input_summary import InputSummary, asset_table
from models.limits.risk import IndexCVaR, MinReturn
from models.objectives.base import Objective
from models.objectives.tracking import MinTrackingError
from models.progress import Progress
from models.solving.routes import Solver
from scenario_trees.instruments.portfolio import Portfolio


class TrackRunner(DatedRunner, IndexFileInputs):
    study: TrackStudy
    tables = TABLES
    tracks = True

    def _read_holdings(self, file: Path, options: dict[str, Any]) -> Portfolio:
        """No bond needs a rating, and a fund may be all cash."""
        return priced_holdings(file, self.as_of, {"unrated": NOT_RATED} | options)

    def read(self) -> None:
        study, plan = self.study, self.study.plan
        for name, table in (("index", study.index), ("portfolio", study.portfolio)):
            given = table.given() if table else ()
            self.refuse_idle((f"{name}.{e}" for e in ("group", "buckets") if e in given), "here")
        both, credit = self.portfolio, self.credit if study.credit else None
        limits = self.built_limits()
        with self.within("objective"):
            objective = self._objective()
        with self.within("plan"):
            Solver(time_limit=plan.time_limit)
            both = with_more(both, plan.cash, plan.holdings)
        both = replace(both, notes=(*filter(None, self._dated[1:]), *both.notes))
        dealing = plan.given("cash", "holdings", "time_limit", "write")
        rules = objective, limits, dealing, study.simulation.given()
        self.setup = TrackerSetup(both, self.market, credit, *rules, study.seed)
        with self.within("simulation"):
            self.setup.check_simulation()
        with self.within("market and credit"):
            self.setup.check_assumptions()
        self.outputs.declare("plan.write", plan.write, MODEL)

    def describe(self) -> InputSummary:
        self._check_limits()
        with self.within("plan"):
            rules = self.setup.rules()
        universe, par = rules.universe, rules.setting.opening_par
        columns = {"price": universe.prices, "units": par, "value": par * universe.prices}
        assets = asset_table(
            universe.tree.assets, universe.securities, **columns, index_weight=universe.weights
        )
        notes = (*self.setup.notes(), *rules.notes)
        return InputSummary(tuple(tracker_facts(rules)), assets, tuple(dict.fromkeys(notes)))

    def run(self, progress: Progress, executor: Executor | None) -> Tracking:
        progress(MEASURING, 0, 1)
        self._share_universe()
        self._check_limits()
        with self.within("plan"):
            result = run_tracker(self.setup, self.study.plan.time_limit, progress, executor)
        self.write_model("plan.write", lambda: result.model)
        return result

    def _objective(self) -> Objective:
        """A CVaR is against the index, whether or not the study says so."""
        if (table := self.study.objective) is None:
            return MinTrackingError()
        if table.type == "min-cvar" and not {"target", "target_return"} & table.given().keys():
            table = table.model_copy(update={"index": True})
        return table.build()

    def _share_universe(self) -> None:
        """Variants that differ only in their rules need one risk model."""
        keys = "as_of", "index", "portfolio", "swap", "market", "inflation", "credit"
        for other in self.earlier:
            if all(getattr(other.study, key) == getattr(self.study, key) for key in keys):
                vars(self.setup)["universe"] = other.setup.universe

    def _check_limits(self) -> None:
        """Each is tried by itself, so that an error can name its table."""
        with self.step("risk", "index"):
            _ = self.setup.universe.tree
        with self.within("plan"):
            plain = self.setup.without_limits()
        for number, limit in enumerate(self.setup.limits, start=1):
            if not isinstance(limit, IndexCVaR | MinReturn):  # These need the horizon.
                with self.within(f"limit.{number} ({limit.type})"):
                    plain.conditions(limit)
