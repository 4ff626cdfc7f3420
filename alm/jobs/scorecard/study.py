"""The run of a study of the kind "scorecard"."""

from concurrent.futures import Executor
from typing import Any

import pandas as pd

from alm.calls import arguments_of
from alm.jobs.runner import Runner
from alm.jobs.scorecard.api import run_setup, scorecard
from alm.jobs.scorecard.result import TABLES, Scorecard
from alm.jobs.scorecard.schema import ScorecardStudy
from alm.jobs.scorecard.setup import facts, model_facts, settle
from alm.study.input_summary import InputSummary
from models.progress import Progress
from scenario_trees.calibration.scoring.forecasts import ForecastDate, attributed
from scenario_trees.errors import InputError
from scenario_trees.market.fat_tailed import FAT_TAILED, FatTailed


class ScorecardRunner(Runner):
    study: ScorecardStudy
    tables = TABLES

    def read(self) -> None:
        own = self.study
        idle = sorted(own.given().keys() & {"as_of", "portfolio", "market", "credit"})
        where = (
            "in a scorecard, which takes its market from [history] and its models from [[model]]"
        )
        self.refuse_idle(idle, where)
        options = arguments_of(scorecard.__kwdefaults__ or {}) | own.scorecard.given()
        options["seed"] = own.seed
        if own.model is not None:
            options["models"] = self._models()
        with self.within("history"):
            history = own.history.read(self.file)
        with self.step("calibrate", "scorecard"):
            self.setup, self.notes = settle(history, **options)

    def describe(self) -> InputSummary:
        setup = self.setup
        first = ForecastDate(setup, setup.places[0])
        holds = {
            place: ", ".join(
                f"{weight:+.3g} {zero.name}" + f" ({zero.years:.1f}y)" * bool(zero.series)
                for zero, weight in weights.items()
            )
            for place, weights in first.held.items()
        }
        rows = [(e.name, e.family, holds.get(n, "-")) for n, e in enumerate(setup.portfolios)]
        assets = pd.DataFrame(rows, columns=["asset", "family", f"held on {first.past.as_of}"])
        said = attributed({name: first.model(name)[1] for name in setup.models if first.held})
        notes = tuple(dict.fromkeys([*self.notes, *said]))
        return InputSummary((*facts(setup), *model_facts(setup)), assets, notes)

    def run(self, progress: Progress, executor: Executor | None) -> Scorecard:
        with self.within("scorecard"):
            return run_setup(self.setup, self.notes, executor, progress)

    def _models(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for number, table in enumerate(self.study.model or (), start=1):
            with self.within(f"model.{number} ({table.type})"):
                if (name := table.name or table.type) in found:
                    raise InputError(f'Another model is called "{name}". Give this one a `name`.')
                if table.fat_tailed and table.type != FAT_TAILED:
                    raise InputError(f'`fat_tailed` needs type = "{FAT_TAILED}".')
                own = table.fat_tailed
                found[name] = FatTailed(**own.given()) if own else table.type
        return found
